"""A compressed matrix of surface-to-surface exchange areas, and its product with emissive powers.

Surface zone i absorbs from the surface zones j the power

    Q_i = Σ_m Σ_j S_ij,m e_j,m

where S is the total exchange area in m², and e the emissive power in W/m². A *mix* m is a linear
combination of the gas's spectral bands. Mix 0 is the mean spectrum, and the others are small
corrections to it, of either sign.

With many zones the dense product is slow, so S is split in two. *Strong* pairs, whose exchange
area is large, are stored exactly as a sparse matrix. The *weak* remainder is pooled between
*clusters*, which are groups of neighbouring zones. For zone i of cluster I and zone j of cluster J,

    weak S_ij,m ≈ W_iJ P_IJ,m W_jI

    W_iJ = Σ_{j in J} weak S_ij,0                        from a zone to a cluster
    P_IJ,m = B_IJ,m / B_IJ,0²
    B_IJ,m = Σ_{i in I} Σ_{j in J} weak S_ij,m           from a cluster to a cluster

So each block between two clusters has rank one. The matrix stays symmetric (reciprocity), and in
mix 0 each zone keeps its row sum (the summation rule). The scheme is this project's own device.

``lanes`` gives the compiled loops SIMD vectors of WIDTH = 4 numbers. ``lanes.load(array, k)`` is
array[k : k + 4], ``store`` writes such a slice, and ``broadcast`` repeats one number four times.
"""

from typing import NamedTuple

import numpy as np

from thermoforge.runtime import lanes
from thermoforge.runtime.compiled import compiled, inner
from thermoforge.runtime.lanes import WIDTH

MAX_UNCOMPRESSED_ZONES = 500  # up to here the dense product is as quick
_STRONG_FRACTION = 0.004  # a strong pair's S in mix 0 exceeds this part of either zone's row sum
_NEGLIGIBLE_AREA = 1e-14  # m²; two clusters with a smaller B exchange nothing
_CLUSTERS_PER_BLOCK = 4 * WIDTH  # their sums fill four SIMD registers


class CompressedExchangeAreas(NamedTuple):
    """S, either dense in ``full`` or compressed in the other fields. The unused form is empty."""

    full: np.ndarray  # m², [mix, absorber, emitter]
    # The strong pairs (i, j) with j ≥ i, in compressed sparse row form.
    pair_starts: np.ndarray  # [zone + 1]; the index of each zone's first pair
    partners: np.ndarray  # [pair]; j
    # m², [group of four mixes, 4 × pair + mix within the group]. Every pair is applied in both
    # directions, so a diagonal entry (j = i) is stored halved.
    strong: np.ndarray
    members: np.ndarray  # the zones, sorted by cluster
    cluster_starts: np.ndarray  # [cluster + 1]; the index in ``members`` of each cluster's first
    # The last axes of these two are padded with zeros to a multiple of _CLUSTERS_PER_BLOCK.
    weak: np.ndarray  # W in m², [member, cluster]
    pooled: np.ndarray  # P in 1/m², [mix, cluster, cluster]


def compress(areas: np.ndarray, cluster_of: np.ndarray | None) -> CompressedExchangeAreas:
    """Compress S, given as [mix, absorber, emitter] in single precision. It may be overwritten.

    ``cluster_of`` is each zone's cluster. With None, or with few zones, S stays dense; otherwise
    it must be symmetric.
    """
    mix_count, zone_count = areas.shape[:2]
    if cluster_of is None or zone_count <= MAX_UNCOMPRESSED_ZONES:
        return _dense(areas)

    threshold = (_STRONG_FRACTION * areas[0].sum(axis=1, dtype=float)).astype(np.float32)
    is_strong = (areas[0] > threshold) | (areas[0] > threshold[:, None])
    zones, partners = np.nonzero(np.triu(is_strong))
    times_applied = np.float32(1 + (zones == partners))
    strong = _interleave_mixes(areas[:, zones, partners] / times_applied)
    areas[:, zones, partners] = 0  # which leaves the weak pairs
    areas[:, partners, zones] = 0

    cluster_count = cluster_of.max() + 1
    incidence = np.eye(cluster_count, dtype=np.float32)[cluster_of]  # [zone, cluster]
    zone_to_cluster = areas @ incidence
    block_sums = incidence.T.astype(float) @ zone_to_cluster  # B
    block_sums = (block_sums + block_sums.swapaxes(1, 2)) / 2  # symmetric in spite of rounding
    pooled = np.divide(
        block_sums,
        block_sums[0] ** 2,
        out=np.zeros_like(block_sums),
        where=block_sums[0] > _NEGLIGIBLE_AREA,
    )
    members = np.argsort(cluster_of, kind="stable")
    padding = (0, -int(cluster_count) % _CLUSTERS_PER_BLOCK)
    return CompressedExchangeAreas(
        full=np.empty((mix_count, 0, 0), np.float32),
        pair_starts=np.searchsorted(zones, np.arange(zone_count + 1)).astype(np.uint32),
        partners=partners.astype(np.uint32),
        strong=strong,
        members=members.astype(np.uint32),
        cluster_starts=np.append(0, np.cumsum(np.bincount(cluster_of))).astype(np.uint32),
        weak=np.pad(zone_to_cluster[0, members], ((0, 0), padding)),
        pooled=np.pad(pooled, ((0, 0), (0, 0), padding)),
    )


def _dense(areas: np.ndarray) -> CompressedExchangeAreas:
    """S uncompressed. Its empty fields are typed as filled ones, so Numba compiles only once."""
    no_indices = np.empty(0, np.uint32)
    no_areas = np.empty((len(areas), 0), np.float32)
    return CompressedExchangeAreas(
        full=areas,
        pair_starts=no_indices,
        partners=no_indices,
        strong=no_areas,
        members=no_indices,
        cluster_starts=no_indices,
        weak=no_areas,
        pooled=np.empty((len(areas), 0, 0)),
    )


def _interleave_mixes(by_mix: np.ndarray) -> np.ndarray:
    """From [mix, pair] to the layout of ``strong``, where a pair's four mixes are one vector."""
    padded = np.pad(by_mix, ((0, -len(by_mix) % WIDTH), (0, 0)))
    groups = len(padded) // WIDTH
    return padded.reshape(groups, WIDTH, -1).swapaxes(1, 2).reshape(groups, -1).copy()


def absorbed_power(areas: CompressedExchangeAreas, emissive_power: np.ndarray) -> np.ndarray:
    """Q in W, for each surface, from the emissive power e, [mix, surface] in W/m²."""
    absorbed = np.zeros(emissive_power.shape[1])
    if areas.pooled.shape[1]:  # the compressed form
        _add_strong(areas.pair_starts, areas.partners, areas.strong, emissive_power, absorbed)
        flux = _flux_between_clusters(
            areas.members, areas.cluster_starts, areas.weak, areas.pooled, emissive_power
        )
        _add_weak(areas.members, areas.cluster_starts, areas.weak, flux, absorbed)
    else:
        _add_dense(areas.full, emissive_power, absorbed)
    return absorbed


@compiled
def _add_dense(full: np.ndarray, emissive_power: np.ndarray, absorbed: np.ndarray) -> None:
    """Add the plain product Σ_m Σ_j S_ij,m e_j,m to ``absorbed``."""
    for mix in range(len(emissive_power)):
        emission = emissive_power[mix]
        for absorber in range(len(absorbed)):
            row = full[mix, absorber]
            total = 0.0
            for emitter in range(len(absorbed)):
                total += row[emitter] * emission[emitter]
            absorbed[absorber] += total


@compiled
def _add_strong(
    pair_starts: np.ndarray,
    partners: np.ndarray,
    strong: np.ndarray,
    emissive_power: np.ndarray,
    absorbed: np.ndarray,
) -> None:
    """For each strong pair, add S_ij e_j to zone i and S_ij e_i to zone j, four mixes at once."""
    for group in range(len(strong)):
        areas = strong[group]
        mixes = emissive_power[WIDTH * group : WIDTH * (group + 1)]
        # Both are indexed by 4 × zone + mix.
        emission = np.zeros(WIDTH * len(absorbed))
        gains = np.zeros(WIDTH * len(absorbed))
        for mix in range(len(mixes)):
            for zone in range(len(absorbed)):
                emission[WIDTH * zone + mix] = mixes[mix, zone]
        for zone in range(len(absorbed)):
            zone_emission = lanes.load(emission, WIDTH * zone)
            zone_gain = lanes.broadcast(0.0)
            for pair in range(pair_starts[zone], pair_starts[zone + 1]):
                area = lanes.load(areas, WIDTH * pair)
                partner = WIDTH * partners[pair]
                zone_gain = zone_gain + area * lanes.load(emission, partner)
                lanes.store(gains, partner, lanes.load(gains, partner) + area * zone_emission)
            lanes.store(gains, WIDTH * zone, lanes.load(gains, WIDTH * zone) + zone_gain)
        for zone in range(len(absorbed)):
            for mix in range(WIDTH):
                absorbed[zone] += gains[WIDTH * zone + mix]


@compiled
def _flux_between_clusters(
    members: np.ndarray,
    cluster_starts: np.ndarray,
    weak: np.ndarray,
    pooled: np.ndarray,
    emissive_power: np.ndarray,
) -> np.ndarray:
    """The first half of the weak product: F in W/m², [emitting cluster J, absorbing cluster I].

        F_JI = Σ_m P_JI,m Σ_{j in J} W_jI e_j,m

    It is the mean emissive power of cluster J, as cluster I sees it.
    """
    cluster_count, padded_count = pooled.shape[1:]
    flux = np.zeros((cluster_count, padded_count))
    areas = weak.ravel()
    for cluster in range(cluster_count):
        row = flux[cluster]
        for mix in range(len(emissive_power)):
            emission = emissive_power[mix]
            factors = pooled[mix, cluster]
            for block in range(0, padded_count, _CLUSTERS_PER_BLOCK):
                # The sums over j, for four absorbing clusters each.
                sum0 = sum1 = sum2 = sum3 = lanes.broadcast(0.0)
                for member in range(cluster_starts[cluster], cluster_starts[cluster + 1]):
                    member_emission = lanes.broadcast(emission[members[member]])
                    first = member * padded_count + block
                    sum0 = sum0 + member_emission * lanes.load(areas, first)
                    sum1 = sum1 + member_emission * lanes.load(areas, first + WIDTH)
                    sum2 = sum2 + member_emission * lanes.load(areas, first + 2 * WIDTH)
                    sum3 = sum3 + member_emission * lanes.load(areas, first + 3 * WIDTH)
                _add_product(row, factors, block, sum0)
                _add_product(row, factors, block + WIDTH, sum1)
                _add_product(row, factors, block + 2 * WIDTH, sum2)
                _add_product(row, factors, block + 3 * WIDTH, sum3)
    return flux


@inner
def _add_product(row: np.ndarray, factors: np.ndarray, first: int, vector: np.ndarray) -> None:
    """row[first : first + 4] += factors[first : first + 4] * vector."""
    lanes.store(row, first, lanes.load(row, first) + lanes.load(factors, first) * vector)


@compiled
def _add_weak(
    members: np.ndarray,
    cluster_starts: np.ndarray,
    weak: np.ndarray,
    flux: np.ndarray,
    absorbed: np.ndarray,
) -> None:
    """The second half of the weak product: add Σ_J W_iJ F_JI to each zone i of each cluster I."""
    incoming = np.zeros(weak.shape[1])  # a column of F, made contiguous
    for cluster in range(len(flux)):
        for emitter in range(len(flux)):
            incoming[emitter] = flux[emitter, cluster]
        for member in range(cluster_starts[cluster], cluster_starts[cluster + 1]):
            total = 0.0
            areas = weak[member]
            for emitter in range(len(incoming)):
                total += areas[emitter] * incoming[emitter]
            absorbed[members[member]] += total


def absorbed_area_by_emitter(areas: CompressedExchangeAreas, factors: np.ndarray) -> np.ndarray:
    """The column sums f_j Σ_i f_i S_ij,m, in m², [mix, emitter].

    The ``factors`` f scale each surface's exchange areas to its present emissivity.
    """
    if areas.full.size:
        return np.einsum("mrz,r->mz", areas.full, factors) * factors
    # A compressed S is symmetric, so its column sums are its product with f, one mix at a time.
    unit_vectors = np.eye(len(areas.pooled))
    sums = [absorbed_power(areas, np.outer(one_mix, factors)) for one_mix in unit_vectors]
    return np.array(sums) * factors
