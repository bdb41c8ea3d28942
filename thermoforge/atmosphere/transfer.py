"""The compiled sums of Hottel's zonal method: what each zone of a furnace emits, and absorbs.

Zones are numbered: the surfaces, the gas zones, and the sensors, which are thermocouples and emit
nothing. Each emitter j has one "source term" for each grey band k of the spectrum, and a last one:

    Eⱼₖ = aₖ σ Tⱼ⁴, its emissive power in the band, in W/m²;        Tⱼ, for convection.

aₖ is the band's fraction of black-body radiation. The "gain" of a receiver i is then

    Qᵢ = Σⱼ Σₖ Sᵢⱼₖ Eⱼₖ + Σⱼ Cᵢⱼ Tⱼ + Σ_g Hᵢ_g P_g,

with the total exchange areas S in m², and the convective conductances C in W/K. P is the power of a
group of burners or heaters under one control, and H is the receiver's gain for each watt of the
heaters; it is zero for burners. A gain is in W, or for a sensor in W/m². It is gross: the
receiver's own emission and convective loss are not taken off.
"""

from typing import Any, NamedTuple

import numpy as np

from thermoforge.combustion.chemistry import TEMPERATURE_STEP
from thermoforge.radiation import bands, compression
from thermoforge.radiation.compression import CompressedExchangeAreas
from thermoforge.radiation.kernels import SIGMA
from thermoforge.runtime.compiled import compiled, inner


class TransferCoefficients(NamedTuple):
    """S, C and H, apart from the large matrix of S between surfaces.

    That matrix is held only for a few "mixes", which are linear combinations of the bands.
    """

    mixes: np.ndarray  # [mix, band]; the weights of those combinations
    area_factors: np.ndarray  # [surface]; they scale its S, for a small change of its emissivity
    # m², [band, surface]; ε A less the areas to all receivers, which the mixes and the factors make
    # inexact. The emitter absorbs this part of its own emission, so that energy is conserved.
    self_absorption: np.ndarray
    from_surfaces: np.ndarray  # S and C, [gas zone or sensor, source term, surface]
    from_gas: np.ndarray  # S and C, [receiver, source term, gas zone]
    from_heaters: np.ndarray  # H, [receiver, group]


@compiled
def source_terms(
    emissive_power: np.ndarray, temperature: np.ndarray, emission: np.ndarray
) -> np.ndarray:
    """[source term, zone], from each zone's mean σT⁴ in W/m² and its mean T in K.

    ``emission`` is σ aₖ, [band, temperature], tabulated every TEMPERATURE_STEP kelvins from zero.
    It is interpolated at the zone's mean radiant temperature, the fourth root of its mean T⁴, and
    is extrapolated beyond the table's end.
    """
    sources = np.empty((len(emission) + 1, len(emissive_power)))
    positions = np.empty(len(emissive_power))  # in the table
    for zone in range(len(positions)):
        t_fourth = emissive_power[zone] * (1 / SIGMA)
        positions[zone] = np.sqrt(np.sqrt(abs(t_fourth))) * (1 / TEMPERATURE_STEP)
    last_interval = emission.shape[1] - 2.0
    for zone in range(len(positions)):
        position = positions[zone]
        t_fourth = emissive_power[zone] * (1 / SIGMA)
        # NaN gives the index 0. An unsigned index spares Numba the check for a negative one.
        below = np.uint32(min(position, last_interval) if position > 0 else 0.0)
        for band in range(len(emission)):
            low, high = emission[band, below], emission[band, np.uint32(below + 1)]
            sources[band, zone] = (low + (high - low) * (position - below)) * t_fourth
        sources[len(emission), zone] = temperature[zone]
    return sources


def surface_exchange(
    between_surfaces: CompressedExchangeAreas,
    coefficients: TransferCoefficients,
    sources: np.ndarray,
    gains: np.ndarray,
) -> None:
    """Write into ``gains`` the watts that each surface absorbs of the surfaces' radiation.

    ``between_surfaces`` is their S for each mix, and ``sources`` are their source terms. With the
    area factors f, surface i absorbs fᵢ Σⱼ Σₖ Sᵢⱼₖ fⱼ Eⱼₖ, plus its self-absorption.
    """
    factors = coefficients.area_factors
    by_mix = bands.emission_by_mix(coefficients.mixes, factors, sources)
    absorbed = compression.absorbed_power(between_surfaces, by_mix)
    bands.write_surface_gains(absorbed, factors, coefficients.self_absorption, sources, gains)


@compiled
def emit(
    temperature: np.ndarray,
    emissive_power: np.ndarray,
    emission: np.ndarray,
    fields: Any,
    gains: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The surfaces' source terms and their emission by mix, from their mean T and σT⁴.

    What the gas zones and the sensors take of it is added to ``gains`` [zone]. ``fields`` are the
    ``TransferCoefficients`` as a plain tuple, which Numba takes faster.
    """
    coefficients = TransferCoefficients(*fields)
    sources = source_terms(emissive_power, temperature, emission)
    _add_gains(coefficients.from_surfaces, sources, gains[len(temperature) :])
    return sources, bands.emission_by_mix(coefficients.mixes, coefficients.area_factors, sources)


@compiled
def absorb(
    absorbed: np.ndarray,
    sources: np.ndarray,
    gas_temperature: np.ndarray,
    power: np.ndarray,
    emission: np.ndarray,
    fields: Any,
    gains: np.ndarray,
) -> None:
    """Complete the ``gains``, once the gas's temperatures and the groups' powers are known.

    ``absorbed`` is the product of S between surfaces with the emission by mix. The other arguments
    are as for ``emit``, which gives the ``sources``.
    """
    coefficients = TransferCoefficients(*fields)
    factors = coefficients.area_factors
    bands.write_surface_gains(absorbed, factors, coefficients.self_absorption, sources, gains)
    emissive_power = np.empty(len(gas_temperature))
    for zone in range(len(gas_temperature)):
        emissive_power[zone] = SIGMA * gas_temperature[zone] ** 4
    gas_sources = source_terms(emissive_power, gas_temperature, emission)
    _add_gains(coefficients.from_gas, gas_sources, gains)
    for group in range(len(power)):
        for receiver in range(len(gains)):
            gains[receiver] += coefficients.from_heaters[receiver, group] * power[group]


@inner
def _add_gains(coefficients: np.ndarray, sources: np.ndarray, gains: np.ndarray) -> None:
    """Add to each gain Σ coefficients[receiver, term, emitter] × sources[term, emitter]."""
    vector = sources.ravel()
    matrix = coefficients.reshape(len(coefficients), sources.size)
    for receiver in range(len(matrix)):
        total = 0.0
        for column in range(len(vector)):
            total += matrix[receiver, column] * vector[column]
        gains[receiver] += total
