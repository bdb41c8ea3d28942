"""The ``fast`` stepper: second-order Runge-Kutta-Legendre, RKL2 (Meyer, Balsara and Aslam, 2014).

It integrates dy/dt = f(t, y), where y is the state *vector*, mostly the energies of nodes. It is
explicit, so it needs no iteration across a peak of heat capacity, and conserves energy to rounding.
A step of Δt seconds has s stages, each with one evaluation of f, and is stable if

    Δt λ ≤ (s² + s − 2) / 2.

λ is the spectral radius of the Jacobian ∂f/∂y: the decay rate, per second, of the fastest mode. So
the work grows only as the square root of the step. An odd s damps the fastest modes best; at the
limit of stability an even s does not damp them at all. A ``Moment`` is a time and its vector.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from thermoforge.conduction.kernels import legendre_stage
from thermoforge.runtime.threads import run_in_threads
from thermoforge.stepping.equations import Equations, Moment, Rates
from thermoforge.stepping.integrator import Stepper

MAX_STAGES = 2001
_SAFETY_FACTOR = 1.02  # multiplies λ, which may rise during a step
_EVEN_MARGIN = 0.4  # in Δt λ; this far below its limit, an even s damps as well as an odd one does
_IMPLICIT_TERMS_COST = 1.25  # the time of a stage with them, over that of one without
_FEWEST_WITH_IMPLICIT_TERMS = 4  # stages


class LegendreStepper(Stepper):
    """RKL2, with as few stages in each step as are stable."""

    def __init__(self, fixed: bool) -> None:
        """No error estimate checks steps that the user has ``fixed``, so they keep to odd s."""
        self._fixed = fixed

    def longest_step(self, spectral_radius: float) -> float:
        """The step that needs about ``MAX_STAGES``. The 1e-30 guards against λ = 0."""
        return (MAX_STAGES**2 - 2) / 2 / max(spectral_radius, 1e-30)

    def is_stable(self, step: float, planned_radius: float, actual_radius: float) -> bool:
        """Whether the s chosen for the planned λ is stable, within rounding, at the actual λ."""
        stages = stage_count(step, planned_radius, odd=self._fixed)
        return step * actual_radius <= _stability_limit(stages) * (1 + 1e-9)

    def advance(
        self, equations: Equations, past: Sequence[Moment], step: float, spectral_radius: float
    ) -> np.ndarray | None:
        rates, stages = self.plan(equations, past, step, spectral_radius)
        return explicit_step(rates, past[-1], step, stages)

    def plan(
        self, equations: Equations, past: Sequence[Moment], step: float, spectral_radius: float
    ) -> tuple[Rates, int]:
        """The right-hand side and s. The stiffest terms are implicit if that saves work.

        That needs a smooth past to predict from, and an error estimate to check the prediction.
        """
        stages = stage_count(step, spectral_radius, odd=self._fixed)
        if self._fixed or len(past) < 3:
            return equations, stages
        least_radius = equations.jacobian_bounds(*past[-1]).explicit_radius
        fewest = max(stage_count(step, least_radius, odd=False), _FEWEST_WITH_IMPLICIT_TERMS)
        if fewest * _IMPLICIT_TERMS_COST >= stages:
            return equations, stages
        rates, radius = equations.linearly_implicit(past, step)
        fewer = stage_count(step, radius, odd=False)
        return (rates, fewer) if fewer * _IMPLICIT_TERMS_COST < stages else (equations, stages)


def explicit_step(equations: Rates, start: Moment, step: float, stages: int) -> np.ndarray:
    """The vector Yₛ, one ``step`` after the time and the vector Y₀ in ``start``.

        Y₁ = Y₀ + ⅓ w₁ Δt f(Y₀),    w₁ = 4 / (s² + s − 2)
        Yⱼ = Y₀ + μ [Yⱼ₋₁ − Y₀ + w₁ Δt (f(Yⱼ₋₁) − (1 − bⱼ₋₁) f(Y₀))] + ν (Yⱼ₋₂ − Y₀)
        μ = (2j − 1)/j · bⱼ/bⱼ₋₁,    ν = −(j − 1)/j · bⱼ/bⱼ₋₂
        bⱼ = (j² + j − 2) / (2j (j + 1)),    b₀ = b₁ = ⅓

    ``legendre_stage`` computes Yⱼ for j ≥ 2, and writes it over Yⱼ₋₂ (``older``). It also sets
    ``rate`` back to zero, ready for ``add_rates`` to write f(Yⱼ) into.
    """
    time, initial = start
    scaled_step = step * 4 / (stages**2 + stages - 2)  # w₁ Δt
    initial_rate = equations.cached_rate(time, initial)
    older = initial.copy()
    latest = initial + scaled_step / 3 * initial_rate
    rate = np.zeros(len(initial))
    for j, elapsed in enumerate(_stage_times(stages).tolist(), start=2):
        equations.add_rates(time + scaled_step * elapsed, latest, rate)
        run_in_threads(
            legendre_stage, len(initial), j, scaled_step, initial, initial_rate, rate, latest, older
        )
        older, latest = latest, older
    return latest


@functools.cache
def _stage_times(stages: int) -> np.ndarray:
    """The times of Y₁ to Yₛ₋₁ since the step's start, over w₁ Δt: ⅓, and then (j² + j − 2)/4."""
    return np.array([1 / 3, *((j * j + j - 2) / 4 for j in range(2, stages))])


def stage_count(step: float, spectral_radius: float, odd: bool) -> int:
    """The least s, from 3 up, that is stable at 1.02 λ. With ``odd``, the least odd one."""
    needed = step * spectral_radius * _SAFETY_FACTOR
    stages = max(math.ceil((math.sqrt(9 + 8 * needed) - 1) / 2), 3)  # (s² + s − 2)/2 ≥ needed
    # An even s gives way to the next odd one also if it is within _EVEN_MARGIN of its limit.
    if stages % 2 == 0 and (odd or needed > _stability_limit(stages)):
        return stages + 1
    return stages


def _stability_limit(stages: int) -> float:
    """The greatest Δt λ that is allowed with this many stages."""
    return (stages**2 + stages - 2) / 2 - (0 if stages % 2 else _EVEN_MARGIN)
