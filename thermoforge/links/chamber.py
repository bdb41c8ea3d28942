"""Radiation and convection between the zones of a furnace, with its gas and its firing."""

import numpy as np

from thermoforge.atmosphere.atmosphere import Atmosphere
from thermoforge.blocks.zones import Zones
from thermoforge.links.link import Instant, Part, Readings, Stiffness
from thermoforge.simulation.system import Plant

SURROUNDINGS = np.array([-1])  # their zone
_STIFFEST_CONTROL = 50  # times the faces' own; a stiffer one would only be at its bounds


class Enclosure(Part):
    """Gives the faces what the ``atmosphere`` sends them, and counts what it was supplied with.

    The atmosphere is changed for another when the hearth moves or a body is taken out.
    """

    atmosphere: Atmosphere

    def __init__(
        self, plant: Plant, zones: Zones, supply: str, emissivity: np.ndarray | None
    ) -> None:
        """``supply`` is the term that the power counts in. ``emissivity`` is that of the zones
        with no faces; with ``None``, the atmosphere keeps the exchange areas that it has."""
        self.zones, self.ambient, self._emissivity = zones, plant.ambient, emissivity
        self.supply = plant.total(supply)
        self._air, self._flue = plant.total("air"), plant.total("flue")
        self._open_areas: tuple[Atmosphere | None, np.ndarray] = None, np.empty(0)

    def open_areas(self) -> np.ndarray:
        """m² of each face that air or a liquid can reach."""
        if self._open_areas[0] is not self.atmosphere:
            exposed = np.append(self.atmosphere.layout.exposed, 0)
            self._open_areas = self.atmosphere, self.zones.spread(exposed)
        return self._open_areas[1]

    def add_heat(self, now: Instant) -> None:
        zones, atmosphere, rate = self.zones, self.atmosphere, now.rate
        zones.gather(now.outer)
        atmosphere.solve(zones.emitted, zones.temperature)
        zones.add_heat(atmosphere.exposure, now)
        rate[self.supply] += atmosphere.supply.power
        rate[self._air] += atmosphere.supply.air
        rate[self._flue] += atmosphere.supply.flue

    def gained_by(self, zones: np.ndarray) -> float:
        """After ``add_heat``: the watts that go into these zones, whose temperature is set."""
        net = self.atmosphere.exposure.net(self.zones.emitted, self.zones.temperature)
        return float(net[zones].sum())

    def add_stiffness(self, now: Instant, stiffness: Stiffness) -> None:
        zones, (faces, zone_of, shares) = self.zones, self.zones.links
        zones.add_stiffness(self.atmosphere.exposure, now, stiffness)
        pull = self.atmosphere.control_pull(zones.temperature)
        capacity = stiffness.capacity[zones.surfaces.faces[faces]]
        # It is NaN after a trial step whose gas found no balance.
        control = np.nan_to_num((pull[zone_of] * shares**2 / capacity).sum())
        own = (stiffness.transfer / stiffness.capacity).max()
        stiffness.control += float(min(control, _STIFFEST_CONTROL * own))

    def readings(self, now: Instant) -> Readings:
        atmosphere = self.atmosphere
        return {
            "furnace": atmosphere.thermocouples()[0],
            "gas": atmosphere.mean_gas() if len(atmosphere.gas) else self.ambient,
        }

    def refresh(self, now: Instant) -> bool:
        if self._emissivity is None:
            return False
        zones = self.zones
        zones.gather(now.outer)
        of_faces = zones.emissivity(now.outer, now.state)[:-1]
        emissivity = np.where(zones.has_faces[:-1], of_faces, self._emissivity)
        if changed := self.atmosphere.update(emissivity, zones.temperature):
            self.atmosphere.solve(
                zones.emitted, zones.temperature
            )  # the controls' stiffness needs it
        return changed
