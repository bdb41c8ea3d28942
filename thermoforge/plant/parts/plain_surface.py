"""Fluxes and surroundings that add a(t) - b σT⁴ - c T watts at each point, with b and c constant.

It does what ``Boundaries`` does. But it can take a whole explicit step in one compiled call, which
on a small mesh halves the time.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from thermoforge.compiled import compiled, plain
from thermoforge.conduction.bundles import conduct
from thermoforge.conduction.kernels import legendre_stage, temperatures
from thermoforge.model.conduction import Conduction, HeatFlux, Surroundings
from thermoforge.model.values import Table, evaluate, knots, variables_of
from thermoforge.plant.part import WARMER, Instant, Part, Stiffness
from thermoforge.plant.parts.boundaries import FluxPatch, SurroundingsPatch
from thermoforge.plant.plant import Plant
from thermoforge.plant.surfaces import deposit
from thermoforge.radiation import kernels

_black_power, _slope = compiled(kernels.black_power), compiled(kernels.net_flux_slope)


class _Surface(NamedTuple):
    nodes: np.ndarray
    emitting: np.ndarray  # m², [patch, point]
    cooling: np.ndarray  # W/K, [patch, point]
    given: np.ndarray  # W, by point
    total: int  # the entry of the state that counts the heat
    times: np.ndarray  # s, of the surroundings' tables
    around: np.ndarray  # K, [patch, time]


def is_plain(
    case: Conduction, plant: Plant, patches: Sequence[FluxPatch | SurroundingsPatch]
) -> bool:
    if case.source is not None or plant.surfaces.scale or len(plant.held) or plant.network.slivers:
        return False
    values = [material.emissivity for material in plant.network.materials]
    for given in (patch.given for patch in patches):
        if isinstance(given, HeatFlux):
            values.append(given.value)
        elif isinstance(given.temperature, float) or _is_timetable(given):
            values += [given.convection or 0.0, given.emissivity or 0.0]
        else:
            return False
    return not any(variables_of(value) & {"t", "T"} for value in values)


def _is_timetable(given: Surroundings) -> bool:
    return isinstance(given.temperature, Table) and variables_of(given.temperature) == {"t"}


class PlainSurface(Part):
    """It must be its plant's only part; its ``stages`` can then be the plant's shortcut."""

    uses_faces = False

    def __init__(self, plant: Plant, patches: Sequence[FluxPatch | SurroundingsPatch]) -> None:
        self._network, nodes = plant.network, plant.surfaces.points
        any_temperature, given = np.full(len(nodes), 300.0), np.zeros(len(nodes))
        bare = plant.surfaces.point_emissivity(any_temperature, plant.start)
        slopes, tables = [], []
        for patch in patches:
            if isinstance(patch, FluxPatch):
                patch.add(0.0, any_temperature, bare, given)
            else:
                slopes.append(patch.coefficients(bare))
                tables.append(patch.given.temperature)
        emitting, cooling = np.reshape(slopes, (len(slopes), 2, len(nodes))).swapaxes(0, 1).copy()
        times = np.unique(np.concatenate([[-1.0, 0.0], *(knots(each, "t") for each in tables)]))
        around = [evaluate(each, t=times) * np.ones(len(times)) for each in tables]
        total, by_patch = plant.totals["surface"], np.reshape(around, (-1, len(times)))
        self._surface = plain(_Surface(nodes, emitting, cooling, given, total, times, by_patch))
        self._slopes = nodes, emitting.sum(axis=0), cooling.sum(axis=0)

    def add_heat(self, now: Instant) -> None:
        _add_heat(now.time, now.temperature, now.rate, *self._surface)

    def add_stiffness(self, now: Instant, stiffness: Stiffness) -> None:
        _add_slopes(*self._slopes, now.temperature, stiffness.transfer)

    def stages(
        self,
        time: float,
        reached: np.ndarray,
        unit: float,
        start: np.ndarray,
        start_rate: np.ndarray,
    ) -> np.ndarray:
        return _stages(
            time, reached, unit, start, start_rate, self._surface, *self._network.borrow()
        )


@compiled
def _add_heat(
    time: float,
    temperature: np.ndarray,
    rate: np.ndarray,
    nodes: np.ndarray,
    emitting: np.ndarray,
    cooling: np.ndarray,
    given: np.ndarray,
    total: int,
    times: np.ndarray,
    around: np.ndarray,
) -> None:
    after = min(int(np.searchsorted(times, time)), len(times) - 1)
    share = min((time - times[after - 1]) / (times[after] - times[after - 1]), 1.0)
    own, watts = np.empty(len(nodes)), given.copy()
    for point, node in enumerate(nodes):
        own[point] = temperature[np.uint64(node)]
    for patch in range(len(around)):
        hot = around[patch, after - 1] * (1 - share) + around[patch, after] * share
        areas, conductances = emitting[patch], cooling[patch]
        for point in range(len(nodes)):
            radiated = areas[point] * (_black_power(hot) - _black_power(own[point]))
            watts[point] += radiated + conductances[point] * (hot - own[point])
    rate[total] += deposit(nodes, watts, rate)


@compiled
def _add_slopes(
    nodes: np.ndarray,
    emitting: np.ndarray,
    cooling: np.ndarray,
    temperature: np.ndarray,
    transfer: np.ndarray,
) -> None:
    for point, node in enumerate(nodes):
        transfer[node] += cooling[point] - _slope(WARMER * temperature[node], emitting[point])


@compiled
def _stages(
    time: float,
    reached: np.ndarray,
    unit: float,
    start: np.ndarray,
    start_rate: np.ndarray,
    surface: Any,
    temperature: np.ndarray,
    inversion: Any,
    conduction: Any,
) -> np.ndarray:
    older, latest, rate = start.copy(), start + unit / 3 * start_rate, np.zeros(len(start))
    for stage, units in enumerate(reached):
        temperatures(0, len(temperature), latest, *inversion)
        _add_heat(time + unit * units, temperature, rate, *surface)
        conduct(*conduction, rate)  # type: ignore[call-arg]
        legendre_stage(0, len(start), stage + 2, unit, start, start_rate, rate, latest, older)
        older, latest = latest, older
    return latest
