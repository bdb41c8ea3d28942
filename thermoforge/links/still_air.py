"""The shop's air and surroundings, which take heat from what stands outside a furnace."""

import numpy as np

from thermoforge.blocks.convection import natural_convection
from thermoforge.blocks.walls import CASING_HEIGHT
from thermoforge.geometry.strips import girth
from thermoforge.links.chamber import SURROUNDINGS, Enclosure
from thermoforge.links.controls import Controls
from thermoforge.links.link import Instant, Part, Stiffness
from thermoforge.simulation.system import Plant


class StillAir(Part):
    """While the hearth is out, each face loses h A (T - T_ambient). That, and the radiation that
    reaches the surroundings, count as ``openings``."""

    def __init__(
        self, plant: Plant, enclosure: Enclosure, controls: Controls, convection: float | None
    ) -> None:
        """``convection`` is h in W/(m² K); with ``None`` it is natural."""
        self._enclosure, self._controls, self._convection = enclosure, controls, convection
        self._surfaces, self._ambient = plant.surfaces, plant.ambient
        self._loss = plant.total("openings")
        self._air_paths = np.full(len(plant.surfaces.faces), CASING_HEIGHT)
        for piece, points in zip(plant.pieces, plant.surfaces.points_of, strict=True):
            self._air_paths[points] = girth(piece.mesh) / 2

    def _transfer(self, outer: np.ndarray) -> np.ndarray:
        """h A, in W/K."""
        areas = self._enclosure.open_areas()
        if self._convection is not None:
            return areas * self._convection
        return areas * natural_convection(outer, self._ambient, self._air_paths)

    def add_heat(self, now: Instant) -> None:
        if self._controls.in_air:
            lost = self._transfer(now.outer) * (now.outer - self._ambient)
            now.face_heat -= lost
            now.rate[self._loss] += lost.sum()

    def respond(self, now: Instant) -> None:
        if self._controls.in_air:
            now.rate[self._loss] += self._enclosure.gained_by(SURROUNDINGS)

    def add_stiffness(self, now: Instant, stiffness: Stiffness) -> None:
        if self._controls.in_air:  # h itself rises with the temperature, hence the 1.5
            stiffness.transfer[self._surfaces.faces] += 1.5 * self._transfer(now.outer)
