"""The heat that conduction brings each node: a sparse matrix product, laid out for SIMD.

    Qᵢ = −(K Φ)ᵢ = Σⱼ wᵢⱼ (Φⱼ − Φᵢ)

Q is in W. Φ = ∫ k dT is the Kirchhoff potential, in W/m. The weight wᵢⱼ = −Kᵢⱼ of the edge from i
to j is its area over its length, in m. Only differences of Φ are multiplied, so a uniform field
conducts exactly nothing.

K has a row for each *slot*: the part of a node that lies in one material. Node i's first slot has
the index i. A node on an interface between materials has further slots, numbered after all those.

A *bundle* is ``WIDTH`` = 4 consecutive rows, which are summed together, each in one *lane* of a
SIMD vector. A *term* of a bundle is one entry from each of its rows: four weights, and the four
potentials Φⱼ that they multiply. There are two layouts:

- *Windows* suit a wall or a grid, where consecutive nodes have consecutive neighbours. A term is a
  piece of one diagonal of K, so its potentials are adjacent in memory and are read by one load.
- *Gathers* suit an irregular mesh. Term n holds the nth entry of each row, and its potentials are
  read one by one. This is the sliced ELLPACK format.
"""

from typing import NamedTuple

import numpy as np

from thermoforge.conduction.operator import Couplings
from thermoforge.runtime import lanes
from thermoforge.runtime.compiled import compiled, inner
from thermoforge.runtime.lanes import WIDTH

_GATHER_COST = 2.3  # the time of a gathered term over that of a window; measured


class Bundles(NamedTuple):
    """The matrix in one of the two layouts, and the buffer for the vector that it multiplies."""

    starts: np.ndarray  # [bundle + 1]; bundle b has the terms from starts[b] up to starts[b + 1]
    indices: np.ndarray  # into ``padded``: the first of each window, or four for each gather
    weights: np.ndarray  # m, four for each term; zero where a row has no such entry
    padded: np.ndarray  # Φ, with WIDTH zeros at each end, which a window may overhang

    @property
    def potential(self) -> np.ndarray:
        """Φ in W/m, [slot]. It is a view, into which the caller writes before ``conduct``."""
        return self.padded[WIDTH:-WIDTH]


def pack_bundles(couplings: Couplings, slot_count: int) -> Bundles:
    """Lay out the entries wᵢⱼ as windows or as gathers, whichever is quicker to multiply."""
    order = np.argsort(couplings.rows, kind="stable")
    rows = couplings.rows[order].astype(np.int64)
    columns = couplings.columns[order].astype(np.int64)
    bundle, lane = np.divmod(rows, WIDTH)  # of each entry
    bundle_count = (slot_count + WIDTH - 1) // WIDTH
    padded = np.zeros(slot_count + 2 * WIDTH)

    # As gathers, a bundle needs as many terms as its longest row has entries.
    row_lengths = np.bincount(rows, minlength=WIDTH * bundle_count)
    gather_starts = np.append(0, np.cumsum(row_lengths.reshape(bundle_count, WIDTH).max(axis=1)))

    # As windows, a bundle needs a term for each distinct start of a window. One integer key holds
    # both: key = bundle × len(padded) + start. ``term`` is then the term of each entry.
    window_start = WIDTH + columns - lane  # where in ``padded`` lane 0 reads, if this lane reads Φⱼ
    window_keys, term = np.unique(bundle * len(padded) + window_start, return_inverse=True)

    if len(window_keys) < _GATHER_COST * gather_starts[-1]:  # each layout's terms, times their cost
        bundle_of_term, indices = np.divmod(window_keys, len(padded))
        starts = np.searchsorted(bundle_of_term, np.arange(bundle_count + 1))
    else:
        starts = gather_starts
        row_starts = np.cumsum(row_lengths) - row_lengths
        position_in_row = np.arange(len(rows)) - row_starts[rows]
        term = starts[bundle] + position_in_row
        # An unused lane has no weight, and reads the potential of its bundle's first row.
        indices = np.repeat(WIDTH + WIDTH * np.arange(bundle_count), WIDTH * np.diff(starts))
        indices[WIDTH * term + lane] = WIDTH + columns
    weights = np.bincount(WIDTH * term + lane, couplings.values[order], WIDTH * starts[-1])
    return Bundles(
        starts.astype(np.uint32), indices.astype(np.uint32), weights.astype(float), padded
    )


@compiled
def conduct(
    start: int,
    stop: int,
    node_count: int,
    node_of: np.ndarray,
    starts: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    padded: np.ndarray,
    rate: np.ndarray,
) -> None:
    """Add −K Φ to ``rate`` (W, [node]), for the bundles from ``start`` up to ``stop``.

    ``node_of`` is each slot's node, and the next four arguments are the fields of ``Bundles``.

    A bundle that lies within the first ``node_count`` slots writes only to its own four nodes, so
    threads may divide those bundles. The *later* bundles hold further slots, whose nodes may lie
    anywhere, so their sums go through a buffer. Only one call may process them: it must start at
    or before the bundle ``node_count // WIDTH``, and run to the end.
    """
    direct_stop = min(stop, node_count // WIDTH)
    _add_rows(start, direct_stop, starts, indices, weights, padded, rate[WIDTH * start :])
    later_watts = np.zeros(WIDTH * (stop - direct_stop))
    first_later_slot = WIDTH * direct_stop
    _add_rows(direct_stop, stop, starts, indices, weights, padded, later_watts)
    for slot in range(first_later_slot, min(WIDTH * stop, len(node_of))):
        rate[node_of[slot]] += later_watts[slot - first_later_slot]


@inner
def _add_rows(
    start: int,
    stop: int,
    starts: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    padded: np.ndarray,
    row_watts: np.ndarray,
) -> None:
    """Add Σⱼ wᵢⱼ (Φⱼ − Φᵢ) to ``row_watts``, which begins at the first row of bundle ``start``."""
    is_gathered = len(indices) == len(weights)  # a gather has four indices, and a window one
    row_potentials = padded[WIDTH + WIDTH * start :]
    # The counter is unsigned, which spares Numba's check for a negative index.
    term = np.uint64(starts[start])
    one = np.uint64(1)
    for bundle, end in enumerate(starts[start + 1 : stop + 1]):
        phi_i = lanes.load(row_potentials, WIDTH * bundle)
        watts = lanes.load(row_watts, WIDTH * bundle)
        while term < end:
            if is_gathered:
                phi_j = lanes.gather(padded, indices, WIDTH * np.int64(term))
            else:
                phi_j = lanes.load(padded, indices[term])
            watts = watts + lanes.load(weights, WIDTH * np.int64(term)) * (phi_j - phi_i)
            term += one
        lanes.store(row_watts, WIDTH * bundle, watts)
