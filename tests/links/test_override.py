"""Limits on rates and temperatures are kept within the step, and so need no second trial."""

import pytest
from support.helpers import PLAIN, billet, small_batch, small_furnace

import thermoforge as tf
from thermoforge.drivers.limiter import Limiter

FIBRE = [tf.Layer("ceramic fibre", "170 mm")]
BAR = tf.Body(tf.Cylinder("0.23 m", length="1.1 m"), PLAIN, name="bar")
SECTIONS = tf.Numerics(refine=0.5, bodies="section")


@pytest.fixture
def trials_per_interval(monkeypatch):
    calls = []
    for name in ("try_interval", "accept"):
        method = getattr(Limiter, name)
        monkeypatch.setattr(Limiter, name, lambda *a, n=name, m=method: calls.append(n) or m(*a))
    return lambda: calls.count("try_interval") / calls.count("accept")


@pytest.mark.parametrize(
    "heating", [tf.Burners("natural gas", "600 kW"), tf.Heaters("170 kW"), tf.HotWalls()]
)
def test_a_rate_is_kept_and_used_in_full(heating, trials_per_interval):
    furnace = small_furnace(heating=heating, lining=FIBRE, initial="20 degC")
    stage = tf.Hold("mean >= 590 degC", "1000 degC", limits="bar.heating_rate <= 95 K/h")
    result = tf.run(small_batch([stage], [BAR], furnace, numerics=SECTIONS))
    assert result["max(heating_rate)"].m_as("K/h") < 95 * 1.003
    assert result["time"].m_as("h") == pytest.approx(570 / 95, rel=0.012)
    assert trials_per_interval() < 1.4


def test_a_rate_of_cooling_is_kept_with_cooling_air(trials_per_interval):
    furnace = small_furnace(lining=FIBRE, initial="640 degC", cooling_air="3000 Nm3/h")
    hot = tf.Body(BAR.shape, PLAIN, "640 degC")
    stage = tf.Hold("mean <= 360 degC", "100 degC", limits="cooling_rate <= 70 K/h")
    result = tf.run(small_batch([stage], [hot], furnace, numerics=SECTIONS))
    assert result["max(cooling_rate)"].m_as("K/h") < 70 * 1.005
    assert result["time"].m_as("h") == pytest.approx(280 / 70, rel=0.02)
    assert trials_per_interval() < 2.5


@pytest.mark.parametrize(
    ("measure", "bound", "unit"), [("hottest", 830, "degC"), ("section_spread", 37, "K")]
)
def test_a_temperature_is_brought_to_its_bound(measure, bound, unit, trials_per_interval):
    furnace = small_furnace(lining=FIBRE, initial="20 degC")
    stage = tf.Hold("coldest >= 815 degC", "1050 degC", limits=f"{measure} <= {bound} {unit}")
    result = tf.run(small_batch([stage], [BAR], furnace, numerics=SECTIONS))
    assert result.history(measure).max() == pytest.approx(bound - 0.3, abs=0.5)
    assert trials_per_interval() < 1.3


def test_holding_the_heating_back_does_not_blow_the_cooling_air():
    furnace = small_furnace(initial="700 degC", cooling_air="3000 Nm3/h")
    stage = tf.Hold("20 min", "900 degC", limits="heating_rate <= 60 K/h")
    result = tf.run(small_batch([stage], [billet()], furnace))
    assert any("was not kept" in warning for warning in result.warnings)
    assert not result.data["cooling_air"].any()


@pytest.mark.long
def test_a_rate_that_jumps_as_a_thin_bar_ends_its_transformation_is_passed_and_reported():
    furnace = tf.ChamberFurnace("1.6 m", "1 m", "2 m", FIBRE, tf.Burners("natural gas", "600 kW"))
    bar = tf.Body(tf.Cylinder("60 mm", "1.2 m"), "C45", at=("0 m", "0.3 m"))
    stage = tf.Ramp("900 degC", limits="heating_rate <= 300 K/h")
    result = tf.run(tf.Batch(furnace, bar, [stage], numerics=tf.Numerics(refine=0.5)))
    assert result["mean"].m_as("degC") > 800
    assert any("was not kept" in warning for warning in result.warnings)


def test_a_table_that_rises_and_then_falls_cools_at_its_limit():
    furnace = small_furnace(heating=tf.HotWalls(), lining=[], initial="20 degC")
    hours = tf.Q([0, 0.4, 3.3, 3.4, 5.3], "h")
    table = tf.Table(hours, tf.Q([20, 690, 690, 150, 150], "degC"))
    stage = tf.Follow(table, limits="cooling_rate <= 85 K/h")
    mean = tf.run(small_batch([stage], [BAR], furnace, numerics=SECTIONS)).history("mean")
    fall = mean.interp(time=3.6 * 3600) - mean.interp(time=4.6 * 3600)
    assert float(fall) == pytest.approx(85, rel=0.02)


def test_a_soak_can_end_within_half_a_kelvin_of_a_limit():
    stage = tf.Hold("coldest >= 829.5 degC", "1050 degC", limits="hottest <= 830 degC")
    clear = tf.Body(BAR.shape, PLAIN, at=("0 m", "0.4 m"))  # the hearth would keep its foot cold
    result = tf.run(small_batch([stage], [clear], small_furnace(lining=FIBRE), numerics=SECTIONS))
    assert 829.5 < result["max(hottest)"].m_as("degC") < 830.2
