"""Lists the parts of each kind of batch furnace. No part asks what kind it is in."""

import functools

import numpy as np

from thermoforge.assembly.furnace import BatchFurnace, Inside
from thermoforge.atmosphere.firing import (
    FIRED_CONVECTION,
    STILL_CONVECTION,
    UNFIRED,
    Firing,
    firing_of,
    leaking,
)
from thermoforge.blocks.walls import Build, Walls, no_walls
from thermoforge.combustion import flow
from thermoforge.combustion.flow import Flow
from thermoforge.layout.batch import BatchLayout
from thermoforge.links.casing import Casing
from thermoforge.links.controls import PulsingSwitch, Thermostat, WallsAtSetpoint
from thermoforge.links.cooling_air import CoolingAir
from thermoforge.links.door import Door
from thermoforge.links.flame import FlameEvenness, FlameLength
from thermoforge.links.link import Part
from thermoforge.links.losses import Drain, black_areas
from thermoforge.links.meters import GasProbes, LiningProbes, Meters
from thermoforge.links.oxidation import FlueOxidation, Oxidation
from thermoforge.links.quench import Quench
from thermoforge.links.still_air import StillAir
from thermoforge.model.batch import Batch, bodies_in
from thermoforge.model.bath import Bath
from thermoforge.model.declaration import refuse
from thermoforge.model.earlier import EarlierResult
from thermoforge.model.furnaces import (
    Flame,
    Furnace,
    OpenAir,
    UpperAndLower,
    carries_heaters,
    width_of,
)
from thermoforge.model.heating import Burners, Heaters, leakage
from thermoforge.model.lining import layers_of
from thermoforge.model.programme import Hold, opens_door
from thermoforge.model.values import evaluate


def assemble(case: Batch) -> BatchFurnace:
    layout, place = BatchLayout(case), case.furnace
    layout.draw_zones()
    if isinstance(place, OpenAir):
        return _open_air(layout, place)
    if isinstance(place, Bath):
        return _bath(layout, place)
    match place.heating:
        case Burners():
            return _fired(layout, place, place.heating)
        case Heaters():
            return _electric(layout, place, place.heating)
        case _:
            return _with_hot_walls(layout, place)


def _open_air(layout: BatchLayout, air: OpenAir) -> BatchFurnace:
    inside = Inside("electricity", 0.0, flow.NO_GAS)
    furnace = BatchFurnace(layout, no_walls(float(air.temperature)), inside)
    _list_parts(furnace, [Oxidation(furnace.plant)], air.convection)
    furnace.plant.set_start()
    return furnace


def _bath(layout: BatchLayout, bath: Bath) -> BatchFurnace:
    inside = Inside("electricity", 0.0, flow.NO_GAS)
    furnace = BatchFurnace(layout, no_walls(float(bath.temperature)), inside)
    plant, enclosure = furnace.plant, furnace.enclosure
    plant.parts = [Quench(plant, enclosure, bath), Meters(plant, enclosure, inside.firing)]
    plant.set_start()  # with no part for scale: none grows, and the curves are those of bare metal
    return furnace


def _with_hot_walls(layout: BatchLayout, place: Furnace) -> BatchFurnace:
    if not layout.case.charge:
        refuse(
            layout.case,
            "charge",
            "tf.HotWalls leave nothing to solve while the furnace is empty; expected a body in it "
            "from the start, or tf.Heaters to heat the lining",
        )
    builds = wall_builds(layout, place)
    # With no lining given, they are black.
    faces = [build.layers[0].material.emissivity if build.layers else 1.0 for build in builds]
    inside = Inside(
        "electricity",
        _convection(place, STILL_CONVECTION),
        flow.unfired(),
        wall_emissivity=np.array([evaluate(face, T=1000.0) for face in faces]),
    )
    furnace = BatchFurnace(layout, no_walls(float(place.ambient)), inside)
    walls = WallsAtSetpoint(furnace.plant, furnace.enclosure, furnace.controls, layout.wall_zones)
    _list_parts(furnace, [walls, Oxidation(furnace.plant)])
    furnace.plant.set_start()
    return furnace


def _electric(layout: BatchLayout, place: Furnace, heaters: Heaters) -> BatchFurnace:
    carry_them = [carries_heaters(place, wall) for wall in layout.wall_names]
    heated = np.zeros(layout.zone_count)
    heated[layout.wall_zones] = layout.wall_areas * carry_them / (layout.wall_areas @ carry_them)
    leak = leakage(place.losses)
    inside = Inside(
        "electricity",
        _convection(place, STILL_CONVECTION),
        flow.unfired(leak),
        leaking(UNFIRED, float(place.ambient)) if leak else UNFIRED,
        heated,
    )
    furnace = _lined(layout, place, inside)
    thermostat = Thermostat(furnace.enclosure, furnace.controls, float(heaters.power))
    _list_parts(furnace, [thermostat, *lining_parts(furnace, place), Oxidation(furnace.plant)])
    return furnace


def _fired(layout: BatchLayout, place: Furnace, burners: Burners) -> BatchFurnace:
    firing = firing_of(burners, place.gas_model, float(place.ambient))
    leak = leakage(place.losses)
    flow_at = functools.partial(_gas_flow, place, firing, leak)
    inside = Inside("fuel", _convection(place, FIRED_CONVECTION), flow_at(1.0), firing)
    furnace, rating = _lined(layout, place, inside), firing.watts(burners.power)
    plant, enclosure, controls = furnace.plant, furnace.enclosure, furnace.controls
    parts = [
        Thermostat(enclosure, controls, rating),
        GasProbes(enclosure, len(layout.gases)),
        *lining_parts(furnace, place),
    ]
    if any(isinstance(stage, Hold) and stage.firing for stage in layout.case.programme):
        furnace.pulsing = PulsingSwitch(plant, enclosure, controls, rating)
        parts.append(furnace.pulsing)
    if isinstance(place.gas_zones, Flame):
        parts.append(FlameLength(plant, enclosure, controls, rating, flow_at))
        if bodies_in(layout.case):
            middles = np.array([sensor[0, 0] for sensor in layout.sensors[1:]])
            parts.append(FlameEvenness(plant, enclosure, middles))
    ducts = firing.ducts(np.ones((1, 1)), np.array([leak]), np.zeros(1, int))
    oxidation = FlueOxidation(plant, enclosure, ducts, firing, furnace.cooling_air)
    _list_parts(furnace, [*parts, oxidation])
    return furnace


def lining_parts(furnace: BatchFurnace, place: Furnace) -> list[Part]:
    """Those that every lined furnace has. A new loss of heat is listed here."""
    plant, layout = furnace.plant, furnace.layout
    shares = np.zeros((1, layout.zone_count + 1))
    shares[0, layout.wall_zones] = layout.wall_areas / layout.wall_areas.sum()
    drains = black_areas([place.losses], shares, float(place.ambient))
    if place.cooling_air:
        furnace.cooling_air = CoolingAir(
            plant, furnace.enclosure, furnace.controls, place.cooling_air, furnace.inside.convection
        )
    return [
        *([furnace.cooling_air] if furnace.cooling_air else []),
        LiningProbes(plant),
        Casing(plant),
        *(Drain(plant, furnace.zones, black) for black in drains if black.areas.any()),
    ]


def _list_parts(furnace: BatchFurnace, own: list[Part], in_air: float | None = None) -> None:
    """A kind's ``own`` parts, after those of every batch. ``in_air`` is the convection outside."""
    plant, enclosure, programme = furnace.plant, furnace.enclosure, furnace.layout.case.programme
    plant.parts = [
        enclosure,
        StillAir(plant, enclosure, furnace.controls, in_air),
        *([Door(plant, enclosure, furnace.controls)] if opens_door(programme) else []),
        Meters(plant, enclosure, furnace.inside.firing),
        *own,
    ]


def _lined(layout: BatchLayout, place: Furnace, inside: Inside) -> BatchFurnace:
    lining = Walls(wall_builds(layout, place), layout.wall_areas, float(place.ambient))
    furnace = BatchFurnace(layout, lining, inside)
    furnace.plant.set_start(_initial_lining(layout, place, lining))
    return furnace


def wall_builds(layout: BatchLayout, place: Furnace) -> list[Build]:
    return [
        Build(
            layers_of(place.lining, wall),
            min(layout.fineness, 2),
            radius=width_of(place) / 2 if wall == "side" else np.inf,
        )
        for wall in layout.wall_names
    ]


def _initial_lining(layout: BatchLayout, place: Furnace, lining: Walls) -> np.ndarray:
    if not isinstance(place.initial, EarlierResult):
        return lining.steady(float(place.initial or place.ambient))
    assert place.initial.furnace is not None
    try:
        return lining.carried_over(place.initial.furnace, layout.wall_names, layout.zoning.marks)
    except ValueError as error:
        refuse(place, "initial", str(error))


def _convection(place: Furnace, usual: float) -> float:
    return usual if place.convection is None else float(place.convection)


def _gas_flow(place: Furnace, firing: Firing, leak: float, firing_rate: float) -> Flow:
    """At this share of the burners' rating."""
    match zones := place.gas_zones:
        case Flame():
            length = zones.length / width_of(place) * max(firing_rate, 1e-3) ** zones.exponent
            return flow.along_flame(
                zones.zones, length, zones.recirculation, firing.fuel_share, leak
            )
        case UpperAndLower():
            return flow.fired_and_unfired(zones.recirculation, firing.extraction, leak)
        case _:
            return flow.well_stirred(leak)
