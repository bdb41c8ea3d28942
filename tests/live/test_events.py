"""Putting, taking, reshaping and unfolding: what they conserve, and that they need no warning."""

import numpy as np
import pytest
from support.helpers import (
    COARSE,
    PLAIN,
    billet,
    celsius,
    imbalance,
    replace,
    small_batch,
    small_furnace,
)

import thermoforge as tf
from thermoforge.assembly import events
from thermoforge.drivers.batch.operator import Operator
from thermoforge.layout.configuration import X, Z

SHORT = tf.Cylinder("0.23 m", "0.9 m")
PAIR = [billet("left", -0.41, shape=SHORT), billet("right", 0.41, shape=SHORT)]
DISC = [tf.Body(tf.Disc("0.31 m", "0.13 m"), "45", name="disc")]
RODS = [tf.Body(tf.Cylinder("53 mm", "1.7 m"), "45", name="rod", at=("0 m", "0.2 m"))]
WARM = tf.Hold("7 min", at="950 degC")
ROUGH = tf.Numerics(refine=0.3)


def warmed(charge, **more):
    operator = Operator(small_batch([WARM], charge, **{"numerics": ROUGH} | more))
    operator.run([WARM])
    return operator


def stored(simulation):
    """J, in each piece by its name and in the lining."""
    blocks = simulation.blocks
    vector = simulation.state.vector
    pieces = zip(blocks.pieces, blocks.nodes_of, blocks.numbering.copies, strict=True)
    return {piece.name: vector[nodes].sum() / copies for piece, nodes, copies in pieces} | {
        "lining": vector[blocks.walls].sum()
    }


def mirrors(simulation):
    return [mirror.axis for mirror in simulation.system.layout.mirrors]


@pytest.mark.parametrize(
    "stage",
    [
        tf.Charge(billet("late", 0.03, shape=tf.Cylinder("0.17 m", "1.3 m"))),
        tf.Remove("left"),
        tf.Reshape(tf.Rectangle("0.19 m", "0.17 m"), "left"),
        tf.OpenDoor("0 s"),
    ],
    ids=lambda stage: type(stage).__name__,
)
def test_an_event_keeps_energy_meshes_gas_and_flame(stage):
    burners = tf.Burners("natural gas", "2 MW")
    operator = warmed(PAIR, furnace=small_furnace(heating=burners, gas_zones=tf.Flame("1.1 m", 3)))
    before = operator.simulation
    energies = stored(before)
    frame = before.snapshot()
    operator.run([stage])
    after = operator.simulation_for(WARM)

    assert after.system is not before.system
    for name, joules in energies.items():
        assert stored(after)[name] == pytest.approx(joules, rel=1e-12)
    assert after.blocks.pieces[1].mesh is before.blocks.pieces[1].mesh
    for name in ("firing rate", "gas composition"):
        values = [each.state.vector[each.system.entries[name]] for each in (before, after)]
        assert np.array_equal(*values)
    assert before.state.vector[before.system.entries["firing rate"]] < 0.9
    for name in ("fuel", "flue_oxygen"):
        assert after.snapshot().readings[name] == pytest.approx(frame.readings[name], rel=1e-12)
    assert after.snapshot().readings["hot_face"] == pytest.approx(frame.readings["hot_face"], abs=1)
    operator.run([tf.Hold("30 s")])
    assert imbalance(operator.result()) < 1e-6


@pytest.mark.long
def test_symmetry_is_unfolded_only_when_it_is_broken():
    case = small_batch([WARM, tf.OpenDoor("1 s"), tf.Remove("left")], PAIR, numerics=ROUGH)
    operator = Operator(case)
    found = []
    for stage in case.programme:
        operator.run([stage])
        found.append(mirrors(operator.simulation))
    assert found == [[X, Z], [X], []]

    result = operator.result()  # one history, whose early part is on the later nodes
    early = result.field("3 min", "right", whole=True).point_data["temperature"]
    plain = tf.run(replace(case, programme=[WARM])).field("3 min", "right", whole=True)
    assert early == pytest.approx(plain.point_data["temperature"], abs=1e-3)
    assert not [text for text in result.warnings if "fault" in text or "could make" in text]


@pytest.mark.parametrize("charge", [DISC, RODS], ids=["round its axis", "along its length"])
@pytest.mark.long
def test_a_body_in_2d_gains_its_third_dimension_at_a_door(charge):
    operator = warmed(charge)
    flat = operator.simulation
    opening = events.current_configuration(flat)._replace(door_opens=True)
    solid = events.reduce_symmetry(flat, opening)
    assert not flat.blocks.pieces[0].in_3d and solid.blocks.pieces[0].in_3d
    assert stored(solid) == pytest.approx(stored(flat), rel=1e-12)
    for name in ("min", "max"):
        extremes = [getattr(each.snapshot().temperature, name)() for each in (flat, solid)]
        assert extremes[1] == pytest.approx(extremes[0], abs=1e-3)


@pytest.mark.long
def test_unfolding_by_itself_changes_little():
    """The zones are drawn again, so this is the error of one zoning against another."""
    folded = warmed(PAIR, numerics=COARSE)
    unfolded = folded.fork()
    plain = events.current_configuration(unfolded.simulation)._replace(symmetry=())
    unfolded.simulation = events.reduce_symmetry(unfolded.simulation, plain)
    assert mirrors(folded.simulation) == [X, Z] and not mirrors(unfolded.simulation)
    for operator in (folded, unfolded):
        operator.run([tf.Hold("10 min")])
    for name in ("coldest", "mean", "hottest", "hot_face"):
        assert celsius(unfolded.result(), name) == pytest.approx(
            celsius(folded.result(), name), abs=2
        )


@pytest.mark.parametrize(
    ("charge", "declared", "told"),
    [
        (DISC, tf.OpenDoor("2 min", 0.7), lambda s: s.step("2 min", door=0.7)),
        (PAIR, tf.Remove("left"), lambda s: s.run(tf.Remove("left"))),
        (
            PAIR,
            tf.Hold("2 min", firing=tf.Pulsed("700 degC", "720 degC")),
            lambda s: s.run(tf.Hold("2 min", firing=tf.Pulsed("700 degC", "720 degC"))),
        ),
    ],
    ids=["door", "removal", "pulse"],
)
def test_what_it_was_not_told_of_gives_what_is_declared(charge, declared, told):
    after = tf.Hold("1 min")
    result = tf.run(small_batch([WARM, declared, after], charge, numerics=ROUGH))
    simulation = told(tf.Simulation(replace(result.case, programme=[WARM])).run()).run(after)
    for name in ("coldest", "mean", "hottest", "furnace"):
        assert celsius(simulation, name) == pytest.approx(celsius(result, name), abs=0.5)


def test_a_body_of_two_materials_keeps_its_heat_along_a_route(tmp_path):
    geometry = """SetFactory("OpenCASCADE");
    Rectangle(1) = {0, 0, 0, 0.11, 0.07}; Rectangle(2) = {0.11, 0, 0, 0.06, 0.07};
    BooleanFragments{Surface{1, 2}; Delete;}{}
    Physical Surface("steel") = {1}; Physical Surface("cap") = {2};"""
    (tmp_path / "clad.geo").write_text(geometry)
    shape = tf.Meshed(tmp_path / "clad.geo", "m", "section", "0.9 m")
    body = tf.Body(shape, {"steel": "45", "cap": PLAIN})
    steps = [
        tf.Step("heat", small_furnace(), [WARM]),
        tf.Step("cool", tf.OpenAir(), [tf.Cool("1 min")]),
    ]
    result = tf.run(tf.Route([body], steps, numerics=ROUGH))
    left, arrived = (result.step(each.name).data["body_heat"][0] for each in steps)
    assert float(arrived[0]) == pytest.approx(float(left[-1]), rel=1e-12)
