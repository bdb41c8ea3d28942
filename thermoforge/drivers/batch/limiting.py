"""Turns the limiter's heating level, from 0 to 1, into the inputs of a batch furnace.

A stage may have limits, such as "heating_rate <= 80 K/h". An override control keeps most of those
on rates and temperatures. For the rest, and wherever it fails, the limiter finds by trial the
highest level that keeps them for a short interval. A level of 1 follows the programme. While the
furnace is heating, a lower level caps the power at that fraction. While it is coming down to the
programme's set point, a lower level slows the fall. The set point then ends the interval at

    T = T_highest + level (T_programme - T_highest),

where T_highest is a little above the present set point. Temperatures are in K, and times in s.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thermoforge.conduction.properties import MAX_TEMPERATURE
from thermoforge.drivers.batch.tracking import TRACKING_TOLERANCE
from thermoforge.links.inputs import FULL_HEATING, Curve, Inputs
from thermoforge.links.override import OVERRIDE, SIGNS, Override, can_keep
from thermoforge.model.base.conditions import Condition
from thermoforge.simulation.simulation import Simulation
from thermoforge.simulation.snapshots import Snapshot
from thermoforge.simulation.state import State
from thermoforge.stepping.integrator import first_time_positive

# K; how far a falling set point may go back up in one interval. It may need to, since steel that
# ends its transformation cools faster in the same furnace.
_MAX_RISE = 20.0
_FIRST_MARGIN = 0.25  # K; the most by which a ceiling or floor at rest leads a moving furnace
_SEARCHED = 0.0, MAX_TEMPERATURE  # K; for the first ceiling and floor


def start_override(simulation: Simulation, limits: Sequence[Condition], furnace: float) -> None:
    """Give the override control the limits that it can keep. The furnace was at ``furnace``.

    A rate answers at once, so the ceiling and the floor start where they would come to rest.
    """
    inputs = simulation.state.inputs
    system = simulation.system
    kept = tuple(limit.text for limit in limits if can_keep(limit))
    # A fixed step may be too long for the control, and FiPy's nodes have no rates of their own.
    if not kept or inputs.pulsed or simulation.fixed_step or system.cells:
        return
    state = simulation.state._replace(inputs=inputs._replace(limits=kept, highest_floor=furnace))
    bounds = Override.entries[OVERRIDE].copy()

    def state_with(side: int, bound: float) -> State:
        bounds[side] = bound
        return state.restarted_at(state.time, system.with_entries(state.vector, {OVERRIDE: bounds}))

    def fall_of(side: int, bound: float) -> float:
        return -simulation.evaluate(state_with(side, bound)).rate[system.entries[OVERRIDE]][side]

    for side, unbounded in enumerate(bounds.tolist()):
        if fall_of(side, unbounded):
            at_rest = first_time_positive(functools.partial(fall_of, side), *_SEARCHED)
            state = state_with(side, at_rest - SIGNS[side] * _FIRST_MARGIN)
    simulation.state = state
    simulation.set_inputs(state.inputs)


class LimitingControl(NamedTuple):
    """The control of one stage."""

    began: float  # when the stage did
    initial_temperature: float  # of the furnace then
    # Whether the power's cap moves linearly over each interval, instead of jumping. A limit on a
    # rate needs that, since a rate answers a jump at once. A measure that lags would oscillate.
    smooth: bool

    def inputs(self, level: float, state: State, snapshot: Snapshot, end: float) -> Inputs:
        """The inputs at that level, for the interval from a state and its snapshot to ``end``."""
        inputs = state.inputs
        start = state.time
        assert inputs.programme and inputs.setpoint
        target = inputs.programme(end)
        # The set point and the cap at the start of the interval.
        setpoint = self.initial_temperature
        cap = level
        if start > self.began:  # continue from the last set point, if the furnace was keeping to it
            last = inputs.setpoint(start)
            reading = float(snapshot.readings["furnace"])
            setpoint = last if abs(reading - last) < TRACKING_TOLERANCE else reading
            cap = inputs.allowed(start) if self.smooth else level
            # A programme may rise before it falls, and the floor must then act from its peak.
            inputs = inputs._replace(highest_floor=max(inputs.highest_floor, min(last, reading)))
        times = np.array([start, end])
        if inputs.pulsed or setpoint <= target:
            caps = Curve.constant(level) if cap == level else Curve(times, np.array([cap, level]))
            return inputs._replace(setpoint=inputs.programme, allowed=caps)
        if inputs.limits:  # the floor slows the fall, so only a slower one is worth a trial
            if level == 1:
                return inputs._replace(setpoint=inputs.programme, allowed=FULL_HEATING)
            target = max(target, setpoint - _MAX_RISE)
        highest = max(min(setpoint + _MAX_RISE, self.initial_temperature), setpoint)
        falling = Curve(times, np.array([setpoint, highest + level * (target - highest)]))
        return inputs._replace(setpoint=falling, allowed=FULL_HEATING)
