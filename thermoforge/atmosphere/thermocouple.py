"""A thermocouple: a small grey sphere with no heat capacity, in balance with its surroundings.

With the irradiation H, in gas at T_gas, its temperature T obeys ε (H - σT⁴) + h (T_gas - T) = 0.
Divided by ε, that is

    G = H + β T_gas = σT⁴ + β T,        β = h/ε.

G is its *gain* in W/m². Its convection coefficient h is assumed to be that of the furnace's open
surfaces. No heat is conducted along its stem. Temperatures are in K.
"""

import numpy as np

from thermoforge.radiation.kernels import SIGMA
from thermoforge.runtime.compiled import compiled, inner

EMISSIVITY = 0.8  # ε; an assumption, for an oxidised sheath
_NEWTON_STEPS = 7  # from a start that is at most 40 % too high, they reach rounding


@inner
def loss_at(temperature: float, convection: float) -> float:
    """σT⁴ + β T, which is the gain at which it reads T. ``convection`` is β."""
    return SIGMA * temperature**4 + convection * temperature


@compiled
def losses(temperatures: np.ndarray, convection: np.ndarray) -> np.ndarray:
    """``loss_at`` for as many of the first sensors as have ``temperatures``."""
    gains = np.empty(len(temperatures))
    for sensor in range(len(gains)):
        gains[sensor] = loss_at(temperatures[sensor], convection[sensor])
    return gains


@compiled
def readings(gains: np.ndarray, convection: np.ndarray) -> np.ndarray:
    """T for each G and β, by Newton's method."""
    temperatures = np.empty(len(gains))
    for sensor, beta in enumerate(convection):
        gain = abs(gains[sensor])  # an approximation may leave it negative
        temperature = (gain / SIGMA) ** 0.25
        if beta > 0:
            temperature = min(temperature, gain / beta)
            for _ in range(_NEWTON_STEPS):
                slope = 4 * SIGMA * temperature**3 + beta
                temperature -= (loss_at(temperature, beta) - gain) / slope
        temperatures[sensor] = temperature
    return temperatures
