"""The fast stepper: second-order Runge-Kutta-Legendre (Meyer, Balsara and Aslam, 2014).

It is explicit, so it needs no iteration across a peak of heat capacity and conserves energy to
rounding. With s stages it is stable for steps up to (s² + s - 2)/2 times the fastest decay time.
"""

import math
from collections.abc import Sequence

import numpy as np

from thermoforge.conduction.kernels import legendre_stage
from thermoforge.conduction.march import Moment, Stepper
from thermoforge.conduction.system import System

MAX_STAGES = 2001
_MARGIN = 1.02  # on the bound of the fastest decay, which may rise during a step


class Legendre(Stepper):
    error_constant = 0.25

    def longest_step(self, decay: float) -> float:
        return (MAX_STAGES**2 - 2) / 2 / max(decay, 1e-30)

    def is_stable(self, step: float, assumed: float, decay: float) -> bool:
        stages = _stages(step * assumed * _MARGIN)
        return step * decay <= (stages**2 + stages - 2) / 2 * (1 + 1e-9)

    def advance(
        self, system: System, past: Sequence[Moment], step: float, decay: float
    ) -> np.ndarray | None:
        time, start = past[-1]
        stages = _stages(step * decay * _MARGIN)
        unit = step * 4 / (stages**2 + stages - 2)
        start_rate, rate = np.empty_like(start), np.empty_like(start)
        system.rates(time, start, start_rate)
        older, latest = start.copy(), start + unit / 3 * start_rate
        for j in range(2, stages + 1):
            reached = 1 / 3 if j == 2 else (j * j - j - 2) / 4
            system.rates(time + reached * unit, latest, rate)
            legendre_stage(j, unit, start, start_rate, rate, latest, older)
            older, latest = latest, older
        return latest


def _stages(stiffness: float) -> int:
    """An odd count, which damps the fastest modes; an even one leaves them be."""
    return max(math.ceil((math.sqrt(9 + 8 * stiffness) - 1) / 2), 3) | 1
