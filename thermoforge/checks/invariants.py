"""Invariants: what must hold in every run, though a closed heat balance would not show a violation.

They are of two kinds. The discrete problem must be the declared one: it must have the same volumes,
areas, initial heat and enthalpy curves. And the solution must obey the maximum principle of the
heat equation: without a source, the extremes of temperature lie at the start or on the boundary.
Each check yields a warning that gives the size of the violation.

A piece is a meshed body or support. The blocks are all that holds heat, the pieces and the
furnace's lining, joined in one conduction network whose nodes are control volumes. A snapshot is
one recorded time of a run, and ``history.frames`` lists them. A stage is one part of the heating
programme. Temperatures are in K, as is ``tolerance``, the solver's. The margins that the checks
allow, such as multiples of that tolerance, are this project's choice.
"""

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from thermoforge.blocks.blocks import Blocks
from thermoforge.blocks.loads import nodal_samples, volume_mean
from thermoforge.blocks.piece import Piece
from thermoforge.checks.overheating import format_celsius
from thermoforge.conduction import properties
from thermoforge.conduction.network import Network
from thermoforge.layout.batch import BatchLayout
from thermoforge.meshes.measuring import measure_mesh, measure_shape, measure_whole
from thermoforge.model.base.values import Formula, Table, evaluate, variables_of
from thermoforge.model.bodies.shapes import Meshed
from thermoforge.model.furnaces.places import OpenAirOrBath, wall_area
from thermoforge.model.materials.material import Material, room_density
from thermoforge.simulation.history import History, TemperatureBounds

FAULT = "This is a fault of thermoforge, and the answer is off with it; please report the case."
# Relative tolerances.
_SUM_TOLERANCE = 1e-3  # between sums that should be equal
_FACETED_AREA_TOLERANCE = 5e-3  # the flat triangles that rays meet cut some area off a round body
_MESH_TOLERANCE = 0.01  # and flat-sided cells cut off some volume and surface
_ENTHALPY_TOLERANCE = 5e-3  # of the heat that a material takes over a run's range of temperature

_HEAT_TOLERANCE_KELVINS = 2.0  # an error of heat is allowed if it is worth fewer kelvins than this
# J/kg; roughly the heat of steel at 0 °C. Enthalpy counts from there, so without this offset a
# relative error would mean nothing in a cold body.
_ENTHALPY_OFFSET = 1e5
_MAX_SAMPLES = 8  # of the stages' ends, and of the extrema at each, that are examined


def check_blocks(
    blocks: Blocks, history: History, bounds: TemperatureBounds, tolerance: float
) -> Iterator[str]:
    """Run the checks that need only the blocks and their history."""
    yield from check_volumes(blocks)
    yield from check_initial_means(blocks.pieces)
    initial_enthalpies, *_ = history.frames[0].body_measures  # [measure, piece]
    yield from check_carried_heat(blocks.pieces, initial_enthalpies)
    yield from check_enthalpies(blocks.network, history.coldest, history.hottest)
    yield from check_maximum_principle(blocks, history, bounds, tolerance)
    if not bounds.has_source:
        yield from check_interior_extrema(blocks, history, tolerance)


def piece_label(piece: Piece) -> str:
    """What a warning calls the piece."""
    return repr(piece.name) if piece.name else "the body"


def check_equal(
    what: str, solved: float, declared: float, allowed: float = _SUM_TOLERANCE
) -> Iterator[str]:
    """Warn if the solver's value is off the declared one by more than the fraction ``allowed``."""
    if not abs(solved - declared) <= allowed * abs(declared):  # so a NaN warns too
        yield f"{what} is {solved / declared - 1:+.1%} off the declared one. {FAULT}"


def check_meshes(pieces: Sequence[Piece]) -> Iterator[str]:
    """Each mesh has its shape's volume and surface area.

    A ``Meshed`` shape comes from a user's file, and was checked as it was read.
    """
    for piece in pieces:
        if isinstance(piece.body.shape, Meshed):
            continue
        meshed = measure_mesh(piece.mesh)
        exact = measure_shape(piece.body.shape)
        ratios = {"metal": meshed.volume / exact.volume, "surface": meshed.area / exact.area}
        for what, ratio in ratios.items():
            if abs(ratio - 1) > _MESH_TOLERANCE:
                how = f"lacks {1 - ratio:.1%}" if ratio < 1 else f"has {ratio - 1:.1%} too much"
                yield f"The mesh is so coarse that it {how} of the {what}; use a smaller mesh_size."
                break


def check_volumes(blocks: Blocks) -> Iterator[str]:
    """The control volumes of each piece add up to its mesh's volume, and likewise the lining's."""
    network = blocks.network
    lining = blocks.lining
    volumes = network.node_volumes
    for piece, solved in zip(blocks.pieces, blocks.numbering.sums(volumes), strict=True):
        # The extent is the length of a 2-D section. The correction scales a mesh to a body's mass.
        size = measure_whole(piece.body.shape, piece.mesh, piece.extent)
        meshed = size.volume * piece.mass_correction
        yield from check_equal(f"The volume of {piece_label(piece)}", solved, meshed)
    if len(lining.areas):
        yield from check_equal("The lining's volume", volumes[blocks.walls].sum(), lining.volume())


def check_initial_means(pieces: Sequence[Piece]) -> Iterator[str]:
    """An initial temperature that varies with position keeps its mean when sampled at the nodes."""
    for piece in pieces:
        initial = piece.body.initial
        if not isinstance(initial, Formula | Table) or not variables_of(initial):
            continue
        mesh = piece.load_mesh
        at_nodes = evaluate(initial, **mesh.coordinates())
        sampled = np.average(at_nodes, weights=nodal_samples(mesh, None).weights)
        error = sampled - volume_mean(piece.body.shape, mesh, initial)
        if abs(error) > _HEAT_TOLERANCE_KELVINS:
            yield (
                f"The initial temperature of {piece_label(piece)} has features that are narrower "
                f"than the cells, which puts its mean {error:+.0f} K off. Use a smaller mesh_size."
            )


def check_carried_heat(pieces: Sequence[Piece], enthalpies: np.ndarray) -> Iterator[str]:
    """A piece that continues from an event, such as a reshape, starts with the heat that it had.

    ``enthalpies`` is each piece's mean at the first snapshot, in J/kg. Its ``earlier_state`` has
    the former "mass" (kg) and "heat" (J/kg), and "goes_on" if it is from this same simulation.
    """
    for piece, enthalpy in zip(pieces, enthalpies, strict=True):
        earlier = piece.earlier_state
        if earlier and earlier.get("goes_on"):
            before = earlier["mass"] * (earlier["heat"] + _ENTHALPY_OFFSET)
            after = piece.gauge.mass * (enthalpy + _ENTHALPY_OFFSET)
            yield from check_equal(f"The heat that {piece_label(piece)} brought", after, before)


def check_enthalpies(network: Network, coldest: np.ndarray, hottest: np.ndarray) -> Iterator[str]:
    """The solver's table of each material gives the declared rise of enthalpy, ∫ c dT.

    The integral is over the range that the run reached. ``coldest`` and ``hottest`` are each node's
    extremes. The network has a *slot* for each node in each of its materials, and ``node_of`` gives
    each slot's node.
    """
    grid = network.tables.grid
    for index, material in enumerate(network.materials):
        nodes = network.node_of[network.slot_material == index]
        ends = math.floor(coldest[nodes].min()), math.floor(hottest[nodes].max()) + 1
        span = np.clip(ends, 0, int(grid[-1]))  # whole kelvins, which index the declared enthalpy
        table = network.tables.values[index]
        tabulated = np.diff(properties.property_integral(grid, table, span, properties.ENTHALPY))[0]
        declared = np.diff(_declared_enthalpy(material)[span])[0]  # J/kg; the table is in J/m³
        if declared > 0:
            what = (
                f"The heat of {material.name!r} from {format_celsius(span[0])} to "
                f"{format_celsius(span[1])}"
            )
            allowed = max(_ENTHALPY_TOLERANCE, _HEAT_TOLERANCE_KELVINS / np.ptp(span))
            yield from check_equal(what, tabulated / room_density(material), declared, allowed)


@functools.lru_cache(maxsize=16)
def _declared_enthalpy(material: Material) -> np.ndarray:
    """J/kg at every whole kelvin, found without the solver's table."""
    return properties.specific_enthalpy(material, np.arange(0.0, properties.MAX_TEMPERATURE + 1))


def check_maximum_principle(
    blocks: Blocks, history: History, bounds: TemperatureBounds, tolerance: float
) -> Iterator[str]:
    """No node gets hotter, or colder, than both the initial field and the surroundings.

    ``bounds`` is the range of the surroundings' temperatures. It is infinite on the side toward
    which a flux, a burner or a source drives. Without a source, a block's inner nodes must also
    stay within the range of its own initial field and its own surface.
    """
    initial = history.initial
    on_boundary = np.zeros(blocks.network.size, bool)
    on_boundary[blocks.surfaces.faces] = True  # the nodes that face the furnace
    # The lining's outside, or casing. ``blocks.walls`` is the slice of the lining's nodes.
    on_boundary[blocks.walls.start + blocks.lining.casing_nodes] = True
    nodes_by_name = {
        piece_label(blocks.pieces[index]): nodes for index, nodes in blocks.numbering.slices.items()
    }
    if len(blocks.lining.hot_face_nodes):
        nodes_by_name["the lining"] = blocks.walls
    # With a sign of -1, the test of the maxima becomes that of the minima.
    for sign, reached, bound in (
        (1, history.hottest, bounds.high),
        (-1, history.coldest, bounds.low),
    ):
        overall_limit = max(sign * bound, (sign * initial).max())
        for name, nodes in nodes_by_name.items():
            extremes = sign * reached[nodes]
            limit = overall_limit
            if not bounds.has_source:
                at_surface = extremes[on_boundary[nodes]].max(initial=-math.inf)
                limit = min(limit, max(at_surface, (sign * initial[nodes]).max()))
            excess = extremes.max() - limit
            if excess > max(2 * tolerance, 1):
                yield (
                    f"A node of {name} reached {format_celsius(sign * extremes.max())}, which is "
                    f"{excess:.0f} K {'hotter' if sign > 0 else 'colder'} than anything could make "
                    "it. Use a mesh with less stretched cells, or shorter steps."
                )
                break


def check_interior_extrema(blocks: Blocks, history: History, tolerance: float) -> Iterator[str]:
    """Without a source, no new local maximum or minimum of temperature appears inside the metal.

    At the ends of the last few stages and of the run, a suspect is an inner node that exceeds all
    its neighbours by a margin. It may be what is left of an earlier heating. So it counts only if,
    from some snapshot to the next, it came to exceed its own earlier value, and its neighbours'
    earlier and later values, by that margin. A sign of -1 turns minima into maxima.
    """
    if not blocks.pieces:
        return
    network = blocks.network
    snapshots = history.frames
    # Each entry of the conduction matrix couples the node of its row to a neighbour, its column.
    rows, columns = (network.node_of[slots] for slots in network.couplings[:2])
    in_metal = rows < blocks.metal.stop  # the pieces' nodes come before the lining's
    rows = rows[in_metal]
    columns = columns[in_metal]
    allowed = max(4 * tolerance, 2)  # K
    # Indices of snapshots. The infinite time finds the last one.
    stage_ends = np.searchsorted(history.times()[:-1], [*history.ends_of_stages, math.inf])
    for index in np.unique(stage_ends)[-_MAX_SAMPLES:]:
        differences = snapshots[index].temperature[rows] - snapshots[index].temperature[columns]
        for sign, word in ((1, "hot"), (-1, "cold")):
            is_extremum = np.ones(blocks.metal.stop, bool)
            is_extremum[rows[sign * differences < allowed]] = False
            is_extremum[blocks.surfaces.exposed_nodes] = False
            for node in np.flatnonzero(is_extremum)[:_MAX_SAMPLES]:
                stencil = np.append(node, columns[rows == node])
                # [time, the node and then its neighbours]
                past = sign * np.array([s.temperature[stencil] for s in snapshots[: index + 1]])
                limits = np.maximum(past[:-1].max(axis=1), past[1:, 1:].max(axis=1))
                excess = (past[1:, 0] - limits).max(initial=0)
                if excess > allowed:
                    yield (
                        f"A false {word} spot of {excess:.0f} K appeared inside the metal. Use a "
                        "shorter time_step, or a smaller tolerance."
                    )
                    return


def check_areas(layout: BatchLayout, blocks: Blocks) -> Iterator[str]:
    """A batch's radiation zones cover every body and the walls, and pass their heat to nodes.

    Radiation is traced by rays, which meet flat triangles of the total ``faceted_areas`` [piece].
    A long body, meshed as a 2-D section, also has two ends that rays meet. They take heat only if
    the section is repeated at several *stations* along the length, which makes the solution 3-D.
    """
    for piece, faceted, exposed in zip(
        blocks.pieces, layout.faceted_areas, blocks.surfaces.piece_areas, strict=True
    ):
        _, sides, ends = measure_whole(piece.body.shape, piece.mesh, piece.extent)
        heated = sides + ends if piece.stations.is_multiple else sides
        what = f"The surface of {piece.name!r}"
        yield from check_equal(
            f"{what} that rays meet", faceted, sides + ends, _FACETED_AREA_TOLERANCE
        )
        yield from check_equal(f"{what} that takes heat", exposed, heated)
    if not isinstance(layout.place, OpenAirOrBath):  # so it is a furnace, and has walls
        yield from check_equal(
            "The walls' area",
            layout.wall_areas.sum(),
            wall_area(layout.place),
            _FACETED_AREA_TOLERANCE,
        )
