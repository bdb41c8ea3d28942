"""The air that buoyancy draws through an open door, into a well-stirred furnace.

The gas inside is at T and the shop's air at T₀, so their densities are in the ratio r = T/T₀. Air
enters below a neutral plane, at the fraction n of the opening's height, and gas leaves above it.
By Bernoulli's equation over the hydrostatic difference of pressure, the flows in Nm³/s are

    V_in = D √|1 - 1/r| n^1.5,        V_out = D √|1 - 1/r| (1 - n)^1.5 / √r,
    D = (2/3) C_d W H^1.5 √(2 g) (273.15 K / T₀),

for an opening W wide and H high. The burners' gas V_b is assumed to leave by the door too, so n
follows from V_out = V_in + V_b. Without it, n = 1 / (1 + r^(1/3)).

With C_d = 0.68, V_in is 0.97 to 1.11 of the mean of the flows in and out that Steckler and others
measured in 14 doorways (NBSIR 82-2520; their data, not the report, were read). Those rooms were
under 250 °C, so its use in a hotter furnace is an assumption.
"""

import math

from thermoforge.runtime.compiled import inner
from thermoforge.units import ZERO_CELSIUS

_DISCHARGE_COEFFICIENT = 0.68  # C_d
_GRAVITY = 9.81  # m/s²
_NEWTON_STEPS = 8


def flow_scale(width: float, height: float, ambient: float) -> float:
    """D in Nm³/s, from W and H in m and T₀ in K."""
    volume_flow = 2 / 3 * _DISCHARGE_COEFFICIENT * width * height**1.5 * math.sqrt(2 * _GRAVITY)
    return volume_flow * ZERO_CELSIUS / ambient


@inner
def inflow(scale: float, ratio: float, burner_gas: float) -> float:
    """V_in, from D, r and V_b."""
    drive = scale * math.sqrt(abs(1 - 1 / ratio))
    thinning = 1 / math.sqrt(ratio)
    if not burner_gas < drive * thinning:  # the burners' gas fills the whole opening
        return 0.0
    neutral = 1 / (1 + ratio ** (1 / 3))
    for _ in range(_NEWTON_STEPS):
        above = thinning * math.sqrt(1 - neutral)
        below = math.sqrt(neutral)
        excess = above * (1 - neutral) - below * neutral - burner_gas / drive
        neutral = max(neutral + excess / (1.5 * (above + below)), 0.0)
    return drive * neutral**1.5
