"""The lining, the scale's lag and the controls are implicit, and the answer does not move."""

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator
from support.helpers import billet, small_batch, small_furnace

import thermoforge as tf
from thermoforge.blocks.walls import WallConstruction, Walls
from thermoforge.conduction.chains import Chains
from thermoforge.conduction.network import Network
from thermoforge.simulation.system import System
from thermoforge.stepping import legendre

FIBRE = [tf.Layer("ceramic fibre", "170 mm")]
HEAVY = tf.Body(tf.Cylinder("0.53 m", length="1.3 m"), "stainless steel")
SOAK = [tf.Hold("11 h", at="1130 degC")]
CASES = {
    "brick": (small_furnace(), SOAK),
    "electric": (small_furnace(heating=tf.Heaters("230 kW")), SOAK),
    "cooling air": (
        small_furnace(lining=FIBRE, cooling_air="3000 Nm^3/h"),
        [*SOAK, tf.Ramp("300 degC", rate="170 K/h"), tf.Hold("3 h")],
    ),
}


def test_the_walls_are_solved_as_by_a_dense_matrix():
    brick = WallConstruction((tf.Layer("fireclay", "113 mm"), tf.Layer("ceramic fibre", "47 mm")))
    walls = Walls([brick, WallConstruction(tuple(FIBRE)), brick], np.array([0.3, 1.7, 0.9]), 293.0)
    network = Network(walls.regions)
    network.set_state(network.energy(np.full(walls.size, 900.0)))
    rows, columns, weights = network.couplings
    conduction = np.zeros((walls.size, walls.size))
    ends = network.node_of[rows], network.node_of[columns]
    np.add.at(conduction, ends, -weights * network.max_conductivity[rows])
    conduction -= np.diag(conduction.sum(axis=1))
    matrix = np.diag(network.min_capacity) + 37 * conduction

    factors = Chains(network, slice(0, walls.size)).factorise(37)
    watts = np.random.default_rng(1).normal(size=walls.size)
    expected = np.linalg.solve(matrix, watts)
    factors.solve(watts)
    assert watts == pytest.approx(expected, rel=1e-9)
    at_hot_faces = 1 / np.linalg.inv(matrix).diagonal()[walls.hot_face_nodes]
    assert factors.effective_capacity[walls.hot_face_nodes] == pytest.approx(at_hot_faces)


@pytest.mark.parametrize("name", CASES)
def test_they_save_stages_and_change_nothing(name, monkeypatch):
    furnace, programme = CASES[name]
    numerics = tf.Numerics(refine=0.5, tolerance="0.125 K", bodies="section")
    case = small_batch(programme, [HEAVY], furnace, numerics=numerics)
    evaluations = []
    evaluate = System.evaluate
    monkeypatch.setattr(System, "evaluate", lambda *a: evaluations.append(1) or evaluate(*a))
    found = tf.run(case)
    with_implicit_terms = len(evaluations)
    monkeypatch.setattr(legendre, "_IMPLICIT_TERMS_COST", np.inf)
    expected = tf.run(case)

    assert with_implicit_terms < 0.75 * (len(evaluations) - with_implicit_terms)
    assert found["energy_error"].m < 1e-6
    for measure in ("coldest", "hottest", "hot_face", "casing", "furnace"):
        assert found[measure].m == pytest.approx(expected[measure].m, abs=0.15)
    for measure in ("energy", "max(power)", "time"):
        assert found[measure].m == pytest.approx(expected[measure].m, rel=1e-3)
    power = found.history("power")
    between = PchipInterpolator(expected.data["time"], expected.history("power"))(power["time"])
    assert np.quantile(abs(power - between), 0.8) < 0.003 * power.max()


def test_no_fuel_is_burnt_while_the_air_cools():
    furnace, _ = CASES["cooling air"]
    hot = billet(initial="600 degC")
    result = tf.run(small_batch([tf.Ramp("300 degC", rate="400 K/h")], [hot], furnace))
    late = result.history("fuel")[result.data["time"] > 600]
    assert result.data["cooling_air"][-1] > 0
    assert np.ptp(late.values) == 0
