"""Runs a plant forward until its conditions hold, and finds the moment within the step."""

import bisect
import functools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from thermoforge.checks.invariants import Bounds
from thermoforge.errors import CaseError, SolveError
from thermoforge.meshes.gauge import OF_TEMPERATURE, combine
from thermoforge.model.conditions import Condition, Ending
from thermoforge.model.declaration import refuse
from thermoforge.model.measures import COAL, METAL, STRESSES, VOCABULARY, Measure
from thermoforge.model.numerics import Numerics, check_steps, solver_of, step_of, tolerance_of
from thermoforge.progress import announce
from thermoforge.results.base import Result
from thermoforge.simulation.asymptotes import barely_met, only_approached
from thermoforge.simulation.history import ROW_OF, Frame, Recorder
from thermoforge.simulation.settling import Settling
from thermoforge.simulation.system import Plant
from thermoforge.simulation.turns import Turns
from thermoforge.stepping.choice import stepper_for
from thermoforge.stepping.march import March, Moment, first_moment
from thermoforge.units import HOUR, MAX_DURATION

_SUMMED = ("time", "fuel", "energy", "co2")


class Step(NamedTuple):
    march: March  # ends with this step
    end: float  # the time to which it counts
    frame: Frame | None = None  # at that time, if it has been found already


# Takes the run forward from its march, to no later than a time and by steps no longer than another.
Pace = Callable[[float, float], Iterator[Step]]


@dataclass
class Drive:
    """How what drives a stage varies with time."""

    knots: np.ndarray = field(default_factory=lambda: np.empty(0))  # where it bends
    restless: bool = False  # it may go on changing for ever
    turns: Turns | None = None  # finds more knots as the stage goes on
    pace: Pace | None = None
    reason: Callable[[], str] = str  # why a condition may be out of reach
    bounds: Bounds = Bounds()


class Totals(NamedTuple):
    """Of the runs that this one goes on from, for its conditions to count in."""

    sums: Mapping[Measure, float]
    extremes: Mapping[Measure, float]
    masses: Mapping[str | None, float]  # kg, of every body that has been charged


def march_of(plant: Plant, numerics: Numerics, fixed_step: float | None = None) -> March:
    stepper = stepper_for(solver_of(numerics), tolerance_of(numerics), bool(numerics.time_step))
    return March(
        plant, stepper, plant.start, tolerance_of(numerics), fixed_step or step_of(numerics)
    )


@contextmanager
def keeping_partial(result: Callable[[], Result]) -> Iterator[None]:
    """A solve that fails takes what it had computed along, as ``SolveError.partial``."""
    try:
        yield
    except SolveError as error:
        error.partial = result()
        error.partial.warnings.insert(0, f"This run failed, and is cut short: {error}.")
        raise


class Run:
    """A plant on its way through time. Call ``until`` for each stage."""

    def __init__(self, plant: Plant, numerics: Numerics, before: Totals | None = None) -> None:
        self.plant, self.numerics, self.recorder = plant, numerics, Recorder(plant)
        self.march = march_of(plant, numerics)
        self._knots: list[float] = []  # of the stage in hand
        self.label = "Solving"
        self.warnings: list[str] = []
        self.set_by_metal: list[float] = []  # the ends of stages that waited for the metal
        self.bounds = Bounds(math.inf, -math.inf)  # of the stages so far
        self.watched: set[str] = set()  # the names of the measures that its conditions read
        self._before = before or Totals({}, {}, {})
        self._extremes: dict[Measure, float] = {}

    def totals(self) -> Totals:
        frame, names = self.recorder.frames[-1], [piece.name for piece in self.plant.pieces]
        summed = [Measure(name) for name in _SUMMED] + [Measure("scale_loss", n) for n in names]
        sums = {each: np.nan_to_num(self.value(each, frame)) for each in summed}
        return Totals(sums, {**self._before.extremes, **self._extremes}, self._masses())

    def _masses(self) -> dict[str | None, float]:
        own = {piece.name: piece.gauge.mass for piece in self.plant.pieces if not piece.is_support}
        return {**self._before.masses, **own}

    def watch(self, conditions: Iterable[Condition]) -> None:
        """Check that these can be read, and follow their extremes from the start."""
        frame = self.now()
        for condition in conditions:
            self.watched.add(condition.measure.name)
            value = self.value(condition.measure.instant, frame)
            if condition.measure.name == "centre" and math.isnan(value):
                raise CaseError(
                    f"{condition.text!r}: there is no metal at the centre; use 'coldest'",
                    value=condition.text,
                )
            if condition.measure.over:
                pick = np.fmax if condition.measure.over == "max" else np.fmin
                earlier = self._before.extremes.get(condition.measure, value)
                self._extremes[condition.measure] = float(pick(earlier, value))

    def now(self) -> Frame:
        return self.recorder.frame(*self.march.past[-1])

    def record(self, frame: Frame, state: np.ndarray) -> None:
        self.recorder.add(frame, state)
        self._extremes = {measure: self.value(measure, frame) for measure in self._extremes}

    def value(self, measure: Measure, frame: Frame, earlier: Frame | None = None) -> float:
        """In SI units. For stress, metal that was brittle in an ``earlier`` frame counts too."""
        if measure.over:
            pick = np.fmax if measure.over == "max" else np.fmin
            return float(pick(self._extremes[measure], self.value(measure.instant, frame, earlier)))
        name, plant, sums = measure.name, self.plant, self._before.sums
        if name in ("specific_energy", "coal_equivalent") and sums:
            energy = float(frame.readings["energy"]) + sums[Measure("energy")]
            return energy / sum(self._masses().values()) / (COAL if "coal" in name else 1)
        if VOCABULARY[name].of != "metal":
            value = frame.time if name == "time" else float(frame.readings[name])
            return value + sums.get(measure, 0.0)
        values, masses = [], []
        for index, (piece, nodes) in enumerate(zip(plant.pieces, plant.nodes_of, strict=True)):
            meant = measure.body == piece.name if measure.body else not piece.is_support
            if not (frame.present[index] and meant):
                continue
            masses.append(piece.gauge.mass)
            if name in OF_TEMPERATURE:
                values.append(float(piece.gauge.read(name, frame.temperature[nodes])))
            elif name in STRESSES:
                now = piece.stations.shown(frame.temperature[nodes])
                before = piece.stations.shown(earlier.temperature[nodes]) if earlier else None
                values.append(piece.stresses.peaks(now, before)[name])
            else:
                own = frame.of_bodies[ROW_OF[name], index]
                values.append(own + sums.get(Measure(name, piece.name), 0))
        if len(values) == 1 and name != "mass":  # asked at every step, and so spared the arrays
            return float(values[0])
        return float(combine(name, values, masses)) if values else math.nan

    def margins(
        self, conditions: Sequence[Condition], frame: Frame, earlier: Frame | None = None
    ) -> np.ndarray:
        return np.array(
            [each.margin(self.value(each.measure, frame, earlier)) for each in conditions]
        )

    def advance(self, march: March, limit: float, longest: float) -> Step:
        """Step a march, which then goes on from any switch within the step."""
        ahead = bisect.bisect(self._knots, march.past[0].time)
        bent = ahead < len(self._knots) and self._knots[ahead] <= march.time
        march.step(limit, longest, bent)
        taken = march.fork()
        if switched := self.plant.switch(march):
            march.restart(switched)
        return Step(taken, march.time)

    def _plain_pace(self, limit: float, longest: float) -> Iterator[Step]:
        live = self.march
        yield self.advance(live, limit, longest)
        self.march = live

    def _margins_at(self, ending: Ending, time: float) -> np.ndarray:
        """At a time within the last step."""
        return self.margins(ending.conditions, self.recorder.frame(time, self.march.state_at(time)))

    def _first_met(
        self, ending: Ending, start: float, end: float, before: np.ndarray, after: np.ndarray
    ) -> float | None:
        """When all the conditions first hold within the last step, given the margins at its ends.

        They may do so only for a while, if one comes true before another ceases to.
        """
        if not (np.fmax(before, after) >= 0).all():
            return None
        lasting = after >= 0
        moment = first_moment(
            lambda time: bool((self._margins_at(ending, time)[lasting] >= 0).all()), start, end
        )
        return moment if lasting.all() or (self._margins_at(ending, moment) >= 0).all() else None

    def until(self, declared: object, named: str, ending: Ending, drive: Drive) -> None:
        """Run one stage. An error blames the field ``named`` of its declaration."""
        began = self.march.time
        earliest = began + ending.duration
        timed = not (ending.conditions or ending.steady)
        if earliest > MAX_DURATION * (1 + 1e-9):
            refuse(declared, named, f"the run would pass the limit of {MAX_DURATION / HOUR:g} h")
        check_steps(self.numerics, ending.duration)
        self.march.restart()
        if not self.recorder.frames:
            self.record(self.now(), self.march.state)
        self._knots = drive.knots.tolist()
        self.bounds = self.bounds.joined(drive.bounds)
        stops = sorted([*self._knots, earliest, MAX_DURATION, 2 * MAX_DURATION])
        settling = Settling(
            self.plant, ending, began, max([began, *drive.knots[-1:]]), drive.restless, drive.turns
        )

        before = self._margins_at(ending, began)
        done = began >= earliest and not ending.steady and bool((before >= 0).all())
        self._refuse_asymptotes(declared, named, ending, drive.bounds, before)
        while not done:
            now = self.march.time
            check_steps(self.numerics, now - began)
            announce(
                f"{self.label}: {now / HOUR:.2f} h",
                (now - began) / ending.duration if timed else None,
            )
            # Short enough to draw a curve from, and to notice what a formula does later on.
            longest = max(
                ending.duration / 50,
                (now - began) / (50 if drive.restless else 8),
                0 if timed else 10,
            )
            for turn in (
                drive.turns.ahead(now, self.march.fixed_step or longest) if drive.turns else ()
            ):
                bisect.insort(self._knots, turn)
                bisect.insort(stops, turn)
            limit = stops[bisect.bisect(stops, now + 1e-9 * max(now, 1e-3))]
            for march, end, seen in (drive.pace or self._plain_pace)(limit, longest):
                self.march, due = march, end >= earliest * (1 - 1e-9)
                state = march.state_at(end)
                frame = seen or self.recorder.frame(end, state)
                margins = self.margins(ending.conditions, frame)
                steady = not timed and settling.update(march, end, margins)
                done = due and (steady or not ending.steady) and bool((margins >= 0).all())
                if ending.conditions and not ending.steady and end > earliest:
                    start = max(march.began, earliest)
                    if (met := self._first_met(ending, start, end, before, margins)) is not None:
                        done, end, state = True, met, march.state_at(met)
                        frame = self.recorder.frame(end, state)
                before = margins
                self.record(frame, state)
                if not drive.pace and state is march.state:  # the next step starts from its rates
                    self.plant.known.append(self.plant.observed)
                if done:
                    march.restart(Moment(end, state))
                    break
                if not timed and due and (hopeless := settling.hopeless(end, margins)):
                    refuse(declared, named, hopeless.why + drive.reason(), hopeless.condition)
        self.recorder.keep_last()
        self._note_ending(ending, began)

    def _refuse_asymptotes(
        self, declared: object, named: str, ending: Ending, bounds: Bounds, margins: np.ndarray
    ) -> None:
        field = self.plant.network.set_state(self.march.state)
        has_held, tolerance = len(self.plant.held) > 0, tolerance_of(self.numerics)
        for condition, margin in zip(ending.conditions, margins, strict=True):
            if margin < 0 and (
                why := only_approached(condition, bounds, field, has_held, tolerance)
            ):
                refuse(declared, named, why, condition.text)

    def _note_ending(self, ending: Ending, began: float) -> None:
        if not any(each.measure.name in METAL for each in ending.conditions):
            return
        self.set_by_metal.append(self.march.time)
        frames = [frame for frame in self.recorder.frames if frame.time >= began]
        for condition in ending.conditions:
            self.warnings += barely_met(
                condition, frames, functools.partial(self._margin, condition)
            )

    def _margin(self, condition: Condition, frame: Frame) -> float:
        return condition.margin(self.value(condition.measure, frame))
