"""What a simulation records of its past. It is no part of the state: no rate depends on it."""

import bisect
import copy
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from thermoforge.blocks.blocks import Blocks
from thermoforge.model.base.measures import Measure
from thermoforge.simulation.snapshots import Snapshot, measure_value
from thermoforge.simulation.state import RunningTotals

MAX_VALUES = 20_000_000  # stored temperatures; past this, every second snapshot is dropped
_SNAPSHOT_OVERHEAD = 300  # the rest of a snapshot takes the memory of about so many temperatures
_MIN_SNAPSHOTS = 60  # a history may have this many, however large its mesh
_EXTREMUM = {"max": np.fmax, "min": np.fmin}


class TemperatureBounds(NamedTuple):
    """The range, in K, of all that heats or cools the surface. A flux or a burner has no bound.

    The empty range, from which a union starts, is (inf, -inf).
    """

    low: float = -math.inf
    high: float = math.inf
    has_source: bool = False  # heat is released inside

    def union(self, other: "TemperatureBounds") -> "TemperatureBounds":
        low, high = min(self.low, other.low), max(self.high, other.high)
        return TemperatureBounds(low, high, self.has_source or other.has_source)


class History:
    """The record of one period: the time since the present pieces were put in their places.

    A saved simulation stores these attributes by name.
    """

    def __init__(self, initial: np.ndarray) -> None:
        self.frames: list[Snapshot] = []
        self.initial = initial  # K, of every node
        self.coldest = np.full(len(initial), np.inf)  # K; each node's extremes so far
        self.hottest = np.zeros(len(initial))
        self.opening = RunningTotals()  # the totals when the period began
        self.extremes: dict[Measure, float] = {}  # of the whole run, for conditions on them
        self.bounds = TemperatureBounds(math.inf, -math.inf)  # of the stages so far
        self.ends_of_stages: list[float] = []  # s; their snapshots outlive any thinning
        self.set_by_metal: list[float] = []  # s; the ends of stages with a condition on the metal
        self.warnings: list[str] = []
        self.stride = 1  # one snapshot in so many is kept
        self.skipped = 0  # snapshots since the last that was kept, modulo the stride

    def copy(self) -> "History":
        other = copy.copy(self)
        vars(other).update({name: copy.copy(value) for name, value in vars(self).items()})
        return other

    def renumbered(
        self, nodes: np.ndarray, walls_of: Callable[[np.ndarray], np.ndarray]
    ) -> "History":
        """A copy for other nodes. Each of the pieces' takes the past of one of these ``nodes``.

        ``walls_of`` gives the new lining's values from those of all the old nodes.
        """
        other = self.copy()
        other.frames = [
            snapshot._replace(temperature=snapshot.temperature[nodes]) for snapshot in self.frames
        ]
        other.initial, other.coldest, other.hottest = (
            np.append(values[nodes], walls_of(values))
            for values in (self.initial, self.coldest, self.hottest)
        )
        return other

    def add(self, blocks: Blocks, snapshot: Snapshot, temperature: np.ndarray) -> None:
        """Record a snapshot. ``temperature`` is that of every node, the lining's too, in K."""
        np.minimum(self.coldest, temperature, out=self.coldest)
        np.maximum(self.hottest, temperature, out=self.hottest)
        self.extremes = {
            measure: self.measure_value(blocks, measure, snapshot) for measure in self.extremes
        }
        if (
            len(self.frames) > 1
            and self.skipped
            and self.frames[-1].time not in self.ends_of_stages[-1:]
        ):
            self.frames.pop()  # it fell between strides, and was there only as the latest
        if self.frames and self.frames[-1].time >= snapshot.time:
            self.frames.pop()
        self.skipped = (self.skipped + 1) % self.stride
        self.frames.append(snapshot)
        listed_nodes = len(blocks.numbering.solved_node)  # a result stores mirror images too
        capacity = max(MAX_VALUES // (listed_nodes + _SNAPSHOT_OVERHEAD), _MIN_SNAPSHOTS)
        if len(self.frames) > capacity + len(self.ends_of_stages) + 1:
            self._thin()

    def _thin(self) -> None:
        """Drop every second snapshot, but keep the first, the last and the ends of stages."""
        protected_times = {self.frames[0].time, *self.ends_of_stages}
        self.frames = [
            snapshot
            for index, snapshot in enumerate(self.frames)
            if (len(self.frames) - index) % 2 or snapshot.time in protected_times
        ]
        self.stride *= 2

    def snapshots_since(self, time: float) -> list[Snapshot]:
        first = bisect.bisect_left(self.frames, time, key=lambda snapshot: snapshot.time)
        return self.frames[first:]

    def times(self) -> np.ndarray:
        return np.array([snapshot.time for snapshot in self.frames])

    def measure_value(
        self, blocks: Blocks, measure: Measure, snapshot: Snapshot, earlier: Snapshot | None = None
    ) -> float:
        """As ``snapshots.measure_value``, but a ``max(...)`` or ``min(...)`` covers the past."""
        value = measure_value(blocks, measure, snapshot, earlier)
        if not measure.extremum:
            return value
        return float(_EXTREMUM[measure.extremum](self.extremes[measure], value))
