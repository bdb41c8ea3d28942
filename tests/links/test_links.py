"""Links that are written outside the package, and the order in which links run."""

import math
import random

import numpy as np
import pytest
from scipy import sparse
from support.every_field import GAS, LOSSES, batch, chamber, line
from support.helpers import PLAIN, RHO, C, imbalance, replace

import thermoforge as tf
from thermoforge.blocks.blocks import Blocks
from thermoforge.blocks.piece import piece_of
from thermoforge.links import losses, order
from thermoforge.links.controls import Thermostat
from thermoforge.links.link import Evaluation, Link
from thermoforge.links.losses import HotFaceLoss
from thermoforge.links.order import WiringError
from thermoforge.simulation import system
from thermoforge.simulation.simulation import Simulation

BRIDGE = 8.0  # W/(m² K)


class ColdBridge(HotFaceLoss):
    """Steelwork through the lining, which draws heat from its hot face."""

    terms = ("cold_bridge",)

    def __init__(self, lining):
        self.conductances = BRIDGE * lining.areas
        self.ambient = lining.ambient

    def power(self, hot_faces):
        return self.conductances * (hot_faces - self.ambient)


def add_cold_bridge(monkeypatch):
    usual = losses.losses_of
    monkeypatch.setattr(
        losses, "losses_of", lambda *given, **more: [*usual(*given, **more), ColdBridge(given[0])]
    )


def test_a_new_loss_acts_in_a_batch(monkeypatch, tmp_path):
    lining = [tf.Layer("fireclay", "200 mm")]
    furnace = tf.ChamberFurnace("1 m", "1 m", "1 m", lining, tf.Heaters("200 kW"), "900 degC")
    case = tf.Batch(furnace, [], [tf.Hold("1 h")])
    plain = tf.run(case)
    add_cold_bridge(monkeypatch)
    result = tf.run(case)

    excess = result.history("hot_face") - 20
    by_hand = 6 * BRIDGE * np.trapezoid(excess, excess["time"])
    assert result.balance["cold_bridge"].m_as("J") == pytest.approx(by_hand, rel=1e-3)
    assert (result["energy"] - plain["energy"]).m_as("J") == pytest.approx(by_hand, rel=0.05)
    result.report(tmp_path / "report.html")
    assert "Cold bridge" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("kind", [tf.PusherFurnace, tf.RingFurnace])
@pytest.mark.long
def test_the_same_loss_acts_in_a_continuous_furnace_and_in_its_delay(kind, monkeypatch, tmp_path):
    delay = tf.MillDelay(line(kind, tf.Burners("natural gas", "12 MW")), "10 min")
    plain = tf.run(delay)
    add_cold_bridge(monkeypatch)
    result = tf.run(delay)
    steady = result.steady
    zones = delay.case.furnace.zones

    # The last zone is a plain box, whose walls are near its thermocouple.
    walls = 2 * (2.3 + 1.1) * zones[-1].length
    by_hand = BRIDGE * walls * (float(steady.data["zone_temperature"][-1]) - 20) / 1000
    in_zone = float(steady.data["zone_balance"].sel(zone="last", zone_term="cold_bridge"))
    assert in_zone == pytest.approx(by_hand, rel=0.15)
    assert imbalance(steady) < 1e-4
    assert float(steady.data["zone_energy_error"].max()) < 1e-3
    lost = steady.balance["cold_bridge"]
    assert steady["power"] > plain.steady["power"] + lost / 2

    # The stop lengthens the course by its ten minutes, in which the loss goes on.
    extra = float(result.data["extra_balance"].sel(term="cold_bridge"))
    assert extra == pytest.approx((lost * tf.Q(10, "min")).m_as("GJ"), rel=0.25)
    assert result["energy_error"] < 1e-6
    result.report(tmp_path / "report.html")
    steady.report(tmp_path / "steady.html")
    assert "Cold bridge" in (tmp_path / "steady.html").read_text("utf-8")


FLAME = chamber(GAS, gas_zones=tf.Flame("1 m", 3), losses=LOSSES, cooling_air="900 Nm3/h")
EVERYTHING = [
    tf.Hold("1 min", firing=tf.Pulsed("845 degC", "855 degC")),
    tf.Ramp("820 degC", "2000 K/h"),
    tf.Cool("20 s"),
]
WITH_EVERY_LINK = [
    batch(FLAME, EVERYTHING),
    batch(chamber(tf.HotWalls()), [tf.Hold("1 min"), tf.Cool("20 s")]),
]


@pytest.mark.parametrize("case", WITH_EVERY_LINK)
def test_shuffling_the_links_changes_nothing(case, monkeypatch):
    listed = tf.run(case).data
    for seed in range(3):
        shuffle = random.Random(seed).sample
        monkeypatch.setattr(
            system,
            "sort_links",
            lambda links, given, f=shuffle: order.sort_links(f(links, len(links)), given),
        )
        assert tf.run(case).data.identical(listed)


def test_the_order_follows_the_signals_and_not_the_names():
    class A(Link):
        needs = ("late",)

    class B(Link):
        needs = ("early",)
        gives = ("late",)

    class Z(Link):
        gives = ("early",)

    assert [type(each) for each in order.sort_links([A(), B(), Z()], [])] == [Z, B, A]
    with pytest.raises(WiringError, match="B needs 'early', which nothing gives"):
        order.sort_links([A(), B()], [])
    Z.needs = ("late",)
    with pytest.raises(WiringError, match="need each other's signals"):
        order.sort_links([A(), B(), Z()], [])


def test_a_furnace_without_its_thermostat_is_an_error(monkeypatch):
    monkeypatch.setattr(Thermostat, "gives", ())
    with pytest.raises(WiringError, match="Chamber needs 'demand'"):
        tf.run(WITH_EVERY_LINK[1])


@pytest.mark.parametrize("case", [*WITH_EVERY_LINK, tf.MillDelay(line(tf.PusherFurnace), "1 min")])
def test_links_name_every_signal_that_they_use(case, monkeypatch):
    names = list(Evaluation.__annotations__)
    signals = {*names[names.index("zones") :], "cooling_air", "air_temperature", "air_boost"}
    running = []
    used = set()
    written = set()

    class Watched(Evaluation):
        def __getattribute__(self, name):
            if running and name in signals:
                used.add((running[-1], name))
            return super().__getattribute__(name)

        def __setattr__(self, name, value):
            if running and name in signals:
                written.add((running[-1], name))
            super().__setattr__(name, value)

    def watched(link, method):
        def call(*arguments):
            running.append(link)
            found = method(*arguments)
            running.pop()
            return found

        return call

    def sort_watched(links, given):
        for link in links:
            for name in (
                "evaluate",
                "add_jacobian",
                "readings",
                "memory_updates",
                "switch_updates",
            ):
                setattr(link, name, watched(link, getattr(link, name)))
        return order.sort_links(links, given)

    monkeypatch.setattr(system, "Evaluation", Watched)
    monkeypatch.setattr(system, "sort_links", sort_watched)
    tf.run(case)
    assert len(used) >= 10
    assert not {(type(link), name) for link, name in used if name not in link.needs + link.gives}
    assert "inside" in {name for _, name in written}
    assert not {(type(link), name) for link, name in written if name not in link.gives}


class Contact(Link):
    """Each node of one piece exchanges heat with its twin in the other; ``rate`` is in 1/s."""

    def __init__(self, blocks, rate):
        own = sparse.diags_array(rate * C * blocks.pieces[0].masses)
        self.matrix = sparse.block_array([[own, -own], [-own, own]]).tocsr()

    def evaluate(self, now):
        now.rate[now.blocks.metal] -= self.matrix @ now.temperature

    def add_jacobian(self, now, jacobian):
        jacobian.add_sparse(self.matrix)


class MeanControl(Link):
    """Heats every node alike, by how far their mean is from 600 K."""

    def __init__(self, blocks, rate):
        masses = np.concatenate([piece.masses for piece in blocks.pieces])
        self.left = rate * C * masses
        self.right = masses / masses.sum()

    def evaluate(self, now):
        now.rate[now.blocks.metal] -= self.left * (self.right @ now.temperature - 600)

    def add_jacobian(self, now, jacobian):
        jacobian.add_low_rank(np.arange(len(self.left)), self.left, self.right)


def two_plates(kind, rate, numerics):
    plate = tf.Body(tf.Slab("0.11 m"), PLAIN, "1000 K")
    pieces = [
        piece_of(each, tf.Numerics("20 mm")) for each in (plate, replace(plate, initial="400 K"))
    ]
    blocks = Blocks(pieces, [np.zeros(piece.size) for piece in pieces])
    made = system.System(blocks, [kind(blocks, rate)], [])
    return Simulation(made, made.initial_vector(), numerics)


@pytest.mark.parametrize("solver", ["fast", "implicit"])
@pytest.mark.parametrize("kind", [Contact, MeanControl])
def test_a_stiff_link_with_a_sparse_or_low_rank_jacobian(kind, solver):
    def exact(time):
        if kind is Contact:
            return 700 + 300 * math.exp(-2 * rate * time)
        return 900 + 100 * math.exp(-rate * time)

    rate = 37.0  # 1/s; conduction between the nodes is a thousand times slower
    assert rate > 500 * 4 * 30 / (RHO * C * 0.02**2)
    simulation = two_plates(kind, rate, tf.Numerics(solver=solver, tolerance="0.1 K"))
    for time in (0.02, 600.0):
        simulation.advance_to(time)
        assert simulation.temperature()[0] == pytest.approx(exact(time), abs=0.3)
    assert simulation.state.progress.steps < 0.01 * 600 * rate  # not one for each time constant
