"""The exchange areas among many surfaces, as a product that is quick to take.

Strong pairs are kept as they are. The weak rest is pooled between clusters of zones: a zone keeps
its own area to each cluster, and spreads it over that cluster as its own cluster does on average.
The result is still symmetric, and still has each zone's total.
"""

from typing import NamedTuple

import numpy as np

from thermoforge import lanes
from thermoforge.compiled import compiled
from thermoforge.lanes import WIDTH

POOLED_ABOVE = 500  # zones; fewer are as quick in full
_STRONG = 0.004  # of either zone's area


class Among(NamedTuple):
    """m², for each mix of the bands. Either ``full`` or all the rest are empty."""

    full: np.ndarray  # [mix, receiver, emitter]
    starts: np.ndarray  # of each zone's strong pairs, which are with itself and later zones
    partners: np.ndarray
    strong: np.ndarray  # [four mixes, pair and mix]; half of a zone's area with itself
    cluster_of: np.ndarray
    weak: np.ndarray  # [zone, cluster], of the first mix
    pooled: np.ndarray  # [mix, cluster, cluster]; the weak area, over the first mix's squared


def among(areas: np.ndarray, cluster_of: np.ndarray | None) -> Among:
    """From [mix, receiver, emitter] in single precision, which must be symmetric to be pooled."""
    mixes, count = areas.shape[:2]
    if cluster_of is None or count <= POOLED_ABOVE:
        numbers, no_pairs = np.empty(0, np.uint32), np.empty((mixes, 0), np.float32)
        return Among(areas, numbers, numbers, no_pairs, numbers, no_pairs, np.empty((mixes, 0, 0)))
    least = (_STRONG * areas[0].sum(axis=1, dtype=float)).astype(np.float32)
    is_strong = (areas[0] > least) | (areas[0] > least[:, None])
    zones, partners = np.nonzero(np.triu(is_strong))
    strong = _in_fours(areas[:, zones, partners] / np.float32(1 + (zones == partners)))
    areas[:, zones, partners] = areas[:, partners, zones] = 0
    members = np.eye(cluster_of.max() + 1, dtype=np.float32)[cluster_of]
    weak = areas @ members
    pooled = members.T.astype(float) @ weak
    pooled = (pooled + pooled.swapaxes(1, 2)) / 2
    return Among(
        np.empty((mixes, 0, 0), np.float32),
        np.searchsorted(zones, np.arange(count + 1)).astype(np.uint32),
        partners.astype(np.uint32),
        strong,
        cluster_of.astype(np.uint32),
        weak[0].copy(),
        np.divide(pooled, pooled[0] ** 2, out=np.zeros_like(pooled), where=pooled[0] > 1e-14),
    )


def _in_fours(by_mix: np.ndarray) -> np.ndarray:
    """From [mix, pair], so that a pair's areas in four mixes lie side by side."""
    padded = np.pad(by_mix, ((0, -len(by_mix) % WIDTH), (0, 0)))
    fours = len(padded) // WIDTH
    return padded.reshape(fours, WIDTH, -1).swapaxes(1, 2).reshape(fours, -1).copy()


@compiled
def times(areas: Among, emitted: np.ndarray) -> np.ndarray:
    """The watts that each surface absorbs of what they all emit, [mix, surface] in W/m²."""
    found = np.zeros(emitted.shape[1])
    if areas.pooled.shape[1]:
        _add_strong(areas.starts, areas.partners, areas.strong, emitted, found)
        _add_weak(areas.cluster_of, areas.weak, areas.pooled, emitted, found)
    else:
        _add_full(areas.full, emitted, found)
    return found


@compiled
def _add_full(full: np.ndarray, emitted: np.ndarray, found: np.ndarray) -> None:
    for mix in range(len(emitted)):
        sent = emitted[mix]
        for row in range(len(found)):
            own, total = full[mix, row], 0.0
            for column in range(len(found)):
                total += own[column] * sent[column]
            found[row] += total


@compiled
def _add_strong(
    starts: np.ndarray,
    partners: np.ndarray,
    strong: np.ndarray,
    emitted: np.ndarray,
    found: np.ndarray,
) -> None:
    """Each pair passes heat both ways, in four mixes at once."""
    for four in range(len(strong)):
        areas, mixes = strong[four], emitted[WIDTH * four : WIDTH * (four + 1)]
        sent, absorbed = np.zeros(WIDTH * len(found)), np.zeros(WIDTH * len(found))
        for mix in range(len(mixes)):
            for zone in range(len(found)):
                sent[WIDTH * zone + mix] = mixes[mix, zone]
        for zone in range(len(found)):
            own, watts = lanes.load(sent, WIDTH * zone), lanes.zeros()
            for pair in range(starts[zone], starts[zone + 1]):
                area, partner = lanes.load(areas, WIDTH * pair), WIDTH * partners[pair]
                watts = watts + area * lanes.load(sent, partner)
                lanes.store(absorbed, partner, lanes.load(absorbed, partner) + area * own)
            lanes.store(absorbed, WIDTH * zone, lanes.load(absorbed, WIDTH * zone) + watts)
        for zone in range(len(found)):
            for mix in range(WIDTH):
                found[zone] += absorbed[WIDTH * zone + mix]


@compiled
def _add_weak(
    cluster_of: np.ndarray,
    weak: np.ndarray,
    pooled: np.ndarray,
    emitted: np.ndarray,
    found: np.ndarray,
) -> None:
    clusters = pooled.shape[1]
    reaching, leaving = np.zeros((clusters, clusters)), np.empty((clusters, clusters))
    for mix in range(len(emitted)):
        leaving.fill(0.0)
        for zone in range(len(found)):
            own, pool, sent = weak[zone], leaving[cluster_of[zone]], emitted[mix, zone]
            for cluster in range(clusters):
                pool[cluster] += own[cluster] * sent
        for to in range(clusters):
            for cluster in range(clusters):
                reaching[to, cluster] += pooled[mix, to, cluster] * leaving[cluster, to]
    for zone in range(len(found)):
        total, own, pool = 0.0, weak[zone], reaching[cluster_of[zone]]
        for cluster in range(clusters):
            total += own[cluster] * pool[cluster]
        found[zone] += total


def sent(areas: Among, factors: np.ndarray) -> np.ndarray:
    """[mix, emitter]: what all the surfaces absorb of each, with its and their areas scaled."""
    if areas.full.size:
        return np.einsum("mrz,r->mz", areas.full, factors) * factors
    return (
        np.array([times(areas, np.outer(mix, factors)) for mix in np.eye(len(areas.pooled))])
        * factors
    )
