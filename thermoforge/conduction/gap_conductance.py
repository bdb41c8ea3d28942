"""The conductance between two faces that touch or nearly touch, beside their radiation.

Heat crosses the still gas between them. With the contact conductance h_c and a gap of width g,

    h = 1 / (1/h_c + g/k),        in W/(m² K).

k is the gas's conductivity. As the gap opens, convection takes over, and h fades out.

By default h_c = k/δ, that of gas across a roughness δ, with no heat through the points that touch.
δ = 0.2 mm is an assumption, for rolled or forged faces under their own weight. With radiation at an
emissivity of 0.8, it gives 140 W/(m² K) at 25 °C and 460 at 700 °C. Wyczółkowski and others
measured 128 to 472 over that range, in bundles of flat bars (doi 10.3390/app12146977; at second
hand, from the abstract). Machined and loaded faces may have a hundred times as much. No figure was
found for steel on refractory.
"""

from typing import Any

import numpy as np

from thermoforge.runtime.compiled import inner

ROUGHNESS = 2e-4  # δ, in m


@inner
def gas_conductivity(temperature: Any) -> Any:
    """k in W/(m K), at T in K: a line within 7 % of Cantera's air from 300 to 1700 K."""
    return 0.0115 + 5.5e-5 * temperature


def resistance_and_width(
    contact: float | None, widths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The two parts of 1/h_c + g/k: the m² K/W that are constant, and the m of gas.

    ``contact`` is h_c, or ``None`` for the default. ``widths`` are g.
    """
    if contact is None:
        return np.zeros_like(widths), widths + ROUGHNESS
    return np.full_like(widths, 1 / contact if contact else np.inf), widths


def fading(widths: np.ndarray, widest: float) -> np.ndarray:
    """The factor on h, which falls from 1 to 0 over the last third of the ``widest`` gap."""
    return (3 * (1 - widths / widest)).clip(0, 1)
