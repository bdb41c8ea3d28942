"""Cuts the heating so that limits, such as "stress <= 200 MPa", stay true.

The heating is a level from 0 to 1, which a control turns into the simulation's inputs. Time is
divided into short intervals. For each, the limiter simulates trials at several levels, and accepts
the highest level that keeps the limits. So it serves any measure and either solver. The scheme is
this project's own.

A limit's margin is the distance from its measure to its bound, over ``margin_scale``. It is
dimensionless, and negative when the limit is violated. Some measures lag the heating, so an
interval may not spend a whole margin:

    slack = margin at the interval's end - reserve,

or less, if the limit is violated within the interval. The level is 1 if that leaves no slack
negative. Otherwise it is the root of slack(level) = 0 for the limit of least slack, which is then
the active limit.

A furnace's override control keeps some limits within the steps. Those have no reserve, and a little
grace, so the first trial serves unless that control has failed. It fails most often because a step
was too long for it, so shorter steps are tried before lower levels.

Times are in s. A measure is a quantity such as the mean temperature or the stress; a rate is a
measure of how fast the metal heats or cools. A snapshot is the temperatures and readings at one
time. A stage is one ramp or hold of a furnace's programme, or a whole fastest heating.
"""

import itertools
import math
import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from thermoforge.blocks.blocks import Blocks
from thermoforge.links.inputs import Inputs
from thermoforge.links.override import OVERRIDDEN
from thermoforge.model.base.conditions import Condition
from thermoforge.model.base.measures import (
    RATE_MEASURES,
    STRESS_MEASURES,
    TEMPERATURE_MEASURES,
    Measure,
)
from thermoforge.simulation.simulation import Simulation, TimeStep
from thermoforge.simulation.snapshots import Snapshot, measure_value, with_mean_rates
from thermoforge.simulation.stage import condition_margins
from thermoforge.simulation.state import State
from thermoforge.units import HOUR

# The length of an interval is chosen to let the metal's temperature change by about this much.
_TARGET_CHANGE = 15.0  # K
# While a limit on stress is active, that change is this fraction of the spread across the section.
_SPREAD_FRACTION = 0.2
_MIN_CHANGE = 3.0  # K
_INTERVAL_FACTORS = 0.4, 1.6  # the range of one interval's length over the last one's
_MAX_STRETCH = 1.3  # an interval may be this many times longer, to end on a stop
_MAX_SHORTENINGS = 3  # times that an interval is cut to a third, when a rate leaps in it
_MIN_INTERVAL = 0.1  # s; or else intervals would close in for ever on a rate that jumps
_STEP_CUTS = 1 / 4, 1 / 16  # of a trial's longest step, when the override control fails in it

_RESERVE_FRACTION = 0.25  # of a margin, that an interval must leave unspent
# Stress goes on rising after the heating is cut, while the skin's heat soaks in. Its time constant
# is taken as this fraction of a body's conduction time. Found by trial, on thick alloy steel.
_STRESS_LAG = 0.05
_APPROACH_MARGIN = 0.25  # only this last part of a margin of stress must close slowly
# With a larger reserve, a trial with the heating off could already have a slack near enough to 0.
_MAX_RESERVE_FRACTION = 0.95

# Tolerances on a margin.
_SLACK_TOLERANCE = 2e-3  # the search aims at this slack, and accepts from zero to twice it
_VIOLATION_TOLERANCE = 1e-2  # a limit that is passed by more is reported
_RETRY_TOLERANCE = _VIOLATION_TOLERANCE / 2  # an interval that passes one by more is shortened

_LEVEL_TOLERANCE = 1e-4
_MAX_TRIALS = 12  # for one interval

# The inputs for a heating level, over the interval from a state and its snapshot to a time.
Control = Callable[[float, State, Snapshot, float], Inputs]


class Trial(NamedTuple):
    """One interval, simulated at one heating level."""

    level: float
    steps: list[TimeStep]
    end_state: State
    end_snapshot: Snapshot
    margins: np.ndarray  # by limit; the least within the interval
    slack: np.ndarray  # by limit; the trial is feasible if none is negative


def margin_scale(limit: Condition) -> float:
    """A margin of 1, in SI units: 100 K for a temperature, else |bound|, or 1 if 0."""
    return 100.0 if limit.measure.name in TEMPERATURE_MEASURES else abs(limit.bound) or 1.0


def _conduction_time(blocks: Blocks) -> float:
    """The longest conduction time of any body, (V/A)² ρc / k, in s.

    V is the body's volume, A its surface area, ρc its least heat capacity per volume, and k its
    mean conductivity in the state that the network was last set to.
    """
    network = blocks.network
    surfaces = blocks.surfaces
    times = [0.0]
    conductivity = network.conductivity()
    for piece, nodes, faces in zip(blocks.pieces, blocks.nodes_of, surfaces.faces_of, strict=True):
        area = surfaces.areas[faces].sum()
        if area and not piece.is_support:
            volume = network.slot_volumes[nodes].sum()
            capacity = network.min_capacity[nodes].sum()  # ρc V, in J/K
            times.append(volume * capacity / (area**2 * conductivity[nodes].mean()))
    return max(times)


class Limiter:
    """Keeps the limits of one stage. Call it in place of ``Simulation.advance``."""

    def __init__(
        self,
        simulation: Simulation,
        limits: Sequence[Condition],
        control: Control | None,
        reserve: float = 0.0,
    ) -> None:
        """With no ``control``, the limiter only notes violations.

        ``reserve`` is a fixed margin that it keeps below each limit on stress, for an overshoot.
        """
        self.simulation = simulation
        self.limits = limits
        self.control = control
        self.margin_scales = np.array([margin_scale(limit) for limit in limits])
        self.level = 1.0
        self._knots: Sequence[float] = ()  # the times at which the inputs bend
        self._interval = 1.0  # s; the length of the next
        self._slack_derivative = -1.0  # d(slack)/d(level), as last estimated
        self._is_stress = np.array([limit.measure.name in STRESS_MEASURES for limit in limits])
        self.has_rates = any(limit.measure.name in RATE_MEASURES for limit in limits)
        # A rate magnifies any node's error. ``strict`` makes the integrator control the error of
        # interior nodes as tightly as that of the surface.
        if self.has_rates:
            progress = simulation.state.progress._replace(strict=True)
            simulation.state = simulation.state._replace(progress=progress)
        self._read_margins()
        self._stress_lag = 0.0  # s
        if self._is_stress.any():
            self._stress_lag = _STRESS_LAG * _conduction_time(simulation.blocks)
        self._fixed_reserve = reserve * self._is_stress
        self._is_overridden = np.isin(
            [limit.text for limit in limits], simulation.state.inputs.limits
        )
        self._worst = [(math.inf, 0.0)] * len(limits)  # each limit's least margin, and its time
        # Each interval's end, and the index of its active limit; None at full heating.
        self.active_limits: list[tuple[float, int | None]] = []

    def _read_margins(self) -> None:
        self._snapshot = self.simulation.snapshot()
        margins = condition_margins(self.simulation, self.limits, self._snapshot)
        self.margins = margins / self.margin_scales

    def limited_fraction(self, began: float) -> float:
        """The fraction of the time since the stage ``began`` in which a limit was active."""
        durations = np.diff([began, *(time for time, _ in self.active_limits)])
        is_limited = [limit is not None for _, limit in self.active_limits]
        return float(durations @ is_limited / (durations.sum() or 1))

    def begin(self) -> None:
        """Set the inputs for the stage's first instant, since some measures respond at once."""
        simulation = self.simulation
        trial = self.best_trial(simulation.time + (simulation.fixed_step or self._interval))
        self.level = trial.level
        simulation.state = simulation.state._replace(inputs=trial.end_state.inputs)
        self._read_margins()

    def __call__(self, stop: float, longest: float, knots: Sequence[float]) -> list[TimeStep]:
        """Advance by one interval of about ``longest`` at most, to no later than ``stop``."""
        start = self.simulation.time
        fixed_step = self.simulation.fixed_step
        self._knots = knots
        duration = max(min(self._interval, longest), fixed_step or 0)
        end = stop if stop < start + _MAX_STRETCH * duration else start + duration
        trial = self.best_trial(end)

        # A rate may leap, as a phase transformation ends. If that newly breaks a limit, a shorter
        # interval lets the level follow.
        may_shorten = self.has_rates and self.control and not fixed_step
        if may_shorten and self.margins.min() > -_RETRY_TOLERANCE:
            for _ in range(_MAX_SHORTENINGS):
                third = (trial.end_snapshot.time - start) / 3
                if trial.margins.min() < -_RETRY_TOLERANCE and third > _MIN_INTERVAL:
                    trial = self.best_trial(start + third)

        # Scale the next interval so that the temperatures change by the target amount.
        before = self._snapshot
        after = trial.end_snapshot
        change = np.abs(after.temperature - before.temperature).max(initial=0.0)
        if not change:  # an empty furnace
            change = abs(after.readings["furnace"] - before.readings["furnace"])
        factor = np.clip(self._target_change(trial) / max(change, 1e-9), *_INTERVAL_FACTORS)
        self._interval = max((after.time - start) * float(factor), _MIN_INTERVAL)
        self.accept(trial)
        return trial.steps

    def _target_change(self, trial: Trial) -> float:
        """K: how far the metal's temperature should move in the interval after this trial.

        Stress is judged only at the ends of an interval. A low limit on stress allows only a small
        spread across the section, so the change in one interval must be small beside that spread.
        """
        stress_is_active = trial.level < 1 and self._is_stress[trial.slack.argmin()]
        if not stress_is_active:
            return _TARGET_CHANGE
        blocks = self.simulation.blocks
        spread = measure_value(blocks, Measure("section_spread"), trial.end_snapshot)
        return float(np.clip(_SPREAD_FRACTION * spread, _MIN_CHANGE, _TARGET_CHANGE))

    def accept(self, trial: Trial) -> None:
        """Move the simulation to the end of the trial."""
        end = trial.end_snapshot.time
        self.simulation.state = trial.end_state
        is_limited = trial.level < 1 or trial.end_snapshot.readings.get(OVERRIDDEN)
        self.active_limits.append((end, int(trial.slack.argmin()) if is_limited else None))
        self.level = trial.level
        self._snapshot = trial.end_snapshot
        self.margins = trial.margins
        self._worst = [
            min(worst, (margin, end))
            for worst, margin in zip(self._worst, trial.margins, strict=True)
        ]

    def try_interval(self, level: float, end: float, longest: float = math.inf) -> Trial:
        """Simulate the interval to ``end`` at this level. The simulation is left as it was."""
        simulation = self.simulation
        start = simulation.state
        # A change of level is abrupt, so the integrator restarts.
        state = start if level == self.level else start.at(start.time)
        if self.control:
            state = state._replace(inputs=self.control(level, start, self._snapshot, end))
        simulation.state = state
        steps, interior_margins = self._advance_and_sample(end, longest)
        end_state = simulation.state
        simulation.state = start

        snapshot = simulation.snapshot(end_state)
        # Stress counts only in metal that is cold enough to be brittle. Metal that was brittle at
        # the start counts to the end, so that no peak slips through: hence the earlier snapshot.
        end_margins = condition_margins(simulation, self.limits, snapshot, self._snapshot)
        # A measure is NaN if there is nothing to read it from. Its limit then holds.
        end_margins = np.nan_to_num(end_margins, nan=np.inf) / self.margin_scales
        end_slack = end_margins - self._reserve(end - start.time)
        # Within the interval, a limit need only hold; or, if it was violated already, get no worse.
        # The search aims at slack = _SLACK_TOLERANCE, so adding that lets this margin reach zero.
        interior_slack = interior_margins - np.minimum(self.margins, 0) + _SLACK_TOLERANCE
        margins = np.minimum(interior_margins, end_margins)
        slack = np.minimum(end_slack, interior_slack)
        slack[self._is_overridden] = margins[self._is_overridden] + _SLACK_TOLERANCE
        return Trial(level, steps, end_state, snapshot, margins, slack)

    def _advance_and_sample(self, end: float, longest: float) -> tuple[list[TimeStep], np.ndarray]:
        """Advance to ``end``. Returns the steps, and each limit's least margin before the end.

        Stress is costly to find, so it is not sampled here, and its margin is infinite.
        """
        simulation = self.simulation
        is_sampled = ~self._is_stress
        sampled_limits = list(itertools.compress(self.limits, is_sampled))
        least = np.full(len(self.limits), np.inf)
        steps = []
        before = self._snapshot
        for stepped, time, _ in simulation.advance(end, longest, self._knots):
            midway = None
            at_step_end = None
            if self.has_rates:  # a rate may peak within a step, where nothing is recorded
                midway = simulation.snapshot(stepped.at((stepped.progress.step_start + time) / 2))
            if sampled_limits and time < end:
                at_step_end = simulation.snapshot(stepped.at(time))
            for snapshot in (midway, at_step_end):
                if snapshot:
                    margins = condition_margins(simulation, sampled_limits, snapshot)
                    least[is_sampled] = np.fmin(least[is_sampled], margins)
            if self.has_rates and self._is_overridden.any():
                # A control that swings within a step shows only in the step's mean rate.
                after = at_step_end or simulation.snapshot(stepped.at(time))
                averaged = with_mean_rates(simulation.blocks, before, after)
                margins = condition_margins(simulation, sampled_limits, averaged)
                grace = _VIOLATION_TOLERANCE * self.margin_scales[is_sampled]
                least[is_sampled] = np.fmin(least[is_sampled], margins + grace)
                before = after
            steps.append(TimeStep(stepped, time, at_step_end))
        return steps, least / self.margin_scales

    def _reserve(self, duration: float) -> np.ndarray:
        """What an interval of that ``duration`` Δt must leave of each margin.

            reserve = fixed + max(m / 4, min(m, 1/4) exp(-Δt / τ))

        for a limit on stress, with the exponential capped at 0.95. So the last part of a margin
        closes no faster than the time constant τ by which stress lags. For any other limit the
        reserve is m / 4. Here m is the least margin in the last accepted interval (at first, the
        margin at the start) less the fixed reserve, or 0 if that is negative, infinite or NaN.
        """
        free_margins = (np.nan_to_num(self.margins, posinf=0) - self._fixed_reserve).clip(0)
        decay = 0.0
        if self._stress_lag:
            decay = min(math.exp(-duration / self._stress_lag), _MAX_RESERVE_FRACTION)
        for_stress = self._is_stress * decay * free_margins.clip(max=_APPROACH_MARGIN)
        return self._fixed_reserve + np.maximum(_RESERVE_FRACTION * free_margins, for_stress)

    def _first_trial(self, end: float) -> Trial:
        """At the last level; or, if the override control keeps every limit, at a level of 1."""
        if not self._is_overridden.all():
            return self.try_interval(self.level, end)
        first = self.try_interval(1.0, end)
        if first.slack.min() >= 0 or self.margins.min() < -_RETRY_TOLERANCE:
            return first
        longest = np.diff([self.simulation.time, *(step.end for step in first.steps)]).max()
        for cut in _STEP_CUTS:
            finer = self.try_interval(1.0, end, cut * longest)
            if finer.slack.min() >= 0:
                return finer
        return first

    def best_trial(self, end: float) -> Trial:
        """The interval to ``end``, at the highest level that keeps the limits, or comes nearest.

        The search starts from the last level. It brackets the root of the slack between a feasible
        trial, whose slack is not negative, and an infeasible trial at a higher level. If no trial
        is feasible, the one with the most slack is returned.
        """
        first = self._first_trial(end)
        trials = {first.level: first}
        counted = np.ones(len(self.limits), bool)  # false for a limit that more heating helps
        level_of = operator.attrgetter("level")

        def slack(trial: Trial) -> float:
            return float(trial.slack[counted].min(initial=np.inf))

        def highest_feasible() -> Trial | None:
            return max((t for t in trials.values() if slack(t) >= 0), key=level_of, default=None)

        while self.control and len(trials) < _MAX_TRIALS:
            feasible = highest_feasible()
            above = [t for t in trials.values() if not feasible or t.level > feasible.level]
            infeasible = min((t for t in above if slack(t) < 0), key=level_of, default=None)
            if feasible and (
                feasible.level == 1
                or slack(feasible) < 2 * _SLACK_TOLERANCE
                or (infeasible and infeasible.level - feasible.level < _LEVEL_TOLERANCE)
            ):
                break
            if infeasible and infeasible.level == 0:
                # A limit fails even with the heating off. It may be one that heating helps, such as
                # the spread in an ingot with a hot core. If so, search on without it.
                off = infeasible
                if 1.0 not in trials:
                    trials[1.0] = self.try_interval(1.0, end)
                helped = counted & (off.slack < 0) & (trials[1.0].slack >= off.slack)
                helped_stress = helped & self._is_stress
                if helped_stress.any() and not self._heating_helps_later(helped_stress):
                    trials = {0.0: off}  # the help is only brief, so the heating stays off
                    break
                if not helped.any():
                    break
                counted &= ~helped
                continue
            level = self._next_level(feasible, infeasible, slack, len(trials))
            trials[level] = self.try_interval(level, end)

        best = highest_feasible() or max(trials.values(), key=slack)
        others = [trial for trial in trials.values() if trial is not best]
        if others:
            nearest = min(others, key=lambda trial: abs(trial.level - best.level))
            derivative = (slack(nearest) - slack(best)) / (nearest.level - best.level)
            if -math.inf < derivative < 0:
                self._slack_derivative = derivative
        return best

    def _heating_helps_later(self, chosen: np.ndarray) -> bool:
        """Whether heating still helps the ``chosen`` limits once stress has had time to answer.

        A skin that is left to cool stiffens. So cutting the heating first raises the stress, and
        lowers it only later. Over one short interval, heating then seems to help.
        """
        later = self.simulation.time + self._stress_lag
        off, full = (self.try_interval(level, later).margins[chosen] for level in (0.0, 1.0))
        return bool((full >= off).all())

    def _next_level(
        self,
        feasible: Trial | None,
        infeasible: Trial | None,
        slack: Callable[[Trial], float],
        trial_count: int,
    ) -> float:
        """The level to try next, which aims at a slack of ``_SLACK_TOLERANCE``."""
        if feasible and infeasible:
            # False position, kept off the bracket's ends. Every fourth trial bisects instead.
            fraction = (slack(feasible) - _SLACK_TOLERANCE) / (slack(feasible) - slack(infeasible))
            if not math.isfinite(fraction) or trial_count % 4 == 0:
                fraction = 0.5
            fraction = min(max(fraction, 0.03), 0.97)
            return feasible.level + fraction * (infeasible.level - feasible.level)
        # With no bracket yet, take a Newton step by the last known derivative. To find a bracket
        # soon, each further trial triples that step, and has a least step ten times as long.
        trial = feasible or infeasible
        assert trial
        step = (_SLACK_TOLERANCE - slack(trial)) / self._slack_derivative * 3 ** (trial_count - 1)
        min_step = _LEVEL_TOLERANCE * 10**trial_count / 10
        return float(np.clip(trial.level + math.copysign(max(abs(step), min_step), step), 0, 1))

    def violations(self) -> list[tuple[Condition, float, float]]:
        """The limits that were not kept, each with its worst value in SI units, and when."""
        return [
            (limit, limit.bound + margin * scale * (1 if limit.at_least else -1), time)
            for limit, (margin, time), scale in zip(
                self.limits, self._worst, self.margin_scales, strict=True
            )
            if margin < -_VIOLATION_TOLERANCE
        ]

    def warnings(self) -> list[str]:
        how = "even by holding the furnace back" if self.control else "as nothing here controls it"
        return [
            (
                f"The limit {limit.text!r} was not kept, {how}: it reached "
                f"{limit.format_si(value)} at {time / HOUR:.3g} h."
            )
            for limit, value, time in self.violations()
        ]
