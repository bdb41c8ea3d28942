"""Puts a batch's charge in place, and chooses for each body a mesh, and 2-D or 3-D.

A *placement* is a body with its *pose* (its origin and its rotation) and its *hull* (its closed
outer surface in the furnace). A *piece* is a body that has been meshed. The *form* of a mesh is one
of:

    "section"    a cross-section in the body's own x and y; its length lies along its own z
    "revolved"   the profile of a body of revolution, whose axis is vertical
    "solid"      a mesh in 3-D

A section or a profile is solved in 2-D if the body is heated uniformly along its length or round
its axis. Otherwise its mesh is repeated at *stations*: slices along the length, or sectors round
the axis. ``Stations`` holds a mesh with its stations, and ``is_multiple`` if there are several.
*Fineness* multiplies the default number of stations.

Of the user's ``numerics``, ``bodies`` is "section" to force 2-D, "solid" to force 3-D, or "auto";
``mesh_size`` replaces the default cell size; and ``refine`` divides every size. A ``Meshed`` shape
comes from a user's file. A ``Flame`` is a furnace gas whose temperature varies along x. A body's
*earlier state* is the result of another run, from which the body starts.

Lengths are in m. In the furnace x runs across the width, y up, and z along the length. All the
thresholds and proportions here are this project's own rules of thumb.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence

import numpy as np

from thermoforge.blocks.carry_over import UNIFORMITY_TOLERANCE, earlier_state, station_spread
from thermoforge.blocks.piece import Piece, check_size_in_3d
from thermoforge.geometry.chamber import default_zone_size
from thermoforge.geometry.tiles import hull_of_mesh
from thermoforge.layout.configuration import Configuration
from thermoforge.meshes import sizing
from thermoforge.meshes.mesh import MAX_NODES, Mesh
from thermoforge.meshes.meshing import mesh_of
from thermoforge.meshes.stations import ShadowEdge, Spacing, Stations, graded_stations
from thermoforge.model.base.declaration import refuse
from thermoforge.model.base.numerics import Numerics
from thermoforge.model.base.values import evaluate
from thermoforge.model.bodies.body import Body, Support, check_upright, materials_of
from thermoforge.model.bodies.hull import Hull, hull_of
from thermoforge.model.bodies.placing import Placement, place_charge
from thermoforge.model.bodies.shapes import Meshed, is_tapered, length_of, widening_of
from thermoforge.model.cases.batch import check_length
from thermoforge.model.furnaces.heating import Heaters
from thermoforge.model.furnaces.places import (
    ChamberFurnace,
    Flame,
    OpenAirOrBath,
    RoundFurnace,
    heated_walls,
    width_of,
)
from thermoforge.units import Q

_MIN_2D_SLENDERNESS = 25  # length over width; the ends are then under 2 % of the surface
# W/(m² K). A cell whose k / Δx is above this has a small Biot number in any furnace.
_ISOTHERMAL_CONDUCTANCE = 5000.0
# With more bodies, or more supports, than these, their meshes are coarsened.
_UNCROWDED_BODIES = 12
_UNCROWDED_SUPPORTS = 1.5
_SIDE_WALLS = frozenset({"left", "right", "front", "back"})
_END_WALLS = frozenset({"front", "back"})


def placements_of(configuration: Configuration) -> list[Placement]:
    """Where each body of the charge lies in the furnace."""
    hulls = [
        body_hull(configuration.numerics, body, configuration.stations)
        for body in configuration.charge
    ]
    return place_charge(configuration.furnace, configuration.charge, hulls)


def body_hull(
    numerics: Numerics, body: Body | Support, existing_meshes: Mapping[str, Stations] = {}
) -> Hull:
    """The body's outer surface, in its own coordinates.

    A shape from a user's file must be meshed to find this, unless the body's name is among the
    ``existing_meshes``, which it had before the last charging event. Then the file is not needed.
    """
    hull = hull_of(body.shape)
    if hull:
        return hull
    name = str(body.name)
    if name in existing_meshes:
        mesh = existing_meshes[name].mesh
    else:
        mesh = mesh_of(body.shape, numerics.mesh_size, numerics.refine)
    check_length(body, mesh.form)
    check_upright(body, mesh.form)
    return hull_of_mesh(mesh, _length(body))


def pieces_of(configuration: Configuration, placements: Sequence[Placement]) -> list[Piece]:
    """Mesh each body. One that has no initial temperature starts at that of the lining."""
    pieces = []
    for placement in placements:
        others = [other for other in placements if other is not placement]
        body = placement.body
        if body.initial is None:
            body = dataclasses.replace(body, initial=Q(configuration.hot_face, "K"))
        stations = _choose_stations(configuration, placement, others)
        length = _length(body) if stations.mesh.form == "section" else 1.0
        pieces.append(Piece(body, stations.mesh, length, placement.name, stations, placement.pose))
    return pieces


def rough_conductivity(body: Body | Support) -> float:
    """The conductivity of the body's first material at 1100 K, in W/(m K).

    It is rounded to a power of two, so that meshes and zones stay the same as a study varies it.
    A formula that gives NaN at 1100 K counts as the least conductivity, so the logarithm exists.
    """
    conductivity = float(np.nan_to_num(evaluate(materials_of(body)[0].conductivity, T=1100.0)))
    return 2.0 ** round(math.log2(np.clip(conductivity, 0.01, 1000)))


def _isothermal_length(body: Body | Support) -> float:
    """Δx = k / ``_ISOTHERMAL_CONDUCTANCE``, over which the temperature is nearly uniform."""
    return rough_conductivity(body) / _ISOTHERMAL_CONDUCTANCE


def _length(body: Body | Support) -> float:
    """The length that its shape declares, or else 1 m."""
    return float(length_of(body.shape) or 1)


def _choose_stations(
    configuration: Configuration, placement: Placement, others: Sequence[Placement]
) -> Stations:
    """The body's mesh and its stations, of which a body in 2-D or a solid has only one.

    A body that stays in the furnace through a charging event keeps its mesh. It gets new stations
    only if it now needs 3-D, or if a newcomer's shadow begins somewhere along it. Otherwise its
    ``existing`` stations are *unfolded*: mirror images no longer share their nodes.

    A body that would have too many nodes in 3-D falls back to 2-D, or is refused if 3-D was forced.
    A tapered body is always in 3-D.
    """
    numerics = configuration.numerics
    shape = placement.body.shape
    existing = configuration.stations.get(placement.name)
    if existing:
        form = existing.mesh.form
    elif isinstance(shape, Meshed):  # only the file can tell
        form = mesh_of(shape, numerics.mesh_size, numerics.refine).form
    else:
        form = shape._form
    length = _length(placement.body) if form == "section" else 1.0
    in_2d = numerics.bodies == "section" or (
        numerics.bodies == "auto" and is_2d_sufficient(configuration, form, placement, others)
    )
    in_2d = in_2d and not is_tapered(shape)
    if existing and existing.is_multiple and form == "section":
        newcomers = [other for other in others if other.name not in configuration.stations]
        width = np.ptp(existing.mesh.points, axis=0).max()
        if not _shadow_edges(placement, newcomers, width, min_cell=0, length=length):
            return existing.unfolded()
    elif existing and (existing.is_multiple or in_2d or form == "solid"):
        return existing.unfolded()
    elif in_2d and form != "solid":
        return Stations.single(mesh_of(shape, numerics.mesh_size, numerics.refine), length)

    mesh, fineness = _mesh_for_3d(configuration, placement.body, existing)
    if form == "solid":
        return Stations.single(mesh)
    if form == "revolved":
        stations = Stations.around(mesh, _sector_count(mesh, fineness))
    else:
        stations = _stations_along(configuration, mesh, placement, others, fineness)
    if is_tapered(shape):
        check_size_in_3d(stations, repr(placement.name), numerics)
    if stations.size <= MAX_NODES:
        return stations
    if numerics.bodies == "solid":
        problem = (
            f"in 3-D {placement.name!r} would have {stations.size:,} nodes, and the limit is "
            f"{MAX_NODES:,}; expected a larger mesh_size"
        )
        refuse(numerics, "bodies", problem)
    return Stations.single(mesh, length)  # back to 2-D, of which ``BatchLayout`` warns


def _mesh_for_3d(
    configuration: Configuration, body: Body | Support, existing: Stations | None
) -> tuple[Mesh, float]:
    """The mesh of a body that is solved in 3-D, and the fineness of its stations."""
    numerics = configuration.numerics
    shape = body.shape
    coarsening = _coarsening(configuration, body)
    isothermal_length = _isothermal_length(body)
    default_size = None  # a user's file has its own
    if not isinstance(shape, Meshed):
        default_size = sizing.size_in_3d(shape, isothermal_length)

    if existing:
        mesh = existing.mesh
    else:
        size: float | None = numerics.mesh_size
        if default_size and not size:
            size = min(default_size * coarsening, sizing.largest_size(shape))
        cells_across = 0.0
        if not (numerics.mesh_size or isinstance(body, Support)):
            cells_across = sizing.cells_across_in_3d(shape, isothermal_length) / coarsening
        mesh = mesh_of(shape, size, numerics.refine, min_cells_across=cells_across)

    if default_size and numerics.mesh_size:
        # A fine mesh_size is mostly asked for the section's sake, so the stations at most double.
        fineness = min(default_size / numerics.mesh_size, 2)
    else:
        fineness = 1 / coarsening
    return mesh, fineness * numerics.refine


def crowding_of(configuration: Configuration) -> float:
    """The cube root of the number of bodies over 12, and at least 1."""
    return float(max(len(configuration.charge) / _UNCROWDED_BODIES, 1) ** (1 / 3))


def _coarsening(configuration: Configuration, body: Body | Support) -> float:
    """The factor, from 1 to 2, on a body's cell size that lets a large charge be solved quickly.

    It grows as the cube root of the number of bodies, which keeps their total of nodes level. A
    support also gets the factor for the number of supports, if that is greater.
    """
    factor = crowding_of(configuration)
    if isinstance(body, Support):
        supports = sum(isinstance(other, Support) for other in configuration.charge)
        factor = max(factor, (supports / _UNCROWDED_SUPPORTS) ** (1 / 3))
    return float(np.clip(factor, 1, 2))


def is_2d_sufficient(
    configuration: Configuration, form: str, placement: Placement, others: Sequence[Placement]
) -> bool:
    """Whether a body is heated so uniformly along its length, or round its axis, that 2-D will do.

    ``others`` are the rest of the charge. A "solid" is tested as a section is, though it stays 3-D.
    """
    # In K: how far the temperature that the body starts from differs between its stations.
    initial_spread = station_spread(earlier_state(placement.body, placement.name))
    if initial_spread > UNIFORMITY_TOLERANCE or configuration.door_opens:
        return False
    furnace = configuration.furnace
    has_flame = not isinstance(furnace, OpenAirOrBath) and isinstance(furnace.gas_zones, Flame)
    if form == "revolved":
        return (
            not has_flame
            and _walls_are_axisymmetric(configuration, placement)
            and all(_is_coaxial(placement, other) for other in others)
        )

    if configuration.reads_ends:  # a condition of the programme needs the ends' temperatures
        return False
    if placement.pose.upright:  # one end faces the hearth, and the other the roof
        return False
    width, height, length = np.ptp(_points_in_frame(placement, placement), axis=0)
    if length < _MIN_2D_SLENDERNESS * max(width, height):
        return False
    if has_flame and _crosses_furnace(placement):  # and so the flame's gas zones
        return False
    walls_facing_ends = _END_WALLS if placement.pose.turn == 0 else _SIDE_WALLS
    if _has_heaters_on(configuration, walls_facing_ends):
        return False
    # Bars that lie together shade each other as one wide body does. So their ends must be flush,
    # and the bundle must be slender too.
    bundle = [placement, *_neighbours(placement, others, length / 8)]
    ends = np.array([_end_positions(placement, bar) for bar in bundle])
    ends_are_flush = np.ptp(ends, axis=0).max() < min(width, height)
    bundle_points = np.vstack([_points_in_frame(placement, bar) for bar in bundle])
    bundle_width = np.ptp(bundle_points[:, :2], axis=0).max()
    return bool(ends_are_flush and length >= _MIN_2D_SLENDERNESS / 2 * bundle_width)


def is_partly_shaded(form: str, placement: Placement, others: Sequence[Placement]) -> bool:
    """Whether a close neighbour ends part way along a section, or stands off a profile's axis."""
    sides = np.ptp(_points_in_frame(placement, placement), axis=0)
    half_thickness = sides.min() / 2
    neighbours = _neighbours(placement, others, half_thickness)
    if form == "revolved":
        return not all(_is_coaxial(placement, other) for other in neighbours)
    ends = [end for other in neighbours for end in _end_positions(placement, other)]
    return any(abs(end) < sides[2] / 2 - half_thickness for end in ends)


def _has_heaters_on(configuration: Configuration, walls: frozenset[str]) -> bool:
    """Whether electric heaters list any of these walls by name; "all" and "walls" list none."""
    furnace = configuration.furnace
    if not isinstance(furnace, ChamberFurnace) or not isinstance(furnace.heating, Heaters):
        return False
    return not walls.isdisjoint(heated_walls(furnace.heating))


def _walls_are_axisymmetric(configuration: Configuration, placement: Placement) -> bool:
    """Whether the walls irradiate a body of revolution alike from all sides.

    They do if it stands on a round furnace's axis. They nearly do if no side wall is named as
    carrying heaters, and the body is clear of them all by its own greatest dimension.
    """
    furnace = configuration.furnace
    hull = placement.hull
    x, _, z = placement.pose.origin
    if isinstance(furnace, OpenAirOrBath) or (isinstance(furnace, RoundFurnace) and x == z == 0):
        return True
    if isinstance(furnace, RoundFurnace):
        clearance = (width_of(furnace) - np.ptp(hull.points[:, 0])) / 2 - math.hypot(x, z)
    else:
        furthest = np.maximum(-hull.low, hull.high)  # from the furnace's middle, along each axis
        clearance = min(furnace.width / 2 - furthest[0], furnace.length / 2 - furthest[2])
    is_clear = clearance >= (hull.high - hull.low).max()
    return is_clear and not _has_heaters_on(configuration, _SIDE_WALLS)


def _is_coaxial(placement: Placement, other: Placement) -> bool:
    """Whether ``other`` is a body of revolution whose origin has the same x and z."""
    shape = other.body.shape
    form = shape.form if isinstance(shape, Meshed) else shape._form
    return form == "revolved" and placement.pose.origin[::2] == other.pose.origin[::2]


def _crosses_furnace(placement: Placement) -> bool:
    """Whether the body's length has a component along the furnace's x."""
    return bool(abs(placement.pose.axes[2, 0]) > 1e-9)


def _points_in_frame(frame: Placement, other: Placement) -> np.ndarray:
    """The points [point, xyz] of ``other``'s hull, in the coordinates of the body ``frame``."""
    return frame.pose.rotate_back(other.hull.points - frame.pose.origin)


def _end_positions(frame: Placement, other: Placement) -> tuple[float, float]:
    """Where ``other`` begins and ends along the length of the body ``frame``, from its middle."""
    z = _points_in_frame(frame, other)[:, 2]
    return z.min(), z.max()


def _gap(first: Placement, second: Placement) -> float:
    """The distance between two bodies' bounding boxes."""
    apart = np.maximum(first.hull.low - second.hull.high, second.hull.low - first.hull.high)
    return float(np.linalg.norm(apart.clip(0)))


def _neighbours(
    placement: Placement, others: Sequence[Placement], max_gap: float
) -> list[Placement]:
    return [other for other in others if _gap(placement, other) < max_gap]


def _sector_count(mesh: Mesh, fineness: float) -> int:
    """How many sectors a body of revolution has: a multiple of four, to suit both mirror planes.

    At a fineness of 1 there are 16 to 32, each about half as long at the rim as the body is thick.
    There are never fewer than 8.
    """
    circumference = 2 * math.pi * mesh.points[:, 0].max()
    thickness = np.ptp(mesh.points, axis=0).min()
    per_quadrant = np.clip(circumference / thickness / 2, 4, 8)
    return 4 * max(round(per_quadrant * fineness), 2)


def _stations_along(
    configuration: Configuration,
    mesh: Mesh,
    placement: Placement,
    others: Sequence[Placement],
    fineness: float,
) -> Stations:
    """Stations along a section, close together at its ends and at the edges of shadows."""
    sides = np.ptp(mesh.points, axis=0)  # the section's width and height
    length = _length(placement.body)
    thickness = min(sides.min(), length)
    # The ends of a short body decide its heating time, so they get 16 cells to a thickness. Those
    # of a long body only add to its heat, and get 10.
    end_cell = thickness / np.interp(length / thickness, (1, 3), (16, 10))
    end_cell = max(
        end_cell,
        min(sides.max(), length) / 48,  # or a thin plate would get needlessly short cells
        min(_isothermal_length(placement.body), length / 12),  # a good conductor needs fewer
    )
    furnace = configuration.furnace
    longest_cell = length / 6
    if not isinstance(furnace, OpenAirOrBath):
        longest_cell = min(longest_cell, default_zone_size(furnace))  # a radiation zone's side
        if isinstance(furnace.gas_zones, Flame) and _crosses_furnace(placement):
            # At least two stations in each of the flame's gas zones.
            longest_cell = min(longest_cell, furnace.width / furnace.gas_zones.zones / 2)
    end_length = max(0.6 * thickness, 6 * end_cell)  # within this of an end, cells stay short
    spacing = Spacing(end_cell, end_length, longest_cell, fineness)
    edges = _shadow_edges(placement, others, sides.max(), 1.5 * end_cell, length)
    widening = widening_of(placement.body.shape)
    stations = graded_stations(mesh, length, widening, spacing, edges)

    # A body that starts from an earlier run's non-uniform field needs stations as close as that
    # run's, or its cold spots would be smoothed away.
    earlier = earlier_state(placement.body, placement.name)
    if (
        earlier is None
        or station_spread(earlier) <= UNIFORMITY_TOLERANCE
        or earlier["form"] != "section"
    ):
        return stations
    # The z of that run's stations, stretched to this length. ``places`` are the z of the new ones.
    earlier_z = earlier["stations"] * length / np.ptp(earlier["stations"])
    if len(earlier_z) == len(stations.places) and np.allclose(earlier_z, stations.places):
        return stations
    return graded_stations(mesh, length, widening, spacing, edges, earlier_z)


def _shadow_edges(
    placement: Placement, others: Sequence[Placement], width: float, min_cell: float, length: float
) -> list[ShadowEdge]:
    """The z at which each neighbour ends along a section, with the cell length to use there.

    Neighbours count within twice the section's ``width``. The edge of a shadow is blurred over
    about the gap between the bodies, so the cell is half that gap, but at least ``min_cell``.
    """
    edges = []
    for other in _neighbours(placement, others, 2 * width):
        cell = max(min_cell, _gap(placement, other) / 2)
        for z in _end_positions(placement, other):
            if abs(z) < length / 2 * (1 - 1e-3):  # not flush with this body's end, or past it
                edges.append(ShadowEdge(round(float(z), 9), cell))
    return edges
