"""The conduction matrix K of a mesh.

The heat flow that conduction brings node i, in W, is

    −(K Φ)ᵢ = Σⱼ wᵢⱼ (Φⱼ − Φᵢ),

summed over the nodes j that share an edge with it. The edge's *weight* wᵢⱼ is the area through
which it conducts over its length, in m. Φ = ∫ k dT is the Kirchhoff potential, in W/m. It takes in
the conductivity k(T), so K depends only on the geometry.
"""

from typing import NamedTuple

import numpy as np


class Couplings(NamedTuple):
    """The off-diagonal entries of −K, in coordinate form. Both wᵢⱼ and wⱼᵢ are listed.

    The diagonal is implied, since each row sums to zero.
    """

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray  # m


def diffusion_matrix(edges: np.ndarray, weights: np.ndarray) -> Couplings:
    """−K, row by row, from the ``edges`` [edge, 2] and their ``weights`` (m)."""
    rows, columns = np.vstack([edges, edges[:, ::-1]]).astype(np.int32).T
    order = np.lexsort((columns, rows))
    return Couplings(rows[order], columns[order], np.tile(weights, 2)[order])
