"""Takes a batch furnace through one stage that takes time, such as a ramp, a hold or a cooling.

A stage is turned into inputs (the set point against time, the door, the hearth's position) and
stop criteria, and is then run. If it has limits, such as "heating_rate <= 80 K/h", a limiter cuts
the heating to keep them. The furnace's temperature is what its control thermocouple reads. Hot
walls are an ideal furnace, whose walls are at the set point. Temperatures are in K, and times in s.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from thermoforge.assembly.batch import batch_system_of
from thermoforge.checks.model_warnings import lagging_ends, limits_exceeded_at_ends
from thermoforge.drivers.batch import pulses
from thermoforge.drivers.batch.limiting import LimitingControl, start_override
from thermoforge.drivers.batch.tracking import TRACKING_TOLERANCE, tracking_warnings
from thermoforge.drivers.limiter import Limiter
from thermoforge.links.inputs import Curve, Inputs
from thermoforge.links.link import Readings
from thermoforge.links.losses import WATER_TEMPERATURE
from thermoforge.links.override import OVERRIDDEN
from thermoforge.model.base.conditions import Condition, StopCriteria, parse_condition
from thermoforge.model.base.measures import RATE_MEASURES, Measure
from thermoforge.model.cases.programme import (
    Cool,
    Follow,
    Hold,
    Off,
    OpenDoor,
    Ramp,
    SimulationStep,
    door_open_fraction,
)
from thermoforge.model.furnaces.bath import Bath
from thermoforge.model.furnaces.heating import HotWalls
from thermoforge.model.furnaces.places import Furnace, OpenAirOrBath, Place
from thermoforge.report.pages.wording import format_duration
from thermoforge.simulation.history import TemperatureBounds
from thermoforge.simulation.simulation import Simulation
from thermoforge.simulation.snapshots import Snapshot
from thermoforge.simulation.stage import Forcing, run_until
from thermoforge.simulation.state import ControlState
from thermoforge.units import TEMPERATURE

_RAMP_TOLERANCE = 0.01  # K; a ramp ends this near its target
# K; the same for a fall by cooling air, which flows only while the furnace is over its set point.
_AIR_COOLED_RAMP_TOLERANCE = 2.0
_STEP_SNAPSHOT_INTERVAL = 60.0  # s; within a step that a user takes from outside

TimedStage = Ramp | Hold | Follow | Off | Cool | OpenDoor | SimulationStep


class _Plan(NamedTuple):
    setpoint: Curve | None  # against the time since the stage began; None if there is no control
    field: str  # the stage's field that declares the criteria, for error messages
    criteria: StopCriteria


def run_stage(
    simulation: Simulation, stage: TimedStage, number: int, label: str
) -> dict[str, Any] | None:
    """Run the stage, and add its warnings to the history. Returns the summary of any pulses.

    ``number`` is the stage's in warnings, and ``label`` is for the display of progress.
    """
    place = batch_system_of(simulation).layout.place
    began = simulation.time
    plan, reading = _set_stage_inputs(simulation, stage)
    inputs = simulation.state.inputs
    limits = [parse_condition(text) for text in stage.limits]
    limiter = None
    if limits:
        smooth = any(limit.measure.name in RATE_MEASURES for limit in limits)
        control = LimitingControl(began, reading, smooth).inputs if inputs.programme else None
        if control:
            start_override(simulation, limits, reading)
        limiter = Limiter(simulation, limits, control)
        limiter.begin()
    pulse_readings: dict[float, Readings] = {}  # by time

    def keep_pulse_readings(snapshot: Snapshot) -> None:
        if inputs.pulsed:
            pulse_readings[snapshot.time] = snapshot.readings

    forcing = Forcing(
        inputs.programme.times if inputs.programme else np.empty(0),
        _temperature_bounds(simulation, stage),
        time_dependent=bool(inputs.pulsed),
        advance=limiter,
        unreachable_reason=functools.partial(_unreachable_reason, simulation, place),
        label=label,
        snapshot_interval=_STEP_SNAPSHOT_INTERVAL if isinstance(stage, SimulationStep) else 0,
        on_snapshot=keep_pulse_readings,
    )
    run_until(simulation, stage, plan.field, plan.criteria, forcing)

    history = simulation.history
    history.warnings += lagging_ends(simulation, plan.criteria.conditions)
    waits_for_a_time = any(each.measure.name == "time" for each in plan.criteria.conditions)
    if isinstance(stage, Off) and waits_for_a_time and simulation.time == began:
        history.warnings.append(
            f"Stage {number}, Off, took no time: the stages before it lasted "
            f"{format_duration(began)}, which is already past its end."
        )
    previous = simulation.state.control
    # After an imposed power, or a stage that was mostly limited, the furnace may be far from its
    # set point. A ramp that follows then starts from the thermocouple.
    held_back = inputs.power is not None
    if limiter:
        history.warnings += [
            *limiter.warnings(),
            *limits_exceeded_at_ends(simulation, limits, began),
        ]
        held_back = limiter.limited_fraction(began) > 0.5
    setpoint = inputs.programme.values[-1] if inputs.programme else previous.setpoint
    simulation.state = simulation.state._replace(
        control=ControlState(float(setpoint), previous.begun or simulation.time > began, held_back)
    )
    if isinstance(stage, Ramp | Hold | Follow) and isinstance(place, Furnace):
        history.warnings += tracking_warnings(
            place, number, stage, history.snapshots_since(began), simulation.state
        )
    if not pulse_readings:
        return None
    return pulses.summary(np.array([*pulse_readings]), [*pulse_readings.values()])


def _thermocouple(simulation: Simulation) -> float:
    return float(simulation.snapshot().readings["furnace"])


def _set_stage_inputs(simulation: Simulation, stage: TimedStage) -> tuple[_Plan, float]:
    """Set the stage's inputs. Returns its plan, and the furnace's temperature before it."""
    system = batch_system_of(simulation)
    previous = simulation.state.control
    began = simulation.time
    place = system.layout.place
    reading = _thermocouple(simulation)
    inputs = Inputs(
        in_air=isinstance(place, OpenAirOrBath) or isinstance(stage, Cool),
        door=door_open_fraction(stage),
        door_air=not isinstance(stage, OpenDoor) or stage.air,
    )
    ramp_start = reading if previous.held_back else previous.setpoint
    was_off = simulation.state.inputs.is_off
    is_off = isinstance(stage, Off) or (isinstance(stage, OpenDoor) and was_off)
    if simulation.state.inputs.in_air:  # the hearth has been out, so the old set point is stale
        simulation.set_inputs(inputs)
        ramp_start = _thermocouple(simulation)
    # The thermocouple says nothing of hot walls while they are off.
    has_hot_walls = isinstance(place, Furnace) and isinstance(place.heating, HotWalls)
    walls_are_off = has_hot_walls and not previous.begun
    plan = _plan(place, stage, previous, ramp_start, ramp_start if walls_are_off else reading)
    if has_hot_walls:
        reading = ramp_start
    if is_off:
        inputs = inputs._replace(power=0.0)
    elif plan.setpoint:
        curve = Curve(began + plan.setpoint.times, plan.setpoint.values)
        inputs = inputs._replace(programme=curve, setpoint=curve)
    if isinstance(stage, Hold) and stage.firing:
        inputs = inputs._replace(pulsed=stage.firing)
        # Start the pulses' lagging thermocouple at the reading, and light the burners if it is low.
        entries = {"sheath": reading, "lit": reading < curve(began)}
        vector = system.with_entries(simulation.state.vector, entries)
        simulation.state = simulation.state.restarted_at(began, vector)
    if isinstance(stage, SimulationStep) and stage.fuel is not None:
        inputs = inputs._replace(power=system.interior.firing.watts(stage.fuel))
    simulation.set_inputs(inputs)
    return plan, reading


def _plan(
    place: Place, stage: TimedStage, previous: ControlState, ramp_start: float, reading: float
) -> _Plan:
    """The stage's set point and stop criteria. The thermocouple is at ``reading``."""
    if isinstance(stage, Follow):
        times = stage.table.x.si
        return _Plan(Curve(times, stage.table.y.si), "table", StopCriteria(float(times[-1])))
    if isinstance(stage, Ramp):
        # Cold metal may have chilled the furnace, or hot metal warmed it, before the ramp begins.
        present = reading if previous.begun else min(ramp_start, reading)
        return _ramp_plan(place, stage, ramp_start, present)
    setpoint = previous.setpoint
    is_off = isinstance(stage, Off | Cool) or isinstance(place, OpenAirOrBath)
    if isinstance(stage, SimulationStep):
        is_off = is_off or stage.fuel is not None
        curve = None if is_off else Curve.constant(stage.setpoint or setpoint)
        return _Plan(curve, "duration", StopCriteria(float(stage.duration)))
    if isinstance(stage, Hold):
        if stage.firing:  # pulsed, between two temperatures
            setpoint = (stage.firing.low + stage.firing.high) / 2
        elif stage.at:
            setpoint = stage.at
    curve = None if is_off else Curve.constant(setpoint)
    return _Plan(curve, "until", StopCriteria.of(stage.until))


def _ramp_plan(place: Place, ramp: Ramp, start: float, present: float) -> _Plan:
    """A ramp from the set point ``start``, which ends when the thermocouple reaches its target.

    With no rate the set point jumps, and the furnace's ``present`` temperature tells the direction.
    """
    rising = ramp.to >= (start if ramp.rate else present)
    if rising:
        threshold = ramp.to - _RAMP_TOLERANCE
    elif isinstance(place, Furnace) and place.cooling_air:
        threshold = ramp.to + _AIR_COOLED_RAMP_TOLERANCE
    else:
        threshold = ramp.to + _RAMP_TOLERANCE
    arrived = Condition(str(ramp.to), Measure("furnace"), rising, threshold, "degC")
    duration = abs(ramp.to - start) / ramp.rate if ramp.rate else 0.0
    setpoints = np.array([start if duration else ramp.to, ramp.to], dtype=float)
    curve = Curve(np.array([0, duration]), setpoints)
    return _Plan(curve, "to", StopCriteria(duration, (arrived,)))


def _temperature_bounds(simulation: Simulation, stage: TimedStage) -> TemperatureBounds:
    """The range of all that heats or cools the metal in this stage.

    Burners, heaters and the heat of oxidation set no upper bound. Cooled parts may be colder than
    the shop.
    """
    place = batch_system_of(simulation).layout.place
    ambient = simulation.blocks.ambient
    if isinstance(place, Furnace) and not isinstance(place.heating, HotWalls):
        return TemperatureBounds(min(ambient, WATER_TEMPERATURE) if place.losses else ambient)
    programme = simulation.state.inputs.programme
    surroundings = [*programme.values] if programme else []
    if not programme or door_open_fraction(stage) or stage.limits:
        surroundings.append(ambient)
    oxidises = simulation.blocks.surfaces.scale and not isinstance(place, Bath)
    return TemperatureBounds(min(surroundings), np.inf if oxidises else max(surroundings))


def _unreachable_reason(simulation: Simulation, place: Place) -> str:
    """Why the stage's condition may be out of reach, as the end of an error's message."""
    inputs = simulation.state.inputs
    if not inputs.programme or isinstance(place, OpenAirOrBath):
        return ""
    reading = float(simulation.history.frames[-1].readings["furnace"])
    reached = TEMPERATURE.format_si(round(reading, 1))
    setpoint = float(inputs.programme.values[-1])
    if reading > setpoint - TRACKING_TOLERANCE or inputs.pulsed:
        return f", with the furnace at {reached}"
    is_held = (
        inputs.allowed(simulation.time) < 1 or simulation.history.frames[-1].readings[OVERRIDDEN]
    )
    if is_held or isinstance(place.heating, HotWalls):
        return f"; the stage's limits hold the furnace at {reached}"
    return (
        f"; the {type(place.heating).__name__.lower()} cannot reach the set point of "
        f"{TEMPERATURE.format_si(setpoint)}: at their full power of {place.heating.power!s} "
        f"the furnace gets to {reached}"
    )
