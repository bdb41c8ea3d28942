"""Every model of gas radiation in one form: a weighted sum of grey gases, called a *spectrum*.

Each grey gas, or *band*, k has an absorption coefficient κ_k in 1/m, and a weight a_k(T): the
fraction of black-body emission at T that lies in the band. The emissivity over a path L is

    ε = Σ_k a_k(T) (1 - exp(-κ_k L))

A ``model`` is one of the names in SOURCES, a user's table of ``Bands``, or a constant κ.
Throughout, ``co2`` and ``h2o`` are partial pressures in atm (mole fractions, as the gas is at
1 atm), ``temperature`` is in K, and ``path`` is L in m: in a furnace, the mean beam length.
A *block* is an interval of wavenumbers with one κ, held as a row of its lower and upper
wavenumber in 1/cm, and κ. There is no soot and no scattering.
"""

import warnings
from typing import NamedTuple

import numpy as np

from thermoforge.errors import CaseError, ModelWarning
from thermoforge.model.furnaces.gas import Bands
from thermoforge.radiation import bordbar, edwards
from thermoforge.units import ZERO_CELSIUS

Model = str | Bands | float

STEP = 10.0  # K; of the table below
TEMPERATURES = np.arange(0, 4000 + STEP, STEP)  # K; at which the weights are tabulated
SOURCES = {
    "wsgg": "Weighted sum of grey gases: Bordbar et al. 2014 and 2020, at second hand",
    "grey": "Grey gas by the Gurvich-Mitor formula, at second hand",
    "edwards": "Edwards' wide bands as grey blocks, at second hand",
    "edwards-wide": "Edwards' wide bands, with the rotational band widened to agree with RADCAL",
    "selective": "Antonov's selective view factors, over Edwards' bands",
}
_GURVICH_MITOR_VALID_TEMPERATURE = (500.0, 1600.0)  # K
_MAX_RANGE = (200.0, 3000.0)  # K; no model is extrapolated further
_BLOCKS_PER_TRIANGLE = 8
_METRES_PER_CM = 0.01  # a wavenumber in 1/cm is this over the wavelength in m
_MPA_PER_ATM = 0.101325


class Spectrum(NamedTuple):
    """The grey bands of the gas in an enclosure. All its gas zones have the same weights."""

    absorption: np.ndarray  # κ in 1/m, [band, gas zone]
    weights: np.ndarray  # a, [TEMPERATURES, band]; each row adds up to one

    def weights_at(self, temperature: np.ndarray) -> np.ndarray:
        """a_k(T), [temperature, band], by linear interpolation."""
        columns = [np.interp(temperature, TEMPERATURES, column) for column in self.weights.T]
        return np.column_stack(columns)


def grey_spectrum(absorption: np.ndarray) -> Spectrum:
    """A single band, with this κ in each gas zone."""
    return Spectrum(np.array([absorption], dtype=float), np.ones((len(TEMPERATURES), 1)))


def depends_on_temperature(model: Model) -> bool:
    """Whether the absorption coefficients depend on the gas's temperature."""
    return isinstance(model, str) and model != "wsgg"


def spectrum(
    model: Model,
    co2: float,
    h2o: float,
    temperature: float,
    path: float,
    concentration: np.ndarray,
) -> Spectrum:
    """The bands of one mixture of CO2 and H2O.

    ``concentration`` is each gas zone's partial pressure relative to that mixture's, and
    multiplies the zone's κ in every model. A user's ``Bands`` and a constant κ do not depend on
    ``co2``, ``h2o``, ``path`` or the gas's ``temperature``.
    """
    temperature = float(np.clip(temperature, *_MAX_RANGE))
    blocks = _blocks_of(model, co2, h2o, temperature, path)
    if blocks is not None:
        _, absorption, band_of, interval_weights = _intervals_of_blocks(blocks)
        weights = interval_weights @ np.eye(len(absorption))[band_of]
    elif not isinstance(model, str):
        return grey_spectrum(model * concentration)
    elif _is_transparent(co2, h2o, path):
        return grey_spectrum(0 * concentration)
    elif model == "grey":
        return grey_spectrum(gurvich_mitor(co2, h2o, temperature, path) * concentration)
    else:
        absorption, weights = bordbar.grey_gases(co2, h2o, TEMPERATURES)
        absorption = absorption * (co2 + h2o)  # from 1/(atm m) to 1/m
    return Spectrum(np.outer(absorption, concentration), weights)


def _blocks_of(
    model: Model, co2: float, h2o: float, temperature: float, path: float
) -> np.ndarray | None:
    """The blocks of a model that has wavelengths; "selective" has those of "edwards"."""
    if isinstance(model, Bands):
        return _user_blocks(model)
    if model in ("edwards", "edwards-wide", "selective") and not _is_transparent(co2, h2o, path):
        temperature = float(np.clip(temperature, *_MAX_RANGE))
        return edwards.blocks(co2, h2o, temperature, path, wide=model == "edwards-wide")
    return None


def wavelength_ranges(
    model: Model, co2: float, h2o: float, temperature: float, path: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """The ranges between the bands' edges, which cover the spectrum; or ``None`` if it has none.

    Returns the edges in m, from 0 to ∞; and the fraction of black-body emission that lies both in
    a range and in a grey band of ``spectrum``, [TEMPERATURES, range, band].
    """
    blocks = _blocks_of(model, co2, h2o, temperature, path)
    if blocks is None:
        return None
    edges, absorption, band_of, interval_weights = _intervals_of_blocks(blocks)
    shown = edges
    if isinstance(model, Bands):  # a triangle is many blocks, but one range
        declared = _METRES_PER_CM / np.append(model.lower.si, model.upper.si)
        shown = np.unique(np.append(declared, [0, np.inf]))
    inner = shown[1:-1]
    inner = inner[np.diff(inner, prepend=0) > 1e-9 * inner]  # edges that differ only by rounding
    range_of = len(inner) - np.searchsorted(inner, edges[:-1] * (1 + 1e-9), "right")
    weights = np.zeros((len(TEMPERATURES), len(inner) + 1, len(absorption)))
    for interval, place in enumerate(zip(range_of, band_of, strict=True)):
        weights[:, *place] += interval_weights[:, interval]
    return np.concatenate([[0], _METRES_PER_CM / inner[::-1], [np.inf]]), weights


def _is_transparent(co2: float, h2o: float, path: float) -> bool:
    return (co2 + h2o) * path == 0


def gurvich_mitor(co2: float, h2o: float, temperature: float, path: float) -> float:
    """The grey absorption coefficient in 1/m, by the Gurvich-Mitor formula.

        κ = p ((7.8 + 16 r) / √(10 p L) - 1) (1 - 0.37 T / 1000)

    Here p is the partial pressure of CO2 and H2O together, in MPa, and r is the mole fraction of
    H2O. Neither bracket may fall below zero. The formula is that of the Russian normative method
    for boilers, at second hand.
    """
    pressure = (co2 + h2o) * _MPA_PER_ATM
    path_factor = (7.8 + 16 * h2o) / np.sqrt(10 * pressure * path) - 1
    temperature_factor = 1 - 0.37 * temperature / 1000
    return float(max(path_factor, 0) * max(temperature_factor, 0) * pressure)


def _user_blocks(bands: Bands) -> np.ndarray:
    """A user's bands as blocks: one for each box (Penner), or several for each triangle (Schack).

    ``bands`` has each band's ``lower`` and ``upper`` wavelength, and its κ, which is constant over
    a box and is the peak of a triangle; ``.si`` gives them in m and 1/m.

    In a triangle κ falls linearly from its peak at the centre to zero at the edges, so every value
    of κ covers an equal width. The absorptance is thus an integral over κ, which Gauss-Legendre
    quadrature takes. Blocks with one centre are stacked so that their summed κ steps through the
    quadrature's nodes, with each step as wide as that node's weight.
    """
    boxes = np.column_stack(
        [_METRES_PER_CM / bands.upper.si, _METRES_PER_CM / bands.lower.si, bands.absorption.si]
    )
    if bands.profile == "box":
        return boxes
    nodes, weights = np.polynomial.legendre.leggauss(_BLOCKS_PER_TRIANGLE)  # on -1 to 1
    relative_heights = np.diff((nodes + 1) / 2, prepend=0)
    relative_widths = np.cumsum(weights[::-1])[::-1] / 2
    centre = boxes[:, :2].mean(axis=1)
    half_width = np.diff(boxes[:, :2])[:, 0] / 2
    peak = boxes[:, 2]
    layers = [
        np.column_stack([centre - width * half_width, centre + width * half_width, height * peak])
        for height, width in zip(relative_heights, relative_widths, strict=True)
    ]
    return np.vstack(layers)


def _intervals_of_blocks(blocks: np.ndarray) -> tuple[np.ndarray, ...]:
    """The intervals' edges, κ [band], each interval's band, and weights [TEMPERATURES, interval].

    The wavenumbers are cut at every block's edges, and in each interval the κ of the blocks that
    cover it are added. Intervals with equal κ, to 12 decimals, form one band; so all the windows
    between the blocks form one clear band.
    """
    edges = np.unique(np.concatenate([[0, np.inf], blocks[:, :2].ravel()]))
    covers = (blocks[:, :1] <= edges[:-1]) & (edges[1:] <= blocks[:, 1:2])  # [block, interval]
    absorption, band_of = np.unique((blocks[:, 2] @ covers).round(12), return_inverse=True)
    above_edges = blackbody_fraction_above(edges, TEMPERATURES.clip(1)[:, None])  # never 0 K
    return edges, absorption, band_of, -np.diff(above_edges, axis=1)


def blackbody_fraction_above(wavenumber: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    """The fraction of black-body emission above a wavenumber η, in 1/cm: the textbooks' F(0→λT).

        F = (15/π⁴) ∫ₓ^∞ u³ / (eᵘ - 1) du,        x = C₂ η / T

    C₂ is the second radiation constant. For large x the integral is a series in exp(-n x). For
    small x, where that converges slowly, the integral from 0 to x is a power series.
    """
    x = np.minimum(edwards.C2 * wavenumber / temperature, 700)  # finite, even if η is not
    n = np.arange(1, 25).reshape(-1, *[1] * x.ndim)  # the terms, along a new first axis
    above = (np.exp(-n * x) / n * (x**3 + 3 * x**2 / n + 6 * x / n**2 + 6 / n**3)).sum(axis=0)
    below = x**3 * (1 / 3 - x / 8 + x**2 / 60 - x**4 / 5040 + x**6 / 272160)
    return np.where(x < 0.8, 1 - 15 / np.pi**4 * below, 15 / np.pi**4 * above)


def range_warnings(
    model: Model, co2: float, h2o: float, coldest: float, hottest: float, path: float
) -> list[str]:
    """A text for each way in which a gas, from ``coldest`` to ``hottest`` (K), is out of range."""
    if not isinstance(model, str) or _is_transparent(co2, h2o, path):
        return []
    ranges = {"wsgg": bordbar.VALID_TEMPERATURE, "grey": _GURVICH_MITOR_VALID_TEMPERATURE}
    low, high = ranges.get(model, edwards.VALID_TEMPERATURE)
    start = f"The gas model {model!r} holds"
    texts = []
    if coldest < low - 0.5 or hottest > high + 0.5:  # with a tolerance of 0.5 K
        celsius = (hottest if hottest > high else coldest) - ZERO_CELSIUS
        texts.append(f"{start} from {low:g} to {high:g} K; the gas is at {celsius:.0f} °C.")
    pressure_path = (co2 + h2o) * path  # atm m
    thin, thick = bordbar.VALID_PATH
    if model == "wsgg" and not thin <= pressure_path <= thick:
        texts.append(f"{start} from {thin} to {thick:g} atm m, not {pressure_path:.2g}.")
    is_air_fired_hydrocarbon = co2 + h2o <= 0.45 and 0.4 * co2 <= h2o <= 5 * co2
    if model == "grey" and not is_air_fired_hydrocarbon:
        texts.append(f"{start} only for hydrocarbons burnt in air; for this gas it reads high.")
    return texts


def total_emissivity(
    model: Model, co2: float, h2o: float, temperature: float, path: float
) -> float:
    """ε of an isothermal, uniform gas. Warns if the model is outside its range."""
    for text in range_warnings(model, co2, h2o, temperature, temperature, path):
        warnings.warn(text, ModelWarning, stacklevel=3)
    bands = spectrum(model, co2, h2o, temperature, path, np.ones(1))
    band_emissivity = -np.expm1(-bands.absorption[:, 0] * path)
    return float(bands.weights_at(np.array([temperature]))[0] @ band_emissivity)


def edwards_table(
    co2: float, h2o: float, temperature: float, path: float, wide: bool
) -> np.ndarray:
    """Edwards' blocks by wavelength, shortest first, as the three rows of an array [3, block].

    The rows are the lower and the upper wavelength in m, and κ. ``wide`` is for "edwards-wide".
    """
    if _is_transparent(co2, h2o, path):
        raise CaseError("bands: expected some CO2 or H2O, and a path above zero")
    low, high, absorption = edwards.blocks(co2, h2o, temperature, path, wide).T
    shortest = _METRES_PER_CM / high
    longest = _METRES_PER_CM / low.clip(0.01)  # the rotational band reaches 0; end it at 1 m
    return np.array([shortest, longest, absorption])[:, np.argsort(-high)]
