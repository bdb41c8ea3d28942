"""The outside of the lining, which loses heat to the shop."""

import numpy as np

from thermoforge.blocks.walls import casing_flux
from thermoforge.compiled import compiled
from thermoforge.links.link import Instant, Part, Stiffness
from thermoforge.radiation import kernels
from thermoforge.simulation.system import Plant

_MOST_CONVECTION = 15.0  # W/(m² K); a bound on the slope of natural convection


class Casing(Part):
    """Natural convection and radiation from the back of each wall; see ``casing_flux``."""

    def __init__(self, plant: Plant) -> None:
        lining = plant.lining
        self._backs, self._areas = plant.walls.start + lining.backs, lining.outer_areas
        self._flux, self._offset = casing_flux(lining.ambient), lining.ambient % 1
        self._loss = plant.total("lining_loss")

    def add_heat(self, now: Instant) -> None:
        now.rate[self._loss] += _lose(
            self._backs, self._areas, self._flux, self._offset, now.temperature, now.rate
        )

    def add_stiffness(self, now: Instant, stiffness: Stiffness) -> None:
        radiative = -kernels.net_flux_slope(1.1 * now.temperature[self._backs], 1)
        stiffness.transfer[self._backs] += self._areas * (_MOST_CONVECTION + radiative)


@compiled
def _lose(
    nodes: np.ndarray,
    areas: np.ndarray,
    flux: np.ndarray,
    offset: float,
    temperature: np.ndarray,
    rate: np.ndarray,
) -> float:
    """Take the loss from ``rate``, and return it. ``flux`` is by whole kelvins from ``offset``."""
    total = 0.0
    for wall, node in enumerate(nodes):
        place = temperature[node] - offset
        j = int(min(place, len(flux) - 2.0)) if place > 0 else 0
        watts = areas[wall] * (flux[j] + (place - j) * (flux[j + 1] - flux[j]))
        rate[node] -= watts
        total += watts
    return total
