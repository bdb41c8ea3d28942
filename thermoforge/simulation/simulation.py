"""A system, its state and its history, with the one loop that integrates them in time.

The system is the equations d(vector)/dt = f(time, vector), and never changes. Its links are the
terms that move heat, or control or measure it. The state holds the time, the vector, the inputs
that a driver sets (such as the set point), and the links' memory: values that change too slowly to
be worked out at every evaluation, such as radiative exchange areas. Times are in s.
"""

import bisect
import copy
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from thermoforge.links.inputs import Inputs
from thermoforge.links.link import Evaluation
from thermoforge.model.base.numerics import Numerics, solver_of, time_step_of, tolerance_of
from thermoforge.simulation.evaluator import Evaluator
from thermoforge.simulation.history import History
from thermoforge.simulation.snapshots import Snapshot, snapshot_of
from thermoforge.simulation.state import State
from thermoforge.simulation.system import System
from thermoforge.stepping.choice import stepper_for
from thermoforge.stepping.integrator import Integrator, Stepper, bisect_first_time

_MAX_MEMORY_UPDATES = 6  # fixed-point iterations, after a change of the inputs


class TimeStep(NamedTuple):
    """One step that ``Simulation.advance`` has taken."""

    state: State  # at its end
    end: float  # s; the time to which it counts, which is sooner if a link switched
    snapshot: Snapshot | None = None  # at that time, if it has been found already


class Simulation:
    """A driver sets its inputs and advances it.

    To try something out, keep ``state`` and put it back afterwards.
    """

    def __init__(
        self,
        system: System,
        start: State | np.ndarray,
        numerics: Numerics,
        fixed_step: float | None = None,
    ) -> None:
        """Continue from a state, or start from a vector. ``fixed_step`` overrides the numerics'."""
        self.system = system
        self.blocks = system.blocks
        self.state = start if isinstance(start, State) else State.starting_from(start)
        self.numerics = numerics
        self.fixed_step = fixed_step or time_step_of(numerics)
        self.history = History(self.blocks.network.set_state(self.state.reference_vector).copy())
        self.clear_scratch()

    @property
    def time(self) -> float:
        return self.state.time

    def clear_scratch(self) -> None:
        """Drop all caches and guesses, so that what follows rests on the state alone, exactly."""
        numerics = self.numerics
        tolerance = tolerance_of(self.numerics)
        is_fixed = bool(numerics.time_step)
        if self.system.cells:
            from thermoforge.fipy_solver.stepper import FipyStepper  # FiPy is slow to import

            self.stepper: Stepper = FipyStepper(
                self.system.cells, self.system.links, tolerance, is_fixed
            )
        else:
            self.stepper = stepper_for(solver_of(numerics), tolerance, is_fixed)
        self._evaluator = Evaluator(self.system)
        self._integrator = Integrator(self._evaluator, self.stepper, tolerance, self.fixed_step)
        for piece in self.blocks.pieces:
            piece.clear_stress_cache()

    def fork(self) -> "Simulation":
        """A copy that shares the system, and has its own history and caches."""
        other = copy.copy(self)
        other.history = self.history.copy()
        other.clear_scratch()
        return other

    def set_inputs(self, inputs: Inputs) -> None:
        """Change the inputs abruptly, and iterate until the links' memory agrees with them.

        The inputs set the gas's state, which sets the exchange areas, which in turn affect the gas.
        """
        self.state = self.state.at(self.time)._replace(inputs=inputs)
        for _ in range(_MAX_MEMORY_UPDATES):
            if not self._update_memory():
                break

    def advance(
        self, end: float, longest: float = np.inf, knots: Sequence[float] = ()
    ) -> Iterator[TimeStep]:
        """The time loop: yield each step to ``end``. No adaptive step is longer than ``longest``.

        ``knots`` are the inputs' breakpoints, in order: the times at which they jump or bend.
        """
        while self.time < end:
            self._update_memory()
            # The error estimate extrapolates the last few states, and a kink there spoils it.
            next_knot = bisect.bisect(knots, self.state.progress.past[0].time)
            has_kink = next_knot < len(knots) and knots[next_knot] <= self.time
            self._load_evaluator(self.state)
            progress = self._integrator.step(self.state.progress, end, longest, has_kink)
            stepped = self.state._replace(progress=progress)
            self.state = self._apply_switches(stepped)
            yield TimeStep(stepped, self.time)

    def advance_to(self, end: float) -> None:
        """Advance to ``end``, and record nothing."""
        for _ in self.advance(end):
            pass

    def _load_evaluator(self, state: State) -> None:
        self._evaluator.state = state
        self._evaluator.mass_scaled = state.progress.mass_scaled

    def evaluate(self, state: State) -> Evaluation:
        """The rates, temperatures and links' signals of a state."""
        self._load_evaluator(state)
        return self._evaluator.evaluation(state.time, state.vector)

    def _update_memory(self) -> bool:
        """Let the links update their memory. Returns whether any did."""
        updates: dict[str, Any] = {}
        for memory_updates in self.system.refresh_hooks:
            updates.update(memory_updates(self.evaluate(self.state)))
        if updates:
            self.state = self.state._replace(memory={**self.state.memory, **updates})
        return bool(updates)

    def _apply_switches(self, stepped: State) -> State:
        """The state from which to continue after a step.

        A link may switch within the step, as a pulsed burner does when it lights. The step is then
        cut at that time, found by bisection, and the link's entries of the vector jump.
        """

        def jumps_at(state: State) -> dict[str, float]:
            now = self.system.blank_evaluation(state, state.time, state.vector)
            jumps: dict[str, float] = {}
            for switch_updates in self.system.switch_hooks:
                jumps.update(switch_updates(now))
            return jumps

        if not (self.system.switch_hooks and jumps_at(stepped)):
            return stepped
        switch_time = bisect_first_time(
            lambda time: bool(jumps_at(stepped.at(time))), stepped.progress.step_start, stepped.time
        )
        state = stepped.at(switch_time)
        vector = self.system.with_entries(state.vector, jumps_at(state))
        return state.restarted_at(state.time, vector)

    def snapshot(self, state: State | None = None) -> Snapshot:
        """The temperatures and readings of a state; by default, of the present one."""
        state = state or self.state
        return snapshot_of(self.system, state, self.evaluate(state))

    def record(self, state: State | None = None, snapshot: Snapshot | None = None) -> None:
        """Add a state to the history; by default, the present one. Give its snapshot if known."""
        state = state or self.state
        snapshot = snapshot or self.snapshot(state)
        self.history.add(self.blocks, snapshot, self.blocks.network.set_state(state.vector, True))

    def temperature(self) -> np.ndarray:
        """The present temperature of every node, in K."""
        return self.blocks.network.set_state(self.state.vector).copy()
