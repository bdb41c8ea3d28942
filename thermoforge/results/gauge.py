"""The measures of the metal, from its temperatures. Everything here is in SI units."""

import functools
from collections.abc import Sequence

import numpy as np

from thermoforge.geometry.mesh import Mesh

OF_TEMPERATURE = (
    *("coldest", "hottest", "mean", "centre"),
    *("surface_min", "surface_max", "surface_spread", "section_spread"),
)


class Gauge:
    """Reads one body's field, or a stack of fields with the nodes along the last axis."""

    def __init__(self, mesh: Mesh, masses: np.ndarray, surface: np.ndarray | None = None) -> None:
        """``surface`` lists its nodes, where not all of the mesh's boundary is surface."""
        self.mass = float(masses.sum())
        self._shares = masses / self.mass
        boundary, self.centre = _landmarks(mesh)
        self._surface = boundary if surface is None else surface

    def read(self, name: str, temperature: np.ndarray) -> np.ndarray:
        if name == "mean":
            return temperature @ self._shares
        if name == "centre":
            if self.centre is None:
                return np.full(temperature.shape[:-1], np.nan)
            return temperature[..., self.centre[0]] @ self.centre[1]
        if name.startswith("surface"):
            temperature = temperature[..., self._surface]
        if name.endswith("spread"):
            return np.ptp(temperature, axis=-1)
        return temperature.min(-1) if name in ("coldest", "surface_min") else temperature.max(-1)


@functools.lru_cache(maxsize=4)
def _landmarks(mesh: Mesh) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray] | None]:
    return np.unique(mesh.facets), mesh.locate(mesh.centre)


def combine(
    name: str, values: Sequence[np.ndarray | float], masses: Sequence[np.ndarray | float]
) -> np.ndarray:
    """A measure of all the metal from each body's. A body that is not there has no mass."""
    each, mass = np.array(values, dtype=float), np.array(masses, dtype=float)
    if name == "mass":
        return mass.sum(axis=0)
    with np.errstate(invalid="ignore"):
        if name in ("mean", "scale_loss"):
            return np.where(mass > 0, each * mass, 0).sum(axis=0) / mass.sum(axis=0)
    sign = -1 if name in ("coldest", "surface_min", "centre") else 1
    worst = np.where(mass > 0, sign * each, -np.inf).max(axis=0)
    return np.where(np.isinf(worst), np.nan, sign * worst)
