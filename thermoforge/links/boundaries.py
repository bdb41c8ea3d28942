"""Prescribed conditions on one conducting body: fluxes, surroundings, temperatures, and a source.

Each class is a link: one part of the right-hand side of the nodes' energy equations. ``now`` is one
evaluation of those. A link adds its watts to ``now.face_heat`` [face] or ``now.rate`` [node], and
counts them in a named term of the heat balance. A face is a node on the surface. ``blocks`` is all
that holds heat, which here is one "piece", the meshed body. A link also adds its |dQ/dT| to the
diagonal of ``jacobian``, which limits an explicit time step and guides an implicit one.

A flux or a source is integrated by quadrature. Each of its "samples" has a position (``places``),
an area or a volume (``weights``), and the node that it goes to. The weights are multiplied by the
body's ``load_extent``, which for a 2-D section is its length. Temperatures are in K.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from thermoforge import units
from thermoforge.blocks.blocks import Blocks, HeldNodes
from thermoforge.blocks.loads import Samples
from thermoforge.blocks.surfaces import scatter_add
from thermoforge.links.inputs import Curve
from thermoforge.links.link import (
    INSIDE,
    TEMPERATURE_MARGIN,
    Evaluation,
    Jacobian,
    Link,
    Loads,
    Readings,
)
from thermoforge.meshes.mesh import Mesh
from thermoforge.model.base.declaration import fields_of, refuse
from thermoforge.model.base.values import Formula, Table, Varying, evaluate, variables_of
from thermoforge.model.cases.conduction import Conduction, HeatFlux, Surroundings, Temperature
from thermoforge.radiation import kernels
from thermoforge.runtime.compiled import compiled, inner
from thermoforge.units import QuantityKind

_blackbody_power = inner(kernels.blackbody_power)
_net_flux = inner(kernels.net_flux)
_DIFFERENCE_STEP = 0.5  # K, for derivatives by forward difference

# From the time in s and the temperature at each sample, to a value at each sample.
Sampler = Callable[[float, np.ndarray], np.ndarray]


def sampler(
    declaration: object, field: str, kind: QuantityKind, coordinates: Mapping[str, np.ndarray]
) -> Sampler:
    """A function that evaluates the attribute ``field`` of one of the user's declarations.

    The attribute is a constant, a table, a formula, or ``None`` for zero. ``coordinates`` are the
    samples' in m, by name. A formula outside the range of its ``kind`` raises an error, or is
    clipped if it depends on T. The result is in SI units, and the next call may overwrite it.
    """
    value: Varying = fields_of(declaration)[field] or 0.0
    values = np.empty(len(coordinates["r" if "r" in coordinates else "y"]))  # a slab has only y
    variables = variables_of(value)

    def sample(time: float, temperature: np.ndarray) -> np.ndarray:
        values[:] = evaluate(value, t=time, T=temperature, **coordinates)
        if isinstance(value, Formula) and values.size:
            # A trial step may stray to any temperature, so a formula of T is clipped, not refused.
            if "T" in variables:
                return values.clip(kind.low, kind.high)
            try:
                kind.check_range(values)
            except ValueError as error:
                refuse(declaration, field, f"at {time:.6g} s {error}", value.expression)
        return values

    if isinstance(value, Table) and variables == {"t"}:  # the usual case, and worth a short cut
        curve = Curve(value.x.si, value.y.si)
        return lambda time, temperature: np.full(len(values), curve(time))
    if variables & {"t", "T"}:
        return sample
    sample(0.0, values)  # it never changes, so fill ``values`` once; neither argument is used
    return lambda time, temperature: values


class _Boundary(Link, ABC):
    """A condition on the body's surface. Its heat counts in the term ``surface``."""

    gives = ("face_heat",)
    terms = ("surface",)

    def __init__(self, blocks: Blocks, samples: Samples) -> None:
        (piece,) = blocks.pieces
        # Each sample's face, and its area in m².
        self._faces = np.searchsorted(blocks.surfaces.exposed_nodes, samples.nodes)
        self._areas = samples.weights * piece.load_extent
        self._coordinates = piece.load_mesh.coordinates(samples.places)

    @abstractmethod
    def _add_heat(self, now: Evaluation, face_temperature: np.ndarray, heat: np.ndarray) -> float:
        """Add to ``heat`` the watts into each face at these temperatures. Returns their sum."""

    def evaluate(self, now: Evaluation) -> None:
        now.add_to_balance("surface", self._add_heat(now, now.face_temperature, now.face_heat))

    def loads(self, now: Evaluation) -> Loads:
        heat = np.zeros(len(now.face_temperature))
        self._add_heat(now, now.face_temperature, heat)
        faces = np.unique(self._faces)
        return Loads(now.blocks.surfaces.faces[faces], np.zeros_like(faces), heat[faces])

    def add_jacobian(self, now: Evaluation, jacobian: Jacobian) -> None:
        """Each face's |dQ/dT| in W/K, at T times a margin, since a time step may warm it."""
        temperature = TEMPERATURE_MARGIN * now.face_temperature
        heat, heat_if_warmer = np.zeros((2, len(temperature)))
        self._add_heat(now, temperature, heat)
        self._add_heat(now, temperature + _DIFFERENCE_STEP, heat_if_warmer)
        jacobian.faces += np.abs(heat_if_warmer - heat) / _DIFFERENCE_STEP


class PrescribedFlux(_Boundary):
    """A heat flux q in W/m², into the surface: Q = q A."""

    def __init__(self, blocks: Blocks, samples: Samples, condition: HeatFlux) -> None:
        super().__init__(blocks, samples)
        self._flux = sampler(condition, "value", units.HEAT_FLUX, self._coordinates)

    def _add_heat(self, now: Evaluation, face_temperature: np.ndarray, heat: np.ndarray) -> float:
        flux = self._flux(now.time, face_temperature[self._faces])
        return scatter_add(self._faces, self._areas * flux, heat)


class PrescribedSurroundings(_Boundary):
    """Radiation from large surroundings at T∞, and Newton's law of cooling:

        Q = A (ε σ (T∞⁴ - T⁴) + h (T∞ - T)).

    ε is that of the metal and any oxide scale on it, unless the condition gives one. If the run has
    a set point, ``now.inputs.setpoint``, that function of time replaces the condition's T∞.
    """

    def __init__(self, blocks: Blocks, samples: Samples, condition: Surroundings) -> None:
        super().__init__(blocks, samples)
        self._has_emissivity = condition.emissivity is not None
        self._temperature = sampler(condition, "temperature", units.TEMPERATURE, self._coordinates)
        self._convection = sampler(condition, "convection", units.CONVECTION, self._coordinates)
        self._emissivity = sampler(condition, "emissivity", units.FRACTION, self._coordinates)

    def _add_heat(self, now: Evaluation, face_temperature: np.ndarray, heat: np.ndarray) -> float:
        time = now.time
        surface = face_temperature[self._faces]
        if self._has_emissivity:
            emissivity = self._emissivity(time, surface)
        else:
            by_face = now.blocks.surfaces.piece_emissivity(face_temperature, now.vector)
            emissivity = by_face[self._faces]
        if now.inputs.setpoint:
            surroundings = np.full(len(surface), now.inputs.setpoint(time))
        else:
            surroundings = self._temperature(time, surface)
        convection = self._convection(time, surface)
        return _add_exchange(
            self._faces, self._areas, surroundings, convection, emissivity, surface, heat
        )

    def readings(self, now: Evaluation) -> Readings:
        """T∞, under a set point."""
        return {"furnace": now.inputs.setpoint(now.time)} if now.inputs.setpoint else {}


@compiled
def _add_exchange(
    faces: np.ndarray,
    areas: np.ndarray,
    surroundings: np.ndarray,
    convection: np.ndarray,
    emissivity: np.ndarray,
    surface: np.ndarray,
    heat: np.ndarray,
) -> float:
    """Add ``PrescribedSurroundings``' Q to ``heat`` [face], and return its sum.

    The other arrays are [sample]: the sample's face, A, T∞, h, ε and T.
    """
    radiative_flux = _net_flux(surface, emissivity, _blackbody_power(surroundings))
    watts = areas * (radiative_flux + convection * (surroundings - surface))
    return scatter_add(faces, watts, heat)


class Source(Link):
    """Heat generated inside the body, at S in W/m³: Q = S V."""

    terms = ("source",)

    def __init__(self, blocks: Blocks, samples: Samples, case: Conduction) -> None:
        (piece,) = blocks.pieces
        self._nodes = samples.nodes
        self._volumes = samples.weights * piece.load_extent
        self._depends_on_temperature = "T" in variables_of(case.source)
        coordinates = piece.load_mesh.coordinates(samples.places)
        self._generation = sampler(case, "source", units.HEAT_SOURCE, coordinates)

    def _watts(self, now: Evaluation) -> np.ndarray:
        # Gathering the samples' temperatures takes time. If S ignores T, any array will do.
        local = now.temperature[self._nodes] if self._depends_on_temperature else now.temperature
        return self._generation(now.time, local) * self._volumes

    def evaluate(self, now: Evaluation) -> None:
        now.add_to_balance("source", scatter_add(self._nodes, self._watts(now), now.rate))

    def loads(self, now: Evaluation) -> Loads:
        return Loads(self._nodes, np.full(len(self._nodes), INSIDE), self._watts(now))

    def add_jacobian(self, now: Evaluation, jacobian: Jacobian) -> None:
        """Each node's |dQ/dT| in W/K."""
        if self._depends_on_temperature:
            local = now.temperature[self._nodes]
            generation = self._generation(now.time, local).copy()
            change = generation - self._generation(now.time, local + _DIFFERENCE_STEP)
            derivative = np.abs(change * self._volumes) / _DIFFERENCE_STEP
            scatter_add(self._nodes, derivative, jacobian.nodes)


def held_nodes(conditions: Sequence[tuple[Temperature, Samples]], mesh: Mesh) -> HeldNodes:
    """The nodes of prescribed temperature (Dirichlet's condition), and that temperature in time.

    Where two such surfaces meet, a node takes their mean by area.
    """
    sample_nodes = np.concatenate([samples.nodes for _, samples in conditions])
    nodes, node_of_sample = np.unique(sample_nodes, return_inverse=True)
    areas = np.concatenate([samples.weights for _, samples in conditions])
    samplers = [
        sampler(condition, "value", units.TEMPERATURE, mesh.coordinates(mesh.points[samples.nodes]))
        for condition, samples in conditions
    ]

    def temperature(time: float) -> np.ndarray:
        # A prescribed temperature cannot depend on T, so the samplers are given none.
        by_sample = np.concatenate([sample(time, np.empty(0)) for sample in samplers])
        return np.bincount(node_of_sample, areas * by_sample) / np.bincount(node_of_sample, areas)

    time_dependent = any("t" in variables_of(condition.value) for condition, _ in conditions)
    return HeldNodes(nodes, temperature, time_dependent)
