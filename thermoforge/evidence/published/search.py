"""A global search for the few unprinted inputs with which a published table is fitted.

A *cell* is one number of the table, with our computed value beside it. A *point* is the vector of
inputs, each normalised to run from 0 to 1 between its bounds.

Runs are expensive, so this is surrogate optimisation. The bounds are sampled once, at Sobol points.
A cubic radial basis function interpolates each cell's residual between the samples, and
differential evolution finds the minimum of that surrogate's cost. The minimum is run and added to
the samples, until it falls close to one of them.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from thermoforge.report.pages.published import Cell

_SAMPLES_FOR_ONE_INPUT = 4  # a second input doubles them, and so does a third
_MAX_ADDED_RUNS = 10
_POINT_TOLERANCE = 0.004
_OUTLIER_SCALE = 0.1  # of a residual

Bounds = Mapping[str, tuple[float, float]]


def values_at(bounds: Bounds, point: Sequence[float] | np.ndarray) -> dict[str, float]:
    """The inputs at a point. Bounds that span a factor of ten or more have a logarithmic scale."""
    values = {}
    for (name, (low, high)), fraction in zip(bounds.items(), point, strict=True):
        if 0 < 10 * low <= high:
            values[name] = float(low * (high / low) ** fraction)
        else:
            values[name] = float(low + fraction * (high - low))
    return values


def sobol_samples(input_count: int) -> np.ndarray:
    """Points [sample, input] that cover the bounds evenly."""
    from scipy.stats import qmc

    sample_count = _SAMPLES_FOR_ONE_INPUT * 2 ** min(input_count - 1, 2)
    return qmc.Sobol(input_count, rng=0).random(sample_count)


def residuals(cells: Sequence[Cell]) -> np.ndarray:
    """Each cell's dimensionless residual. For a temperature it is the difference over 100 K.

    For any other cell it is

        arsinh(computed / s) - arsinh(published / s),

    where s is 1 % of the column's largest published value. That is ln(computed / published) for
    values well above s, but it stays finite for those near zero, which may change sign.
    """

    def residual(cell: Cell) -> float:
        if cell.unit == "degC":
            return (cell.computed - cell.published) / 100
        scale = 0.01 * max(abs(other.published) for other in cells if other.column == cell.column)
        scale = scale or 1.0  # a column of zeros
        return float(np.arcsinh(cell.computed / scale) - np.arcsinh(cell.published / scale))

    return np.array([residual(cell) for cell in cells])


def robust_cost(cell_residuals: np.ndarray) -> np.ndarray:
    """The pseudo-Huber cost Σ √(r² + 0.1²), over the last axis.

    It is quadratic in a small residual r and linear in a large one, so that a misprint in a table
    cannot drag the fit along.
    """
    return np.hypot(cell_residuals, _OUTLIER_SCALE).sum(axis=-1)


def surrogate_minimum(
    residuals_at: Callable[[np.ndarray], np.ndarray], points: np.ndarray, sampled: np.ndarray
) -> np.ndarray:
    """The point of least cost among all those that were run.

    ``sampled`` [sample, cell] has the residuals at the first ``points`` [sample, input].
    ``residuals_at`` runs one more point.
    """
    from scipy.interpolate import RBFInterpolator
    from scipy.optimize import differential_evolution

    for _ in range(_MAX_ADDED_RUNS):
        surrogate = RBFInterpolator(points, sampled, kernel="cubic")
        candidate = differential_evolution(
            lambda population, surrogate=surrogate: robust_cost(surrogate(population.T)),
            [(0, 1)] * points.shape[1],
            tol=1e-7,
            rng=0,
            polish=False,
            updating="deferred",
            vectorized=True,
        ).x
        distance = np.abs(points - candidate).max(axis=1).min()  # to the nearest sample
        if distance > 1e-6:  # a repeated point would make the interpolation singular
            points = np.vstack([points, candidate])
            sampled = np.vstack([sampled, residuals_at(candidate)])
        if distance < _POINT_TOLERANCE:
            break
    return points[robust_cost(sampled).argmin()]
