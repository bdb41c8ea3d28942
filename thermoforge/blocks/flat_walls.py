"""A lining's temperatures away from the furnace's edges, where it is a plain flat wall.

The walls that are solved widen with depth, to have the loss and the heat of the edges too; see
``walls.py``. So they are colder behind the hot face than the middle of a real wall is. Each node's
temperature is mapped to the flat wall's through their steady states at the same hot face:

    T_flat = F_i(T_widened),    where F_i takes node i's steady temperature in one to the other's.

That is exact in the steady state. But a widened wall warms more slowly, so on the way T_flat is too
cold; see ``shortfall``. A round furnace's side keeps its curve. Temperatures are in K.
"""

import functools

import numpy as np

from thermoforge.blocks.walls import WallConstruction, Walls, steady_states

# Fitted, to cover the shortfall of four linings against their flat walls' own solutions.
_SHORTFALL_FACTOR = 0.65


@functools.lru_cache(maxsize=16)
def _paired_states(construction: WallConstruction, ambient: float) -> tuple[np.ndarray, np.ndarray]:
    """The steady temperatures with the edges and without, each [node, state]."""
    widened, _ = steady_states(construction, ambient)
    flat, _ = steady_states(construction._replace(edges=0.0, corners=0.0), ambient)
    paired = [np.interp(widened[:, 0], flat[:, 0], at_node) for at_node in flat.T]
    return np.ascontiguousarray(widened.T), np.array(paired)


def away_from_edges(lining: Walls, temperature: np.ndarray) -> np.ndarray:
    """T_flat for every node of the lining."""
    flat = np.empty(lining.size)
    for construction, walls in lining.groups.items():
        for node, table in enumerate(
            zip(*_paired_states(construction, lining.ambient), strict=True)
        ):
            nodes = lining.hot_face_nodes[walls] + node
            flat[nodes] = np.interp(temperature[nodes], *table)
    return flat


def shortfall(lining: Walls, flat: np.ndarray) -> np.ndarray:
    """An estimate, on the high side, of how much too cold each T_flat in ``flat`` is:

        0.65 (a_v - 1) θ (1 - θ / θ_steady).

    θ is the node's rise over the ambient, θ_steady that in the steady state at its wall's hot face,
    and a_v the widening by the edges at its depth.
    """
    steady = away_from_edges(lining, lining.steady_temperature(flat[lining.hot_face_nodes]))
    rise = (flat - lining.ambient).clip(0)
    to_come = (1 - rise / (steady - lining.ambient).clip(1)).clip(0)
    widening = np.empty(lining.size)
    for construction, walls in lining.groups.items():
        nodes = np.isin(lining.wall_of, walls)
        depths = lining.depths[nodes]
        widening[nodes] = construction.volume_ratio(depths) / (1 + depths / construction.radius)
    return _SHORTFALL_FACTOR * (widening - 1) * rise * to_come


class HottestCasing:
    """The greatest T_flat of any casing. It keeps its tables, since it is read at every step."""

    def __init__(self, lining: Walls) -> None:
        casings = [lining.casing_nodes[walls] for walls in lining.groups.values()]
        self._nodes = np.concatenate(casings)
        self._group_starts = np.cumsum([0, *map(len, casings[:-1])])
        paired = (_paired_states(construction, lining.ambient) for construction in lining.groups)
        self._tables = [(widened[-1], flat[-1]) for widened, flat in paired]

    def __call__(self, temperature: np.ndarray) -> float:
        """``temperature`` is that of the lining's nodes."""
        hottest = np.maximum.reduceat(temperature[self._nodes], self._group_starts).tolist()
        return float(max(np.interp(hottest[i], *table) for i, table in enumerate(self._tables)))
