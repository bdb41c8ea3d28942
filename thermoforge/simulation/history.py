"""What a run keeps of each step, and the dataset that it ends as."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from thermoforge.compiled import compiled
from thermoforge.links.link import Readings
from thermoforge.results import record
from thermoforge.results.record import BodyRecord, Variables
from thermoforge.simulation.system import Plant

MAX_VALUES = 20_000_000  # stored temperatures; past this every second moment is dropped
_LEAST_FRAMES = 60
# The measures of a body that no one field gives, and their rows in a frame.
_HEAT, _HEATING, _COOLING, _SCALE, _SCALE_LOSS = range(5)
ROW_OF = {
    "heat": _HEAT,
    "scale": _SCALE,
    "scale_loss": _SCALE_LOSS,
    "heating_rate": _HEATING,
    "cooling_rate": _COOLING,
}


class Frame(NamedTuple):
    time: float
    temperature: np.ndarray  # of the pieces' nodes
    of_bodies: np.ndarray  # [row, piece]
    present: tuple[bool, ...]
    readings: Readings


class Recorder:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.frames: list[Frame] = []
        self.every_step: list[tuple[float, Readings]] | None = None  # if set, it is never thinned
        self._kept: set[float] = {0.0}
        self._most = max(MAX_VALUES // (plant.metal.stop + 300), _LEAST_FRAMES)
        self._stride, self._skipped = 1, 0
        self._ends = np.array([0, *(nodes.stop for nodes in plant.nodes_of)], np.uint32)
        self._masses = np.concatenate([np.empty(0), *(piece.masses for piece in plant.pieces)])
        self.coldest = np.full(plant.network.size, np.inf)
        self.hottest = np.zeros(plant.network.size)
        self.initial = plant.network.set_state(plant.start).copy()  # K
        # Too little heat to matter: a thousandth of a kelvin, everywhere.
        self._trifle = 1e-3 * plant.network.capacity().sum()

    def frame(self, time: float, state: np.ndarray) -> Frame:
        plant = self.plant
        temperature, warming, readings = plant.observe(time, state)
        terms, moved = plant.balance_and_moved(state)
        readings["energy_error"] = record.balance_error(terms, max(moved, self._trifle))
        of_bodies = self.of_bodies(state, warming)
        return Frame(time, temperature, of_bodies, tuple(plant.present), readings)

    def of_bodies(self, state: np.ndarray, warming: np.ndarray) -> np.ndarray:
        plant, rows = self.plant, np.zeros((len(ROW_OF), len(self.plant.pieces)))
        _by_piece(self._ends, self._masses, state, warming, rows)
        if plant.surfaces.scale:
            scale = plant.surfaces.scale_on(state, plant.start)
            rows[_SCALE], rows[_SCALE_LOSS] = scale.thickest, scale.loss
        return rows

    def add(self, frame: Frame, state: np.ndarray) -> None:
        time, temperature = frame.time, self.plant.network.set_state(state)
        if self.every_step is not None:
            self.every_step.append((time, frame.readings))
        _widen(self.coldest, self.hottest, temperature)
        if self.frames and (self._skipped or self.frames[-1].time >= time):
            dropped = self.frames.pop()  # it only stood in as the latest
            if dropped.time in self._kept and dropped.time < time:
                self.frames.append(dropped)
        self._skipped = (self._skipped + 1) % self._stride
        self.frames.append(frame)
        if len(self.frames) > self._most + len(self._kept):
            self.frames = [
                each
                for index, each in enumerate(self.frames)
                if (len(self.frames) - index) % 2 or each.time in self._kept
            ]
            self._stride *= 2

    def keep_last(self) -> None:
        """The latest moment ends a stage, and must outlive any thinning."""
        self._kept.add(self.frames[-1].time)

    def ends_of_stages(self) -> list[int]:
        """The indices of their frames, and of the latest."""
        ends = (i for i, frame in enumerate(self.frames) if i and frame.time in self._kept)
        return sorted({*ends, len(self.frames) - 1})

    def bodies(self, state: np.ndarray) -> list[BodyRecord]:
        plant, layer, records = self.plant, self.plant.surfaces.scale, []
        thickness = np.zeros(plant.metal.stop)
        if layer:
            thickness[plant.surfaces.points] = layer.thickness(state)
        of_bodies = np.array([frame.of_bodies for frame in self.frames])
        for index, (piece, nodes) in enumerate(zip(plant.pieces, plant.nodes_of, strict=True)):
            fields = np.array([frame.temperature[nodes] for frame in self.frames])
            gone = np.array([not frame.present[index] for frame in self.frames])
            fields[gone] = np.nan
            histories = {
                name: np.where(gone, np.nan, of_bodies[:, row, index])
                for name, row in ROW_OF.items()
            }
            records.append(
                BodyRecord(
                    name=piece.name,
                    mesh=piece.mesh,
                    gauge=piece.gauge,
                    made_of=piece.made_of,
                    pose=piece.pose,
                    temperature=fields,
                    histories=histories,
                    final_scale=thickness[nodes] if layer else piece.initial_scale(0),
                    stations=piece.stations,
                    is_support=piece.is_support,
                )
            )
        return records

    def times(self) -> np.ndarray:
        return np.array([frame.time for frame in self.frames])

    def dataset(
        self, state: np.ndarray, units: Mapping[str, str], more: Variables | None = None
    ) -> xr.Dataset:
        readings, more = {}, dict(more or {})
        for name in self.frames[0].readings:
            values = np.array([frame.readings[name] for frame in self.frames])
            if values.ndim == 1:
                readings[name] = values
            else:
                more[name] = record.variable(("time", "gas_zone"), values, units[name])
        balance = self.plant.balance(state)
        return record.dataset(self.times(), self.bodies(state), readings, balance, units, more)


@compiled
def _by_piece(
    ends: np.ndarray, masses: np.ndarray, state: np.ndarray, warming: np.ndarray, rows: np.ndarray
) -> None:
    """Write each piece's J/kg, and the rates at which its mean rises and falls."""
    for piece in range(len(ends) - 1):
        mass = joules = rising = 0.0
        for node in range(ends[piece], ends[piece + 1]):
            mass += masses[node]
            joules += state[node]
            rising += masses[node] * warming[node]
        rows[_HEAT, piece] = joules / mass
        rows[_HEATING, piece] = np.maximum(rising / mass, 0)
        rows[_COOLING, piece] = np.maximum(-rising / mass, 0)


@compiled
def _widen(coldest: np.ndarray, hottest: np.ndarray, temperature: np.ndarray) -> None:
    for node, kelvins in enumerate(temperature):
        coldest[node], hottest[node] = min(coldest[node], kelvins), max(hottest[node], kelvins)
