"""Presents a system to the time steppers as d(vector)/dt = f(time, vector), and caches its results.

Nothing here is state: an evaluator can be thrown away and made again.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from thermoforge.links.link import Evaluation, Jacobian
from thermoforge.runtime.cache import LruCache
from thermoforge.simulation.state import State
from thermoforge.simulation.stiff_terms import StiffTerms
from thermoforge.simulation.system import System
from thermoforge.stepping.equations import Equations, JacobianBounds, Moment, Rates


class Evaluator(Equations):
    """The equations under the inputs and the links' memory of one ``state``, which its owner sets.

    ``Equations`` says what the steppers expect of each method.
    """

    state: State

    def __init__(self, system: System) -> None:
        self.system = system
        self.network = system.blocks.network
        self.control_volumes = system.control_volumes
        self.exposed = system.exposed
        self.held = system.blocks.held
        self._guesses: dict[str, Any] = {}  # starting values for the links' iterations
        # One evaluation serves the end of a step, its snapshot, and the start of the next step.
        self._evaluations = LruCache[Evaluation](3)
        self._jacobians = LruCache[tuple[JacobianBounds, Jacobian]](3)

    def impose_temperatures(self, time: float, vector: np.ndarray) -> None:
        self.system.impose_temperatures(time, vector)

    def add_rates(self, time: float, vector: np.ndarray, rate: np.ndarray) -> Evaluation:
        self.system.impose_temperatures(time, vector)
        now = self.system.blank_evaluation(self.state, time, vector)
        now.rate = rate
        now.guesses = self._guesses
        return self.system.evaluate(now, self.mass_scaled)

    def evaluation(self, time: float, vector: np.ndarray) -> Evaluation:
        """The cached evaluation of a vector that never changes. The network is left set to it."""
        # The ids are safe as keys: a cached evaluation keeps their objects alive.
        key = time, id(vector), id(self.state.inputs), id(self.state.memory), self.mass_scaled
        now = self._evaluations.get(key, self._evaluate_immutable, time, vector)
        self.network.set_state(vector, immutable=True)
        return now

    def _evaluate_immutable(self, time: float, vector: np.ndarray) -> Evaluation:
        self.system.impose_temperatures(time, vector)
        self.network.set_state(vector, immutable=True)
        return self.add_rates(time, vector, np.zeros(len(vector)))

    def cached_rate(self, time: float, vector: np.ndarray) -> np.ndarray:
        return self.evaluation(time, vector).rate

    def jacobian_bounds(self, time: float, vector: np.ndarray) -> JacobianBounds:
        return self._jacobians_at(self.evaluation(time, vector))[0]

    def _jacobians_at(self, now: Evaluation) -> tuple[JacobianBounds, Jacobian]:
        return self._jacobians.get(now, self.system.jacobian_bounds, now, self.mass_scaled)

    def linearly_implicit(self, past: Sequence[Moment], step: float) -> tuple[Rates, float]:
        now = self.evaluation(*past[-1])
        bounds, jacobian = self._jacobians_at(now)
        terms = StiffTerms(self.add_rates, now, jacobian, self.system.wall_chains, past, step)
        return (
            (terms, terms.spectral_radius)
            if terms.is_predictable
            else (self, bounds.spectral_radius)
        )

    def spurious_extremum(self, time: float, vector: np.ndarray, mean_rate: np.ndarray) -> float:
        if self.system.cells:  # whose nodes do not follow the network's conduction
            return 0.0
        return super().spurious_extremum(time, vector, mean_rate)
