"""One body under prescribed conditions."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from thermoforge import units
from thermoforge.compiled import compiled
from thermoforge.conduction.system import Sensitivity
from thermoforge.furnace.piece import Piece
from thermoforge.furnace.plant import Plant, deposit
from thermoforge.geometry.volumes import facet_areas, facet_places, node_areas
from thermoforge.model.conduction import (
    Conduction,
    HeatFlux,
    Surroundings,
    Temperature,
    conditions_on,
)
from thermoforge.model.declaration import refuse
from thermoforge.model.scale import scale_law
from thermoforge.model.values import Formula, Table, Varying, evaluate, variables_of
from thermoforge.radiation import kernels
from thermoforge.units import Kind

_black_power, _net_flux = compiled(kernels.black_power), compiled(kernels.net_flux)
_NUDGE = 0.5  # K, for the slope of a value that follows the temperature

Sampler = Callable[[float, np.ndarray], np.ndarray]  # of the time and the local temperatures


def sampler(declared: object, field: str, kind: Kind, places: Mapping[str, np.ndarray]) -> Sampler:
    """A declared value at some places. What does not vary is found once."""
    value: Varying = getattr(declared, field) or 0.0
    values = np.empty(len(places["r" if "r" in places else "y"]))
    variables = variables_of(value)

    def sample(time: float, temperature: np.ndarray) -> np.ndarray:
        values[:] = evaluate(value, t=time, T=temperature, **places)
        if isinstance(value, Formula) and values.size:
            # A trial step may stray to any temperature, so only time and place are checked.
            if "T" in variables:
                return values.clip(kind.low, kind.high)
            try:
                kind.check_range(values)
            except ValueError as error:
                refuse(declared, field, f"at {time:.6g} s {error}", value.expression)
        return values

    if isinstance(value, Table) and variables == {"t"}:  # the usual case, and worth a short cut
        times, levels = value.x.si, value.y.si
        return lambda time, temperature: _filled(values, time, times, levels)
    if variables & {"t", "T"}:
        return sample
    sample(0.0, values)
    return lambda time, temperature: values


@compiled
def _filled(values: np.ndarray, time: float, times: np.ndarray, levels: np.ndarray) -> np.ndarray:
    low, high = 0, len(times) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if times[middle] <= time else (low, middle)
    share = min(max((time - times[low]) / (times[high] - times[low]), 0.0), 1.0) if high else 0.0
    values.fill(levels[low] + share * (levels[high] - levels[low]))
    return values


class _Patch:
    """A flux, or surroundings, on some facets. A point is listed once for each that it has."""

    def __init__(
        self, given: HeatFlux | Surroundings, points: np.ndarray, areas: np.ndarray, places: Any
    ) -> None:
        self.points, self.areas, self.given = points, areas, given
        if isinstance(given, HeatFlux):
            self.flux = sampler(given, "value", units.HEAT_FLUX, places)
            self.follows = "T" in variables_of(given.value)
            return
        self.temperature = sampler(given, "temperature", units.TEMPERATURE, places)
        self.convection = sampler(given, "convection", units.CONVECTION, places)
        self.emissivity = sampler(given, "emissivity", units.FRACTION, places)
        self.follows = "T" in variables_of(given.convection) | variables_of(given.emissivity)

    def add(self, time: float, outer: np.ndarray, emissivity: np.ndarray, heat: np.ndarray) -> None:
        local = outer[self.points] if self.follows else outer
        if isinstance(self.given, HeatFlux):
            deposit(self.points, self.areas * self.flux(time, local), heat)
            return
        own = (
            emissivity[self.points]
            if self.given.emissivity is None
            else self.emissivity(time, local)
        )
        around, convection = self.temperature(time, local), self.convection(time, local)
        _exchange(self.points, self.areas, around, convection, own, outer, heat)


@compiled
def _exchange(
    points: np.ndarray,
    areas: np.ndarray,
    around: np.ndarray,
    convection: np.ndarray,
    emissivity: np.ndarray,
    outer: np.ndarray,
    heat: np.ndarray,
) -> None:
    for k, point in enumerate(points):
        flux = _net_flux(outer[point], emissivity[k], _black_power(around[k]))
        heat[point] += areas[k] * (flux + convection[k] * (around[k] - outer[point]))


class Prescribed(Plant):
    extras = ("surface", "source", "oxidation")

    def __init__(self, case: Conduction, piece: Piece) -> None:
        mesh = piece.mesh
        named = [mesh.surfaces[name] for name in case.boundaries if name != "all"]
        rest = np.setdiff1d(np.arange(len(mesh.facets)), np.concatenate([np.empty(0, int), *named]))
        facets = {
            n: mesh.surfaces[n] if n != "all" else rest
            for n in case.boundaries
            if conditions_on(case, n)
        }
        exposed = np.unique(np.concatenate([np.empty(0, int), *facets.values()]))
        super().__init__([piece], [node_areas(mesh, exposed) * piece.extent], scale_law(case.scale))

        self.patches: list[_Patch] = []
        self._holds: list[tuple[np.ndarray, np.ndarray, Sampler]] = []
        for name, chosen in facets.items():
            nodes, areas = (
                mesh.facets[chosen].ravel(),
                facet_areas(mesh)[chosen].ravel() * piece.extent,
            )
            places = mesh.coordinates(facet_places(mesh)[chosen].reshape(-1, mesh.dimension))
            for given in conditions_on(case, name) if nodes.size else ():
                if isinstance(given, Temperature):
                    value = sampler(
                        given, "value", units.TEMPERATURE, mesh.coordinates(mesh.points[nodes])
                    )
                    self._holds.append((nodes, areas, value))
                else:
                    self.patches.append(
                        _Patch(given, np.searchsorted(self.points, nodes), areas, places)
                    )
        self.held = np.unique(np.concatenate([self.held, *(nodes for nodes, *_ in self._holds)]))
        self._held_vary = any(
            "t" in variables_of(given.value)
            for name in facets
            for given in conditions_on(case, name)
            if isinstance(given, Temperature)
        )
        self._held_energy: np.ndarray | None = None

        self._volumes = np.bincount(self.network.node_of, self.network.volume)
        self._source_follows = "T" in variables_of(case.source)
        self._source = None
        if case.source is not None:
            self._source = sampler(case, "source", units.HEAT_SOURCE, mesh.coordinates())
        self.lay_out()

    def surface_heat(self, time: float, outer: np.ndarray, state: np.ndarray) -> np.ndarray:
        """Watts into each exposed point."""
        emissivity, heat = self.point_emissivity(outer, state), np.zeros(len(outer))
        for patch in self.patches:
            patch.add(time, outer, emissivity, heat)
        return heat

    def heat(
        self, time: float, temperature: np.ndarray, state: np.ndarray, rate: np.ndarray
    ) -> None:
        heat = self.surface_heat(time, self.outer_temperature(temperature, state), state)
        rate[self.entry["surface"]] = deposit(self.points, heat, rate)
        if self.scale:
            rate[self.entry["oxidation"]] = self.scale.grow(temperature, heat, state, rate)
        if self._source:
            released = self._source(time, temperature) * self._volumes
            rate[self.metal] += released
            rate[self.entry["source"]] = released.sum()

    def hold(self, time: float, state: np.ndarray) -> None:
        if not self._holds:
            return
        if self._held_energy is None or self._held_vary:
            # Where two held surfaces meet, the node takes their mean by area.
            total = np.zeros((2, len(self.held)))
            for nodes, areas, value in self._holds:
                where = np.searchsorted(self.held, nodes)
                total += [
                    np.bincount(where, each, len(self.held))
                    for each in (areas * value(time, areas), areas)
                ]
            self._held_energy = self.network.energy(total[0] / total[1], self.held)
        state[self.held] = self._held_energy

    def release(self, rate: np.ndarray) -> None:
        if self._holds:  # the surface supplies whatever a held node passes on
            rate[self.entry["surface"]] -= rate[self.held].sum()
            rate[self.held] = 0

    def sensitivity(self, time: float, state: np.ndarray, capacity: np.ndarray) -> Sensitivity:
        temperature, transfer = self.network.temperature, np.zeros(len(capacity))
        outer = self.outer_temperature(temperature, state)
        warmer = outer * 1.03  # it may be, by the end of the step
        slope = self.surface_heat(time, warmer, state) - self.surface_heat(
            time, warmer + _NUDGE, state
        )
        transfer[self.points] = np.abs(slope) / _NUDGE
        if self._source and self._source_follows:
            change = self._source(time, temperature).copy() - self._source(
                time, temperature + _NUDGE
            )
            transfer += np.abs(change) * self._volumes / _NUDGE
        return self.base_sensitivity(state, capacity, transfer)

    def balance(self, state: np.ndarray) -> dict[str, float]:
        terms = {name: float(state[index]) for name, index in self.entry.items()}
        terms["surface"] += float((state[self.held] - self.start[self.held]).sum())
        return terms | {"charge": self.gain(state, self.metal)}
