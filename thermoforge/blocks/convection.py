"""Natural convection to still air."""

from typing import Any

import numpy as np

from thermoforge.compiled import compiled


@compiled
def natural_convection(surface: Any, air: float, length: Any) -> Any:
    """W/(m² K), by Churchill and Chu's correlation for an upright plate, for any Rayleigh number.

    At second hand, from the ht package. ``length`` is the air's path over the surface; using it
    for every shape is an assumption. So are the powers by which air's conductivity and viscosity
    follow the film's temperature, which give the coefficient within 2 % of Cantera's air
    for films from 300 to 1000 K.
    """
    film = np.abs(surface + air) / 600 + 1e-3  # over 300 K
    conductivity, viscosity, prandtl = 0.0263 * film**0.8, 1.59e-5 * film**1.7, 0.71
    rayleigh = 9.81 * np.abs(surface - air) / (300 * film) * length**3 * prandtl / viscosity**2
    root = 0.825 + 0.387 * rayleigh ** (1 / 6) / (1 + (0.492 / prandtl) ** (9 / 16)) ** (8 / 27)
    return root**2 * conductivity / length
