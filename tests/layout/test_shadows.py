"""A charge's time must not hang on where the zones happen to fall."""

import functools

import numpy as np
import pytest
from support.helpers import (
    PLAIN,
    RHO,
    C,
    celsius,
    imbalance,
    replace,
    small_batch,
    small_furnace,
)

import thermoforge as tf
from thermoforge.atmosphere import exchange_areas
from thermoforge.drivers.batch.operator import Operator
from thermoforge.evidence.whole_furnaces import METAL, batch_on_hearth
from thermoforge.radiation import bands, compression

SHAPES = {
    "bar": tf.Rectangle("0.5 m", "0.25 m", length="2 m"),
    "round": tf.Cylinder("0.4 m", length="1.6 m"),
    "block": tf.Box("0.5 m", "0.3 m", "0.6 m"),
}
HOT = [tf.Hold("coldest >= 950 degC", at="1000 degC")]
QUICK = tf.Numerics(refine=0.6)


@functools.cache
def seconds(shape, x=0.0, y=None, z=0.0, turn=None):
    at = (tf.Q(x, "m"), y and tf.Q(y, "m"), tf.Q(z, "m"))
    return tf.run(batch_on_hearth(tf.Body(SHAPES[shape], METAL, at=at, turn=turn)))["time"].m_as(
        "s"
    )


def heated(*charge, programme=HOT, numerics=QUICK, **furnace):
    furnace = small_furnace(**{"initial": "1000 degC"} | furnace)
    return tf.run(tf.Batch(furnace, charge, programme, scale=False, numerics=numerics))


@pytest.mark.long
def test_moving_a_resting_block_about_the_hearth_does_not_change_its_time():
    assert seconds("block", x=0.25, z=0.1) == pytest.approx(seconds("block"), rel=0.015)


@pytest.mark.long
def test_turning_both_charge_and_chamber_changes_nothing():
    bar = tf.Rectangle("0.3 m", "0.2 m", length="1.2 m")
    along = heated(tf.Body(bar, PLAIN, at=("0.5 m", None, "0.2 m")))
    turned = tf.Body(bar, PLAIN, at=("0.2 m", None, "-0.5 m"), turn="90 deg")
    across = heated(turned, width="2 m", length="1.5 m")
    assert across["time"].magnitude == pytest.approx(along["time"].magnitude, rel=0.01)
    # Points are in the body's own coordinates: its +x side is the one that faces the near wall.
    for point in [(0.15, 0, 0), (-0.15, 0, 0), (0, 0, 0.6)]:
        first, second = (r.temperature(tf.Q(point, "m"), "20 min") for r in (along, across))
        assert second.magnitude == pytest.approx(first.magnitude, abs=6)


@pytest.mark.long
def test_one_cylinder_declared_in_two_ways_heats_alike():
    """In black surroundings it does not matter which way up it is."""

    def run(shape, bodies):
        furnace = tf.ChamberFurnace("1 m", "1 m", "1 m", [], tf.HotWalls(), convection="0 W/m2K")
        body = tf.Body(shape, PLAIN, at=("0 m", "0.5 m"))
        return tf.run(tf.Batch(furnace, [body], HOT, False, tf.Numerics(bodies=bodies)))

    disc = tf.Disc("0.4 m", "0.3 m")
    exact = tf.run(
        tf.Conduction(tf.Body(disc, PLAIN), {"all": tf.Surroundings("1000 degC")}, HOT[0].until)
    )
    lying = run(tf.Cylinder("0.4 m", length="0.3 m"), "auto")
    standing = run(disc, "solid")
    for result, rim in ((lying, (0.2, 0, 0.15)), (standing, (0.12, 0.15, -0.16))):
        assert result["time"].magnitude == pytest.approx(exact["time"].magnitude, rel=0.01)
        assert result.temperature(tf.Q(rim, "m"), "20 min").magnitude == pytest.approx(
            exact.temperature(("0.2 m", "0.15 m"), "20 min").magnitude, abs=4
        )
    section = run(tf.Cylinder("0.4 m", length="0.3 m"), "section")
    assert section["time"] > 1.3 * exact["time"]
    assert "shorter than two diameters" in section.warnings[0]


@pytest.mark.long
def test_a_very_long_bar_is_solved_on_its_section_and_a_shaded_one_is_not():
    rod = tf.Body(tf.Cylinder("60 mm", length="1.8 m"), PLAIN, name="rod", at=("0 m", "0.13 m"))
    auto, solid = (heated(rod, numerics=replace(QUICK, bodies=each)) for each in ("auto", "solid"))
    assert "body0_stations" in set(solid.data) - set(auto.data)
    assert auto["time"].magnitude == pytest.approx(solid["time"].magnitude, rel=0.02)
    with pytest.warns(tf.ModelWarning, match="near its end"):
        auto.temperature(("0 m", "0 m", "0.9 m"))

    pier = tf.Support(tf.Box("0.2 m", "0.1 m", "0.2 m"), "fireclay")
    brief = [tf.Hold("1 s")]
    assert "body1_stations" in heated(pier, rod, programme=brief).data
    forced = heated(pier, rod, programme=brief, numerics=replace(QUICK, bodies="section"))
    assert any("shade only a part" in text for text in forced.warnings)


@pytest.mark.parametrize(
    "shape",
    [
        tf.Box("0.3 m", "0.2 m", "0.4 m"),
        pytest.param(tf.Disc("0.3 m", "0.2 m"), marks=pytest.mark.long),
    ],
)
def test_folding_mirror_images_changes_nothing(shape):
    """A tenth of a millimetre spoils the symmetry."""

    def run(nudge):
        places = [(0.16 + nudge, nudge), (-0.16, 0)]
        charge = [tf.Body(shape, PLAIN, at=(tf.Q(x, "m"), None, tf.Q(z, "m"))) for x, z in places]
        return heated(*charge)

    folded = run(0)
    whole = run(1e-4)
    assert (folded._metadata["mirrors"], whole._metadata["mirrors"]) == ([0, 2], [])
    for name in ("time", "fuel"):
        assert folded[name].magnitude == pytest.approx(whole[name].magnitude, rel=0.01)


@pytest.mark.parametrize(
    ("change", "mirrors"),
    [
        ({"heating": tf.Heaters("100 kW", on="left")}, [2]),
        ({"gas_zones": tf.Flame("1 m")}, [2]),
        (
            {"lining": {"front": tf.Layer("mullite", "9 cm"), "all": tf.Layer("fireclay", "9 cm")}},
            [0],
        ),
        ({"initial_metal": tf.Formula("500 + 900*x", "degC", x="m")}, [2]),
    ],
)
def test_what_is_not_symmetric_is_not_folded(change, mirrors):
    change = dict(change)
    bar = tf.Body(tf.Cylinder("0.2 m", length="1 m"), PLAIN, change.pop("initial_metal", "20 degC"))
    assert heated(bar, programme=[tf.Hold("1 s")], **change)._metadata["mirrors"] == mirrors


@pytest.mark.long
def test_pooling_weak_pairs_and_mixing_the_bands_hardly_move_the_answer(monkeypatch):
    def run():
        tube = tf.Body(tf.Tube("0.3 m", "0.2 m", "0.8 m"), PLAIN, at=("0.55 m", None, "0.3 m"))
        return heated(tube)

    # Stored exchange areas are keyed on the source, so they would outlast these patches.
    monkeypatch.setattr(exchange_areas, "MAX_UNCOMPRESSED_ZONES", 10_000)
    monkeypatch.setattr(compression, "MAX_UNCOMPRESSED_ZONES", 100)
    quick = run()
    monkeypatch.setattr(compression, "MAX_UNCOMPRESSED_ZONES", 10_000)
    only_mixed = run()
    monkeypatch.setattr(bands, "_LEFT_OUT", 1e-9)
    full = run()
    assert quick["time"] != only_mixed["time"] != full["time"]  # so each short cut was taken
    assert 0 < abs(float(quick["time"] / full["time"]) - 1) < 3e-3
    assert imbalance(quick) < 1e-9


@pytest.mark.long
def test_fixed_grey_gases_stand_in_for_edwards_bands_among_many_zones(monkeypatch):
    def run(model, most_zones):
        monkeypatch.setitem(exchange_areas.MAX_ZONES_BY_GAS_MODEL, model, most_zones)
        return tf.run(small_batch(HOT, furnace=small_furnace(gas_model=model)))

    banded = run("edwards", 10_000)
    fixed = run("edwards", 0)
    selective = run("selective", 0)
    for name in ("time", "fuel"):
        assert 0 < abs(float(fixed[name] / banded[name]) - 1) < 5e-3
    assert imbalance(fixed) < 1e-6
    assert selective["fuel"] == fixed["fuel"]
    told = ["short cut" in " ".join(each.warnings) for each in (fixed, selective)]
    assert told == [False, True]


@pytest.mark.long
def test_a_covered_face_stays_cold_until_its_cover_is_taken_away():
    plate = tf.Body(tf.Box("0.6 m", "0.1 m", "0.6 m"), PLAIN, name="under", at=("0 m", "0.3 m"))
    cover = tf.Body(plate.shape, PLAIN, name="cover", at=("0 m", None))
    result = heated(
        plate, cover, programme=[tf.Hold("2 min"), tf.Remove("cover"), tf.Hold("2 min")]
    )
    alone = heated(plate, programme=[tf.Hold("2 min")])
    top = ("0 m", "0.05 m", "0 m")
    before, after = (result.temperature(top, time, "under").magnitude for time in ("2 min", None))
    assert before < 30
    assert after - before == pytest.approx(alone.temperature(top).magnitude - 20, rel=0.15)


@pytest.mark.long
def test_supports_take_heat_but_are_not_the_charge():
    pier = tf.Rectangle("0.1 m", "0.1 m", length="0.6 m")
    cold = tf.Support(pier, PLAIN, "20 degC", "cold", ("0 m", None, "-0.3 m"), "90 deg")
    hot = tf.Support(pier, "fireclay", None, "hot", ("0 m", None, "0.3 m"), "90 deg")
    bar = tf.Body(tf.Rectangle("0.2 m", "0.1 m", length="1 m"), PLAIN, "500 degC")
    result = heated(cold, hot, bar, programme=[tf.Hold("5 min")])
    assert float(result.history("hot.mean")[0]) == pytest.approx(1000)
    assert celsius(result, "coldest") > celsius(result, "cold.coldest") + 100
    assert result["mass"].m_as("kg") == pytest.approx(0.02 * RHO)
    assert result.balance["charge"].m_as("J") == pytest.approx(
        0.02 * RHO * C * (celsius(result, "mean") - 500)
    )
    assert result["efficiency"].magnitude == pytest.approx(
        float(result.balance["charge"] / result["energy"])
    )
    gained = 0.006 * RHO * C * (celsius(result, "cold.mean") - 20)
    assert 0.5 * gained < result.balance["supports"].m_as("J") < gained  # the hot one has cooled
    assert imbalance(result) < 1e-9
    over_cold, over_hot = (result.temperature(("0 m", "-50 mm", z)) for z in ("-0.3 m", "0.3 m"))
    assert over_cold.magnitude < over_hot.magnitude - 20


@pytest.mark.long
def test_a_bar_in_a_tube_is_shielded_by_it():
    tube = tf.Body(tf.Tube("0.24 m", "0.2 m", "1.2 m"), PLAIN, name="tube")
    bar = tf.Body(tf.Cylinder("0.1 m", length="0.6 m"), PLAIN, name="bar", at=("0 m", "0.07 m"))
    result, bare = (heated(*each, programme=[tf.Hold("3 min")]) for each in ([tube, bar], [bar]))
    assert 0 < celsius(result, "bar.mean") - 20 < (celsius(bare, "mean") - 20) / 3
    assert imbalance(result) < 1e-9


@pytest.mark.long
def test_a_meshed_solid_and_a_box_are_placed_and_heated_alike(tmp_path):
    (tmp_path / "block.geo").write_text(
        'SetFactory("OpenCASCADE");\nBox(1) = {1, 2, 3, 0.3, 0.2, 0.4};\n'
    )
    shapes = tf.Meshed(tmp_path / "block.geo", "m"), tf.Box("0.3 m", "0.2 m", "0.4 m")
    meshed, box = (heated(tf.Body(shape, PLAIN, turn="20 deg")) for shape in shapes)
    assert meshed["time"].magnitude == pytest.approx(box["time"].magnitude, rel=0.02)


@pytest.mark.long
def test_a_finer_zone_size_refines_the_zones_in_every_direction():
    def marks(numerics):
        bar = tf.Body(tf.Cylinder("0.2 m", length="1 m"), PLAIN)
        result = heated(bar, programme=[tf.Hold("1 s")], numerics=numerics)
        roof = np.abs(result.data["lining_marks"][np.array(result._metadata["walls"]) == "roof"])
        return np.ptp(roof.to_numpy(), axis=1).max(axis=0)[[0, 2]], result._metadata["zones"]

    (coarse, few), (fine, many) = (
        marks(tf.Numerics(zone_size=size)) for size in ("0.6 m", "0.2 m")
    )
    assert (fine < 0.5 * coarse).all()
    assert many > 3 * few


@functools.cache
def bar_over_a_cold_pier():
    """A bar long enough for 2-D, but for the pier's shadow."""
    pier = tf.Support(tf.Box("0.2 m", "0.1 m", "0.3 m"), "fireclay", "20 degC", "pier")
    bar = tf.Body(tf.Rectangle("60 mm", "60 mm", length="1.8 m"), PLAIN, name="bar")
    pier = replace(pier, at=("0 m", None, "0.15 m"))
    bar = replace(bar, at=("0 m", None))
    return heated(pier, bar, programme=[tf.Hold("5 min", at="1100 degC")])


def test_an_uneven_field_keeps_its_heat_and_its_cold_spot_in_a_new_place():
    first = bar_over_a_cold_pier()
    bar = replace(first.case.charge[1], initial=first)
    second = tf.run(tf.Batch(tf.OpenAir(), [bar], [tf.Cool("1 s")], False, QUICK))
    assert second.history("mean")[0] == pytest.approx(celsius(first, "mean"), abs=0.01)
    assert second.history("coldest")[0] == pytest.approx(celsius(first, "coldest"), abs=8)
    assert not [text for text in second.warnings if "field in 3-D" in text]


def test_an_uneven_field_that_goes_on_in_2d_warns():
    first = bar_over_a_cold_pier()
    second = tf.run(tf.Conduction(replace(first.case.charge[1], initial=first), {}, "1 s"))
    shift = celsius(second, "mean") - celsius(first, "mean")
    assert f"moves its mean by {shift:+.0f} K" in second.warnings[0]


def test_a_renamed_support_goes_on_from_the_support():
    first = bar_over_a_cold_pier()
    pier, bar = (replace(each, initial=first) for each in first.case.charge)
    second = heated(replace(pier, name="other"), bar, programme=[tf.Hold("1 s")])
    assert second.history("other.mean")[0] == pytest.approx(celsius(first, "pier.mean"), abs=0.5)


def test_the_usual_thermocouple_keeps_clear_of_a_charge_that_reaches_the_roof():
    column = tf.Body(tf.Box("0.4 m", "1 m", "0.4 m"), PLAIN)
    result = heated(column, programme=[tf.Hold("20 min", at="900 degC")], initial="900 degC")
    assert celsius(result, "furnace") == pytest.approx(900, abs=0.1)
    assert celsius(result, "hot_face") == pytest.approx(900, abs=40)


@pytest.mark.long
def test_sections_of_two_lengths_are_no_mirror_images():
    bars = [
        tf.Body(tf.Rectangle("0.6 m", "0.1 m", length), PLAIN, at=(x, None))
        for x, length in (("-0.35 m", "1.9 m"), ("0.35 m", "0.5 m"))
    ]
    case = tf.Batch(small_furnace(), bars, HOT, numerics=tf.Numerics(bodies="section"))
    assert [
        mirror.axis
        for mirror in Operator(case).simulation_for(tf.Hold("1 s")).system.layout.mirrors
    ] == [2]


@pytest.mark.long
@pytest.mark.parametrize("shape", ["bar", "round"])
def test_moving_a_long_body_about_the_hearth_does_not_change_its_time(shape):
    assert seconds(shape, x=0.25, z=0.1) == pytest.approx(seconds(shape), rel=0.015)


@pytest.mark.long
def test_a_bar_that_lies_askew_takes_as_long():
    assert seconds("bar", turn="30 deg") == pytest.approx(seconds("bar"), rel=0.015)


@pytest.mark.long
def test_the_time_falls_steadily_as_a_bar_is_lifted():
    times = [seconds("bar"), *(seconds("bar", y=0.125 + lift) for lift in (0.002, 0.02, 0.1, 0.3))]
    assert (np.diff(times) < 0).all()
    assert times[1] > 0.9 * times[0] > 1.8 * times[-1]


@pytest.mark.long
def test_a_bar_heats_on_a_thick_tray_of_brick_as_on_a_hearth_of_it():
    """The tray is meshed in 3-D and zoned as a body, and the hearth is neither. This brick
    conducts so little that only the shadow matters."""
    brick = tf.Material("light", "300 kg/m^3", "0.05 W/(m K)", "1000 J/(kg K)")
    bar = tf.Body(tf.Box("0.23 m", "0.1 m", "0.37 m"), PLAIN, at=("13 mm", None))
    tray = tf.Support(tf.Box("0.7 m", "0.1 m", "0.8 m"), brick)
    lining = [tf.Layer(brick, "0.1 m")]
    direct, raised = (heated(*each, lining=lining, numerics=None) for each in ([bar], [tray, bar]))
    assert raised["time"].magnitude == pytest.approx(direct["time"].magnitude, rel=0.025)
