"""One Newton iteration of a piece's backward Euler step: the coefficients, and then the update.

The step is from the cells' energies E₀, and is linearised about their latest temperatures T*. C is
the effective heat capacity dE/dT there. It is made a step in enthalpy by the old temperature that
FiPy is given:

    T_old = T* - (E(T*) - E₀) / C,    so that    C (T - T_old) = E(T*) + C (T - T*) - E₀.

That conserves energy across any peak of heat capacity. Any condition but a prescribed temperature
is a flux q, which enters the cell behind the face as a source:

    q = q* - U (m + T - T*),    U = 1 / (1/h + w depth/k).

Over the step Δt, the lagged flux of ``cells.py`` goes the fraction w = Δt / (Δt + τ) of the way
to q. h is -dq/dT of the surface. q* was found at the nodes' latest temperatures, and m is by how
much those fall short of what the cells give for that q*. At convergence m = 0 and q = q*.
"""

from typing import NamedTuple

import numpy as np

from thermoforge.fipy_solver.cells import PieceCells


class Heating(NamedTuple):
    """What the links give a piece at its nodes' latest temperatures."""

    flux: np.ndarray  # q* in W/m², [surface face]
    coefficient: np.ndarray  # h in W/(m² K), [surface face]
    source: np.ndarray  # W, [cell]


class Iterate(NamedTuple):
    energy: np.ndarray  # J, [cell]
    at_nodes: np.ndarray  # K
    earlier: np.ndarray  # K, at the nodes before the step


class Base(NamedTuple):
    """What the step starts from."""

    energy: np.ndarray  # E₀ in J, [cell]
    lagged_flux: np.ndarray  # W/m², [surface face]
    response: np.ndarray  # w, [surface face]

    def lagged(self, flux: np.ndarray) -> np.ndarray:
        return self.lagged_flux + self.response * (flux - self.lagged_flux)


class Linearised(NamedTuple):
    """A cell gains ``source`` - ``sink`` T watts, beside conduction."""

    latest: np.ndarray  # T* in K, [cell]
    old: np.ndarray  # T_old in K, [cell]
    capacity: np.ndarray  # C in J/K, [cell]
    source: np.ndarray  # W, [cell]
    sink: np.ndarray  # W/K, [cell]
    conductivity: np.ndarray  # W/(m K), [face]
    held_temperature: np.ndarray  # K, [face]; it counts only where it is prescribed
    flux: np.ndarray  # q* - U m in W/m², [surface face]
    overall: np.ndarray  # U in W/(m² K), [surface face]


def linearise(cells: PieceCells, base: Base, iterate: Iterate, heat: Heating) -> Linearised:
    surface = cells.geometry.surface
    energy, at_nodes, earlier = iterate
    latest = cells.temperature(energy)
    capacity = cells.capacity(latest)
    conductivity, inflow = cells.conductances(latest, at_nodes)

    is_free = ~cells.is_held
    flux = heat.flux * is_free
    inflow[surface] += base.lagged(flux)
    shortfall = cells.on_surface(cells.at_nodes(latest, inflow, earlier) - at_nodes)  # m
    resistance = base.response * cells.geometry.distances[surface] / conductivity[surface]
    overall = is_free * heat.coefficient / (1 + heat.coefficient * resistance)
    flux = flux - overall * shortfall
    sink = np.bincount(cells.surface_cells, overall * cells.areas, cells.size)
    source = np.bincount(cells.surface_cells, flux * cells.areas, cells.size) + heat.source
    return Linearised(
        latest=latest,
        old=latest - (energy - base.energy) / capacity,
        capacity=capacity,
        source=source + sink * latest,
        sink=sink,
        conductivity=conductivity,
        held_temperature=cells.on_faces(cells.on_surface(at_nodes)),
        flux=flux,
        overall=overall,
    )


class Update(NamedTuple):
    energy: np.ndarray  # J, [cell]
    at_nodes: np.ndarray  # K
    lagged_flux: np.ndarray  # W/m², [surface face]
    held_heat: float  # W, in through the faces of prescribed temperature


def update(
    cells: PieceCells, base: Base, iterate: Iterate, linearised: Linearised, swept: np.ndarray
) -> Update:
    """What follows from the cells' ``swept`` temperatures."""
    surface = cells.geometry.surface
    change = swept - linearised.latest
    energy = iterate.energy + linearised.capacity * change
    temperature = cells.temperature(energy)
    _, inflow = cells.conductances(temperature, iterate.at_nodes)
    held_heat = float(inflow[surface] @ cells.areas)
    lagged_flux = base.lagged(linearised.flux - linearised.overall * change[cells.surface_cells])
    inflow[surface] += lagged_flux
    at_nodes = cells.at_nodes(temperature, inflow, iterate.earlier)
    return Update(energy, at_nodes, lagged_flux, held_heat)
