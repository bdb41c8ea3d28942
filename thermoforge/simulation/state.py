"""The state of a running furnace: all that its future depends on. It is never changed in place.

An event is a change of the charge or of its symmetry, after which the vector has a new layout.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from thermoforge.links.inputs import Inputs
from thermoforge.links.link import Memory
from thermoforge.stepping.equations import Moment
from thermoforge.stepping.integrator import Progress, interpolate_moments

JUMP_DURATION = 1e-6  # s; what a jump takes, so that the histories have a before and an after


class RunningTotals(NamedTuple):
    """The totals up to the last event. The vector holds only what has been added since."""

    balance: Mapping[str, float] = {}  # J, by term
    scale_loss: Mapping[str | None, float] = {}  # the fraction of each piece's mass, by name


class ControlState(NamedTuple):
    """What one stage of a programme leaves to the next."""

    setpoint: float = np.nan  # K; the last, which a hold keeps and a ramp starts from
    begun: bool = False  # a stage has driven the furnace
    held_back: bool = False  # by limits or an imposed power, so it may be off its set point


class State(NamedTuple):
    """The unknowns are one vector, whose entries ``System`` describes."""

    progress: Progress  # the time and the vector, with the stepper's memory
    reference_vector: np.ndarray  # the vector at the last event, which gains count from
    running_totals: RunningTotals = RunningTotals()
    inputs: Inputs = Inputs()  # what the driver sets: the set point, the door and so on
    memory: Memory = {}  # what links update only between steps, such as exchange areas
    control: ControlState = ControlState()

    @staticmethod
    def starting_from(vector: np.ndarray) -> "State":
        return State(Progress((Moment(0.0, vector.copy()),), 0.0), vector)

    @property
    def time(self) -> float:
        return self.progress.past[-1].time

    @property
    def vector(self) -> np.ndarray:
        return self.progress.past[-1].vector

    def restarted_at(self, time: float, vector: np.ndarray) -> "State":
        """The state after an abrupt change: the integrator forgets its earlier steps."""
        progress = self.progress._replace(past=(Moment(time, vector),), step_start=time)
        return self._replace(progress=progress)

    def after_jump(self) -> "State":
        """The same state an instant later, so that a history can show both sides of a jump."""
        return self.restarted_at(self.time + JUMP_DURATION, self.vector)

    def at(self, time: float) -> "State":
        """The state at a time within the last step, interpolated. The integrator restarts there."""
        vector = self.vector if time == self.time else interpolate_moments(self.progress.past, time)
        return self.restarted_at(time, vector)
