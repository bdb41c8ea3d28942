"""A furnace's lining as one-dimensional walls, one behind each radiation zone of its inside.

A wall is a stack of layers, from the *hot face* inside the furnace to the *casing* outside. It
conducts only through its depth x. It widens with depth, which stands for the furnace's edges and
corners, and for the curve of a round one:

    a_v ∂H/∂t = ∂/∂x (a ∂Φ/∂x),    a(x) = (1 + x/R) (1 + c x (e + 2 v x))

H is the enthalpy per volume, and Φ = ∫ k dT the Kirchhoff potential. a is the area at depth x over
that of the hot face, a cylinder of radius R (infinite for a flat wall). A wall of L₁ by L₂ with an
edge all round has e = 1/L₁ + 1/L₂ and v = 1/(L₁ L₂), so c = 2 would give a box's true area. The
widening c is from ``edges.py``, and a_v is the same as a, with that file's c_v.

Each wall is cut into node-centred control volumes, with a node on both faces of every layer. The
casing loses heat to the surroundings by natural convection and radiation. Temperatures are in K,
and lengths in m.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from thermoforge.blocks.edges import widening_of
from thermoforge.blocks.piece import surface_emissivity
from thermoforge.conduction import properties
from thermoforge.conduction.network import Region
from thermoforge.model.base.values import variables_of
from thermoforge.model.furnaces.lining import Layers
from thermoforge.model.materials.material import ROOM_TEMPERATURE, room_density
from thermoforge.radiation import kernels

# Assumptions, for the outside of every wall.
CASING_EMISSIVITY = 0.9
CASING_HEIGHT = 2.0  # m
_CASING_TEMPERATURES = np.arange(0.0, 4001.0)  # K; those of the table ``casing_flux``

_FIRST_CELL_MASS = 5.0  # kg/m²; 2.3 mm of fireclay. Lighter cells only make the equations stiff
# At fineness 1, each cell of a layer is at most e^0.3 = 1.35 times as thick as the one before.
_GROWTH = 0.3


def natural_convection(surface: Any, air: float, length: Any) -> Any:
    """The coefficient h in W/(m² K), by Churchill and Chu's correlation for a vertical plate.

        Nu = h L / k = (0.825 + 0.387 Ra^(1/6) / (1 + (0.492/Pr)^(9/16))^(8/27))²
        Ra = g β |T_surface − T_air| L³ Pr / ν²,    β = 1 / T_film

    It holds for any Rayleigh number; it is taken at second hand, from the ht package. ``surface``
    and ``air`` are temperatures, and T_film is their mean. L is ``length``, the air's path over the
    surface. Using the correlation for every shape is an assumption. So are the power laws for the
    air's k and ν, which give h within 2 % of that with Cantera's air, for films of 300 to 1000 K.
    """
    film_ratio = np.abs(surface + air) / 600 + 1e-3  # T_film / 300 K, kept above zero
    conductivity = 0.0263 * film_ratio**0.8  # W/(m K)
    viscosity = 1.59e-5 * film_ratio**1.7  # kinematic, m²/s
    prandtl = 0.71
    rayleigh = (
        9.81 * np.abs(surface - air) / (300 * film_ratio) * length**3 * prandtl / viscosity**2
    )
    root_nusselt = 0.825 + 0.387 * rayleigh ** (1 / 6) / (1 + (0.492 / prandtl) ** (9 / 16)) ** (
        8 / 27
    )
    return root_nusselt**2 * conductivity / length


@functools.lru_cache(maxsize=4)
def casing_flux(ambient: float) -> np.ndarray:
    """A table of the heat flux that the casing loses, in W/m².

        q = h (T − T_ambient) + ε σ (T⁴ − T_ambient⁴)

    h is ``natural_convection``'s, ε is CASING_EMISSIVITY, and σ is the Stefan-Boltzmann constant.
    Entry i is for T = i K plus the fractional part of ``ambient``. So one entry lies at the ambient
    temperature itself, and interpolating in the table gives no loss there.
    """
    surface = _CASING_TEMPERATURES + ambient % 1
    convected = natural_convection(surface, ambient, CASING_HEIGHT) * (surface - ambient)
    net_absorbed = kernels.net_flux(surface, CASING_EMISSIVITY, kernels.blackbody_power(ambient))
    return convected - net_absorbed


def casing_flux_at(temperature: np.ndarray, ambient: float) -> np.ndarray:
    """``casing_flux``, read at these temperatures of the casing."""
    return np.interp(temperature - ambient % 1, _CASING_TEMPERATURES, casing_flux(ambient))


class WallConstruction(NamedTuple):
    """One way of building a wall, and its mesh. Many walls may share it."""

    layers: Layers  # from the hot face outward
    fineness: float = 1.0  # multiplies the number of cells
    radius: float = math.inf  # R
    edges: float = 0.0  # e, in 1/m
    corners: float = 0.0  # v, in 1/m²

    def with_edges(self, first_side: float, second_side: float = math.inf) -> "WallConstruction":
        """As a wall of L₁ by L₂. An infinite side has no edges at its ends."""
        edges = 1 / first_side + 1 / second_side
        return self._replace(edges=edges, corners=1 / (first_side * second_side))

    def layer_depths(self) -> list[np.ndarray]:
        """For each layer, the depths of its nodes, including those on both its faces.

        The cells grow away from the hot face: x + x₀ is a geometric progression within a layer. The
        first cell is about x₀ · _GROWTH thick. The offset x₀ makes it weigh about _FIRST_CELL_MASS,
        but span at most about 1/16 of the wall. These numbers are this project's rules of thumb.
        """
        thickness = sum(layer.thickness for layer in self.layers)
        first_cell = min(_FIRST_CELL_MASS / room_density(self.layers[0].material), thickness / 16)
        offset = first_cell / _GROWTH
        depths = []
        start = 0.0
        for layer in self.layers:
            inner, outer = np.array([start, start + layer.thickness]) + offset
            min_cells = 3 * min(1, layer.thickness / 0.03)  # three, but fewer under 30 mm
            cells = math.ceil(max(math.log(outer / inner) / _GROWTH, min_cells) * self.fineness)
            depths.append(np.geomspace(inner, outer, cells + 1) - offset)
            start += layer.thickness
        return depths

    def depths(self) -> np.ndarray:
        """The depths of all the wall's nodes. Adjacent layers share the node between them."""
        return np.concatenate([[0], *(depths[1:] for depths in self.layer_depths())])

    def area_ratio(self, depth: Any) -> Any:
        """a(x): the area that conducts at a depth, over the hot face's."""
        return self._widened(depth, widening_of(self.layers).conduction if self.edges else 0.0)

    def volume_ratio(self, depth: Any) -> Any:
        """a_v(x): the area that stores heat at a depth, over the hot face's."""
        return self._widened(depth, widening_of(self.layers).capacity if self.edges else 0.0)

    def _widened(self, depth: Any, widening: float) -> Any:
        added = widening * depth * (self.edges + 2 * self.corners * depth)
        return (1 + depth / self.radius) * (1 + added)

    def regions(self, areas: np.ndarray, hot_face_nodes: np.ndarray) -> list[Region]:
        """The control volumes of several walls that are built in this way: a region for each layer.

        ``areas`` (m², of the hot faces) and ``hot_face_nodes`` are [wall]. A cell of thickness Δx
        gives half its volume A a_v Δx to the node at each end, and joins them by an edge whose
        weight, its area over its length, is A a / Δx.
        """
        regions = []
        first_node = 0  # of the layer, counted from the hot face
        for layer, depths in zip(self.layers, self.layer_depths(), strict=True):
            width = np.diff(depths)
            area_ratio = self.area_ratio(depths[:-1] + width / 2)
            gauss_points = depths[:-1] + np.outer(properties.GAUSS_POINTS, width)
            cell_volumes = width * self.volume_ratio(gauss_points).mean(axis=0)
            volume_per_area = np.convolve(cell_volumes, [0.5, 0.5])
            in_layer = np.arange(len(depths))
            # An edge names its ends by their positions in the region, which lists wall after wall.
            inner_ends = (np.arange(len(areas))[:, None] * len(depths) + in_layer[:-1]).ravel()
            region = Region(
                layer.material,
                nodes=(hot_face_nodes[:, None] + first_node + in_layer).ravel(),
                volumes=np.outer(areas, volume_per_area).ravel(),
                edges=np.column_stack([inner_ends, inner_ends + 1]),
                weights=np.outer(areas, area_ratio / width).ravel(),
            )
            regions.append(region)
            first_node += len(width)
        return regions


@functools.lru_cache(maxsize=32)
def steady_states(construction: WallConstruction, ambient: float) -> tuple[np.ndarray, np.ndarray]:
    """A table of a wall's steady states, by rising temperature.

    Returns the temperatures [state, node], and the flux q [state] in W per m² of hot face. Each
    state starts from a temperature of the casing, whose loss times a gives q. Then, going inward
    through each layer,

        Φ(x) = Φ(the layer's outer face) + q Σ Δx / a,

    summed over the cells outside x. So no iteration is needed.
    """
    # The cube crowds the states near the ambient temperature, where an insulated casing lies.
    # They run from 686 K below it to 2000 K above, less any that are near or below absolute zero.
    casing = ambient + 2000 * np.linspace(-0.7, 1, 3401) ** 3
    casing = casing[casing > 1]
    flux = casing_flux_at(casing, ambient)
    flux *= construction.area_ratio(construction.depths()[-1])
    inward = [casing]  # the temperatures [state] of one node after another
    layers = list(zip(construction.layers, construction.layer_depths(), strict=True))
    for layer, depths in reversed(layers):
        grid, (table,), _ = properties.tabulate((layer.material,))
        temperatures = np.arange(0, grid[-1], 0.5)  # K; a table of Φ(T), to be read both ways
        potentials = properties.property_integral(grid, table, temperatures, properties.POTENTIAL)
        cell_paths = np.diff(depths) / construction.area_ratio((depths[1:] + depths[:-1]) / 2)
        outer_potential = np.interp(inward[-1], temperatures, potentials)
        for path in np.cumsum(cell_paths[::-1]):  # Σ Δx / a
            inward.append(np.interp(outer_potential + flux * path, potentials, temperatures))
    profiles = np.column_stack(inward[::-1])
    hot_face = profiles[:, 0]
    # np.interp clamps to the ends of the table, so a state that reaches either end is wrong.
    within_tables = (hot_face > 0) & (hot_face < properties.MAX_TEMPERATURE - 1)
    return profiles[within_tables], flux[within_tables]


class Walls:
    """All the walls of a lining. Their nodes are numbered wall by wall, each from its hot face."""

    term = "lining_storage"  # the term of the heat balance in which their stored heat counts

    def __init__(
        self, constructions: Sequence[WallConstruction], areas: np.ndarray, ambient: float
    ) -> None:
        """``constructions`` and the hot faces' ``areas`` (m²) are [wall]."""
        self.constructions = list(constructions)
        self.areas = areas
        self.ambient = ambient
        numbers: dict[WallConstruction, int] = {}
        group_of = np.array([numbers.setdefault(each, len(numbers)) for each in constructions], int)
        # The walls of each distinct construction.
        self.groups = {each: np.flatnonzero(group_of == group) for each, group in numbers.items()}
        group_depths = [construction.depths() for construction in self.groups]
        wall_depths = [group_depths[group] for group in group_of]
        node_counts = np.array([len(depths) for depths in wall_depths], int)
        self.hot_face_nodes = np.cumsum(node_counts) - node_counts  # [wall]
        self.casing_nodes = self.hot_face_nodes + node_counts - 1  # [wall]
        self.wall_of = np.repeat(np.arange(len(constructions)), node_counts)  # [node]
        self.depths = np.concatenate([np.empty(0), *wall_depths])  # [node]
        self.size = len(self.depths)
        ratios = [each.area_ratio(group_depths[group][-1]) for each, group in numbers.items()]
        self.outer_areas = areas * np.array(ratios)[group_of]  # m², of the casings
        self.regions: list[Region] = []
        for construction, walls in self.groups.items():
            self.regions += construction.regions(areas[walls], self.hot_face_nodes[walls])
        self._constant_emissivity: np.ndarray | None = None
        if not any(variables_of(each.layers[0].material.emissivity) for each in self.groups):
            self._constant_emissivity = self.emissivity(np.full(len(areas), ambient))

    def volume(self) -> float:
        """Σ A ∫ a_v dx in m³, by Simpson's rule, which is exact for it."""
        volume = 0.0
        for construction, walls in self.groups.items():
            thickness = construction.depths()[-1]
            ratios = construction.volume_ratio(thickness * np.array([0, 0.5, 1]))
            volume += self.areas[walls].sum() * thickness * np.average(ratios, weights=[1, 4, 1])
        return float(volume)

    def emissivity(self, hot_face_temperature: np.ndarray) -> np.ndarray:
        """The emissivity of each wall's hot face, given its temperature. Do not change it."""
        if self._constant_emissivity is not None:
            return self._constant_emissivity
        emissivity = np.empty(len(hot_face_temperature))
        for construction, walls in self.groups.items():
            material = construction.layers[0].material
            emissivity[walls] = surface_emissivity(material, hot_face_temperature[walls])
        return emissivity

    def steady_temperature(self, hot_face_temperature: np.ndarray | float) -> np.ndarray:
        """Every node's temperature in the steady state, given each hot face's, or one for all."""
        hot_face = hot_face_temperature * np.ones(len(self.areas))
        temperature = np.empty(self.size)
        for construction, walls in self.groups.items():
            profiles, _ = steady_states(construction, self.ambient)
            for node, at_node in enumerate(profiles.T):
                nodes = self.hot_face_nodes[walls] + node
                temperature[nodes] = np.interp(hot_face[walls], profiles[:, 0], at_node)
        return temperature

    def steady_loss(self, hot_face_temperature: np.ndarray) -> np.ndarray:
        """The watts through each wall in the steady state, given the hot faces' temperatures."""
        flux = np.empty(len(hot_face_temperature))
        for construction, walls in self.groups.items():
            profiles, fluxes = steady_states(construction, self.ambient)
            flux[walls] = np.interp(hot_face_temperature[walls], profiles[:, 0], fluxes)
        return flux * self.areas

    def map_earlier_field(
        self, earlier: Mapping[str, Any], names: Sequence[str], sample_points: np.ndarray
    ) -> np.ndarray:
        """Every node's temperature, from an earlier result, whose walls may be divided differently.

        ``names`` says which part of the furnace each wall is in, such as "roof". ``sample_points``
        [wall, point, xyz] are spread over each hot face. Each point takes the profile of the
        nearest earlier wall in the same part, and a wall takes the mean over its points.

        ``earlier`` has its names under "walls", and its sample points under "marks". By node it has
        "temperature", "depth", and "zone", which is the node's wall. Raises ``ValueError`` if it
        lacks a part, or if a part's thickness differs by over a micrometre.
        """
        from scipy.spatial import KDTree

        old_points = earlier.get("marks")
        if old_points is None:
            # A result file of format 1 has only one point for a wall, its "place". That may stand
            # for a whole ring of a round furnace, or for a zone and its mirror image.
            is_round = "side" in names  # among batch furnaces, only a round one has this part
            old_points = _fold_symmetry(earlier["place"][:, None], is_round)
            sample_points = _fold_symmetry(sample_points, is_round)
        elif np.array_equal(old_points, sample_points) and np.array_equal(
            earlier["depth"], self.depths
        ):
            return earlier["temperature"]  # the walls and their nodes are the same

        old_starts = np.searchsorted(earlier["zone"], np.arange(len(old_points) + 1))
        temperature = np.empty(self.size)
        for name in dict.fromkeys(names):
            old_walls = np.flatnonzero(np.array(earlier["walls"]) == name)
            walls = np.flatnonzero(np.array(names) == name)
            depths = self.depths[self.hot_face_nodes[walls[0]] : self.casing_nodes[walls[0]] + 1]
            old_nodes = [slice(old_starts[wall], old_starts[wall + 1]) for wall in old_walls]
            if not old_nodes or abs(earlier["depth"][old_nodes[0]][-1] - depths[-1]) > 1e-6:
                raise ValueError(f"its {name} differs from this one's; expected the same lining")
            old_profiles = np.array(
                [
                    np.interp(depths, earlier["depth"][nodes], earlier["temperature"][nodes])
                    for nodes in old_nodes
                ]
            )
            tree = KDTree(old_points[old_walls].reshape(-1, 3))
            _, nearest_point = tree.query(sample_points[walls])
            nearest_wall = nearest_point // old_points.shape[1]  # [wall, point]
            new_nodes = self.hot_face_nodes[walls, None] + np.arange(len(depths))
            temperature[new_nodes] = old_profiles[nearest_wall].mean(axis=1)
        return temperature


def no_walls(ambient: float = ROOM_TEMPERATURE) -> Walls:
    """The empty lining of a case that has no furnace."""
    return Walls([], np.empty(0), ambient)


def _fold_symmetry(points: np.ndarray, is_round: bool) -> np.ndarray:
    """Turn points [..., xyz] about the vertical axis y into z = 0, or else mirror them to z ≥ 0."""
    x, y, z = np.moveaxis(points, -1, 0)
    return np.stack([np.hypot(x, z), y, 0 * z] if is_round else [x, y, np.abs(z)], axis=-1)
