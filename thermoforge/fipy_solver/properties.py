"""The enthalpy H(T) in J/m³ and the Kirchhoff potential Φ(T) in W/m, of cells of several materials.

They come from the tables of ``conduction/properties.py``, in which each is a piecewise parabola.
"""

import numpy as np

from thermoforge.conduction.properties import Tables

_MIN_DIFFERENCE = 1e-5  # K; a chord that is shorter than this is lost in rounding


class PropertyIntegral:
    """H or Φ, as ``column`` is ENTHALPY or POTENTIAL. Its slope is ρc or k.

    Each method takes arrays of one length, in which ``material`` indexes the tables' materials.
    """

    def __init__(self, tables: Tables, column: int) -> None:
        self._grid = tables.grid
        self._coefficients = tables.values[..., column : column + 3]  # [material, interval, 3]

    def _parabola(self, material: np.ndarray, temperature: np.ndarray) -> tuple[np.ndarray, ...]:
        """x, the kelvins above the start of the interval; and the three coefficients there."""
        interval = np.searchsorted(self._grid[1:-1], temperature, "right")
        return temperature - self._grid[interval], *self._coefficients[material, interval].T

    def value(self, material: np.ndarray, temperature: np.ndarray) -> np.ndarray:
        x, start, slope, curvature = self._parabola(material, temperature)
        return start + x * (slope + x * curvature / 2)

    def slope(self, material: np.ndarray, temperature: np.ndarray) -> np.ndarray:
        x, _, slope, curvature = self._parabola(material, temperature)
        return slope + x * curvature

    def mean_slope(self, material: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Between two temperatures. Unlike the slope, it is continuous where a property jumps."""
        end = np.where(np.abs(end - start) < _MIN_DIFFERENCE, start + _MIN_DIFFERENCE, end)
        return (self.value(material, end) - self.value(material, start)) / (end - start)

    def temperature(self, material: np.ndarray, value: np.ndarray) -> np.ndarray:
        """The inverse of ``value``."""
        interval = np.zeros(len(value), int)
        for index, table in enumerate(self._coefficients):
            of_it = material == index
            interval[of_it] = np.searchsorted(table[1:, 0], value[of_it], "right")
        start, slope, curvature = self._coefficients[material, interval].T
        rise = value - start
        discriminant = (slope**2 + 2 * curvature * rise).clip(0)  # negative only beyond the tables
        return self._grid[interval] + 2 * rise / (slope + np.sqrt(discriminant))
