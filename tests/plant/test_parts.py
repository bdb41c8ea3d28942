"""A part that is written outside the package, and listed with the others."""

import numpy as np
import pytest

import thermoforge as tf
from thermoforge.assembly import batch as assembly
from thermoforge.links.link import Part

CONDUCTANCE = 50.0  # W/K


class ColdBridge(Part):
    """Steelwork through the lining, which draws heat from its hot face."""

    def __init__(self, plant):
        self.faces = slice(len(plant.surfaces.points), None)
        self.nodes = plant.surfaces.faces[self.faces]
        self.conductances = CONDUCTANCE * plant.lining.areas / plant.lining.areas.sum()
        self.ambient, self.loss = plant.ambient, plant.total("cold_bridge")

    def add_heat(self, now):
        lost = self.conductances * (now.outer[self.faces] - self.ambient)
        now.face_heat[self.faces] -= lost
        now.rate[self.loss] += lost.sum()

    def add_stiffness(self, now, stiffness):
        stiffness.transfer[self.nodes] += self.conductances


def test_a_new_loss_of_heat_is_one_part_and_shows_in_the_balance(monkeypatch, tmp_path):
    lining = [tf.Layer("fireclay", "200 mm")]
    furnace = tf.ChamberFurnace("1 m", "1 m", "1 m", lining, tf.Heaters("200 kW"), "900 degC")
    case = tf.Batch(furnace, [], [tf.Hold("1 h")])
    plain = tf.run(case)
    listed = assembly.lining_parts
    monkeypatch.setattr(
        assembly, "lining_parts", lambda *given: [*listed(*given), ColdBridge(given[0].plant)]
    )
    result = tf.run(case)

    excess = result.history("hot_face") - 20
    by_hand = CONDUCTANCE * np.trapezoid(excess, excess["time"])
    assert result.balance["cold_bridge"].m_as("J") == pytest.approx(by_hand, rel=1e-3)
    assert result["energy"] > plain["energy"]
    assert result["energy_error"] < 1e-6
    result.report(tmp_path / "report.html")
    assert "Cold bridge" in (tmp_path / "report.html").read_text()
