"""A conduction network: nodes that hold heat and edges that conduct it, for any number of bodies.

Each *node* is a control volume. Its state is its energy E in J, counted from 0 °C:

    Eᵢ = Vᵢ H(Tᵢ),    dEᵢ/dt = −(K Φ)ᵢ + heat from outside,    −(K Φ)ᵢ = Σⱼ wᵢⱼ (Φⱼ − Φᵢ)

H = ∫ ρc dT is the enthalpy per volume, latent heat included, and Φ = ∫ k dT is the Kirchhoff
potential, in W/m. The *weight* wᵢⱼ of an edge is the area through which it conducts over its
length, in m. So the matrix K is constant, whatever the conductivity k(T) is.

A *region* is a set of control volumes of one material. A node on an interface lies in several, and
its part in each is a *slot*. The slots of a node have one temperature, which is perfect thermal
contact, but each has its own volume, H, Φ and row of K. The node's E and dE/dt are sums over them.
Node i's first slot has the index i. All further slots follow those, in the order of their nodes.

The time integrator's *state vector* begins with the nodes' energies, and has other entries after
them. The *Gershgorin bound* g of a row of K is its diagonal plus its Gershgorin radius, in m.
"""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from thermoforge.conduction import bundles, kernels, mass_scaling, operator, properties
from thermoforge.model.materials.material import Material
from thermoforge.runtime import threads
from thermoforge.runtime.lanes import WIDTH

_POWER_ITERATIONS = 4  # any number gives a valid Gershgorin bound; more only tighten it


class Region(NamedTuple):
    """The control volumes of one material, and the edges between them."""

    material: Material
    nodes: np.ndarray  # the control volumes' indices in the network, ascending
    volumes: np.ndarray  # m³, of each of ``nodes``
    edges: np.ndarray  # [edge, 2]; positions in ``nodes``
    weights: np.ndarray  # m, [edge]
    may_have_slivers: bool = False  # cells far smaller than the rest, as a free mesher may leave

    def placed(self, first_node: int, copies: int) -> "Region":
        """The region with its nodes counted from ``first_node``, standing for so many copies."""
        return self._replace(
            nodes=self.nodes + first_node,
            volumes=copies * self.volumes,
            weights=copies * self.weights,
        )


class Network:
    """Regions, joined at the nodes that they share.

    ``set_state`` finds the temperatures of given energies. The *present state*, at which most
    other methods work, is the one that it was last given.
    """

    def __init__(self, regions: Sequence[Region]) -> None:
        self.materials = tuple(dict.fromkeys(region.material for region in regions))
        self.tables = properties.tabulate(self.materials)

        # List the regions' nodes end to end, and sort that list into the order of the slots.
        # A node's first appearance in the list is its first slot.
        nodes = np.concatenate([region.nodes for region in regions])
        is_further_slot = np.ones(len(nodes), bool)
        is_further_slot[np.unique(nodes, return_index=True)[1]] = False
        order = np.lexsort((nodes, is_further_slot))
        region_sizes = [len(region.nodes) for region in regions]
        slot_region = np.repeat(np.arange(len(regions)), region_sizes)[order]
        # The inverse permutation gives, for each region, the slot of each of its nodes.
        region_slots = np.split(np.argsort(order), np.cumsum(region_sizes)[:-1])
        region_material = np.array([self.materials.index(region.material) for region in regions])

        self.size = int(nodes.max()) + 1  # the number of nodes
        self.node_of = nodes[order].astype(np.uint32)  # [slot]
        self.slot_material = region_material[slot_region]  # indices of ``materials``
        self.slot_volumes = np.concatenate([region.volumes for region in regions])[order]  # m³
        # The further slots of node i are those from _extra_slots[i] up to _extra_slots[i + 1].
        self._extra_slots = self.size + np.searchsorted(
            self.node_of[self.size :], np.arange(self.size + 1)
        )

        self.couplings = _join_couplings(regions, region_slots)  # the wᵢⱼ, between slots
        self._bundles = bundles.pack_bundles(self.couplings, len(nodes))  # the wᵢⱼ, for SIMD
        self._bundle_count = len(self._bundles.starts) - 1
        self._gershgorin_bound = self._tightened_gershgorin_bound()
        self.mass_scaling = self._mass_scaling_of_slivers(regions, slot_region)

        # The present state. The caches hold the coefficients of E(T) and Φ(T) in each node's
        # present interval of the property tables; ``kernels`` names their rows.
        self._immutable_energy: np.ndarray | None = None  # see ``set_state``
        self._node_cache = np.full((7, self.size), np.nan)
        self._slot_cache = np.empty((4, len(nodes)))
        self.temperature = np.empty(self.size)  # K
        # J/K, [node]: a lower bound on the heat capacity near the present temperature.
        self.min_capacity = self._node_cache[kernels.MIN_CAPACITY]
        self.max_conductivity = self._slot_cache[kernels.MAX_CONDUCTIVITY]  # likewise; [slot]

        # The kernels' arguments are gathered once, since they are passed at every evaluation.
        self._conduct_arguments = (self.size, self.node_of, *self._bundles)
        self._unthreaded_arguments: tuple[Any, ...] = (
            0,
            self._bundle_count,
            *self._conduct_arguments,
        )
        self._intervals = np.zeros(self.size, np.int64)  # each node's present one, of the tables
        self._invert_arguments = (
            self._extra_slots,
            self.node_of,
            self.slot_material,
            self.slot_volumes,
            self.tables.grid,
            self.tables.values,
            self._intervals,
            self._node_cache,
            self._slot_cache,
            self.temperature,
            self._bundles.potential,
        )

    def _scaled_gershgorin_bound(self, node_scales: np.ndarray) -> np.ndarray:
        """The outer edge of each row's Gershgorin disc of S⁻¹ K S, in m, [slot].

            gᵢ = |Kᵢᵢ| + Σⱼ |Kᵢⱼ| sⱼ / sᵢ,    j ≠ i

        S = diag(s) holds any positive ``node_scales`` [node]. A similarity transform keeps the
        eigenvalues, so every choice of s gives a valid bound.
        """
        rows, columns, values = self.couplings
        scales = node_scales[self.node_of]
        radius = np.bincount(rows, np.abs(values) * scales[columns], len(scales)) / scales
        return self._diagonal + radius

    def _tightened_gershgorin_bound(self) -> np.ndarray:
        """g in m, [slot], with scales that nearly minimise the greatest g/V.

        The best scales are the dominant eigenvector of V⁻¹ |K|, which power iteration approaches:
        s ← V⁻¹ |K| s, which is s g / V.
        With equal scales, one small cell would make the bound about twice the true eigenvalue.
        """
        scales = np.ones(self.size)
        for _ in range(_POWER_ITERATIONS):
            node_bound = np.bincount(self.node_of, self._scaled_gershgorin_bound(scales))
            scales *= node_bound / self.node_volumes + 1e-30  # positive even for a lone node
            scales /= scales.max()
        return self._scaled_gershgorin_bound(scales)

    def _mass_scaling_of_slivers(
        self, regions: Sequence[Region], slot_region: np.ndarray
    ) -> mass_scaling.MassScaling | None:
        """Selective mass scaling, which keeps a few tiny cells from setting the explicit step.

        It is ``None`` if no node's stiffness g/V (1/m²) stands far above the rest of its region's.
        """
        if not any(region.may_have_slivers for region in regions):
            return None
        bound = self._scaled_gershgorin_bound(np.ones(self.size))
        single_material = np.diff(self._extra_slots)[self.node_of] == 0
        limit = np.full(len(bound), np.inf)  # on stiffness, [slot]; inf where nothing is scaled
        for index, region in enumerate(regions):
            if region.may_have_slivers:
                in_region = slot_region == index
                stiffness = bound[in_region] / self.slot_volumes[in_region]
                limit[in_region & single_material] = mass_scaling.stiffness_limit(stiffness)
        if not (bound > limit * self.slot_volumes).any():
            return None
        rows, columns, values = self.couplings
        upper = rows < columns  # each edge once
        edges = np.column_stack([rows, columns])[upper]
        scaling = mass_scaling.MassScaling(self.node_of, self.slot_volumes, edges, values[upper])
        scaling.select_edges(bound, limit, single_material)
        return scaling

    def set_state(self, energy: np.ndarray, immutable: bool = False) -> np.ndarray:
        """Find T and Φ from ``energy`` (J, [node]). Return T (K), which the next call overwrites.

        ``immutable`` promises that the array is never changed, so setting it again is skipped.
        """
        if energy is not self._immutable_energy:
            threads.run_in_threads(
                kernels.invert_enthalpy, self.size, energy, *self._invert_arguments
            )
            self._immutable_energy = energy if immutable else None
        return self.temperature

    def conduct(self, rate: np.ndarray) -> None:
        """Add −K Φ at the present state to ``rate`` (W, [node])."""
        if self.size < threads.MIN_THREADED_SIZE:
            bundles.conduct(*self._unthreaded_arguments, rate)  # type: ignore[call-arg]
            return
        # A bundle is WIDTH consecutive rows of K. Threads divide those that hold only first slots.
        # The rest may add to any node, so they are done afterwards, by this thread alone.
        divisible = self.size // WIDTH
        arguments = self._conduct_arguments
        threads.run_in_threads(bundles.conduct, divisible, *arguments, rate, entries_per_item=WIDTH)
        bundles.conduct(divisible, self._bundle_count, *arguments, rate)

    @functools.cached_property
    def bandwidth(self) -> float:
        """The mean half-bandwidth of K's rows, in nodes, after reverse Cuthill-McKee ordering.

        It indicates the cost of factorising the matrix.
        """
        from scipy.sparse import csgraph, csr_array

        rows = self.node_of[self.couplings.rows].astype(np.int32)
        columns = self.node_of[self.couplings.columns].astype(np.int32)
        adjacency = csr_array((np.ones(len(rows)), (rows, columns)), (self.size, self.size))
        position = np.argsort(csgraph.reverse_cuthill_mckee(adjacency, symmetric_mode=True))
        widths = np.zeros(self.size, np.int64)
        np.maximum.at(widths, rows, position[rows] - position[columns])
        return float(widths.mean())

    def row_bounds(self, damping: np.ndarray, mass_scaled: bool) -> np.ndarray:
        """Gershgorin's bound for each row of the Jacobian near the present state, in 1/s.

            dᵢ + Σ g k_max / C_min,    summed over the slots of node i

        The greatest bounds the spectral radius. k_max and C_min bound a slot's conductivity and a
        node's heat capacity near its temperature. g is smaller if ``mass_scaled``. d is ``damping``
        [entry of the state vector], the bound of the Jacobian's terms other than conduction.
        """
        if self.mass_scaling and mass_scaled:
            bound = self.mass_scaling.gershgorin_bound
        else:
            bound = self._gershgorin_bound
        bounds = damping.copy()
        kernels.add_row_bounds(
            self.node_of, bound, self.max_conductivity, self.min_capacity, bounds
        )
        return bounds

    def is_near_peak(self, nodes: np.ndarray) -> np.ndarray:
        """Whether each of these nodes is now in or near a peak of its heat capacity."""
        return self._near_peak[self.slot_material[nodes], self._intervals[nodes]]

    @functools.cached_property
    def _near_peak(self) -> np.ndarray:
        grid, tables, _ = self.tables
        return np.array([properties.near_peak(grid, table) for table in tables])

    def capacity(self, nodes: slice = slice(None)) -> np.ndarray:
        """The heat capacity C = dE/dT at the present state, latent heat included: J/K, [node]."""
        cache = self._node_cache[:, nodes]
        above_start = self.temperature[nodes] - cache[kernels.START_TEMPERATURE]
        return cache[kernels.CAPACITY] + cache[kernels.CAPACITY_SLOPE] * above_start

    def heating_rate(self, watts: np.ndarray) -> np.ndarray:
        """dT/dt = ``watts`` / C at the present state, in K/s, of the first ``len(watts)`` nodes."""
        rate = np.empty(len(watts))
        kernels.divide_by_capacity(self._node_cache, self.temperature, watts, rate)
        return rate

    def conductivity(self) -> np.ndarray:
        """k at the present state: W/(m K), [slot]."""
        above_start = (self.temperature - self._node_cache[kernels.START_TEMPERATURE])[self.node_of]
        at_start = self._slot_cache[kernels.CONDUCTIVITY]
        return at_start + self._slot_cache[kernels.CONDUCTIVITY_SLOPE] * above_start

    def properties_at(
        self, temperature: np.ndarray, nodes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Rough k (W/(m K)) and ρc (J/(m³ K)) of these nodes' first slots, at ``temperature`` (K).

        k is that at the start of the tables' interval. ρc is the least near that temperature, so it
        leaves out the peak of a change of phase.
        """
        interval = np.searchsorted(self.tables.grid[1:-1], temperature, "right")
        rows = self.tables.values[self.slot_material[nodes], interval]
        return rows[:, properties.CONDUCTIVITY], rows[:, properties.MIN_CAPACITY]

    @functools.cached_property
    def node_volumes(self) -> np.ndarray:
        """V in m³, [node]."""
        return np.bincount(self.node_of, self.slot_volumes)

    def conductance(self) -> np.ndarray:
        """Kᵢᵢ k at the present state: the W/K from each node to all its neighbours together."""
        return np.bincount(self.node_of, self._diagonal * self.conductivity())

    @functools.cached_property
    def _diagonal(self) -> np.ndarray:
        """|Kᵢᵢ| = |Σⱼ wᵢⱼ| in m, [slot]."""
        return np.abs(np.bincount(self.couplings.rows, self.couplings.values, len(self.node_of)))

    def energy(self, temperature: np.ndarray, nodes: np.ndarray | None = None) -> np.ndarray:
        """E in J of these ``nodes``, or of all, each at its ``temperature`` (K)."""
        nodes = np.arange(self.size) if nodes is None else nodes
        energy = self._slot_energy(temperature, nodes)  # of the first slots; the rest are added
        extra_counts = self._extra_slots[nodes + 1] - self._extra_slots[nodes]
        for extra in range(extra_counts.max(initial=0)):
            has_slot = extra_counts > extra
            slots = self._extra_slots[nodes[has_slot]] + extra
            energy[has_slot] += self._slot_energy(temperature[has_slot], slots)
        return energy

    def _slot_energy(self, temperature: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """V H(T) in J. H is a parabola in x, the kelvins above the start of a table's interval."""
        grid = self.tables.grid
        interval = np.searchsorted(grid[1:-1], temperature, "right")
        x = temperature - grid[interval]
        enthalpy, capacity, slope = self.tables.values[self.slot_material[slots], interval, :3].T
        return self.slot_volumes[slots] * (enthalpy + x * (capacity + x * slope / 2))


def _join_couplings(
    regions: Sequence[Region], region_slots: Sequence[np.ndarray]
) -> operator.Couplings:
    """The off-diagonal entries of −K for the whole network, given the slots of each region."""
    parts = []
    for region, slots in zip(regions, region_slots, strict=True):
        rows, columns, values = operator.diffusion_matrix(region.edges, region.weights)
        parts.append((slots[rows], slots[columns], values))
    return operator.Couplings(*map(np.concatenate, zip(*parts, strict=True)))
