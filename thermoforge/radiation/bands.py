"""Total exchange areas of a gas with many bands, reduced to two or three matrices.

In Hottel's zonal method, surface zone i absorbs from the surface zones j the power

    Q_i = Σ_k Σ_j SS_ij,k E_j,k,        E_j,k = a_k(T_j) σ T_j⁴

where SS_k is the matrix of total exchange areas (m²) in band k, and the weight a_k(T) is the
fraction of black-body emission that lies in that band. One matrix for each band is too slow to
use at every evaluation of the heat balance. But the weights change slowly with temperature, so a
few principal components v_m describe how they depart from their mean ā:

    E_k ≈ Σ_m b_mk e_m,        e_m = Σ_k c_mk E_k

    m = 0:   b_0 = ā,     c_0k = 1                   (e_0 is the whole emissive power)
    m > 0:   b_m = v_m,   c_mk = v_mk - v_m·ā

A *mix* m is one such linear combination of the bands. Only one matrix for each mix is then needed:

    Q_i ≈ Σ_m Σ_j (Σ_k b_mk SS_ij,k) e_j,m

The emission that the mixes fail to deliver is given back to the surface that emitted it, as
*self-absorption*. So energy is conserved, and an isothermal enclosure exchanges nothing. Exchange
with the gas zones and the sensors (thermocouples, which absorb but do not emit) keeps every band.
The reduction is this project's own device.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from thermoforge.radiation.compression import CompressedExchangeAreas, compress
from thermoforge.radiation.gas import TEMPERATURES
from thermoforge.runtime.compiled import compiled

_FITTED_TEMPERATURES = (300, 1900)  # K; the range over which the mixes must reproduce a_k(T)
_REFERENCE_TEMPERATURE = 1500.0  # K
# The largest error that the mixes may leave in any band's emission, as a fraction of σT⁴ at the
# reference temperature, with T⁴ clipped as in _principal_components.
_LEFT_OUT = 0.01


class TotalExchangeAreas(NamedTuple):
    """In m², [absorber, emitter]. The zones are the surfaces, then the gases, then the sensors."""

    between_surfaces: CompressedExchangeAreas  # Σ_k b_mk SS_k, for each mix
    mixes: np.ndarray  # the coefficients c, [mix, band]
    from_surfaces: np.ndarray  # [band, gas or sensor, surface]
    from_gas: np.ndarray  # [band, zone, gas]
    emitting_area: np.ndarray  # εA of each surface


def to_arrays(total: TotalExchangeAreas) -> dict[str, np.ndarray]:
    """By name, as the cache holds them."""
    arrays = total._asdict()
    return arrays.pop("between_surfaces")._asdict() | arrays


def from_arrays(arrays: dict[str, np.ndarray]) -> TotalExchangeAreas:
    compressed = (arrays[name] for name in CompressedExchangeAreas._fields)
    others = (arrays[name] for name in TotalExchangeAreas._fields[1:])
    return TotalExchangeAreas(CompressedExchangeAreas(*compressed), *others)


def merge_bands(
    totals: Iterable[np.ndarray], weights: np.ndarray, surfaces: int, cluster_of: np.ndarray | None
) -> TotalExchangeAreas:
    """Combine the bands' surface-to-surface areas into those of the mixes.

    ``totals`` yields each band's total exchange areas, [absorber, emitter] in m², of which the
    first ``surfaces`` rows and columns are surface zones. ``weights`` is a_k(T), as
    [state of the gas, TEMPERATURES, band], for every gas temperature at which the areas will serve.
    ``cluster_of`` is each surface's cluster of neighbours, within which ``compress`` pools the
    small areas; with None, the matrices stay dense.
    """
    basis, coefficients = _principal_components(weights)
    areas_by_mix = np.zeros((len(coefficients), surfaces, surfaces), np.float32)
    from_surfaces = []
    from_gas = []
    for band, total in enumerate(totals):
        for areas, basis_spectrum in zip(areas_by_mix, basis, strict=True):
            _add_scaled(areas, basis_spectrum[band], total)
        from_surfaces.append(total[surfaces:, :surfaces].copy())
        from_gas.append(total[:, surfaces:].copy())
        # The summation rule, over all rows but the sensors'. Every band gives the same εA.
        emitting_area = total[: total.shape[1], :surfaces].sum(axis=0)
    return TotalExchangeAreas(
        compress(areas_by_mix, cluster_of),
        coefficients,
        np.array(from_surfaces),
        np.array(from_gas),
        emitting_area,
    )


def _principal_components(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The basis spectra b and the coefficients c, each [mix, band], with as few mixes as will do.

    The components are the right singular vectors of the weighted departures a_k(T) - ā_k.
    """
    coldest, hottest = _FITTED_TEMPERATURES
    fitted = (coldest <= TEMPERATURES) & (hottest >= TEMPERATURES)
    # An error in a_k counts in proportion to T⁴, which is held constant below 900 K and above
    # 1500 K so that neither end of the range is ignored or rules the fit.
    relative_power = (TEMPERATURES[fitted, None] / _REFERENCE_TEMPERATURE).clip(0.6, 1) ** 4
    importance = np.tile(relative_power, (len(weights), 1))
    samples = weights[:, fitted].reshape(len(importance), -1)  # [state and temperature, band]
    mean = np.average(samples, axis=0, weights=importance[:, 0] ** 2)
    residual = (samples - mean) * importance
    basis = [mean]
    coefficients = [np.ones(len(mean))]
    components = np.linalg.svd(residual, full_matrices=False)[2]  # the most important first
    for component in components:
        if np.abs(residual).max() <= _LEFT_OUT:
            break
        residual = residual - np.outer(residual @ component, component)
        basis.append(component)
        coefficients.append(component - component @ mean)
    return np.array(basis), np.array(coefficients)


@compiled
def _add_scaled(areas: np.ndarray, factor: float, total: np.ndarray) -> None:
    """Add ``factor`` times the surfaces' block of ``total`` to ``areas``, with no temporary."""
    for row in range(len(areas)):
        for column in range(len(areas)):
            areas[row, column] += factor * total[row, column]


@compiled
def emission_by_mix(
    mixes: np.ndarray, area_factors: np.ndarray, emissive_power: np.ndarray
) -> np.ndarray:
    """Each surface's emissive power in each mix, [mix, surface] in W/m², times its area factor.

        f_j e_j,m = f_j Σ_k c_mk E_j,k

    ``mixes`` is c, and ``emissive_power`` is E, [band, surface] in W/m². The area factor f_j is the
    surface's present emissivity over the one for which the exchange areas were computed.
    """
    by_mix = np.zeros((len(mixes), len(area_factors)))
    for mix in range(len(mixes)):
        for band in range(mixes.shape[1]):
            for zone in range(len(area_factors)):
                by_mix[mix, zone] += (
                    mixes[mix, band] * emissive_power[band, zone] * area_factors[zone]
                )
    return by_mix


@compiled
def write_surface_gains(
    absorbed: np.ndarray,
    area_factors: np.ndarray,
    self_absorption: np.ndarray,
    emissive_power: np.ndarray,
    gains: np.ndarray,
) -> None:
    """Write into ``gains`` the power, in W, that each surface absorbs from the surfaces.

        gain_i = f_i Q_i + Σ_k R_i,k E_i,k

    The area factors f and the emissive power E are those of ``emission_by_mix``. ``absorbed`` is
    Q in W, computed from that function's result, so it already holds the emitters' f.
    ``self_absorption`` is R, [band, surface] in m²: the surface's present εA, less the area over
    which the surfaces and the gases absorb its emission in that band.
    """
    for zone in range(len(area_factors)):
        gains[zone] = absorbed[zone] * area_factors[zone]
    for band in range(len(self_absorption)):
        for zone in range(len(area_factors)):
            gains[zone] += self_absorption[band, zone] * emissive_power[band, zone]
