"""Backward Euler's linear system for 1-D walls, in which a node conducts only to the next and last.

    (C + τ K) u = r

C is the diagonal of the nodes' heat capacities in J/K, K the conduction matrix in W/K, and τ a time
in s. The walls' nodes are numbered in turn, each wall from its hot face, so the matrix is
tridiagonal. The Thomas algorithm eliminates the nodes from the last to the first:

    D_i = C_i + f_i D_(i+1),    f_i = τ G_i / (τ G_i + D_(i+1)),

where G_i is the conductance from node i to the next, which is zero at the end of a wall. D_i is the
*effective capacity* of node i: its own, and that part of the deeper nodes' which heat reaches in τ.
"""

from typing import NamedTuple

import numpy as np

from thermoforge.conduction.network import Network
from thermoforge.runtime.compiled import compiled


class ChainFactors(NamedTuple):
    """The eliminated matrix. Each array is [node of the walls]."""

    capacity: np.ndarray  # C
    effective_capacity: np.ndarray  # D
    fractions: np.ndarray  # f
    inverse_pivots: np.ndarray  # 1 / (D_i + τ G_(i-1))

    def solve(self, values: np.ndarray) -> None:
        """Replace r, in W, by u, in K/s."""
        _substitute(self.fractions, self.inverse_pivots, values)


class Chains:
    """The walls that are the last ``nodes`` of a network."""

    def __init__(self, network: Network, nodes: slice) -> None:
        self._network = network
        self._nodes = nodes
        rows, columns, weights = network.couplings
        node = network.node_of[rows].astype(int)
        is_onward = (node >= nodes.start) & (network.node_of[columns] == node + 1)
        self._inner_nodes = node[is_onward] - nodes.start
        self._slots = rows[is_onward], columns[is_onward]
        self._weights = weights[is_onward]

    def factorise(self, tau: float) -> ChainFactors:
        """With the least C and the greatest K near the network's present state."""
        capacity = self._network.min_capacity[self._nodes].copy()
        inner, outer = (self._network.max_conductivity[slots] for slots in self._slots)
        coupling = np.zeros(len(capacity))  # τ G
        coupling[self._inner_nodes] = tau * self._weights * np.maximum(inner, outer)
        factors = ChainFactors(capacity, *np.zeros((3, len(capacity))))
        _eliminate(coupling, *factors)
        return factors


@compiled
def _eliminate(
    coupling: np.ndarray,
    capacity: np.ndarray,
    effective_capacity: np.ndarray,
    fractions: np.ndarray,
    inverse_pivots: np.ndarray,
) -> None:
    """Write the last three arrays."""
    behind = 0.0  # f_i D_(i+1)
    for i in range(len(capacity) - 1, 0, -1):
        effective_capacity[i] = capacity[i] + behind
        inverse_pivots[i] = 1 / (effective_capacity[i] + coupling[i - 1])
        fractions[i - 1] = coupling[i - 1] * inverse_pivots[i]
        behind = fractions[i - 1] * effective_capacity[i]
    effective_capacity[0] = capacity[0] + behind
    inverse_pivots[0] = 1 / effective_capacity[0]


@compiled
def _substitute(fractions: np.ndarray, inverse_pivots: np.ndarray, values: np.ndarray) -> None:
    carried = 0.0
    for i in range(len(values) - 1, -1, -1):
        carried = values[i] + fractions[i] * carried
        values[i] = carried * inverse_pivots[i]
    for i in range(1, len(values)):
        values[i] += fractions[i - 1] * values[i - 1]
