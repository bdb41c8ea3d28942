"""Applies the guards of ``checks/omissions`` to a batch, and holds those of a batch alone.

An array of areas is in m², [node of the pieces].
"""

from collections.abc import Iterator

import numpy as np

from thermoforge.assembly.batch import batch_system_of
from thermoforge.atmosphere.firing import FIRED_CONVECTION
from thermoforge.atmosphere.pockets import vented_areas
from thermoforge.checks.omissions import door, furnace, surfaces
from thermoforge.checks.omissions.sensitivity import Sensitivity, remark
from thermoforge.combustion.chemistry import NORMAL_VOLUME, OXYGEN_IN_AIR
from thermoforge.layout.batch import BatchLayout
from thermoforge.links.chamber import DOORWAY, HEARTH_OUT
from thermoforge.links.contact import DISSIPATION
from thermoforge.metal.scale import IRON_PER_OXYGEN
from thermoforge.model.base.values import evaluate
from thermoforge.model.cases.batch import Batch, conditions_in
from thermoforge.model.furnaces.bath import Bath
from thermoforge.model.furnaces.heating import Burners, HotWalls
from thermoforge.model.furnaces.places import ChamberFurnace, Furnace, OpenAir, wall_area
from thermoforge.results.base import Assumption
from thermoforge.simulation.simulation import Simulation

_STILL_AIR = 8.0  # W/(m² K); typical of natural convection
_TOUCHING = 1e-3  # m; a narrower gap counts toward a footprint
_TYPICAL_CONTACT = 400.0  # W/(m² K), with radiation
_TYPICAL_HEARTH = 800.0  # K
_WATER_CAPACITY = 4.18e6  # J/K, of 1000 kg
_AIR_PER_OXYGEN = NORMAL_VOLUME / 32 / OXYGEN_IN_AIR  # Nm³ for a kg


def omissions(simulation: Simulation, case: Batch) -> Iterator[str]:
    """The assumptions and warnings on what the model leaves out of this run."""
    blocks = simulation.blocks
    if len(simulation.history.frames) < 2:
        return
    yield from _missing_floor(batch_system_of(simulation).layout)
    if any(not piece.is_support for piece in blocks.pieces):
        yield from _of_the_charge(simulation, case)
    if isinstance(case.furnace, Furnace):
        yield from _of_the_furnace(simulation, case.furnace)


def _of_the_charge(simulation: Simulation, case: Batch) -> Iterator[str]:
    system = batch_system_of(simulation)
    blocks = simulation.blocks
    place = case.furnace
    readings = [snapshot.readings for snapshot in simulation.history.frames]
    in_air = np.array([bool(each.get(HEARTH_OUT)) for each in readings])
    in_air |= not isinstance(place, Furnace)
    driving = np.where(in_air, blocks.ambient, [each["furnace"] for each in readings])
    named = {condition.measure.body for condition in conditions_in(case)}
    # A body that has been taken out had its surface too.
    paths = system.layout.ray_paths([True] * len(blocks.pieces), bool(in_air.all()))
    exposed = _by_node(simulation, paths.exposed)
    vented = _by_node(simulation, vented_areas(paths, system.layout.wall_zones))
    enclosed = _by_node(simulation, paths.unreached) - vented
    of_body = ~blocks.is_support[blocks.numbering.piece_of]
    is_covered = enclosed[of_body].sum() > exposed[of_body].sum()
    run = Sensitivity(simulation, driving, named, is_covered)
    if not run.heat_moved:
        return
    in_air = in_air[run.samples]

    if isinstance(place, Furnace) and place.convection is None:
        yield from surfaces.assumed_convection(run, exposed, system.interior.convection, ~in_air)
    if isinstance(place, Furnace) or (isinstance(place, OpenAir) and place.convection is None):
        yield from surfaces.natural_convection(run, exposed, in_air)
    if case.contact is None:
        dissipation = np.array([readings[index].get(DISSIPATION, 0.0) for index in run.samples])
        yield from surfaces.assumed_contact(run, dissipation)
    yield from _no_flow_through(run, case, vented, exposed, system.interior.convection)
    sections = [
        piece
        for piece in blocks.pieces
        if piece.mesh.form == "section" and not piece.in_3d and not piece.is_support
    ]
    yield from surfaces.unsolved_ends(run, sections, exposed, "Give tf.Numerics(bodies='solid').")
    yield from _sideways_in_hearth(simulation, run)
    if isinstance(place, Bath):
        yield Assumption(
            "The bath keeps its temperature, and scale neither grows nor insulates in it. The heat "
            "that it takes would warm 1000 kg of water by "
            f"{float(f'{run.heat_moved / _WATER_CAPACITY:.2g}'):g} K."
        )


def _by_node(simulation: Simulation, zone_areas: np.ndarray) -> np.ndarray:
    """The part of each zone's area that each node of the pieces has."""
    blocks = simulation.blocks
    nodes = blocks.surfaces.exposed_nodes
    by_face = blocks.zones.distribute(np.append(zone_areas, 0))
    return np.bincount(nodes, by_face[: len(nodes)], blocks.metal.stop)


def _no_flow_through(
    run: Sensitivity, case: Batch, sheltered: np.ndarray, exposed: np.ndarray, convection: float
) -> Iterator[str]:
    """Open bores and wedges. It warns only in a bath, or where the convection tells of a fan."""
    place = case.furnace
    if isinstance(place, Bath):
        convection = run.mean_coefficient(exposed)
    elif isinstance(place, OpenAir):
        convection = _STILL_AIR if place.convection is None else float(place.convection)
    effect = run.effect_at_surface(convection * sheltered)
    text = (
        "The flow is taken to reach only about two widths into the charge's bores and wedges. If "
        f"it passed right through, that would move {effect}."
    )
    advice = (
        "For that bound, solve one piece in a tf.Conduction with tf.Surroundings on every face."
    )
    for each in remark(effect.fraction, text, advice):
        yield each if convection > FIRED_CONVECTION else Assumption(text)


def _sideways_in_hearth(simulation: Simulation, run: Sensitivity) -> Iterator[str]:
    """The heat that a hearth or a floor would conduct past the edge of a body's footprint.

    The edge of length P has a conductance of about k P / 4, in series with the contact. That
    factor is fitted: to three blocks that were also solved on a 3-D hearth.
    """
    blocks = simulation.blocks
    layout = batch_system_of(simulation).layout
    zoning = layout.zoning
    if not blocks.lining.size:
        return
    numbering = blocks.numbering
    on_hearth = zoning.gap_nodes[:, 1] >= len(numbering.solved_node)
    touches = on_hearth & (zoning.gap_widths < _TOUCHING)
    touching_nodes = numbering.solved_node[zoning.gap_nodes[touches, 0]]
    footprint = np.bincount(touching_nodes, zoning.gap_areas[touches], numbering.size)
    hearth = blocks.lining.constructions[layout.wall_names.index("hearth")].layers[0].material
    conductivity = float(np.nan_to_num(evaluate(hearth.conductivity, T=_TYPICAL_HEARTH)))
    conductance = np.zeros(blocks.metal.stop)
    for index, nodes in numbering.slices.items():
        hull = layout.placements[index].hull
        width, _, length = hull.high - hull.low
        at_edge = numbering.copies[index] * conductivity * 2 * (width + length) / 4
        contact = _TYPICAL_CONTACT * footprint[nodes]
        conductance[nodes] = contact * at_edge / max(contact.sum() + at_edge, 1e-300)
    effect = run.effect_at_surface(conductance)
    ground = "hearth" if isinstance(layout.place, Furnace) else "floor"
    text = (
        f"The {ground} conducts only downward. Heat that passed sideways in it would move {effect}."
    )
    yield from remark(effect.fraction, text, "Put its top layer under the body, as a tf.Support.")


def _missing_floor(layout: BatchLayout) -> Iterator[str]:
    """A piece that rests at y = 0 in the open air, where nothing was said of a floor."""
    if not isinstance(layout.place, OpenAir) or layout.place.floor is not None:
        return
    resting = [
        (piece.is_support, placement.name)
        for piece, placement in zip(layout.pieces, layout.placements, strict=True)
        if abs(placement.hull.low[1]) <= placement.hull.contact_tolerance
    ]
    if resting:
        is_support, name = min(resting)
        text = (
            f"{name!r} rests at y = 0, but there is no floor, so it cools from below too. Give "
            "tf.OpenAir(floor=) the floor's layers, or False if it hangs or lies on a cooling bed."
        )
        yield Assumption(text) if is_support else text


def _of_the_furnace(simulation: Simulation, place: Furnace) -> Iterator[str]:
    system = batch_system_of(simulation)
    frames = simulation.history.frames
    energy = float(frames[-1].readings["energy"] - frames[0].readings["energy"])
    power = energy / max(frames[-1].time - frames[0].time, 1e-9)
    if not isinstance(place.heating, HotWalls):
        hottest = max(float(each.readings["furnace"]) for each in frames)
        yield from furnace.tightness(place.losses, wall_area(place), hottest, power)
    if isinstance(place.heating, Burners):
        flue_gas = power * system.interior.firing.flue_per_joule
        yield from furnace.firing(place.heating, place.losses, flue_gas)
    else:
        masses = [piece.gauge.mass for piece in simulation.blocks.pieces]
        *_, lost = frames[-1].body_measures - frames[0].body_measures
        air = lost @ masses / IRON_PER_OXYGEN * _AIR_PER_OXYGEN
        if air > system.atmosphere_for(False, 0.0).areas.volumes.sum() / 4:  # what it holds, hot
            yield Assumption(
                f"The scale took the oxygen of {air:.3g} Nm³ of air, which is taken to come in "
                "without limit and without cooling the furnace. A tight furnace grows less."
            )
    if isinstance(place, ChamberFurnace):
        yield from _of_the_door(simulation, place, energy)


def _of_the_door(simulation: Simulation, place: ChamberFurnace, energy: float) -> Iterator[str]:
    """A snapshot stands for the interval that it ends."""
    history = simulation.history
    interior = batch_system_of(simulation).interior
    firing = interior.firing

    def reading(name: str) -> np.ndarray:
        return np.array([each.readings.get(name, 0.0) for each in history.frames[1:]], float)

    columns = np.array(
        [
            np.diff(history.times()),
            reading(DOORWAY),
            reading("gas"),
            reading("furnace"),
            reading("power") * firing.flue_per_joule * (1 - firing.extraction),
        ]
    )
    is_open = columns[0] * columns[1] > 0
    if is_open.any():
        times = door.OpenTimes(*columns[:, is_open])
        yield from door.door_air(place, times, interior.convection, energy)
