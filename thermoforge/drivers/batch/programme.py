"""Takes a batch furnace through its programme, stage by stage."""

from typing import Any, NamedTuple

import numpy as np

from thermoforge.assembly.batch import assemble
from thermoforge.checks.cautions import passed_at_the_ends
from thermoforge.checks.invariants import Bounds
from thermoforge.drivers.batch import pulses
from thermoforge.drivers.batch.following import DEVIATION, Course, not_followed
from thermoforge.drivers.batch.holding_back import HoldingBack
from thermoforge.drivers.batch.outcome import Performed, SetpointCurve, outcome
from thermoforge.drivers.limiter import Limiter
from thermoforge.links.controls import everything
from thermoforge.links.losses import WATER
from thermoforge.model.batch import Batch, conditions_in, heating_of
from thermoforge.model.bath import Bath
from thermoforge.model.conditions import Condition, Ending, parse_condition
from thermoforge.model.declaration import fields_of
from thermoforge.model.earlier import EarlierResult
from thermoforge.model.furnaces import Outside
from thermoforge.model.heating import Burners, Heaters, HotWalls
from thermoforge.model.measures import Measure
from thermoforge.model.programme import (
    Charge,
    Cool,
    Follow,
    Hold,
    OpenDoor,
    Ramp,
    Remove,
    Reshape,
    Stage,
)
from thermoforge.results.heating import HeatingResult
from thermoforge.simulation.simulation import Drive, Run, Totals
from thermoforge.stepping.march import Moment
from thermoforge.units import TEMPERATURE

_MOMENT = 1e-6  # s; what a removal takes, so that the histories have a before and an after
_ARRIVED = 0.01  # K; a ramp ends this near its end
_ARRIVED_BY_AIR = 2.0  # K; cooling air flows only while the furnace is over its set point


_Lasting = Ramp | Hold | Follow | Cool | OpenDoor


class SoFar(NamedTuple):
    """What a programme has done before the spell that an operator takes up."""

    of: int  # stages in all
    stages: int = 0
    begun: bool = False  # a stage has driven the furnace
    in_air: bool = False
    held_back: bool = False
    totals: Totals = Totals({}, {}, {})


class _Plan(NamedTuple):
    """A stage's set point, which is empty if the heating is off, and its end."""

    times: np.ndarray  # s, from its start
    setpoints: np.ndarray  # K
    field: str  # of the stage, that declares the ending
    ending: Ending


class Operator:
    def __init__(self, case: Batch, before: SoFar) -> None:
        self.case, self.furnace, self._before = case, assemble(case), before
        self.controls, self.no_furnace = self.furnace.controls, isinstance(case.furnace, Outside)
        start = Moment(0.0, self.furnace.plant.start)
        self.furnace.arrange(start, self.no_furnace or before.in_air)
        self.run = Run(self.furnace.plant, case.numerics, before.totals)
        self.run.watch(conditions_in(case))
        # The last set point, which a hold keeps and a ramp starts from.
        self.setpoint = _first_setpoint(case)
        self.stages: list[dict[str, Any]] = []
        self._begun = before.begun
        # If the last stage was held back, the furnace may be short of its set point.
        self._held_back = before.held_back
        self.curves: list[SetpointCurve] = []
        self.warnings: list[str] = []

    @property
    def _number(self) -> int:
        """Of the stage in hand, in the whole programme."""
        return self._before.stages + len(self.stages) + 1

    def so_far(self) -> SoFar:
        done, in_air = self._number - 1, self.controls.in_air
        return SoFar(self._before.of, done, self._begun, in_air, self._held_back, self.run.totals())

    def result(self) -> HeatingResult[Batch]:
        return outcome(
            self.furnace,
            self.run,
            Performed(self.stages, self.curves, self.setpoint, self.warnings),
        )

    def perform(self, stage: Stage) -> None:
        assert not isinstance(stage, Charge | Reshape)  # those begin another spell
        run, began = self.run, self.run.march.time
        run.label = f"Stage {self._number} of {self._before.of}, {type(stage).__name__}"
        if isinstance(stage, Remove):
            self._remove(stage)
        else:
            self._heat_or_cool(stage)
        text = describe(stage, "bath" if isinstance(self.case.furnace, Bath) else "air")
        self.stages.append({"stage": text, "start": began, "end": run.march.time})
        if run.recorder.every_step and (summary := pulses.summary(run.recorder.every_step)):
            self.stages[-1]["pulses"] = summary
        run.recorder.every_step = None

    def pause(self) -> None:
        """For a spell with no stages: record how it stands."""
        if not self.controls.in_air:
            self.controls.setpoint = lambda _: self.setpoint
        time, state = self.run.march.past[-1]
        for moment in (time, time + _MOMENT):
            self.run.record(self.run.recorder.frame(moment, state), state)

    def _remove(self, stage: Remove) -> None:
        run, (time, state) = self.run, self.run.march.past[-1]
        if not run.recorder.frames:
            run.record(run.now(), state)
        self.furnace.take_out(stage.name, Moment(time, state))
        run.record(run.recorder.frame(time + _MOMENT, state), state)
        run.march.restart(Moment(time + _MOMENT, state))
        run.recorder.keep_last()

    def _thermocouple(self) -> float:
        return float(self.run.now().readings["furnace"])

    def _heat_or_cool(self, stage: _Lasting) -> None:
        run, controls, began = self.run, self.controls, self.run.march.time
        reading, was_in_air = self._thermocouple(), controls.in_air
        controls.setpoint, controls.pulsed, controls.allowed = None, None, everything
        door = float(stage.share) if isinstance(stage, OpenDoor) else 0.0
        self.furnace.arrange(run.march.past[-1], self.no_furnace or isinstance(stage, Cool), door)
        start = (
            self._thermocouple() if was_in_air else reading if self._held_back else self.setpoint
        )
        of_walls = isinstance(heating_of(self.case), HotWalls)  # they read nothing while off
        plan = self._plan(stage, start, start if of_walls and not self._begun else reading)
        reading, self._begun = start if of_walls else reading, True
        if len(plan.setpoints):
            controls.setpoint = lambda t: float(np.interp(t - began, plan.times, plan.setpoints))
            self.setpoint = float(plan.setpoints[-1])
            self.curves.append(SetpointCurve(began, plan.times, plan.setpoints))
        else:
            self.curves.append(SetpointCurve(began, np.zeros(1), np.full(1, np.nan)))
        if isinstance(stage, Hold) and stage.firing and self.furnace.pulsing:
            controls.pulsed, run.recorder.every_step = stage.firing, []
            state = self.furnace.pulsing.started(run.march.state, reading, reading < self.setpoint)
            run.march.restart(Moment(began, state))
        run.plant.settle(*run.march.past[-1])

        drive = Drive(began + plan.times, restless=bool(controls.pulsed), reason=self._reason)
        drive.bounds = self._bounds(stage, plan)
        programme, limiter = controls.setpoint, self._limiter(stage, reading)
        drive.pace = limiter
        run.until(stage, plan.field, plan.ending, drive)
        self.warnings += limiter.warnings() if limiter else []
        self.warnings += passed_at_the_ends(run, limiter.limits, began) if limiter else []
        self._held_back = limiter is not None and limiter.share_held_back(began) > 0.5
        if programme and not isinstance(stage, OpenDoor):  # nobody expects it to keep up then
            assert not isinstance(stage, Cool) and not isinstance(self.case.furnace, Outside)
            frames = [frame for frame in run.recorder.frames if frame.time >= began]
            times = np.array([frame.time for frame in frames])
            course = Course(
                times,
                readings=np.array([frame.readings["furnace"] for frame in frames]),
                setpoints=np.array([programme(time) for time in times]),
                held_back=self._held_back,
            )
            self.warnings += not_followed(self.case.furnace, self._number, stage, course)

    def _bounds(self, stage: _Lasting, plan: _Plan) -> Bounds:
        place, ambient = self.case.furnace, self.furnace.plant.ambient
        if isinstance(place, Outside):
            bounds = Bounds(ambient, ambient)
        elif not isinstance(place.heating, HotWalls):
            bounds = Bounds(min(ambient, WATER) if place.losses else ambient)
        elif isinstance(stage, Cool | OpenDoor) or stage.limits:
            bounds = Bounds(
                plan.setpoints.min(initial=ambient), plan.setpoints.max(initial=ambient)
            )
        else:
            bounds = Bounds(plan.setpoints.min(), plan.setpoints.max())
        oxidises = self.furnace.plant.surfaces.scale and not isinstance(place, Bath)
        return bounds._replace(high=np.inf) if oxidises else bounds

    def _limiter(self, stage: Stage, reading: float) -> Limiter | None:
        if not stage.limits:
            return None
        limiter = Limiter(self.run, [parse_condition(text) for text in stage.limits], None)
        if self.controls.setpoint:
            limiter.control = HoldingBack(
                self.controls, reading, lambda: limiter.reading("furnace"), smooth=limiter.has_rates
            )
        limiter.begin()
        return limiter

    def _plan(self, stage: _Lasting, start: float, reading: float) -> _Plan:
        """A ramp runs from the set point ``start``; the thermocouple is at ``reading``."""
        if isinstance(stage, Follow):
            times = stage.table.x.si
            return _Plan(times, stage.table.y.si, "table", Ending(float(times[-1])))
        if isinstance(stage, Ramp):
            # Cold metal may have chilled the furnace, or hot metal warmed it, before it begins.
            now = reading if self._begun else min(start, reading)
            rising = stage.to >= (start if stage.rate else now)
            above = _ARRIVED_BY_AIR if self.furnace.cooling_air else _ARRIVED
            near = stage.to + (-_ARRIVED if rising else above)
            arrived = Condition(str(stage.to), Measure("furnace"), rising, near, "degC")
            span = abs(stage.to - start) / stage.rate if stage.rate else 0.0
            setpoints = np.array([start if span else stage.to, stage.to], dtype=float)
            return _Plan(np.array([0, span]), setpoints, "to", Ending(span, (arrived,)))
        if isinstance(stage, Cool) or self.no_furnace:
            return _Plan(np.empty(0), np.empty(0), "until", Ending.of(stage.until))
        level = self.setpoint
        if isinstance(stage, Hold):
            band = stage.firing
            level = (band.low + band.high) / 2 if band else stage.at or level
        return _Plan(np.zeros(1), np.array([level], dtype=float), "until", Ending.of(stage.until))

    def _reason(self) -> str:
        """Why the stage's condition may be out of reach."""
        if not self.controls.setpoint:
            return ""
        reading, heating = (
            float(self.run.recorder.frames[-1].readings["furnace"]),
            heating_of(self.case),
        )
        reached = TEMPERATURE.show(round(reading, 1))
        if reading > self.setpoint - DEVIATION or self.controls.pulsed:
            return f", with the furnace at {reached}"
        if self.controls.allowed(self.run.march.time) < 1 or not isinstance(
            heating, Burners | Heaters
        ):
            return f"; the stage's limits hold the furnace at {reached}"
        return (
            f"; the {type(heating).__name__.lower()} cannot reach the set point of "
            f"{TEMPERATURE.show(self.setpoint)}: at their full power of {heating.power!s} "
            f"the furnace gets to {reached}"
        )


def _first_setpoint(case: Batch) -> float:
    place = case.furnace
    if isinstance(place, Outside):
        return float(place.temperature)
    if isinstance(place.initial, EarlierResult):
        assert place.initial.furnace is not None
        return float(place.initial.furnace["setpoint"])
    return float(place.initial or place.ambient)


def describe(stage: Stage, outside: str = "air") -> str:
    def until(given: object) -> str:
        parts = given if isinstance(given, tuple) else (given,)
        return " and ".join(
            f"for {part!s}" if isinstance(part, float) else f"until {part}" for part in parts
        )

    match stage:
        case Ramp():
            text = f"Ramp to {stage.to!s} " + (
                f"at {stage.rate!s}" if stage.rate else "as fast as it can"
            )
        case Hold(firing=None):
            text = f"Hold {f'at {stage.at!s} ' if stage.at else ''}{until(stage.until)}"
        case Hold(firing=firing) if firing:
            text = f"Pulse between {firing.low!s} and {firing.high!s} {until(stage.until)}"
        case Cool():
            text = f"Cool in the {outside} {until(stage.until)}"
        case Remove():
            text = f"Remove {stage.name}"
        case OpenDoor():
            text = (
                f"Open {f'{stage.share:.0%} of ' * (stage.share < 1)}the door {until(stage.until)}"
            )
        case Charge():
            text = f"Charge {', '.join(each.name or 'a piece' for each in stage.body)}"
        case Reshape():
            sizes = (each for key, each in fields_of(stage.shape).items() if key != "length")
            section = " × ".join(str(each) for each in sizes if isinstance(each, float))
            text = f"Reshape to {type(stage.shape).__name__.lower()} {section}".strip()
        case _:
            text = "Follow a table"
    return text + (f", keeping {' and '.join(stage.limits)}" if stage.limits else "")
