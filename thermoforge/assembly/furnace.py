"""A batch's plant, with the hearth that can be drawn and the bodies that can be taken out."""

import functools
from typing import NamedTuple

import numpy as np

from thermoforge.atmosphere.atmosphere import Atmosphere
from thermoforge.atmosphere.exchange_areas import ExchangeAreas
from thermoforge.atmosphere.firing import UNFIRED, Firing
from thermoforge.blocks.walls import Walls
from thermoforge.blocks.zones import Zones, charged_plant
from thermoforge.combustion.flow import NO_GAS, Flow
from thermoforge.layout.batch import BatchLayout
from thermoforge.links.chamber import Enclosure
from thermoforge.links.controls import Controls, PulsingSwitch
from thermoforge.links.cooling_air import CoolingAir
from thermoforge.links.door import Opened
from thermoforge.model.measures import FURNACE_TERMS
from thermoforge.model.scale import scale_law
from thermoforge.stepping.march import Moment


class Inside(NamedTuple):
    """What heats the closed furnace."""

    supply: str  # the term of the balance that the power counts in
    convection: float  # W/(m² K)
    flow: Flow
    firing: Firing = UNFIRED
    heated: np.ndarray | None = None  # each zone's share of the heaters
    wall_emissivity: np.ndarray | None = None  # of walls that are not solved


class BatchFurnace:
    """``assembly`` makes one for each kind of place, and lists its plant's parts."""

    def __init__(self, layout: BatchLayout, lining: Walls, inside: Inside) -> None:
        self.layout, self.inside, self.controls = layout, inside, Controls()
        self.plant = charged_plant(
            layout.charge, FURNACE_TERMS, scale_law(layout.case.scale), lining
        )
        lined = layout.wall_zones[: len(lining.faces)]
        self.zones = Zones(self.plant, layout.charge, lined, layout.zone_count + 1)
        emissivity = np.zeros(layout.zone_count)
        if inside.wall_emissivity is not None:
            emissivity[layout.wall_zones] = inside.wall_emissivity
        self.enclosure = Enclosure(self.plant, self.zones, inside.supply, emissivity)
        self.pulsing: PulsingSwitch | None = None
        self.cooling_air: CoolingAir | None = None
        self.gas_in_bands = False  # in place of the selective model, for having many zones
        self._front = layout.wall_zones[[wall == "front" for wall in layout.wall_names]]
        self._atmospheres = functools.lru_cache(maxsize=2)(self._atmosphere)

    def arrange(self, moment: Moment, in_air: bool, door: float = 0.0) -> None:
        """Put the hearth in or out, and open that share of the door, with the bodies present."""
        self.controls.in_air, self.controls.door = in_air, door
        if self.inside.heated is not None:
            self.controls.working = max(1 - door * self.inside.heated[self._front].sum(), 0.0)
        self.enclosure.atmosphere = self._atmospheres(tuple(self.plant.present), in_air, door)
        self.plant.settle(*moment)

    def take_out(self, name: str, moment: Moment) -> None:
        index = [piece.name for piece in self.plant.pieces].index(name)
        self.plant.present[index] = False
        self.plant.surfaces.stop_scale(index)
        self.arrange(moment, self.controls.in_air, self.controls.door)

    def _atmosphere(self, present: tuple[bool, ...], in_air: bool, door: float) -> Atmosphere:
        layout, inside = self.layout, self.inside
        on_body = np.arange(layout.zone_count) < layout.zone_count - len(layout.wall_zones)
        convection = np.full(layout.zone_count, inside.convection)
        convection[on_body & ~self.zones.has_faces[:-1]] = 0  # the ends of a section
        closed = layout.sightlines(present, in_air)
        areas = ExchangeAreas(
            Opened(closed, self._front, door) if door else closed,
            UNFIRED if in_air else inside.firing,
            scaled=on_body,
            cluster_of=layout.zoning.cluster_of,
        )
        self.gas_in_bands |= areas.model != areas.firing.model
        if in_air:
            return Atmosphere(areas, NO_GAS, convection)
        return Atmosphere(areas, inside.flow, convection, self._heated(door))

    def _heated(self, door: float) -> np.ndarray | None:
        """Each zone's share of the heaters that still work. Those on an open door do not."""
        if self.inside.heated is None or not door:
            return self.inside.heated
        heated = self.inside.heated.copy()
        heated[self._front] *= 1 - door
        return heated / heated.sum() if heated.any() else heated
