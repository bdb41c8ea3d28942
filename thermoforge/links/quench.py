"""A bath, which takes h(T) A (T - T_bath) from each wetted face."""

import numpy as np

from thermoforge.conduction.properties import HOTTEST
from thermoforge.links.chamber import Enclosure
from thermoforge.links.link import Instant, Part, Readings, Stiffness
from thermoforge.model.bath import Bath, convection_of
from thermoforge.model.declaration import refuse
from thermoforge.model.values import evaluate
from thermoforge.simulation.system import Plant

_TEMPERATURES = np.arange(0.0, HOTTEST + 1) + 0.15  # K; whole degrees Celsius
_WINDOW = 150  # K; how far a face may move in a step, for the bound on its stiffness


class Quench(Part):
    """Its heat counts as ``cooling``. The liquid is opaque, so nothing radiates."""

    def __init__(self, plant: Plant, enclosure: Enclosure, bath: Bath) -> None:
        """The enclosure only says which faces are wetted: those that touch no other."""
        from scipy.ndimage import maximum_filter1d

        self._enclosure, self._faces = enclosure, plant.surfaces.faces
        self._liquid, self._loss = float(bath.temperature), plant.total("cooling")
        convection = evaluate(convection_of(bath), T=_TEMPERATURES) * np.ones_like(_TEMPERATURES)
        used = (self._liquid <= _TEMPERATURES) & (_TEMPERATURES < 1600)
        if not (convection[used] >= 0).all():
            refuse(bath, "medium", "expected a convection of 0 or more, up to 1300 °C")
        self._flux = np.nan_to_num(convection).clip(0, 1e7) * (_TEMPERATURES - self._liquid)
        self._slope = maximum_filter1d(np.abs(np.gradient(self._flux)), 2 * _WINDOW + 1)

    def add_heat(self, now: Instant) -> None:
        lost = self._enclosure.open_areas() * np.interp(now.outer, _TEMPERATURES, self._flux)
        now.face_heat -= lost
        now.rate[self._loss] += lost.sum()

    def add_stiffness(self, now: Instant, stiffness: Stiffness) -> None:
        slope = np.interp(now.outer, _TEMPERATURES, self._slope)
        stiffness.transfer[self._faces] += self._enclosure.open_areas() * slope

    def readings(self, now: Instant) -> Readings:
        return {"furnace": self._liquid, "gas": self._liquid}
