"""The system of a batch, and its atmosphere with the hearth in or out and the door open or shut."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from thermoforge.atmosphere.atmosphere import Atmosphere
from thermoforge.atmosphere.door import Opened
from thermoforge.atmosphere.exchange_areas import ExchangeAreas
from thermoforge.atmosphere.firing import UNFIRED, Firing
from thermoforge.blocks.blocks import Blocks
from thermoforge.combustion.flow import NO_GAS, Flow
from thermoforge.layout.batch import BatchLayout
from thermoforge.links.link import Link
from thermoforge.model.measures import FURNACE_TERMS
from thermoforge.simulation.simulation import Simulation
from thermoforge.simulation.system import System


class Interior(NamedTuple):
    """What heats the closed furnace."""

    supply: str = "electricity"  # the term of the balance that the power counts in
    rating: float = 0.0  # W
    convection: float = 0.0  # W/(m² K)
    flow: Flow = NO_GAS
    firing: Firing = UNFIRED
    heated: np.ndarray | None = None  # each zone's share of the heaters


class BatchSystem(System):
    def __init__(
        self,
        layout: BatchLayout,
        interior: Interior,
        atmosphere_for: Callable[[bool, float], Atmosphere],
        blocks: Blocks,
        links: Sequence[Link],
    ) -> None:
        super().__init__(blocks, links, FURNACE_TERMS)
        self.layout = layout
        self.interior = interior
        self.atmosphere_for = atmosphere_for


def furnace_of(simulation: Simulation) -> BatchSystem:
    assert isinstance(simulation.system, BatchSystem)
    return simulation.system


def atmosphere_of(
    layout: BatchLayout, blocks: Blocks, interior: Interior, in_air: bool, door: float
) -> Atmosphere:
    on_body = np.arange(layout.zone_count) < layout.zone_count - len(layout.wall_zones)
    convection = np.full(layout.zone_count, interior.convection)
    convection[on_body & ~blocks.zones.has_faces[:-1]] = 0  # the ends of a section
    closed = layout.sightlines(blocks.present, in_air)
    areas = ExchangeAreas(
        Opened(closed, layout.front, door) if door else closed,
        UNFIRED if in_air else interior.firing,
        scaled=on_body,
        cluster_of=layout.zoning.cluster_of,
    )
    if in_air:
        return Atmosphere(areas, NO_GAS, convection)
    heated = interior.heated
    if heated is not None and door:  # heaters on an open door do not work
        heated = heated.copy()
        heated[layout.front] *= 1 - door
        heated /= heated.sum() or 1
    return Atmosphere(areas, interior.flow, convection, heated)
