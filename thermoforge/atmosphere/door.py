"""An open door: a share of the front wall through which the furnace sees the shop."""

from dataclasses import dataclass

import numpy as np

from thermoforge.radiation.sightlines import Sightlines


@dataclass(frozen=True)
class Opened:
    """The closed furnace's sightlines, with that ``share`` of each of these ``zones`` open.

    What used to reach that share now reaches the surroundings. The part of the door that is out of
    the way sees only itself, so it keeps its heat.
    """

    closed: Sightlines
    zones: np.ndarray
    share: float

    reciprocal = True

    @property
    def areas(self) -> np.ndarray:
        return self.closed.areas

    @property
    def exposed(self) -> np.ndarray:
        return self.closed.exposed * self._left()

    @property
    def gases(self) -> int:
        return self.closed.gases

    @property
    def defect(self) -> float:
        return self.closed.defect

    def _left(self) -> np.ndarray:
        left = np.ones(len(self.areas))
        left[self.zones] -= self.share
        return left

    def direct(self, absorption: np.ndarray) -> np.ndarray:
        areas, zones, outside = self.closed.direct(absorption), self.zones, self.closed.ambient
        for side in (areas, areas.T):  # as receivers, and then as emitters
            side[outside] += self.share * side[zones].sum(axis=0)
            side[zones] *= 1 - self.share
        areas[zones, zones] += self.share * self.areas[zones]
        return areas

    def wetted(self) -> np.ndarray:
        return self.closed.wetted() * self._left()[:, None]

    def volumes(self) -> np.ndarray:
        return self.closed.volumes()

    def beam_length(self) -> float:
        return self.closed.beam_length()
