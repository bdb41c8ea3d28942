"""Builds a batch's system of equations: its blocks, and the links that its kind of place needs.

A place is a furnace, the open air or a quenching bath. The layout is the charge meshed and put in
that place, with every surface divided into zones, each of which radiates as one. Blocks hold heat:
they are the pieces (meshed bodies and supports) and the lining. A link moves heat, or controls or
measures it. The system sorts the links itself, so their order here does not matter. An atmosphere
is the exchange areas, gas flow and convection for one position of the hearth and the door.
"""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from thermoforge.assembly.contact import contact_link
from thermoforge.assembly.lining import wall_builds
from thermoforge.atmosphere.atmosphere import Atmosphere
from thermoforge.atmosphere.door import with_door_air, with_open_door
from thermoforge.atmosphere.exchange_areas import ExchangeAreas
from thermoforge.atmosphere.firing import (
    FIRED_CONVECTION,
    STILL_CONVECTION,
    UNFIRED,
    Firing,
    firing_of,
    with_leak_enthalpies,
)
from thermoforge.atmosphere.pockets import dry_paths, pockets_of
from thermoforge.blocks.blocks import Blocks, zoned_blocks
from thermoforge.blocks.walls import WallConstruction, Walls, no_walls
from thermoforge.combustion import flow
from thermoforge.combustion.flow import NO_GAS, Flow
from thermoforge.fipy_solver.serving import discretise
from thermoforge.layout.batch import BatchLayout
from thermoforge.links import (
    casing,
    chamber,
    controls,
    cooling_air,
    flame,
    losses,
    meters,
    override,
    oxidation,
    quench,
    still_air,
)
from thermoforge.links.contact import Contact
from thermoforge.links.link import Link
from thermoforge.model.base.measures import FURNACE_TERMS
from thermoforge.model.base.values import evaluate
from thermoforge.model.furnaces.bath import Bath
from thermoforge.model.furnaces.heating import Burners, HotWalls, leakage
from thermoforge.model.furnaces.places import (
    ChamberFurnace,
    Flame,
    Furnace,
    OpenAir,
    OpenAirOrBath,
    Place,
    UpperAndLower,
    carries_heaters,
    floor_of,
    width_of,
)
from thermoforge.model.materials.scale import scale_law
from thermoforge.simulation.simulation import Simulation
from thermoforge.simulation.system import System

# K; hot walls have no nodes, so their emissivity is taken once, at this temperature.
_HOT_WALL_TEMPERATURE = 1000.0
_MIN_DRY_FRACTION = 1e-3  # of the surface in a bath; with less, its radiation is not solved
_MIN_FIRING_RATE = 1e-3  # of the rating; it keeps a flame's length above zero


class Interior(NamedTuple):
    """What heats the closed furnace. The defaults serve the open air and a bath."""

    supply: str = "electricity"  # the term of the balance that the power counts in
    rating: float = 0.0  # W
    convection: float = 0.0  # W/(m² K)
    flow: Flow = NO_GAS  # of gas between the gas zones, at full firing
    firing: Firing = UNFIRED  # the fuel's heat and its products
    heated: np.ndarray | None = None  # each zone's fraction of the heaters' power


class BatchSystem(System):
    """A system that keeps what it was built from.

    ``atmosphere_for(in_air, door)`` takes whether the hearth is drawn out into the air, and the
    open fraction of the front wall.
    """

    def __init__(
        self,
        layout: BatchLayout,
        interior: Interior,
        atmosphere_for: Callable[[bool, float], Atmosphere],
        blocks: Blocks,
        links: Sequence[Link],
    ) -> None:
        touches = any(isinstance(link, Contact) for link in links)
        contact = float(layout.configuration.contact or 0) if touches else 0.0
        discretisation = discretise(blocks, layout.configuration.numerics, contact)
        super().__init__(blocks, links, FURNACE_TERMS, (), discretisation)
        self.layout = layout
        self.interior = interior
        self.atmosphere_for = atmosphere_for


def batch_system_of(simulation: Simulation) -> BatchSystem:
    """The system of a simulation that is known to be a batch's."""
    assert isinstance(simulation.system, BatchSystem)
    return simulation.system


def build_system(layout: BatchLayout) -> BatchSystem:
    """The system of a layout whose zones have been drawn."""
    place = layout.place
    interior = Interior() if isinstance(place, OpenAirOrBath) else _interior(layout, place)
    blocks = _blocks(layout)
    atmospheres = functools.lru_cache(2)(functools.partial(_atmosphere, layout, blocks, interior))
    charge_mass = sum(piece.gauge.mass for piece in layout.pieces if not piece.is_support)
    total_mass = layout.configuration.earlier_mass + charge_mass
    links: list[Link] = [meters.Meters(interior.supply, interior.firing, total_mass)]
    if contact := contact_link(layout, blocks):
        links.append(contact)
    if isinstance(place, Bath):  # no scale grows, and the bath's curves are those of bare metal
        areas = atmospheres(True, 0.0).areas
        links.append(quench.Quench(place, still_air.open_areas(blocks.zones, areas)))
        if areas.layout.areas.sum() > _MIN_DRY_FRACTION * areas.layout.exposed.sum():
            no_walls_emissivity = np.zeros(layout.zone_count)
            links.append(controls.Thermostat(0.0))
            links.append(chamber.Chamber(atmospheres, interior.supply, no_walls_emissivity))
        return BatchSystem(layout, interior, atmospheres, blocks, links)

    # The fraction of the heaters' power that is on the door, which is the front wall.
    on_door = 0.0 if interior.heated is None else interior.heated[layout.front_zones].sum()
    links += [
        controls.Thermostat(interior.rating, on_door, pulses=interior.supply == "fuel"),
        still_air.StillAir(blocks, place.convection if isinstance(place, OpenAir) else None),
    ]
    emissivity = np.zeros(layout.zone_count)  # used only for zones that have no nodes behind them
    flow_at = None  # the gas flow at a firing rate, if it depends on that
    if isinstance(place, OpenAir):
        links.append(oxidation.ShelteredOxidation(blocks))
        if floor_of(place):
            links.append(casing.Underside(blocks))
    elif isinstance(place.heating, HotWalls):
        emissivity[layout.wall_zones] = [*map(_hot_wall_emissivity, wall_builds(layout, place))]
        links += [
            controls.WallsAtSetpoint(layout.wall_zones),
            controls.PowerOfWalls(layout.wall_zones),
            oxidation.ShelteredOxidation(blocks),
        ]
    elif isinstance(place.heating, Burners):
        # For its oxygen, the chamber is one well-stirred volume with one group of burners.
        leak = np.array([leakage(place.losses)])
        gas_network = interior.firing.gas_network(np.ones((1, 1)), leak, np.zeros(1, int))
        links += [
            *_lining_links(blocks, place, interior),
            oxidation.FlueOxidation(blocks, atmospheres, gas_network),
            controls.PulsingSwitch(),
            meters.GasProbes(len(layout.gases)),
        ]
        if leak.any() or place.cooling_air:
            links.append(meters.DrawnAir(leak.item()))
        if isinstance(place.gas_zones, Flame):
            flow_at = functools.partial(_gas_flow, place, interior.firing)
            links.append(flame.FlameLength(interior.rating))
            if charge_mass:
                # After the control thermocouple, there is a sensor in the middle of each gas zone.
                zone_x = np.array([sensor[0, 0] for sensor in layout.sensors[1:]])
                links.append(flame.FlameEvenness(blocks, zone_x))
    else:
        links += [*_lining_links(blocks, place, interior), oxidation.ShelteredOxidation(blocks)]
    if isinstance(place, Furnace):
        hot_wall_zone = layout.wall_zones[0] if isinstance(place.heating, HotWalls) else None
        links.append(override.Override(hot_wall_zone))
    door_air = (
        functools.partial(with_door_air, place) if isinstance(place, ChamberFurnace) else None
    )
    links.append(chamber.Chamber(atmospheres, interior.supply, emissivity, flow_at, door_air))
    return BatchSystem(layout, interior, atmospheres, blocks, links)


def _hot_wall_emissivity(wall: WallConstruction) -> float | np.ndarray:
    """The emissivity of a wall's innermost layer. With no lining given, the wall is black."""
    if not wall.layers:
        return 1.0
    return evaluate(wall.layers[0].material.emissivity, T=_HOT_WALL_TEMPERATURE)


def _blocks(layout: BatchLayout) -> Blocks:
    """The pieces, and the lining or the floor. Hot walls and a bath have none to solve."""
    configuration = layout.configuration
    place = layout.place
    ambient = float(place.temperature if isinstance(place, OpenAirOrBath) else place.ambient)
    lining = no_walls(ambient)
    if not isinstance(place, OpenAirOrBath) and not isinstance(place.heating, HotWalls):
        lining = Walls(wall_builds(layout, place), layout.wall_areas, ambient)
    elif floor := floor_of(place):
        construction = WallConstruction(floor, min(layout.fineness, 2))
        lining = Walls([construction] * len(layout.wall_areas), layout.wall_areas, ambient)
    return zoned_blocks(
        layout.charge,
        scale_law(configuration.scale),
        lining,
        layout.wall_zones[: len(lining.hot_face_nodes)],
        layout.zone_count + 1,  # the last is the surroundings
        [piece.name not in configuration.absent for piece in layout.pieces],
        layout.images,
    )


def _interior(layout: BatchLayout, place: Furnace) -> Interior:
    """The heating of a furnace with hot walls, burners or electric heaters."""
    heating = place.heating
    ambient = float(place.ambient)
    leak = leakage(place.losses)
    default_convection = FIRED_CONVECTION if isinstance(heating, Burners) else STILL_CONVECTION
    convection = default_convection if place.convection is None else float(place.convection)
    air = with_leak_enthalpies(UNFIRED, ambient)
    if isinstance(heating, HotWalls):
        return Interior(convection=convection, flow=flow.unfired(), firing=air)
    if isinstance(heating, Burners):
        firing = firing_of(heating, place.gas_model, ambient)
        rating = firing.watts(heating.power)
        return Interior("fuel", rating, convection, _gas_flow(place, firing, 1.0), firing)
    # Heaters are spread evenly over the walls that carry them.
    heater_areas = layout.wall_areas * [carries_heaters(place, wall) for wall in layout.wall_names]
    heated = np.bincount(layout.wall_zones, heater_areas / heater_areas.sum(), layout.zone_count)
    grid = air._replace(co2_per_joule=float(heating.co2 or 0))
    return Interior(
        "electricity", float(heating.power), convection, flow.unfired(leak), grid, heated
    )


def _atmosphere(
    layout: BatchLayout, blocks: Blocks, interior: Interior, in_air: bool, door: float
) -> Atmosphere:
    """The atmosphere with the hearth ``in_air`` or not, and that fraction of the ``door`` open."""
    # The bodies' zones come before the walls'.
    on_body = np.arange(layout.zone_count) < layout.zone_count - len(layout.wall_zones)
    is_unsolved_end = on_body & ~blocks.zones.has_faces[:-1]  # of a 2-D section
    convection = np.where(is_unsolved_end, 0, interior.convection)
    ray_paths = layout.ray_paths(blocks.present, in_air)
    pockets = pockets_of(ray_paths, np.where(is_unsolved_end, 0, _pocket_convection(layout.place)))
    if isinstance(layout.place, Bath):
        ray_paths = dry_paths(ray_paths)
    areas = ExchangeAreas(
        with_open_door(ray_paths, layout.front_zones, door) if door else ray_paths,
        UNFIRED if in_air else interior.firing,
        scaled=on_body,
        cluster_of=layout.zoning.cluster_of,
    )
    if in_air:
        return Atmosphere(areas, NO_GAS, convection, pockets=pockets)
    heated = interior.heated
    if heated is not None and door:  # heaters on an open door do not work
        heated = heated.copy()
        heated[layout.front_zones] *= 1 - door
        heated /= heated.sum() or 1
    return Atmosphere(areas, interior.flow, convection, heated, pockets=pockets)


def _pocket_convection(place: Place) -> float:
    """h in a pocket, in W/(m² K): that of still air, or the place's own if that is less."""
    if isinstance(place, Bath) or place.convection is None:
        return STILL_CONVECTION
    return min(STILL_CONVECTION, float(place.convection))


def _lining_links(blocks: Blocks, place: Furnace, interior: Interior) -> list[Link]:
    """The links that every lined furnace has."""
    area_fractions = blocks.lining.areas[None] / blocks.lining.areas.sum()
    links: list[Link] = [
        casing.Casing(blocks),
        *losses.losses_of(blocks.lining, [place.losses], area_fractions, interior.supply == "fuel"),
    ]
    if place.cooling_air:
        links.append(cooling_air.CoolingAir(blocks, place.cooling_air, interior.convection))
    return links


def _gas_flow(place: Furnace, firing: Firing, firing_rate: float) -> Flow:
    """The flow between the gas zones, with the burners at that fraction of their rating.

    A flame's length is its declared length times firing_rate ** exponent.
    """
    zones = place.gas_zones
    leak = leakage(place.losses)
    if isinstance(zones, Flame):
        firing_rate = max(firing_rate, _MIN_FIRING_RATE)
        length = zones.length / width_of(place) * firing_rate**zones.exponent  # in furnace widths
        gas_flow = flow.along_flame(
            zones.zones, length, zones.recirculation, firing.fuel_fraction, leak
        )
    elif isinstance(zones, UpperAndLower):
        gas_flow = flow.fired_and_unfired(zones.recirculation, firing.extraction, leak)
    else:
        gas_flow = flow.well_stirred(leak)
    return firing.without_unburnt(gas_flow)
