"""Advances a simulation through one stage, and finds the time within a step at which it ends.

A stage ends when all its stop criteria hold: a least duration, conditions such as
"coldest >= 900 degC", and perhaps steadiness. A condition's margin is how far its measure is on the
wanted side of its bound, so it is negative until the condition holds. A breakpoint, or knot, is a
time at which an input jumps or bends; steps end there. A snapshot is one recorded time. Times are
in s.
"""

import bisect
import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from thermoforge.errors import CaseError, SolveError
from thermoforge.model.base.conditions import Condition, StopCriteria
from thermoforge.model.base.declaration import refuse
from thermoforge.model.base.measures import METAL_MEASURES
from thermoforge.model.base.numerics import check_steps, tolerance_of
from thermoforge.results.base import Result
from thermoforge.runtime.progress import announce
from thermoforge.simulation.asymptotes import asymptote_problem, near_asymptote_warnings
from thermoforge.simulation.breakpoints import BreakpointFinder
from thermoforge.simulation.history import TemperatureBounds
from thermoforge.simulation.simulation import Simulation, TimeStep
from thermoforge.simulation.snapshots import Snapshot, measure_value
from thermoforge.simulation.state import State
from thermoforge.simulation.steadiness import SteadinessMonitor
from thermoforge.stepping.integrator import first_time_positive
from thermoforge.units import HOUR, MAX_DURATION

_TIME_TOLERANCE = 1e-9  # relative; times that are closer than this are equal
# Steps are kept short enough to draw a curve from, and to notice what a formula does later on.
_MIN_STEPS = 50  # in a stage's duration, and in the time so far if the inputs are time-dependent
_MIN_STEPS_SO_FAR = 8  # in the time so far, otherwise
_MIN_STEP_CAP = 10  # s; those rules ask for no shorter step, in a stage of unknown length
# Nor, under steady inputs, do they ask for a shorter one than 1 / _MIN_STEPS of the earlier stages.

# Takes the arguments of ``Simulation.advance``, but advances by only a step or a few.
Advance = Callable[[float, float, Sequence[float]], Iterable[TimeStep]]


class Forcing(NamedTuple):
    """How a stage's inputs vary with time, and how its driver takes part in the loop."""

    knots: np.ndarray = np.empty(0)  # the breakpoints that are known beforehand, in order
    bounds: TemperatureBounds = TemperatureBounds()  # of the surroundings
    time_dependent: bool = False  # the inputs may go on changing for ever
    breakpoint_finder: BreakpointFinder | None = None  # finds more knots as the stage goes on
    advance: Advance | None = None  # in place of the simulation's own loop, as a limiter is
    unreachable_reason: Callable[[], str] = lambda: ""  # added to the message of such an error
    label: str = "Solving"  # for the display of progress
    # Set only for a step that a user takes from outside: snapshots need be no closer than this.
    snapshot_interval: float = 0.0
    # Is given every snapshot, though the history may thin them.
    on_snapshot: Callable[[Snapshot], object] = lambda snapshot: None


@contextmanager
def attach_partial_result(result: Callable[[], Result]) -> Iterator[None]:
    """If the solve fails, put what it had computed in the error, as ``SolveError.partial``."""
    try:
        yield
    except SolveError as error:
        error.partial = result()
        error.partial.warnings.insert(0, f"This run failed, and is cut short: {error}.")
        raise


def track_conditions(simulation: Simulation, conditions: Iterable[Condition]) -> None:
    """Check that the conditions can be read, and from now on follow any extremes that they name."""
    for condition in conditions:
        measure = condition.measure
        value = measure_value(simulation.blocks, measure, simulation.snapshot())
        if measure.name == "centre" and math.isnan(value):
            problem = "there is no metal at the centre; use 'coldest'"
            raise CaseError(f"{condition.text!r}: {problem}", value=condition.text)
        if measure.extremum:
            simulation.history.extremes.setdefault(measure, math.nan)


def condition_margins(
    simulation: Simulation,
    conditions: Sequence[Condition],
    snapshot: Snapshot,
    earlier: Snapshot | None = None,
) -> np.ndarray:
    """Each condition's margin at a snapshot, in SI units. For ``earlier``, see ``snapshots``."""
    value = functools.partial(simulation.history.measure_value, simulation.blocks)
    return np.array([each.margin(value(each.measure, snapshot, earlier)) for each in conditions])


def run_until(
    simulation: Simulation, declared: object, field: str, criteria: StopCriteria, forcing: Forcing
) -> None:
    """Run one stage, and record it. An error is attributed to that ``field`` of ``declared``."""
    history = simulation.history
    began = simulation.time
    conditions = criteria.conditions
    earliest_end = began + criteria.duration
    is_timed = _is_timed(criteria)
    if earliest_end > MAX_DURATION * (1 + _TIME_TOLERANCE):
        refuse(declared, field, f"the run would pass the limit of {MAX_DURATION / HOUR:g} h")
    check_steps(simulation.numerics, criteria.duration)
    if not history.frames:
        simulation.record()
        forcing.on_snapshot(history.frames[0])
    elif forcing.snapshot_interval:  # or the jump of its inputs would be drawn as a ramp
        simulation.record(simulation.state.after_jump())
    history.bounds = history.bounds.union(forcing.bounds)
    knots = forcing.knots.tolist()
    stops = sorted([*knots, earliest_end, MAX_DURATION, 2 * MAX_DURATION])  # no step passes one
    constant_from = max([began, *knots[-1:]])
    monitor = SteadinessMonitor(
        simulation.system,
        criteria,
        began,
        constant_from,
        forcing.time_dependent,
        forcing.breakpoint_finder,
    )

    # ``before`` and ``after`` are the margins at the two ends of a step.
    before = condition_margins(simulation, conditions, simulation.snapshot())
    is_due = began + _time_tolerance(began) >= earliest_end
    done = is_due and not criteria.steady and bool((before >= 0).all())
    for condition in itertools.compress(conditions, before < 0):
        has_held = len(simulation.blocks.held) > 0
        tolerance = tolerance_of(simulation.numerics)
        temperature = simulation.temperature()
        if why := asymptote_problem(condition, forcing.bounds, temperature, has_held, tolerance):
            refuse(declared, field, why, condition.text)

    while not done:
        elapsed = simulation.time - began
        check_steps(simulation.numerics, elapsed)
        fraction_done = elapsed / criteria.duration if is_timed else None
        announce(f"{forcing.label}: {simulation.time / HOUR:.2f} h", fraction_done)
        longest = _longest_step(criteria, forcing, began, elapsed)
        for stepped, end, snapshot in _next_steps(simulation, forcing, longest, knots, stops):
            state = stepped.at(end)
            is_due = end >= earliest_end * (1 - _TIME_TOLERANCE)
            snapshot = snapshot or simulation.snapshot(state)
            after = condition_margins(simulation, conditions, snapshot)
            is_steady = not is_timed and monitor.update(stepped.progress, end, after)
            done = is_due and (is_steady or not criteria.steady) and bool((after >= 0).all())
            if conditions and not criteria.steady and end > earliest_end:
                span = max(stepped.progress.step_start, earliest_end), end
                if met := _first_state_met(simulation, conditions, stepped, span, before, after):
                    done = True
                    state = met
                    snapshot = simulation.snapshot(met)
            before = after
            simulation.record(state, snapshot)
            forcing.on_snapshot(snapshot)
            if done:
                simulation.state = state
                break
            if is_due and not is_timed:
                unreachable = monitor.unreachable_condition(end, after)
                if unreachable:
                    text, why = unreachable
                    refuse(declared, field, why + forcing.unreachable_reason(), text)

    if not forcing.snapshot_interval:
        history.ends_of_stages.append(simulation.time)
    if any(condition.measure.name in METAL_MEASURES for condition in conditions):
        history.set_by_metal.append(simulation.time)
        snapshots = history.snapshots_since(began)
        for condition in conditions:
            margin_at = functools.partial(condition_margins, simulation, [condition])
            history.warnings += near_asymptote_warnings(condition, snapshots, margin_at)


def _is_timed(criteria: StopCriteria) -> bool:
    """Whether the stage's duration alone ends it."""
    return not (criteria.conditions or criteria.steady)


def _longest_step(criteria: StopCriteria, forcing: Forcing, began: float, elapsed: float) -> float:
    """The cap on the next step, so far into the stage."""
    least_cap = _MIN_STEP_CAP if forcing.time_dependent else max(_MIN_STEP_CAP, began / _MIN_STEPS)
    return max(
        criteria.duration / _MIN_STEPS,
        elapsed / (_MIN_STEPS if forcing.time_dependent else _MIN_STEPS_SO_FAR),
        forcing.snapshot_interval if _is_timed(criteria) else least_cap,
    )


def _next_steps(
    simulation: Simulation, forcing: Forcing, longest: float, knots: list[float], stops: list[float]
) -> Iterable[TimeStep]:
    """Take one step, or a limiter's few, to no later than the next of the ``stops``.

    Any breakpoints that are found ahead are first inserted in ``knots`` and ``stops``.
    """
    now = simulation.time
    if forcing.breakpoint_finder:
        for time in forcing.breakpoint_finder.ahead(now, simulation.fixed_step or longest):
            bisect.insort(knots, time)
            bisect.insort(stops, time)
    next_stop = stops[bisect.bisect(stops, now + _time_tolerance(now))]
    if forcing.advance:
        return forcing.advance(next_stop, longest, knots)
    return itertools.islice(simulation.advance(next_stop, longest, knots), 1)


def _time_tolerance(time: float) -> float:
    """The absolute tolerance on a time. Near zero it is that of a millisecond."""
    return _TIME_TOLERANCE * max(time, 1e-3)


def _first_state_met(
    simulation: Simulation,
    conditions: Sequence[Condition],
    stepped: State,
    span: tuple[float, float],
    before: np.ndarray,
    after: np.ndarray,
) -> State | None:
    """The first state within that ``span`` of the last step at which all conditions hold, if any.

    ``before`` and ``after`` are the margins at the step's ends. The conditions may hold together
    only briefly, if one comes true before another ceases to. So a search finds when those that
    hold at the end came true, and the others are tested then.
    """
    if not (np.fmax(before, after) >= 0).all():
        return None

    def margins(time: float) -> np.ndarray:
        return condition_margins(simulation, conditions, simulation.snapshot(stepped.at(time)))

    holds_at_end = after >= 0
    met_at = first_time_positive(
        lambda time: margins(time)[holds_at_end].min(initial=np.inf), *span
    )
    return stepped.at(met_at) if holds_at_end.all() or (margins(met_at) >= 0).all() else None
