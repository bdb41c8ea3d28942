import math

import pytest
from helpers import billet, small_batch

import thermoforge as tf

HOLD = [tf.Hold("1 h")]


def test_an_upper_row_rests_on_the_lower():
    ingot = tf.Body(tf.Cylinder("1.2 m", length="4 m"), "45")
    left, right, top = tf.stack(
        ingot, rows=(2, 1), gap="0.3 m", lift="0.3 m", names=("l", "r", "t")
    )
    assert (*left.at, *right.at) == pytest.approx((-0.75, 0.9, 0.75, 0.9))
    assert top.at == pytest.approx((0, 0.9 + math.sqrt(1.2**2 - 0.75**2)))
    plate = tf.Body(tf.Rectangle("1 m", "0.1 m", length="2 m"), "45")
    assert [body.at[1] for body in tf.stack(plate, (2, 1, 1), "0.2 m", "0 m")] == pytest.approx(
        [0.05, 0.05, 0.15, 0.25]
    )
    with pytest.raises(tf.CaseError, match="nothing to rest on"):
        tf.stack(ingot, (2, 1), "1.3 m", "0 m")


@pytest.mark.parametrize(
    ("charge", "says"),
    [
        ([billet("a"), billet("b", 0.29)], "'b' and 'a' overlap"),
        ([billet(x=0.7)], "does not fit"),
        ([billet(shape=tf.Cylinder("0.3 m", length="3 m"))], "3 m long"),
        ([billet(shape=tf.Cylinder("0.7 m", length="1.5 m"))], "below the hearth"),
        ([billet(shape=tf.Cylinder("0.3 m"))], "needs the body's length"),
        ([billet(), billet(x=0.5)], "used twice"),
    ],
)
def test_a_charge_that_cannot_be_is_refused_as_it_is_declared(charge, says):
    with pytest.raises(tf.CaseError, match=says):
        small_batch(HOLD, charge)


@pytest.mark.parametrize(
    ("programme", "says"),
    [
        ([tf.Hold("bilet.coldest >= 900 degC")], "did you mean 'billet'"),
        ([tf.Remove("billet"), tf.Hold("coldest >= 900 degC")], "no metal"),
        ([tf.Hold("fuel >= 30 kg")], "Nm3"),
    ],
)
def test_a_programme_is_checked_against_its_charge(programme, says):
    with pytest.raises(tf.CaseError, match=says):
        small_batch(programme)


def test_ready_initial_states_are_antonovs():
    assert tf.arriving("warm", "1116 mm") == tf.Parabolic("850 degC", "520 degC")
    assert tf.arriving("hot from forging", "1.75 m") == tf.Parabolic("1050 degC", "840 degC")
    with pytest.raises(tf.CaseError, match="diameter"):
        tf.arriving("warm", "3 m")
