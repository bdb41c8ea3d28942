"""Scale growing on the pieces, and the heat that it releases."""

import numpy as np

from thermoforge.atmosphere.atmosphere import Atmosphere
from thermoforge.atmosphere.firing import Firing
from thermoforge.atmosphere.oxidant import Oxidant, offer, reach_of, uptake
from thermoforge.combustion import oxygen
from thermoforge.combustion.chemistry import OXYGEN_IN_AIR, USUAL_GAS
from thermoforge.combustion.oxygen import Ducts
from thermoforge.links.chamber import Enclosure
from thermoforge.links.cooling_air import CoolingAir
from thermoforge.links.link import Instant, Part, Readings, Stiffness
from thermoforge.simulation.system import Plant
from thermoforge.units import ZERO_CELSIUS

_LAG = 30.0  # s; a shorter one would only make the equations stiff
_AIR = np.array([[OXYGEN_IN_AIR], [0.0]])


class Oxidation(Part):
    """In air, by ``metal.scale``. List it last: its stiffness follows from the others'."""

    def __init__(self, plant: Plant) -> None:
        self._scale, self._released = plant.surfaces.scale, plant.total("oxidation")

    def respond(self, now: Instant) -> None:
        if self._scale:
            released = self._scale.grow(now.temperature, now.face_heat, now.state, now.rate)
            now.rate[self._released] += released

    def add_stiffness(self, now: Instant, stiffness: Stiffness) -> None:
        if self._scale:
            transfer = stiffness.transfer[self._scale.nodes]
            self._scale.sensitivity(now.state, transfer, stiffness.kelvins, stiffness.damping)


class FlueOxidation(Part):
    """The same in a fired furnace, with the oxygen that its gas holds and that the scale takes.

    Each gas zone's composition moves toward where ``combustion.oxygen`` puts it after a lag.
    """

    def __init__(
        self,
        plant: Plant,
        enclosure: Enclosure,
        ducts: Ducts,
        firing: Firing,
        cooling_air: CoolingAir | None = None,
    ) -> None:
        self._oxidation, self._scale = Oxidation(plant), plant.surfaces.scale
        self._enclosure, self._ducts, self._cooling_air = enclosure, ducts, cooling_air
        self._firing, self._count = firing, len(ducts.leaking)
        self._oxidant = self._scale and Oxidant.of(self._scale, enclosure.zones, firing)
        first = plant.claim(self._count, ducts.oxygen)
        plant.claim(self._count, 1.0)
        self.entries = slice(first, first + 2 * self._count)
        self._holdup = np.zeros(self._count)
        self._no_uptake = np.zeros((2, self._count))
        self._found_for: Atmosphere | None = None

    def _composition(self, now: Instant) -> np.ndarray:
        return now.state[self.entries].reshape(2, -1)

    def _follow(self, atmosphere: Atmosphere) -> None:
        convected, volumes = atmosphere.convected, atmosphere.areas.volumes
        if self._count == 1:  # a batch furnace is one stirred zone, as far as oxygen goes
            convected, volumes = convected.sum(axis=1, keepdims=True), volumes.sum(keepdims=True)
        self._holdup = volumes * ZERO_CELSIUS / USUAL_GAS / _LAG
        if self._oxidant and self._scale:
            self._reach = self._oxidant.by_gas(reach_of(convected, self._firing))
            self._scale.in_flue_gas(
                self._firing.co2 + self._firing.h2o, self._firing.reduction_heat
            )
        self._found_for = atmosphere

    def respond(self, now: Instant) -> None:
        atmosphere, before = self._enclosure.atmosphere, self._composition(now)
        if not len(atmosphere.gas):  # the hearth is drawn, and the furnace fills with air
            if self._scale:
                self._scale.in_air()
            self._found_for = None
            self._oxidation.respond(now)
            now.rate[self.entries] = (_AIR - before).ravel() / _LAG
            return
        if atmosphere is not self._found_for:
            self._follow(atmosphere)
        stripped = self._no_uptake
        if self._oxidant and self._scale:
            links = tuple(self._oxidant)  # see compiled.plain
            offer(links, self._reach, before, self._scale.supply)
            self._oxidation.respond(now)
            stripped = uptake(links, self._reach, self._scale.use)
        blown = self._cooling_air.flow if self._cooling_air else 0.0
        power = atmosphere.control.power
        after = oxygen.composition(self._ducts, power, blown, stripped, self._holdup, before)
        now.rate[self.entries] = (after - before).ravel() / _LAG

    def add_stiffness(self, now: Instant, stiffness: Stiffness) -> None:
        self._oxidation.add_stiffness(now, stiffness)
        stiffness.damping[self.entries] = 1 / _LAG

    def readings(self, now: Instant) -> Readings:
        return {"flue_oxygen": oxygen.in_dry_gas(self._composition(now)[:, 0], self._firing.h2o)}
