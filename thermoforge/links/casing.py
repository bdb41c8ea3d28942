"""The casing, or outside of a furnace's lining, which loses heat to the shop around it.

The lining is a set of 1-D walls, each from a hot face to a casing node. With the casing at T and
the shop at the ambient T₀, a wall of outer area A loses

    Q = A (h (T - T₀) + ε σ (T⁴ - T₀⁴)).

h is that of natural convection, by Churchill and Chu's correlation (at second hand). The flux Q/A
is tabulated once, by ``casing_flux``, for an upright plate of assumed height and emissivity.

A link is one part of the right-hand side of the nodes' energy equations, and ``now`` is one
evaluation of those. ``blocks`` is all that holds heat: the metal, and then the ``lining``, whose
nodes are the slice ``blocks.walls``.
"""

import numpy as np

from thermoforge.blocks.blocks import Blocks
from thermoforge.blocks.flat_walls import HottestCasing
from thermoforge.blocks.walls import casing_flux
from thermoforge.links.link import Evaluation, Jacobian, Link, Readings
from thermoforge.radiation.kernels import SIGMA
from thermoforge.runtime.compiled import compiled

_MAX_CONVECTIVE_DERIVATIVE = 15.0  # W/(m² K); an assumed bound on d(h (T - T₀))/dT
_RADIATIVE_MARGIN = 1.1  # a factor on T, so that the bound holds if the casing warms in a step


class Casing(Link):
    """Takes Q from each casing node, and counts it in the heat balance as ``lining_loss``."""

    terms = ("lining_loss",)

    def __init__(self, blocks: Blocks) -> None:
        self._nodes = blocks.walls.start + blocks.lining.casing_nodes  # among all nodes
        self._areas = blocks.lining.outer_areas  # m²
        self._weights = blocks.lining.areas / blocks.lining.areas.sum()
        self._flux_table = casing_flux(blocks.ambient)
        # K; the table's first T. With steps of 1 K, T₀ itself is then an entry, with no flux.
        self._table_start = blocks.ambient % 1
        self._hottest = HottestCasing(blocks.lining)

    def evaluate(self, now: Evaluation) -> None:
        lost = _subtract_loss(
            self._nodes, self._areas, self._flux_table, self._table_start, now.temperature, now.rate
        )
        now.add_to_balance("lining_loss", lost)

    def add_jacobian(self, now: Evaluation, jacobian: Jacobian) -> None:
        """A bound on dQ/dT in W/K: A (the convective bound + 4 σ T³), with ε taken as 1."""
        radiative = 4 * SIGMA * (_RADIATIVE_MARGIN * now.temperature[self._nodes]) ** 3
        jacobian.nodes[self._nodes] += self._areas * (_MAX_CONVECTIVE_DERIVATIVE + radiative)

    def readings(self, now: Evaluation) -> Readings:
        """In K: the hot face's and the casing's means by inner area, and the hottest casing."""
        weights = self._weights
        return {
            "hot_face": now.face_temperature[now.blocks.surfaces.hot_faces] @ weights,
            "casing": now.temperature[self._nodes] @ weights,
            "casing_max": self._hottest(now.temperature[now.blocks.walls]),
        }


class Underside(Casing):
    """The underside of a floor in the open air, which is assumed to lose heat as a casing does."""

    def readings(self, now: Evaluation) -> Readings:
        return {}  # a mean over the floor would depend on how much of it is solved


@compiled
def _subtract_loss(
    nodes: np.ndarray,
    areas: np.ndarray,
    flux: np.ndarray,
    table_start: float,
    temperature: np.ndarray,
    rate: np.ndarray,
) -> float:
    """Subtract each wall's Q from its node's ``rate`` of energy, and return their sum in W.

    ``flux`` is in W/m², at every kelvin from ``table_start``, and is interpolated linearly.
    Beyond the table's ends it is extrapolated; a NaN temperature gives the index 0.
    """
    total = 0.0
    for wall, node in enumerate(nodes):
        position = temperature[node] - table_start
        below = int(min(position, len(flux) - 2.0)) if position > 0 else 0
        watts = areas[wall] * (flux[below] + (position - below) * (flux[below + 1] - flux[below]))
        rate[node] -= watts
        total += watts
    return total
