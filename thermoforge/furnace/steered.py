"""A body in a furnace whose temperature is steered, interval by interval, within its bounds."""

import dataclasses
from typing import Any

import numpy as np

from thermoforge.furnace.boundaries import Prescribed
from thermoforge.furnace.governor import Governor
from thermoforge.furnace.run import Run
from thermoforge.furnace.single import piece_of
from thermoforge.geometry.sizing import default_size
from thermoforge.model.conditions import Condition, parse_condition
from thermoforge.model.conduction import Conduction, Surroundings
from thermoforge.model.fastest import FastestHeating, heated_body
from thermoforge.model.materials import ROOM
from thermoforge.model.shapes import Meshed
from thermoforge.model.values import evaluate
from thermoforge.units import Q

_COARSER = 1.6  # than the usual mesh, since stress is solved some hundreds of times


def mesh_size_of(case: FastestHeating) -> float | None:
    shape = case.body.shape
    return case.numerics.mesh_size or (
        None if isinstance(shape, Meshed) else _COARSER * default_size(shape)
    )


def limits_of(case: FastestHeating) -> dict[str, Condition]:
    texts = {"target": f"hottest <= {case.target!s}"}
    if case.stress_limit:
        texts["stress_limit"] = f"stress <= {case.stress_limit!s}"
    if case.safety_factor:
        texts["safety_factor"] = f"stress_ratio <= {case.safety_factor!s}"
    return {field: parse_condition(text) for field, text in texts.items()}


class Steered(Prescribed):
    """A level of 0 is the coldest that the furnace may be, and 1 the hottest."""

    def __init__(self, case: FastestHeating) -> None:
        body, size = heated_body(case), mesh_size_of(case)
        around = Surroundings(
            case.furnace_max, case.jets or case.convection, 0 if case.jets else None
        )
        piece = piece_of(
            body, dataclasses.replace(case.numerics, mesh_size=size and Q(float(size), "m"))
        )
        super().__init__(Conduction(body, {"all": around}, "1 h"), piece)
        self.case = case
        self.curve: list[tuple[float, float]] = []  # the furnace's times and temperatures so far
        self._floor = min(ROOM, float(self.network.set_state(self.start).min()))
        self._recent = np.array([[0.0], [float(case.furnace_max)]])
        (patch,) = self.patches
        patch.temperature = lambda time, _: np.full(
            len(patch.points), np.interp(time, *self._recent)
        )

    def bounds(self, time: float) -> tuple[float, float]:
        case = self.case
        if case.planned is None:
            return self._floor, float(case.furnace_max)
        planned = float(evaluate(case.planned, t=time))
        high = min(planned + case.band, float(case.furnace_max))
        return min(max(planned - case.band, self._floor), high), high

    def steer(self, level: float, start: float, end: float, within: float = 0.5) -> None:
        """Reach a level ``within`` this share of the interval, and stay at it.

        A ramp over the whole interval would ring, each overshooting to undo the last.
        """
        while self.curve and self.curve[-1][0] > start:
            self.curve.pop()
        if start == 0:
            self.curve.clear()
        times = [start + within * (end - start), end] if within < 1 else [end]
        for time in times if start else [0.0, *times]:
            low, high = self.bounds(time)
            self.curve.append((time, low + level * (high - low)))
        self._recent = np.transpose(self.curve[-3:])

    def readings(self, time: float, state: np.ndarray) -> dict[str, Any]:
        outer = self.outer_temperature(self.network.set_state(state), state)
        flux = self.surface_heat(time, outer, state).sum() / self.areas.sum()
        return {"furnace": float(np.interp(time, *self._recent)), "flux": flux}


def steered_run(case: FastestHeating) -> tuple[Steered, Run, Governor]:
    plant = Steered(case)
    run = Run(plant, case.numerics)
    return plant, run, Governor(run, list(limits_of(case).values()), plant.steer)
