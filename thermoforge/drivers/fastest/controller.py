"""A body in a furnace whose temperature is set, interval by interval, within its bounds."""

import dataclasses
from typing import NamedTuple

import numpy as np

from thermoforge.blocks.loads import usual_samples
from thermoforge.blocks.piece import piece_of
from thermoforge.drivers.conduction import TERMS
from thermoforge.drivers.limiter import Limiter
from thermoforge.links.boundaries import Boundaries, SurroundingsPatch, facets_of
from thermoforge.links.link import Instant, Part, Readings
from thermoforge.meshes.sizing import default_size
from thermoforge.meshes.volumes import node_areas
from thermoforge.model.conditions import Condition, parse_condition
from thermoforge.model.conduction import Surroundings
from thermoforge.model.fastest import FastestHeating, heated_body
from thermoforge.model.materials import ROOM
from thermoforge.model.shapes import Meshed
from thermoforge.model.values import evaluate
from thermoforge.simulation.simulation import Run
from thermoforge.simulation.system import Plant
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


class Controller(Part):
    """Sets the furnace's temperature. A level of 0 is the coldest that it may be, and 1 the
    hottest."""

    def __init__(self, plant: Plant, case: FastestHeating, patch: SurroundingsPatch) -> None:
        self.case, self._area = case, plant.surfaces.areas.sum()
        self.curve: list[tuple[float, float]] = []  # the furnace's times and temperatures so far
        self.floor = min(ROOM, float(plant.network.set_state(plant.start).min()))
        self._recent = np.array([[0.0], [float(case.furnace_max)]])
        patch.temperature = lambda time, _: np.full(len(patch.facets.points), self._furnace(time))

    def _furnace(self, time: float) -> float:
        return float(np.interp(time, *self._recent))

    def bounds(self, time: float) -> tuple[float, float]:
        case = self.case
        if case.planned is None:
            return self.floor, float(case.furnace_max)
        planned = float(evaluate(case.planned, t=time))
        high = min(planned + case.band, float(case.furnace_max))
        return min(max(planned - case.band, self.floor), high), high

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

    def readings(self, now: Instant) -> Readings:
        return {"furnace": self._furnace(now.time), "flux": now.face_heat.sum() / self._area}


class Controlled(NamedTuple):
    run: Run
    controller: Controller
    limiter: Limiter


def assemble(case: FastestHeating, reserve: float = 0.0) -> Controlled:
    size = mesh_size_of(case)
    numerics = dataclasses.replace(case.numerics, mesh_size=size and Q(float(size), "m"))
    piece = piece_of(heated_body(case), numerics)
    facets = np.arange(len(piece.mesh.facets))
    plant = Plant([piece], [node_areas(piece.mesh, facets) * piece.extent], TERMS)
    plant.set_start()
    around = Surroundings(case.furnace_max, case.jets or case.convection, 0 if case.jets else None)
    patch = SurroundingsPatch(around, facets_of(plant, usual_samples(piece.mesh, facets)))
    controller = Controller(plant, case, patch)
    plant.parts = [Boundaries(plant, [patch]), controller]
    run = Run(plant, case.numerics)
    limits = list(limits_of(case).values())
    run.watch(limits)
    return Controlled(run, controller, Limiter(run, limits, controller.steer, reserve))
