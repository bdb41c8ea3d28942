"""The firing rate that sets a flame's length, and Kayukov's criteria of how evenly the flame heats.

The flame lies along the furnace's x, which is cut into gas zones. Each class is a link: one part of
the right-hand side of the simulation's differential equations, or a meter. ``now`` is one
evaluation of those equations. ``now.inside`` is the furnace's solved gas and radiation, and
``now.face_heat`` is the watts into each surface node. An entry is a named state variable.

``blocks`` is all that holds heat. Its ``pieces`` are the meshed bodies and their supports, whose
nodes are the slice ``blocks.metal``. A piece is solved on one or more "stations": copies of its
mesh, which can extend a 2-D mesh along its length or round its axis.
"""

import numpy as np

from thermoforge.blocks.blocks import Blocks
from thermoforge.blocks.piece import Piece
from thermoforge.links.link import Evaluation, Jacobian, Link, Readings
from thermoforge.meshes.volumes import parabolic_depth

FLAME_LAG = 10.0  # s; an assumption
_RATE_ERROR_WEIGHT = 50  # in a time step's error, a fiftieth of the rating counts as a kelvin
_DAMPING_MARGIN = 4  # a heuristic, since the power itself depends on the flame's length
_CENTRE_DEPTH = 0.995  # nodes this deep, as a fraction of the deepest, count as a piece's centre
_MIN_MEAN_FLUX = 1  # W/m²; below this, a ratio of fluxes means nothing


class FlameLength(Link):
    """Integrates the entry ``firing rate``, r. The flame's length goes as r^n, by default √r.

    r follows the burners' power P, as a fraction of their rating, with a first-order lag:

        dr/dt = (P / rating - r) / FLAME_LAG,        or if pulsed,  (allowed(t) - r) / FLAME_LAG.

    A pulsed flame is on or off, and keeps the length that it has while on. Its P / rating is then
    allowed(t), which is 1 unless the heating is being cut to keep a user's limit on the metal.
    While the hearth is drawn out into the air (``in_air``), r stands still.
    """

    needs = ("inside",)
    entries = {"firing rate": np.ones(1)}

    def __init__(self, rating: float) -> None:
        """``rating`` is in W."""
        self._rating = rating

    def evaluate(self, now: Evaluation) -> None:
        if not now.inputs.in_air:
            fired = now.inside.power / self._rating
            target = now.inputs.allowed(now.time) if now.inputs.pulsed else fired
            now.set_rate("firing rate", (target - now.entry("firing rate")) / FLAME_LAG)

    def add_jacobian(self, now: Evaluation, jacobian: Jacobian) -> None:
        """The weight of r in a time step's error, and a bound on -∂(dr/dt)/∂r in 1/s."""
        jacobian.error_weights[now.entries["firing rate"]] = _RATE_ERROR_WEIGHT
        jacobian.damping[now.entries["firing rate"]] = _DAMPING_MARGIN / FLAME_LAG


class FlameEvenness(Link):
    """Reads the metal zone by zone along the flame. Over the zones that hold any metal,

        k_q = max(q) / mean(q)
        sigma_1 = std(T_thermocouple - T_surface)
        sigma_2 = std(T_surface - T_centre)

    q is the net flux into the metal in W/m², by radiation and convection together. q and T_surface
    (K) are a zone's means by area. T_centre is the mean of the deepest nodes that each body has in
    the zone, and each zone has its own thermocouple. A criterion that is undefined is NaN. The
    criteria are those of Kayukov et al. (2020), at second hand.
    """

    needs = ("inside", "face_heat")

    def __init__(self, blocks: Blocks, zone_centres: np.ndarray) -> None:
        """``zone_centres`` are the zones' x in m. The arrays made here are [node of the metal]."""
        pieces = blocks.pieces
        self._zone_count = len(zone_centres)
        solved = blocks.numbering.of_originals
        x = solved([_node_x(piece) for piece in pieces])
        self._zone_of = np.abs(x[:, None] - zone_centres).argmin(axis=1)

        # Supports and removed pieces do not count. Nor do the ends of a long body: a piece's gauge
        # reads its temperatures, and ``gauge.inner`` lists the nodes that are away from the ends.
        is_counted = []
        for piece, is_present in zip(pieces, blocks.present, strict=True):
            is_inner = np.isin(np.arange(piece.size), piece.gauge.inner)
            is_counted.append(is_inner & (is_present and not piece.is_support))
        self._is_counted = solved(is_counted)

        # The centre is the deepest metal of each part of a piece that lies in one zone. A depth is
        # 0 on a piece's surface, and 1 at its deepest node.
        depths = solved(
            [piece.stations.to_solved_nodes(parabolic_depth(piece.mesh)) for piece in pieces]
        )
        piece_of = blocks.numbering.piece_of
        part_of = piece_of * self._zone_count + self._zone_of  # one label for each (piece, zone)
        deepest = np.zeros(part_of.max() + 1)
        np.maximum.at(deepest, part_of, depths)
        self._is_centre = depths >= _CENTRE_DEPTH * deepest[part_of]

    def _zone_means(self, zones: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Each zone's weighted mean, or NaN if it has no weight. ``zones`` has each value's."""
        total_weight = np.bincount(zones, weights, self._zone_count)
        weighted_sum = np.bincount(zones, values * weights, self._zone_count)
        return weighted_sum / np.where(total_weight > 0, total_weight, np.nan)

    def readings(self, now: Evaluation) -> Readings:
        surfaces = now.blocks.surfaces
        surface_nodes = surfaces.exposed_nodes
        surface_zones = self._zone_of[surface_nodes]
        temperature = now.temperature[now.blocks.metal]
        counted_areas = surfaces.areas * self._is_counted[surface_nodes]
        # ``face_heat`` lists the pieces' surface nodes first, and then the furnace's walls.
        node_flux = now.face_heat[: len(surface_nodes)] / surfaces.areas
        numbering = now.blocks.numbering
        centre_weights = (self._is_centre & self._is_counted) * numbering.copies[numbering.piece_of]

        flux = self._zone_means(surface_zones, node_flux, counted_areas)
        surface = self._zone_means(surface_zones, temperature[surface_nodes], counted_areas)
        centre = self._zone_means(self._zone_of, temperature, centre_weights)
        thermocouple = now.inside.thermocouples()[1:]  # [zone], without the control thermocouple

        criteria: Readings = dict.fromkeys(("k_q", "sigma_1", "sigma_2"), np.nan)
        has_metal = np.isfinite(surface + centre)  # neither is NaN
        if has_metal.any():
            if flux[has_metal].mean() > _MIN_MEAN_FLUX:
                criteria["k_q"] = flux[has_metal].max() / flux[has_metal].mean()
            criteria["sigma_1"] = (thermocouple - surface)[has_metal].std()
            criteria["sigma_2"] = (surface - centre)[has_metal].std()
        return criteria | {
            "zone_thermocouple": thermocouple,
            "zone_surface": surface,
            "zone_centre": centre,
            "zone_flux": flux,
        }


def _node_x(piece: Piece) -> np.ndarray:
    """Each node's x in the furnace, in m.

    In a body of revolution with only one station, a node is a whole ring, and counts as lying on
    the axis, which is the body's own y. The ``pose`` takes the body's coordinates to the furnace's.
    """
    points = piece.stations.points()  # [station, node of the mesh, xyz]
    if piece.mesh.form == "revolved" and not piece.stations.is_multiple:
        points = points * (0, 1, 0)
    return piece.stations.to_solved_nodes(piece.pose.to_furnace(points)[..., 0])
