"""A piece that mirrors another is not solved, and the answer is as if it were."""

import numpy as np
import pytest
from support.helpers import small_batch

import thermoforge as tf
from thermoforge.drivers.batch.operator import run_programme
from thermoforge.layout import symmetry

HEAT = [tf.Hold("11 min", at="1130 degC")]
WARM = tf.Formula("500 + 900*y", "degC", y="m")


def at(x, z):
    return (f"{x} m", None, f"{z} m")


def turned_blocks():
    block = tf.Box("0.17 m", "0.11 m", "0.23 m")
    places = [(0.19, 0.27, 25), (-0.19, 0.27, -25), (0.19, -0.27, -25), (-0.19, -0.27, 25)]
    return [tf.Body(block, "45", WARM, at=at(x, z), turn=f"{turn} deg") for x, z, turn in places]


def touching_bars_on_piers():
    pier = tf.Box("0.5 m", "0.07 m", "0.09 m")
    bar = tf.Rectangle("0.13 m", "0.09 m", length="0.7 m")
    return [
        *(tf.Support(pier, "fireclay", at=at(0, z)) for z in (-0.21, 0.21)),
        *(tf.Body(bar, "45", WARM, at=at(x, 0)) for x in (-0.065, 0.065)),
    ]


@pytest.mark.parametrize(("charge", "solved"), [(turned_blocks, 1), (touching_bars_on_piers, 2)])
def test_an_image_has_the_field_that_solving_it_would_give(charge, solved, monkeypatch):
    numerics = tf.Numerics(refine=0.4, time_step="12 s")
    case = small_batch(HEAT, charge(), numerics=numerics)
    shared = run_programme(case)
    monkeypatch.setattr(symmetry, "images_of", lambda *_: {})
    apart = run_programme(case)
    assert len(shared.simulation.blocks.numbering.originals) == solved
    assert len(apart.simulation.blocks.numbering.originals) == 4

    found = shared.result()
    expected = apart.result()
    for index in range(4):
        name = f"body{index}_{'whole_' * (f'body{index}_stations' in found.data)}temperature"
        assert np.ptp(expected.data[name][-1].values) > 30
        assert found.data[name].values == pytest.approx(expected.data[name].values, abs=0.5)
    for name in ("fuel", "mass", "flux", "scale_loss", "heating_rate", "body_heat"):
        assert found.data[name].values == pytest.approx(expected.data[name].values, rel=3e-3)
    assert found["energy_error"].m < 1e-6
    assert not [warning for warning in found.warnings if "fault" in warning]
