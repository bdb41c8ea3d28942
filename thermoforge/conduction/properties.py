"""Tables of a material's enthalpy and Kirchhoff potential, as piecewise parabolas in T.

    H(T) = ∫ ρc dT    the enthalpy per volume, latent heat included, in J/m³
    Φ(T) = ∫ k dT     the Kirchhoff potential, in W/m

Both are zero at 0 °C. A *grid* of temperatures, from 0 K to ``MAX_TEMPERATURE``, has a point at
every kink of a property. In each *interval* of the grid, ρc and k are taken to be linear, through
their values at the two Gauss-Legendre points. So H and Φ are parabolas there, and T follows from H
exactly. Latent heat is an apparent heat capacity, spread uniformly over its range.

A material declares each property as a constant, a ``Table`` (a polyline) or a ``Formula`` of T. It
gives exactly one of the ``HEAT_CAPACITY_FIELDS``: c, the mean c from room temperature (20 °C), or
the specific enthalpy h. Its ``latent_heat``, if any, is ``heat`` J/kg taken up between ``start``
and ``end``. All temperatures here are in K.
"""

import functools
from typing import NamedTuple

import numpy as np

from thermoforge.model.base.values import Formula, Table, Varying, evaluate, knots
from thermoforge.model.materials.material import (
    HEAT_CAPACITY_FIELDS,
    ROOM_TEMPERATURE,
    Material,
    room_density,
)
from thermoforge.units import ZERO_CELSIUS

MAX_TEMPERATURE = 4000.0  # K
NARROWEST_LATENT_RANGE = 0.01  # K; a sharp change of phase is spread over this
# K; the bounds on ρc and k hold this far to each side of an interval, since T moves during a step.
_BOUND_RANGE = 60.0
_PEAK_RATIO = 1.5  # where ρc varies by more within that range, it is taken to have a peak
# K; a point at every 20 °C, to which each material adds its own.
_BASE_GRID = np.concatenate([[0], ZERO_CELSIUS + np.arange(-260, 3720, 20.0), [MAX_TEMPERATURE]])
GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)  # as fractions of an interval

# The limits on refining the grid for a formula; see ``_bends``.
_RELATIVE_TOLERANCE = 1e-3
_INTEGRAL_TOLERANCE = 1e-3  # K; the error of the formula's integral, over the formula's value
_MIN_INTERVAL = 2e-5  # K
_MAX_INTERVALS = 10_000

# The columns of a table. Values are at the start of the interval, and slopes are across it.
ENTHALPY = 0  # H, J/m³
CAPACITY = 1  # ρc, J/(m³ K)
CAPACITY_SLOPE = 2  # d(ρc)/dT
POTENTIAL = 3  # Φ, W/m
CONDUCTIVITY = 4  # k, W/(m K)
CONDUCTIVITY_SLOPE = 5  # dk/dT
# The least ρc and the greatest k within _BOUND_RANGE, which set the stability of an explicit step.
MIN_CAPACITY = 6
MAX_CONDUCTIVITY = 7


class Tables(NamedTuple):
    """The tables of several materials, on one grid."""

    grid: np.ndarray  # K, [interval + 1]
    values: np.ndarray  # [material, interval, column]
    # By material and by a property's name, a mask [interval] of where it is not a positive number.
    invalid_intervals: tuple[dict[str, np.ndarray], ...]


@functools.lru_cache(maxsize=8)
def tabulate(materials: tuple[Material, ...]) -> Tables:
    """The materials' tables, on the union of the grids that they need."""
    # Rounding to a microkelvin merges points that differ only by floating-point error.
    grid = np.unique(np.concatenate([_grid_points(material) for material in materials]).round(6))
    grid = grid[(grid >= 0) & (grid <= MAX_TEMPERATURE)]
    tables, invalid = zip(*(_table(material, grid) for material in materials), strict=True)
    return Tables(grid, np.array(tables), invalid)


def _latent_range(material: Material) -> tuple[float, float]:
    """The start and the end of the change of phase, widened if they are too close."""
    assert material.latent_heat
    start, end = material.latent_heat.start, material.latent_heat.end
    widening = max(NARROWEST_LATENT_RANGE - (end - start), 0) / 2
    return round(start - widening, 6), round(end + widening, 6)


def _grid_points(material: Material) -> np.ndarray:
    """The temperatures, unsorted, between which the material's c and k are nearly linear.

    A table gives its ``knots``, the temperatures of its rows. A constant gives no points.
    """
    parts = [_BASE_GRID]
    for name in ("conductivity", *HEAT_CAPACITY_FIELDS):
        value = getattr(material, name)
        parts.append(_bends(value) if isinstance(value, Formula) else knots(value, "T"))
    if material.latent_heat:
        parts.append(np.array(_latent_range(material)))
    return np.concatenate(parts)


@functools.lru_cache(maxsize=32)
def _bends(formula: Formula) -> np.ndarray:
    """The bends of a polyline that follows a formula f(T), found by adaptive bisection.

    An interval of width ΔT is halved while f departs from its chord by more than

        min |f| · max(_RELATIVE_TOLERANCE, _INTEGRAL_TOLERANCE / ΔT).

    The second term ends the halving at a jump. The departure is measured at the midpoint, and at
    the *probes* of a fine grid, since the ends and the midpoint could all miss a narrow peak.
    """
    grid = _BASE_GRID
    probes = _fine_grid()
    at_probes = _sample(formula, probes)
    while len(grid) < _MAX_INTERVALS:
        width = np.diff(grid)
        middles = grid[:-1] + width / 2
        at_ends = _sample(formula, grid)
        at_middles = _sample(formula, middles)
        probe_counts = np.diff(np.searchsorted(probes, grid))  # [interval]
        has_probes = probe_counts > 0
        first_probes = (np.cumsum(probe_counts) - probe_counts)[has_probes]  # of each interval
        with np.errstate(invalid="ignore"):  # where the formula is NaN, nothing is halved
            departure = np.abs((at_ends[:-1] + at_ends[1:]) / 2 - at_middles)
            probe_departure = np.abs(at_probes - np.interp(probes, grid, at_ends))
            worst_probe = np.maximum.reduceat(probe_departure, first_probes)
            departure[has_probes] = np.maximum(departure[has_probes], worst_probe)
            magnitude = np.abs([at_ends[:-1], at_middles, at_ends[1:]]).min(axis=0)
            tolerance = magnitude * np.maximum(_RELATIVE_TOLERANCE, _INTEGRAL_TOLERANCE / width)
            to_halve = (departure > tolerance) & (width > _MIN_INTERVAL)
        if not to_halve.any():
            break
        grid = np.sort(np.append(grid, middles[to_halve]))
        still_needed = to_halve.repeat(probe_counts)  # an interval that has passed stays as it is
        probes = probes[still_needed]
        at_probes = at_probes[still_needed]
    return grid


def _fine_grid() -> np.ndarray:
    """Temperatures 0.01 K apart wherever a furnace may be, and 0.2 K apart elsewhere."""
    return np.concatenate(
        [
            np.arange(0.1, 250, 0.2),
            np.arange(250.005, 2000, 0.01),
            np.arange(2000.1, MAX_TEMPERATURE, 0.2),
        ]
    )


def _sample(value: Varying, temperatures: np.ndarray) -> np.ndarray:
    """A property's SI values, in the shape of ``temperatures`` even if it is a constant."""
    return evaluate(value, T=temperatures) * np.ones_like(temperatures)


def specific_enthalpy(material: Material, temperatures: np.ndarray) -> np.ndarray:
    """h in J/kg, latent heat included, from an arbitrary datum.

    It comes straight from the declared property, and so is a check on the tables. A declared c is
    integrated by the midpoint rule.
    """
    if material.heat_capacity is None:
        enthalpy = declared_enthalpy(material, temperatures)
    else:
        fine = _fine_grid() if isinstance(material.heat_capacity, Formula) else np.empty(0)
        grid = np.unique(np.concatenate([temperatures, fine, _grid_points(material)]))
        capacity = _sample(material.heat_capacity, grid[:-1] + np.diff(grid) / 2)
        # A formula may fail far from where it is used. A c that is NaN, infinite or negative
        # counts as zero, so that it does not spoil the integral at all higher temperatures.
        integral = np.cumsum(np.nan_to_num(capacity, posinf=0).clip(0) * np.diff(grid))
        enthalpy = np.interp(temperatures, grid, np.append(0, integral))
    if material.latent_heat:
        enthalpy += np.interp(temperatures, _latent_range(material), (0, material.latent_heat.heat))
    return enthalpy


def declared_enthalpy(material: Material, temperatures: np.ndarray) -> np.ndarray:
    """h in J/kg, less any separate latent heat, of a material that declares h or the mean c."""
    if material.mean_heat_capacity is not None:
        mean_capacity = _sample(material.mean_heat_capacity, temperatures)
        return mean_capacity * (temperatures - ROOM_TEMPERATURE)
    assert material.enthalpy is not None
    enthalpy = _sample(material.enthalpy, temperatures)
    if isinstance(material.enthalpy, Table):  # beyond its ends the heat capacity is constant
        x, y = material.enthalpy.x.si, material.enthalpy.y.si  # its rows: T in K, and h in J/kg
        slopes = np.diff(y) / np.diff(x)
        enthalpy += slopes[0] * np.minimum(temperatures - x[0], 0)
        enthalpy += slopes[-1] * np.maximum(temperatures - x[-1], 0)
    return enthalpy


def _specific_capacity(material: Material, grid: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The apparent c in J/(kg K), at the Gauss ``points`` [2, interval].

    Where h is declared, c is the derivative of the parabola through h at an interval's start,
    middle and end. At the fraction ξ of the way across, that is

        c = (h_end − h_start + h″ (ξ − ½)) / ΔT,    h″ = d²h/dξ² = 4 (h_start + h_end − 2 h_middle).

    Within the range of a change of phase, the latent heat over that range's width is added.
    """
    width = np.diff(grid)
    if material.heat_capacity is not None:
        capacity = _sample(material.heat_capacity, points)
    else:
        at_ends = declared_enthalpy(material, grid)
        at_middles = declared_enthalpy(material, grid[:-1] + width / 2)
        rise = np.diff(at_ends)
        curvature = 4 * (at_ends[1:] + at_ends[:-1] - 2 * at_middles)
        curvature = curvature.clip(-np.abs(rise), np.abs(rise))  # keeps c positive across a jump
        capacity = (rise + curvature * (GAUSS_POINTS[:, None] - 0.5)) / width
    if material.latent_heat:
        start, end = _latent_range(material)
        # The mask confines the latent heat to the points within its range.
        capacity += material.latent_heat.heat / (end - start) * ((points > start) & (points < end))
    return capacity


def _table(material: Material, grid: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """One material's table [interval, column], and the invalid intervals of each property."""
    width = np.diff(grid)
    points = grid[:-1] + GAUSS_POINTS[:, None] * width
    with np.errstate(all="ignore"):
        samples = {
            # The mesh does not expand, so each cell keeps the mass that it has when cold.
            "density": np.full(points.shape, room_density(material)),
            "heat capacity": _specific_capacity(material, grid, points),
            "conductivity": _sample(material.conductivity, points),
        }
    invalid = {name: _fill_invalid(values) for name, values in samples.items()}
    enthalpy, capacity, capacity_slope = _fit_and_integrate(
        grid, samples["density"] * samples["heat capacity"]
    )
    potential, conductivity, conductivity_slope = _fit_and_integrate(grid, samples["conductivity"])
    columns = [
        enthalpy,
        capacity,
        capacity_slope,
        potential,
        conductivity,
        conductivity_slope,
        _nearby_extreme(np.minimum, grid, capacity, capacity_slope),
        _nearby_extreme(np.maximum, grid, conductivity, conductivity_slope),
    ]
    return np.column_stack(columns), invalid


def _fill_invalid(samples: np.ndarray) -> np.ndarray:
    """Interpolate in place over intervals whose ``samples`` [2, interval] are not positive numbers.

    A formula may fail far from where it is used. So the mask of those intervals is returned, and a
    run is refused only if it reaches one. If no interval is valid, 1 stands in everywhere.
    """
    invalid = ~(np.isfinite(samples) & (samples > 0)).all(axis=0)
    valid = np.flatnonzero(~invalid)
    for row in samples:
        row[:] = np.interp(np.arange(len(row)), valid, row[valid]) if valid.size else 1.0
    return invalid


def _fit_and_integrate(
    grid: np.ndarray, samples: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fit a line to a property's ``samples`` at the Gauss points [2, interval], and integrate it.

    Returns, at the start of each interval, the integral from 0 °C, the value and the slope.
    """
    width = np.diff(grid)
    first, second = samples
    mean = (first + second) / 2
    # The points are 1/√3 of the width apart. The clip keeps the line positive across a jump.
    rise = np.clip((second - first) * np.sqrt(3), -mean, mean)
    integral = np.concatenate([[0], np.cumsum(mean * width)])
    integral -= np.interp(ZERO_CELSIUS, grid, integral)
    return integral[:-1], mean - rise / 2, rise / width


def _nearby_extreme(
    extreme: np.ufunc, grid: np.ndarray, value: np.ndarray, slope: np.ndarray
) -> np.ndarray:
    """The ``np.minimum`` or ``np.maximum`` of a property within _BOUND_RANGE of each interval."""
    width = np.diff(grid)
    in_interval = extreme(value, value + slope * width)
    # The intervals from ``starts`` up to ``stops`` are those within range of each interval.
    starts = np.searchsorted(grid, grid[:-1] - _BOUND_RANGE, "right").clip(1) - 1
    stops = np.searchsorted(grid, grid[1:] + _BOUND_RANGE).clip(max=len(width))
    # ``reduceat`` reduces between consecutive indices, so every second result covers one range.
    # The appended entry only makes the last stop a valid index.
    indices = np.column_stack([starts, stops]).ravel()
    return extreme.reduceat(np.append(in_interval, 0), indices)[::2]


def near_peak(grid: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Whether each interval of a material's ``table`` is in or near a peak of heat capacity."""
    greatest = _nearby_extreme(np.maximum, grid, table[:, CAPACITY], table[:, CAPACITY_SLOPE])
    return greatest > _PEAK_RATIO * table[:, MIN_CAPACITY]


def property_integral(
    grid: np.ndarray, table: np.ndarray, temperature: np.ndarray, column: int
) -> np.ndarray:
    """H(T) or Φ(T) from one material's ``table``, as ``column`` is ENTHALPY or POTENTIAL."""
    interval = np.searchsorted(grid[1:-1], temperature, "right")
    x = temperature - grid[interval]
    integral, value, slope = table[interval, column : column + 3].T
    return integral + x * (value + x * slope / 2)
