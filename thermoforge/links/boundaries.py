"""Prescribed conditions: fluxes, surroundings and temperatures on surfaces, and a source."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from thermoforge import units
from thermoforge.blocks.loads import Samples
from thermoforge.blocks.surfaces import deposit
from thermoforge.compiled import compiled
from thermoforge.links.link import WARMER, Instant, Part, Stiffness
from thermoforge.meshes.mesh import Mesh
from thermoforge.model.conduction import Conduction, HeatFlux, Surroundings, Temperature
from thermoforge.model.declaration import fields_of, refuse
from thermoforge.model.values import Formula, Table, Varying, evaluate, variables_of
from thermoforge.radiation import kernels
from thermoforge.simulation.system import Hold, Plant
from thermoforge.units import Kind

_black_power, _net_flux = compiled(kernels.black_power), compiled(kernels.net_flux)
_NUDGE = 0.5  # K, for the slope of a value that follows the temperature

Sampler = Callable[[float, np.ndarray], np.ndarray]  # of the time and the local temperatures


def sampler(declared: object, field: str, kind: Kind, places: Mapping[str, np.ndarray]) -> Sampler:
    """A declared value at some places. What does not vary is found once."""
    value: Varying = fields_of(declared)[field] or 0.0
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


class Facets(NamedTuple):
    """The samples of some facets. A node is listed once for each that it takes heat from."""

    nodes: np.ndarray
    points: np.ndarray  # the same, counted among the plant's exposed points
    areas: np.ndarray  # m²
    places: Mapping[str, np.ndarray]  # coordinates by name, for formulas


def facets_of(plant: Plant, samples: Samples) -> Facets:
    """On a plant's only piece."""
    (piece,) = plant.pieces
    return Facets(
        samples.nodes,
        np.searchsorted(plant.surfaces.points, samples.nodes),
        samples.weights * piece.extent,
        piece.mesh.coordinates(samples.places),
    )


class FluxPatch:
    """Adds q A watts."""

    def __init__(self, given: HeatFlux, facets: Facets) -> None:
        self.facets, self._follows = facets, "T" in variables_of(given.value)
        self._flux = sampler(given, "value", units.HEAT_FLUX, facets.places)

    def add(self, time: float, outer: np.ndarray, emissivity: np.ndarray, heat: np.ndarray) -> None:
        points = self.facets.points
        flux = self._flux(time, outer[points] if self._follows else outer)
        deposit(points, self.facets.areas * flux, heat)


class SurroundingsPatch:
    """Adds A (ε σ (T∞⁴ - T⁴) + h (T∞ - T)) watts. ε is the metal's own unless it is given."""

    def __init__(self, given: Surroundings, facets: Facets) -> None:
        self.facets, self._own_emissivity = facets, given.emissivity is None
        self.temperature = sampler(given, "temperature", units.TEMPERATURE, facets.places)
        self._convection = sampler(given, "convection", units.CONVECTION, facets.places)
        self._emissivity = sampler(given, "emissivity", units.FRACTION, facets.places)
        self._follows = "T" in variables_of(given.convection) | variables_of(given.emissivity)

    def add(self, time: float, outer: np.ndarray, emissivity: np.ndarray, heat: np.ndarray) -> None:
        points = self.facets.points
        local = outer[points] if self._follows else outer
        emissivity = emissivity[points] if self._own_emissivity else self._emissivity(time, local)
        around, convection = self.temperature(time, local), self._convection(time, local)
        _exchange(points, self.facets.areas, around, convection, emissivity, outer, heat)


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


class Boundaries(Part):
    """Fluxes and surroundings. What they bring counts as ``surface``."""

    def __init__(self, plant: Plant, patches: Sequence[FluxPatch | SurroundingsPatch]) -> None:
        self._surfaces, self._patches, self._total = plant.surfaces, patches, plant.total("surface")

    def _heat(self, time: float, outer: np.ndarray, state: np.ndarray) -> np.ndarray:
        """Watts into each exposed point."""
        emissivity, heat = self._surfaces.point_emissivity(outer, state), np.zeros(len(outer))
        for patch in self._patches:
            patch.add(time, outer, emissivity, heat)
        return heat

    def add_heat(self, now: Instant) -> None:
        heat = self._heat(now.time, now.outer, now.state)
        now.rate[self._total] += _add(heat, now.face_heat)

    def add_stiffness(self, now: Instant, stiffness: Stiffness) -> None:
        warmer = WARMER * now.outer
        cooler_heat = self._heat(now.time, warmer, now.state)
        change = cooler_heat - self._heat(now.time, warmer + _NUDGE, now.state)
        stiffness.transfer[self._surfaces.points] += np.abs(change) / _NUDGE


@compiled
def _add(heat: np.ndarray, face_heat: np.ndarray) -> float:
    face_heat += heat
    return heat.sum()


class Source(Part):
    """Heat released inside the body: q V watts at each node."""

    def __init__(self, plant: Plant, case: Conduction, samples: Samples) -> None:
        (piece,) = plant.pieces
        self._nodes, self._total = samples.nodes, plant.total("source")
        self._volumes = samples.weights * piece.extent
        self._follows = "T" in variables_of(case.source)
        places = piece.mesh.coordinates(samples.places)
        self._density = sampler(case, "source", units.HEAT_SOURCE, places)

    def add_heat(self, now: Instant) -> None:
        local = now.temperature[self._nodes] if self._follows else now.temperature
        released = self._density(now.time, local) * self._volumes
        now.rate[self._total] += deposit(self._nodes, released, now.rate)

    def add_stiffness(self, now: Instant, stiffness: Stiffness) -> None:
        if self._follows:
            local = now.temperature[self._nodes]
            density = self._density(now.time, local).copy()
            change = density - self._density(now.time, local + _NUDGE)
            deposit(self._nodes, np.abs(change * self._volumes) / _NUDGE, stiffness.transfer)


def hold_of(held: Sequence[tuple[Temperature, Facets]], mesh: Mesh) -> Hold:
    """Where two surfaces of prescribed temperature meet, a node takes their mean by area."""
    nodes = np.unique(np.concatenate([facets.nodes for _, facets in held]))
    values = [
        sampler(given, "value", units.TEMPERATURE, mesh.coordinates(mesh.points[facets.nodes]))
        for given, facets in held
    ]
    where = np.searchsorted(nodes, np.concatenate([facets.nodes for _, facets in held]))
    areas = np.concatenate([facets.areas for _, facets in held])

    def temperature(time: float) -> np.ndarray:
        at_corners = np.concatenate([value(time, np.empty(0)) for value in values])
        return np.bincount(where, areas * at_corners) / np.bincount(where, areas)

    return Hold(nodes, temperature, any("t" in variables_of(given.value) for given, _ in held))
