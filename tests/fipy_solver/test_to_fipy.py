"""``to_fipy``, with a user's own terms."""

import numpy as np
import pytest
from support.helpers import PLAIN, RHO, C, K

import thermoforge as tf
from thermoforge.fipy_solver.library import fipy

SHAPES = [tf.Slab("0.13 m"), tf.Octagon("0.23 m"), tf.Disc("0.37 m", "0.13 m")]


def insulated(shape=SHAPES[0], boundaries={}):  # noqa: B006
    body = tf.Body(shape, PLAIN, "300 K")
    return tf.to_fipy(tf.Conduction(body, boundaries, "1 h", numerics=tf.Numerics("30 mm")))


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_a_users_terms_are_in_watts_per_cubic_metre(shape):
    model = insulated(shape)
    assert type(model.mesh).__module__.startswith("fipy.")
    assert isinstance(model.temperature, fipy.CellVariable)
    rate = 1e-3  # 1/s
    model.add(rate * RHO * C * 900).add(fipy.ImplicitSourceTerm(-rate * RHO * C))
    for _ in range(5):
        model.step(100)
    assert float(model.time) == 500
    assert model.temperature.value == pytest.approx(900 - 600 * np.exp(-0.5), abs=0.1)


def test_a_term_may_follow_the_time():
    model = insulated()
    model.add(RHO * C * 1e-3 * model.time).step("5 min")
    assert model.temperature.value == pytest.approx(300 + 1e-3 * 300**2 / 2)


def test_the_cases_conditions_act_beside_a_users_conduction():
    sides = {"top": tf.HeatFlux("31 kW/m^2"), "bottom": tf.Temperature("300 K")}
    model = insulated(boundaries=sides).add(fipy.DiffusionTerm(K))
    for _ in range(3):
        model.step("3 h")
    height = model.mesh.cellCenters.value[0] + 0.065
    assert model.temperature.value == pytest.approx(300 + 31e3 * height / (2 * K), abs=0.05)


def test_a_temperature_that_the_user_sets_is_taken_up():
    model = insulated()
    model.temperature.setValue(500, where=model.mesh.cellCenters[0] > 0.03)
    mean = float(model.temperature.cellVolumeAverage)
    for _ in range(3):
        model.step("1 h")
    assert mean > 310
    assert model.temperature.value == pytest.approx(mean, abs=0.05)


def test_mistakes_are_named():
    model = insulated()
    with pytest.raises(tf.CaseError, match="seconds = "):
        model.step(-1)
    for term in (None, "5 kg", np.ones(2), np.nan, fipy.DiffusionTerm(1.0, var=model.temperature)):
        with pytest.raises(tf.CaseError, match="term = "):
            model.add(term)
    with pytest.raises(tf.CaseError, match="expected a tf.Conduction"):
        tf.to_fipy(model)
    with pytest.raises(tf.CaseError, match="axisymmetric"):
        insulated(tf.Revolved([("0 m", "0 m"), ("0.2 m", "0 m"), ("0 m", "0.3 m")]))


def test_a_users_own_sweeps_solve_a_linear_case():
    model = insulated(boundaries={"all": tf.Surroundings("400 K", "500 W/m2K", emissivity=0)})
    for _ in range(4):
        model.temperature.updateOld()
        model.equation.sweep(model.temperature, dt=1e4)
    assert model.temperature.value == pytest.approx(400, abs=0.05)
