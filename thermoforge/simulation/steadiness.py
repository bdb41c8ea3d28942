"""Tells when a stage has become steady, and when its stop condition will never hold.

A stage is a part of a run that lasts until its ``criteria`` are met: conditions such as
"mean >= 900 degC", or steadiness itself, or both. A stage is steady once its inputs are constant
and no node's temperature changes faster than ``STEADY_RATE``. A condition's margin is the distance,
in SI units, from its measure to its bound, and is negative until the condition holds. The
condition is unreachable if the stage has settled and a linear extrapolation falls short:

    margin + (d margin / dt) horizon < 0.

In a steady stage the horizon is the rest of the longest run allowed. Time-dependent inputs, such as
formulas in time or pulsed burners, may never let a stage become steady. It then counts as settled
after many steps, its best margin so far is extrapolated, and the horizon is a multiple of its
duration so far. If it is waiting for steadiness, it is given up at that point. Any stage is given
up at the limits on a run's time and steps. These rules are this project's own. Times are in s.
"""

import numpy as np

from thermoforge.model.base.conditions import STEADY, StopCriteria
from thermoforge.simulation.breakpoints import BreakpointFinder
from thermoforge.simulation.system import System
from thermoforge.stepping.integrator import Progress
from thermoforge.units import HOUR, MAX_DURATION

STEADY_RATE = 0.01 / HOUR  # K/s
_HORIZON_FACTOR = 30  # the horizon of a time-dependent stage, over its duration so far
_TIME_DEPENDENT_STEPS = 8000  # after which a time-dependent stage counts as settled
_MAX_STEPS = 400_000  # after which any stage is given up
_CHECKPOINT_GROWTH = 1.5  # the factor by which the stage's duration grows between checkpoints


class SteadinessMonitor:
    """Follows one stage, step by step."""

    def __init__(
        self,
        system: System,
        criteria: StopCriteria,
        began: float,
        constant_from: float,
        time_dependent: bool,
        breakpoint_finder: BreakpointFinder | None,
    ) -> None:
        """The inputs' tables end at the time ``constant_from``.

        If some inputs are formulas in time, ``breakpoint_finder`` finds where they next change.
        """
        self.system = system
        self.criteria = criteria
        self.began = began
        self.time_dependent = time_dependent
        self.constant_from = constant_from
        self._breakpoint_finder = breakpoint_finder
        self.steady = False
        self.steps = 0
        self._last_change = began  # when a node last changed, or an input next will
        # By condition: the best margin so far if the stage is time-dependent, or else the latest.
        self._best_margins = np.full(len(criteria.conditions), -np.inf)
        # Two earlier (time, best margins). The margins' rates are measured from the older.
        self._checkpoints = [(began, self._best_margins)] * 2

    def update(self, progress: Progress, time: float, margins: np.ndarray) -> bool:
        """Note a step that ended at ``time`` with these margins. Returns whether all is steady."""
        self.steps += 1
        network = self.system.blocks.network
        before, after = progress.past[-2:]  # the time and the state vector at the step's two ends
        network.set_state(after.vector, immutable=True)
        # K; each node's change of energy over its least heat capacity. The temperatures would not
        # do, since metal that is freezing keeps its temperature.
        gains = after.vector - before.vector
        changes = gains[: network.size] / network.min_capacity
        for cells, entries in self.system.cells:
            changes = np.append(changes, gains[entries] / cells.min_capacity(after.vector[entries]))
        if np.abs(changes).max() > STEADY_RATE * (after.time - before.time):
            self._last_change = time
        self.steady = self._last_change < time and time > self.constant_from
        # A formula may only be pausing, so the calm must outlast the time before it, and an hour.
        if self.time_dependent:
            self.steady &= time - self._last_change > max(self._last_change - self.began, HOUR)
        if self.steady and self._breakpoint_finder:
            next_breakpoint = self._breakpoint_finder.first_after(time)
            if next_breakpoint:
                self.steady = False
                self._last_change = next_breakpoint

        if self.time_dependent:
            self._best_margins = np.fmax(self._best_margins, margins)
        else:
            self._best_margins = margins
        checkpoint_time, _ = self._checkpoints[1]
        if time - self.began >= _CHECKPOINT_GROWTH * (checkpoint_time - self.began):
            self._checkpoints = [self._checkpoints[1], (time, self._best_margins)]
        return self.steady

    def unreachable_condition(self, time: float, margins: np.ndarray) -> tuple[str, str] | None:
        """The text of a condition that will never hold, and why; or ``None``."""
        exhausted = time >= MAX_DURATION or self.steps > _MAX_STEPS
        settled = self.steady or (self.time_dependent and self.steps > _TIME_DEPENDENT_STEPS)
        elapsed = time - self.began
        hours = f"{elapsed / HOUR:.4g} h"
        checkpoint_time, checkpoint_margins = self._checkpoints[0]
        rates = (self._best_margins - checkpoint_margins) / (time - checkpoint_time)
        horizon = MAX_DURATION - time if self.steady else _HORIZON_FACTOR * elapsed
        for condition, margin, best, rate in zip(
            self.criteria.conditions, margins, self._best_margins, rates, strict=True
        ):
            if margin >= 0:
                continue
            # Written with ``not``, so that an extrapolation that is NaN falls short too.
            if exhausted or (settled and best < 0 and not best + rate * horizon >= 0):
                value = condition.bound + (best if condition.at_least else -best)
                how = "settles at" if self.steady else "has come no nearer than"
                reached = f"{condition.measure} {how} {condition.format_si(value)}"
                return condition.text, f"this can never hold: after {hours}, {reached}"
        if exhausted or (settled and not self.steady and self.criteria.steady):
            text = STEADY if self.criteria.steady else self.criteria.conditions[0].text
            why = f"this has not come about after {hours}; expected something within reach"
            return text, why
        return None
