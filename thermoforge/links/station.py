"""One station's stock, in a continuous furnace whose driver says what each place offers it."""

import numpy as np

from thermoforge.atmosphere.oxidant import Oxidant, use_by_zone
from thermoforge.blocks.zones import Exposure
from thermoforge.links.link import WARMER, Evaluation, Jacobian, Link
from thermoforge.links.oxidation import Oxidation


class GivenExposure(Link):
    """Takes what the zones absorb as given, and integrates their σT⁴ and T over time."""

    needs = ("station", "zones")
    gives = ("face_heat",)

    def __init__(self, zones: int) -> None:
        self.entries = {"emitted": np.zeros(zones), "temperature": np.zeros(zones)}

    def evaluate(self, now: Evaluation) -> None:
        (absorbed, emitting, cooling), slope, middle, _ = now.station
        exposure = absorbed + (now.time - middle) * slope, emitting, cooling
        now.blocks.zones.add_heat(Exposure(*exposure), now.outer, now.face_heat)
        now.set_rate("emitted", now.zones.emitted)
        now.set_rate("temperature", now.zones.temperature)

    def add_jacobian(self, now: Evaluation, jacobian: Jacobian) -> None:
        jacobian.faces += now.blocks.zones.conductance(now.station.exposure, WARMER * now.outer)


class GivenOxidants(Oxidation):
    """Grows the scale, and integrates the share of the oxidants at each zone that it takes."""

    needs = ("station", "face_heat")

    def __init__(self, oxidant: Oxidant | None, zones: int) -> None:
        self.entries = {"oxygen use": np.zeros(2 * zones)}
        self._oxidant = oxidant
        self._zones = zones

    def evaluate(self, now: Evaluation) -> None:
        if self._oxidant and (scale := now.blocks.surfaces.scale):
            scale.supply[:] = now.station.oxidants
            self._grow(now, self._oxidant.law)
            use = use_by_zone(self._oxidant.rows, scale.use, self._zones)
            now.set_rate("oxygen use", use.ravel())
