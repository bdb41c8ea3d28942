"""Blocks and links, as one set of ordinary differential equations.

Blocks hold heat: they are the pieces (meshed bodies and supports) and the furnace's lining, joined
in one conduction network. A node is a control volume of that network. Its energy E, in J, obeys

    dE/dt = conduction from its neighbours + the watts that the links give it.

A link moves heat, or controls or measures it: radiation, a burner, a thermostat. Links pass each
other named values, called signals, which set the order in which they run. A face is a node on an
exposed surface, and a zone is a group of faces that radiate as one. A held node has a prescribed
temperature (a Dirichlet condition). Selective mass scaling slows the tiny nodes of sliver cells,
without losing heat, so that they do not shorten the explicit time step, if ``mass_scaled``.

A system never changes. All that does is in a ``State``: the time, the vector of unknowns, the
``inputs`` set by the driver (the code that runs a case), and the ``memory`` that links update
between steps. ``now`` is one evaluation of the right-hand side: its arguments, signals and result.
"""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from thermoforge.blocks.blocks import Blocks
from thermoforge.blocks.piece import consecutive_slices
from thermoforge.blocks.surfaces import scatter_add
from thermoforge.conduction.chains import Chains
from thermoforge.fipy_solver.serving import ON_NODES, Discretisation
from thermoforge.links.link import Evaluation, Jacobian, Link
from thermoforge.links.order import sort_links
from thermoforge.runtime.cache import LruCache
from thermoforge.simulation.state import State
from thermoforge.stepping.equations import JacobianBounds

if TYPE_CHECKING:
    from thermoforge.fipy_solver.cells import PieceCells

_NO_NODES = np.empty(0)


class System:
    """The right-hand side of d(vector)/dt, and the layout of the vector.

    The vector has, in order: each node's energy in J; the state of the oxide scale; the running
    total of each term of the heat balance, such as "fuel", in J, at ``total_indices``; and the
    links' own unknowns, such as a thermocouple's reading, at the named slices ``entries``. If FiPy
    solves the pieces, the energies and lagged fluxes of their ``cells`` come last, and their nodes
    only follow those.
    """

    def __init__(
        self,
        blocks: Blocks,
        links: Sequence[Link],
        terms: Iterable[str],
        driver_signals: Sequence[str] = (),
        discretisation: Discretisation = ON_NODES,
    ) -> None:
        """The heat balance lists the ``terms`` even if no link counts in them.

        ``driver_signals`` are the signals that the driver gives, and no link does.
        """
        self.blocks = blocks
        self.discretisation = discretisation
        self._row_sums = LruCache[tuple[Any, np.ndarray]](2)  # links keep their sparse matrices
        self._has_zones = hasattr(blocks, "zones")
        # The signals that exist before any link runs. "face_heat" is the watts into each face.
        system_signals = ["face_heat", "cooling_air", "air_temperature"]
        if self._has_zones:
            system_signals.append("zones")
        self.links = sort_links(links, [*system_signals, *driver_signals])
        self._evaluate_hooks = self._hooks("evaluate")
        self._observe_hooks = self._hooks("observe")
        self.refresh_hooks = self._hooks("memory_updates")  # called before each time step
        self.switch_hooks = self._hooks("switch_updates")  # these may make an entry jump

        scale = blocks.surfaces.scale
        first_total = blocks.network.size + (scale.size if scale else 0)
        terms = dict.fromkeys([*terms, *(term for link in self.links for term in link.terms)])
        self.total_indices = {term: first_total + index for index, term in enumerate(terms)}
        link_entries = {
            name: values for link in self.links for name, values in link.entries.items()
        }
        # A vector of zeros, but for the initial values of the links' entries.
        self._template = np.concatenate(
            [np.zeros(first_total + len(terms)), *link_entries.values()]
        )
        _, *slices = consecutive_slices(
            [first_total + len(terms), *map(len, link_entries.values())]
        )
        self.entries = dict(zip(link_entries, slices, strict=True))

        self.cells: list[tuple[PieceCells, slice]] = []  # each piece's, with their entries
        self.control_volumes = np.arange(blocks.network.size)
        self.exposed = blocks.surfaces.faces  # a step's error counts in full at these
        for cells in discretisation.cells:
            entries = slice(len(self._template), len(self._template) + cells.size)
            self.cells.append((cells, entries))
            added = cells.flux_entries(entries).stop - entries.start
            self._template = np.append(self._template, np.zeros(added))
            self.control_volumes = np.r_[self.control_volumes, entries]
            self.exposed = np.append(self.exposed, entries.start + cells.surface_cells)

    @functools.cached_property
    def wall_chains(self) -> Chains:
        return Chains(self.blocks.network, self.blocks.walls)

    def _hooks(self, name: str) -> list[Callable[[Evaluation], Any]]:
        """The method of that name of each link that overrides it. Skipping the rest saves time."""
        default = getattr(Link, name)
        return [
            getattr(link, name) for link in self.links if getattr(type(link), name) is not default
        ]

    def vector_of(self, temperature: np.ndarray, scale: np.ndarray = _NO_NODES) -> np.ndarray:
        """The vector for the nodes' ``temperature`` in K, and the pieces' ``scale`` in m.

        ``scale`` is the oxide's thickness by node. It is kept only at the faces that oxidise.
        """
        vector = self._template.copy()
        surfaces = self.blocks.surfaces
        vector[: len(temperature)] = self.blocks.network.energy(temperature)
        if surfaces.scale:
            surfaces.scale.set_thickness(vector, scale[surfaces.exposed_nodes] * surfaces.oxidises)
        self.fill_cells(vector)
        return vector

    def fill_cells(self, vector: np.ndarray) -> None:
        """Write the energies of any cells into the vector, to suit those of the nodes."""
        for cells, entries in self.cells:
            temperature = self.blocks.network.set_state(vector)[cells.nodes]
            vector[entries] = cells.energy_from_nodes(temperature, vector[cells.nodes])
            vector[cells.flux_entries(entries)] = cells.flux_from_nodes(
                vector[entries], temperature
            )

    def piece_energies(self, vector: np.ndarray) -> np.ndarray:
        """The joules that each piece holds."""
        if self.cells:
            return np.array([vector[entries].sum() for _, entries in self.cells])
        return self.blocks.numbering.sums(vector)

    def initial_vector(
        self, lining: np.ndarray = _NO_NODES, fields: Mapping[str | None, Any] = {}
    ) -> np.ndarray:
        """The vector at the start, given the temperatures of the ``lining``'s nodes in K.

        ``fields`` has pieces' states from an earlier run, by name. Other pieces start as declared.
        """
        pieces = self.blocks.pieces
        scale = self.blocks.surfaces.scale
        temperatures = [piece.initial_temperature(fields.get(piece.name)) for piece in pieces]
        min_thickness = scale.law.initial if scale else 0
        thickness = [piece.initial_scale(min_thickness, fields.get(piece.name)) for piece in pieces]
        solved = self.blocks.numbering.of_originals
        return self.vector_of(np.append(solved(temperatures), lining), solved(thickness))

    def impose_temperatures(self, time: float, vector: np.ndarray) -> None:
        """Write the energies of the held nodes into the vector."""
        if held := self.blocks.prescribed:
            vector[held.nodes] = self.blocks.network.energy(held.temperature(time), held.nodes)

    def blank_evaluation(self, state: State, time: float, vector: np.ndarray) -> Evaluation:
        """An evaluation with only its arguments filled in, ready for ``evaluate``."""
        now = Evaluation()
        now.blocks = self.blocks
        now.entries = self.entries
        now.totals = self.total_indices
        now.time = time
        now.vector = vector
        now.inputs = state.inputs
        now.memory = state.memory
        return now

    def evaluate(self, now: Evaluation, mass_scaled: bool) -> Evaluation:
        """Write d(vector)/dt into ``now.rate``, which must be zero on entry."""
        blocks = self.blocks
        network = blocks.network
        rate = now.rate
        now.temperature = network.set_state(now.vector)
        now.face_temperature = blocks.surfaces.face_temperature(now.temperature, now.vector)
        now.face_heat = np.zeros(len(now.face_temperature))
        if self._has_zones:
            now.zones = blocks.zones.means(now.face_temperature)
        for name, signal in now.inputs.signals.items():
            setattr(now, name, signal)
        for evaluate in self._evaluate_hooks:
            evaluate(now)
        scatter_add(blocks.surfaces.faces, now.face_heat, rate)
        if self.cells:
            now.link_heat = rate[blocks.metal].copy()
        network.conduct(rate)
        if mass_scaled and network.mass_scaling:
            network.mass_scaling.redistribute(rate, blocks.held)
        if blocks.prescribed:
            # Whatever a held node would gain or lose passes through the surface instead.
            if not self.cells:  # FiPy's stepper counts what passes into its cells
                now.add_to_balance("surface", -rate[blocks.held].sum())
            rate[blocks.held] = 0
        for observe in self._observe_hooks:
            observe(now)
        return now

    def jacobian_bounds(
        self, now: Evaluation, mass_scaled: bool
    ) -> tuple[JacobianBounds, Jacobian]:
        """Gather the links' derivatives, and bound the whole Jacobian's spectral radius in 1/s.

        By Gershgorin's theorem, the links add to the bound of node i at most

            (G_i + Σ_j |S_ij|) / C_i.

        G is their conductance on the diagonal and S their sparse coupling, in W/K, and C is the
        node's least heat capacity, in J/K. The network adds conduction's part to each node's bound,
        and takes the greatest. To that is added the links' bound for their terms of low rank, which
        couple many nodes at once, as a thermostat does. ``damping`` is G / C, in 1/s.
        """
        blocks = self.blocks
        jacobian = Jacobian(now)
        for link in self.links:
            link.add_jacobian(now, jacobian)
        nodes = slice(blocks.network.size)
        scatter_add(blocks.surfaces.faces, jacobian.faces, jacobian.nodes)
        jacobian.error_weights[nodes] = 1 / jacobian.capacity  # turns an error in J into K
        jacobian.damping[nodes] = jacobian.nodes * jacobian.error_weights[nodes]
        jacobian.link_bounds = jacobian.damping
        if jacobian.sparse is not None:
            _, row_sums = self._row_sums.get(id(jacobian.sparse), _row_sums, jacobian.sparse)
            jacobian.link_bounds = jacobian.damping.copy()
            jacobian.link_bounds[nodes] += row_sums * jacobian.error_weights[nodes]
        # Held nodes are exact, and no step is short enough to smooth a jump in them.
        jacobian.error_weights[blocks.held] = 0
        for cells, entries in self.cells:  # the same holds for nodes that only follow cells
            jacobian.error_weights[cells.nodes] = 0
            jacobian.error_weights[entries] = 1 / cells.min_capacity(now.vector[entries])
            jacobian.error_weights[cells.flux_entries(entries)] = cells.resistance
        rows = blocks.network.row_bounds(jacobian.link_bounds, mass_scaled)
        rows[blocks.held] = 0
        radius = float(rows.max()) + jacobian.low_rank + jacobian.control_radius
        for entries in (blocks.walls, *jacobian.lags):
            rows[entries] = 0
        jacobian.explicit_radius = float(rows.max()) + jacobian.low_rank
        bounds = JacobianBounds(
            jacobian.error_weights,
            jacobian.damping,
            jacobian.sparse,
            radius,
            jacobian.explicit_radius,
        )
        return bounds, jacobian

    def with_entries(self, vector: np.ndarray, values: Mapping[str, Any]) -> np.ndarray:
        """A copy of the vector, with new values for some of the links' entries, by name."""
        vector = vector.copy()
        for name, value in values.items():
            vector[self.entries[name]] = value
        return vector

    def balance(self, state: State) -> dict[str, float]:
        """The heat balance so far, in J by term: the running totals, and what the blocks stored."""
        return self.balance_and_transferred(state)[0]

    def balance_and_transferred(self, state: State) -> tuple[dict[str, float], float]:
        """The balance, and the J that have moved between nodes, to judge its error by."""
        blocks = self.blocks
        vector = state.vector
        terms = {term: vector.item(entry) for term, entry in self.total_indices.items()}
        # The vector counts from the last event, such as a charging, when it was the
        # ``reference_vector``. ``running_totals`` has the balance up to that event.
        gains, transferred = blocks.energy_gains(vector, state.reference_vector)
        for index, (_, entries) in enumerate(self.cells):
            gains[index] = (vector[entries] - state.reference_vector[entries]).sum()
        for term, joules in (
            *zip(blocks.terms, gains, strict=True),
            *state.running_totals.balance.items(),
        ):
            terms[term] = terms.get(term, 0.0) + joules
        # What the held nodes store came through the surface too. Beside cells they store nothing.
        if blocks.prescribed and not self.cells:
            terms["surface"] += (vector[blocks.held] - state.reference_vector[blocks.held]).sum()
        return terms, transferred


def _row_sums(matrix: Any) -> tuple[Any, np.ndarray]:
    """Σ_j |S_ij|. The matrix is returned too, so that a cache keeps its id in use."""
    return matrix, np.ravel(abs(matrix).sum(axis=1))
