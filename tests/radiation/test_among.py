"""The pooled exchange among many zones, against the full matrix."""

import numpy as np
import pytest

from thermoforge.radiation import among

ZONES = among.POOLED_ABOVE + 3


def symmetric(mixes, share, random):
    areas = random.uniform(1, 2, (mixes, ZONES, ZONES)) * (random.random((ZONES, ZONES)) < share)
    return (areas + areas.swapaxes(1, 2) + np.eye(ZONES)).astype(np.float32)


@pytest.mark.parametrize("mixes", [1, 3, 4, 5])
def test_strong_pairs_exchange_exactly(mixes):
    random = np.random.default_rng(mixes)
    areas, emitted = symmetric(mixes, 0.02, random), random.uniform(1, 2, (mixes, ZONES))
    expected = np.einsum("mrz,mz->r", areas, emitted)
    pooled = among.among(areas, np.arange(ZONES) // 10)
    assert not pooled.full.size
    assert among.times(pooled, emitted) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("mixes", [1, 3, 5])
def test_weak_pairs_are_exact_with_a_cluster_for_each_zone(mixes):
    random = np.random.default_rng(mixes)
    areas, emitted = symmetric(mixes, 0.5, random), random.uniform(1, 2, (mixes, ZONES))
    expected = np.einsum("mrz,mz->r", areas, emitted)
    pooled = among.among(areas, random.permutation(ZONES))
    assert pooled.weak.any()
    assert among.times(pooled, emitted) == pytest.approx(expected, rel=1e-6)
