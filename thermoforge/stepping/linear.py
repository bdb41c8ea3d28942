"""The linear system of one Newton iteration in an implicit step of heat conduction.

    (D + X + K k) ΔT = r

ΔT is the correction to the nodes' temperatures (K), and r the residual of their heat balances (W).
The three matrices are in W/K:

- D is diagonal: a node's heat capacity over the time step, plus its conductance to the outside.
- X is the *coupling*, an exchange between nodes other than conduction: node i loses Xᵢⱼ watts for
  a kelvin more on node j. It is that of contact, if any.
- K k is conduction. −Kᵢⱼ is the area over the length (m) of the edge from i to j, and each row of K
  sums to zero. k is the diagonal matrix of the nodes' conductivities. The net heat conducted into
  the nodes is −K Φ, where Φ = ∫ k dT is the Kirchhoff potential, whose change is k ΔT.

K k is not symmetric, and it changes with temperature. So the unknown is taken to be z = (k/k₀) ΔT,
where k₀ is a fixed reference conductivity for each material. Without X,

    (D k₀/k + K k₀) z = r.

This matrix is symmetric, and only its diagonal ever changes. Preconditioned conjugate
gradients solve it. With X it is not symmetric, and BiCGSTAB takes their place.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, bicgstab, cg, splu

from thermoforge.conduction.network import Network

# The limit on nodes × mean half-bandwidth, which estimates the size of the LU factors. Past it, as
# in a large solid, the factors cost more than they save, and the preconditioner stays Jacobi's.
MAX_ENVELOPE = 2e7
_RELATIVE_TOLERANCE = 0.02  # on the residual; the Newton iterations that follow remove the rest
# A solve that takes more iterations than this has the matrix factorised for the next one.
_MAX_ITERATIONS_WITH_JACOBI = 25
_MAX_ITERATIONS_WITH_FACTORS = 5


def _factors(matrix: Any) -> Any:
    """LU, with an ordering for a symmetric pattern, and no pivoting."""
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


class NewtonSystem:
    """The matrix of one network, and its preconditioner, kept from one solve to the next.

    The network's K and k are by *slot*, which is the part of a node that lies in one material.
    Node i's first slot has the index i, and ``node_of`` is each slot's node. A node between
    materials has further slots. As an approximation, they all take the k/k₀ of its first.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        size = network.size
        material = network.slot_material
        # k₀ is each material's mean conductivity over its slots, as it is now. It is never updated.
        reference = np.bincount(material, network.conductivity()) / np.bincount(material)
        self._reference_conductivity = reference[material[:size]]  # W/(m K), [node]

        rows, columns, weights = network.couplings  # −Kᵢⱼ for i ≠ j, by slot; this is not X
        node_pairs = network.node_of[rows], network.node_of[columns]
        between_nodes = sparse.csr_array(
            (weights * reference[material[rows]], node_pairs), (size, size)
        )
        self.conductance = between_nodes.sum(axis=1)  # W/K, [node]; the diagonal of K k₀

        # The identity only reserves the diagonal's entries, which each solve overwrites.
        self._matrix = sparse.csr_matrix(sparse.eye_array(size) - between_nodes)
        row_of_entry = np.repeat(np.arange(size), np.diff(self._matrix.indptr))
        self._diagonal_entries = np.flatnonzero(self._matrix.indices == row_of_entry)

        self._may_factorise = size * network.bandwidth < MAX_ENVELOPE
        self._factors: Any = None  # the LU factors of an earlier matrix
        self._last_solve_was_slow = False

    def newton_correction(
        self, diagonal: np.ndarray, coupling: Any, residual: np.ndarray
    ) -> np.ndarray:
        """ΔT in K, at the network's present conductivities.

        ``diagonal`` is D and ``residual`` is r, both [node]. ``coupling`` is X or ``None``.
        """
        scale = np.abs(residual).max()  # BiCGSTAB's tests of breakdown assume an r of order one
        if scale == 0:
            return residual
        k_ratio = self.network.conductivity()[: len(diagonal)] / self._reference_conductivity
        matrix = self._matrix
        matrix.data[self._diagonal_entries] = self.conductance + diagonal / k_ratio
        method = cg
        products_per_iteration = 1
        if coupling is not None:
            matrix = sparse.csr_array(matrix + coupling @ sparse.diags_array(1 / k_ratio))
            method = bicgstab
            products_per_iteration = 2
        if self._last_solve_was_slow and self._may_factorise:
            self._factors = _factors(sparse.csc_array(matrix))

        iterates: list[np.ndarray] = []
        inverse = self._approximate_inverse(matrix)
        z, _ = method(
            matrix, residual / scale, rtol=_RELATIVE_TOLERANCE, M=inverse, callback=iterates.append
        )
        limit = _MAX_ITERATIONS_WITH_FACTORS if self._factors else _MAX_ITERATIONS_WITH_JACOBI
        self._last_solve_was_slow = products_per_iteration * len(iterates) > limit
        return z * scale / k_ratio

    def _approximate_inverse(self, matrix: Any) -> LinearOperator:
        """The preconditioner: the factors, or until there are any, the diagonal (Jacobi)."""
        if self._factors:
            return LinearOperator(matrix.shape, self._factors.solve, dtype=float)
        inverse_diagonal = 1 / matrix.diagonal()
        return LinearOperator(matrix.shape, lambda r: inverse_diagonal * r, dtype=float)
