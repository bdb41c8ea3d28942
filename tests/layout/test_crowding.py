"""Many small parts get coarser zones, which move the answer little."""

import pytest
from support.helpers import small_furnace

import thermoforge as tf
from thermoforge.layout import batch


@pytest.mark.long
def test_a_crowded_charge_heats_as_it_does_with_the_zones_of_an_open_one(monkeypatch):
    pin = tf.Body(tf.Cylinder("57 mm", length="143 mm"), "45")
    pins = tf.stack(pin, rows=(5, 5, 5), gap="17 mm", lift="83 mm", along=5, spacer="23 mm")
    case = tf.Batch(small_furnace(), pins, [tf.Hold("coldest >= 850 degC", at="900 degC")])
    coarse = tf.run(case)
    monkeypatch.setattr(batch, "_MAX_CROWDING", 1.0)
    fine = tf.run(case)
    assert coarse._metadata["zones"] < 0.8 * fine._metadata["zones"]
    for measure in ("time", "fuel"):
        assert coarse[measure].m == pytest.approx(fine[measure].m, rel=0.005)
