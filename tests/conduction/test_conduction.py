import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.helpers import PLAIN, RHO, C, K, celsius, imbalance, replace, shipped

import thermoforge as tf
from thermoforge.evidence.benchmarks import BENCHMARKS

SOLVERS = pytest.mark.parametrize("solver", ["fast", "implicit"])


def slab(boundaries, until, material=PLAIN, initial="20 degC", thickness="0.1 m", **options):
    return tf.run(
        tf.Conduction(tf.Body(tf.Slab(thickness), material, initial), boundaries, until, **options)
    )


def test_the_ingot_benchmark_is_within_three_kelvins_as_shipped():
    (benchmark,) = (each for each in BENCHMARKS if "ingot" in each.name)
    result = tf.run(shipped("ingot_benchmark"))
    found = [
        result.temperature(("0 m", f"{y} m"), f"{h} h").m_as("degC")
        for y in (0, 0.57, -0.57, -0.3)
        for h in (1, 2, 4, 6, 8, 10, 12)
    ]
    assert found == pytest.approx(benchmark.expected, abs=3)


@SOLVERS
def test_a_stop_condition_is_found_within_the_step(solver):
    numerics = tf.Numerics(time_step="1000 s", solver=solver)
    result = slab(
        {"top": tf.HeatFlux("10 kW/m^2")}, ["mean >= 143.4 degC", "1 min"], numerics=numerics
    )
    assert result["time"].m_as("s") == pytest.approx(123.4 * RHO * C * 0.1 / 1e4, abs=0.01)


@SOLVERS
def test_a_soak_of_a_tenth_of_a_kelvin_with_short_steps_still_moves(solver):
    numerics = tf.Numerics(time_step="1 s", mesh_size="2 mm", solver=solver)
    around = tf.Surroundings("1200.1 degC", "100 W/(m^2 K)", 0)
    result = slab(
        {"all": around}, "30 s", initial="1200 degC", thickness="10 mm", numerics=numerics
    )
    lumped = 0.1 * -math.expm1(-30 * 100 / (RHO * C * 0.005))
    assert celsius(result, "mean") - 1200 == pytest.approx(lumped, rel=0.01)


@SOLVERS
def test_a_heat_capacity_that_varies_is_integrated_as_enthalpy(solver):
    material = replace(
        PLAIN,
        heat_capacity=tf.Formula("T", "J/(kg K)", T="K"),
        latent_heat=tf.LatentHeat("100 kJ/kg", "900 K", "900 K"),
    )
    heat = (1300**2 - 300**2) / 2 + 1e5
    numerics = tf.Numerics(mesh_size="50 mm", solver=solver)
    result = slab(
        {}, "1000 s", material, "300 K", source=tf.Q(RHO * heat / 1000, "W/m^3"), numerics=numerics
    )
    assert result["mean"].m_as("K") == pytest.approx(1300, abs=0.01)


def test_conditions_add_up_and_all_takes_the_rest():
    sides = {
        "top": [tf.HeatFlux("3 kW/m^2"), tf.HeatFlux("6 kW/m^2")],
        "all": tf.Surroundings("20 degC", "100 W/(m^2 K)", 0),
    }
    result = slab(sides, "steady")
    assert (celsius(result, "coldest"), celsius(result, "hottest")) == pytest.approx(
        (110, 110 + 900 / K), abs=0.05
    )


def test_a_cube_is_the_product_of_three_slabs():
    around = {"all": tf.Surroundings("0 degC", "500 W/(m^2 K)", 0)}
    cube = tf.run(
        tf.Conduction(
            tf.Body(tf.Box("0.1 m", "0.1 m", "0.1 m"), PLAIN, "1000 degC"), around, "200 s"
        )
    )
    root = 1.0  # of x tan x = Bi
    for _ in range(50):
        root = math.atan(500 * 0.05 / K / root) / 2 + root / 2
    one = (
        4
        * math.sin(root)
        / (2 * root + math.sin(2 * root))
        * math.exp(-(root**2) * K / RHO / C * 200 / 0.05**2)
    )
    assert celsius(cube, "centre") == pytest.approx(1000 * one**3, abs=1.5)


def test_a_parabolic_start_is_a_parabola():
    result = tf.run(
        tf.Conduction(
            tf.Body(tf.Cylinder("1 m"), PLAIN, tf.Parabolic("800 degC", "500 degC")), {}, "steady"
        )
    )
    assert result.temperature(("0 m", "0.25 m"), "0 s").m_as("degC") == pytest.approx(725, abs=0.5)
    assert celsius(result, "coldest") == pytest.approx(650, abs=0.5)


def test_the_tolerance_bounds_the_error_of_time_stepping():
    def fields(**numerics):
        around = {"all": tf.Surroundings("1200 degC")}
        result = slab(around, "20 min", numerics=tf.Numerics(**numerics))
        times = ("1 min", "7 min", "20 min")
        return np.array([result.field(time).point_data["temperature"] for time in times])

    reference = fields(time_step="2 s")  # short fixed steps owe nothing to the control of error
    assert fields(tolerance="1 K") == pytest.approx(reference, abs=1)
    assert fields(tolerance="0.1 K") == pytest.approx(reference, abs=0.1)


@pytest.mark.parametrize(
    ("around", "until"),
    [
        ("1220 degC", "coldest >= 1300 degC"),
        ("1220 degC", "max(section_spread) >= 2000 K"),
    ],
)
def test_a_condition_that_can_never_hold_ends_with_an_error(around, until):
    with pytest.raises(tf.CaseError, match="can never hold"):
        slab({"all": tf.Surroundings(around)}, until, numerics=tf.Numerics(mesh_size="25 mm"))


def test_a_material_outside_its_range_warns_and_a_negative_property_is_an_error():
    with pytest.warns(tf.ModelWarning, match="'45' hold from 0 °C to 1300 °C"):
        slab({"all": tf.Surroundings("1450 degC")}, "2 h", "45")
    fading = replace(PLAIN, conductivity=tf.Formula("50 - 0.1*T", "W/(m K)", T="degC"))
    with pytest.raises(tf.CaseError, match="conductivity is not a positive number"):
        slab({}, "1 s", fading, "600 degC")


def test_a_failed_solve_keeps_what_it_computed():
    with pytest.raises(tf.SolveError, match="broke down") as caught:
        slab({}, "1 h", source=tf.Q(RHO * C * 2, "W/m^3"), numerics=tf.Numerics(mesh_size="50 mm"))
    assert caught.value.partial.temperature("0 m", "1000 s").m_as("degC") == pytest.approx(2020)


def test_a_misspelt_surface_gets_the_nearest():
    with pytest.raises(tf.CaseError, match="did you mean 'bottom'"):
        slab({"botom": tf.Temperature("0 degC")}, "1 s")


@settings(max_examples=12)
@given(
    st.lists(st.floats(0.05, 0.2), min_size=4, max_size=9),
    st.floats(300, 1500),
    st.floats(300, 1500),
)
def test_random_polygons_conserve_heat_and_stay_within_their_bounds(radii, start, around):
    angles = 2 * np.pi * np.arange(len(radii)) / len(radii)
    shape = tf.Polygon(tf.Q(np.column_stack([radii * np.cos(angles), radii * np.sin(angles)]), "m"))
    boundaries = {"all": tf.Surroundings(tf.Q(around, "K"), "30 W/(m^2 K)")}
    result = tf.run(
        tf.Conduction(
            tf.Body(shape, PLAIN, tf.Q(start, "K")),
            boundaries,
            "20 min",
            numerics=tf.Numerics("15 mm"),
        )
    )
    gained = result["mass"] * tf.Q(C, "J/(kg K)") * tf.Q(result["mean"].m_as("K") - start, "K")
    assert result.balance["surface"].m_as("J/m") == pytest.approx(
        gained.m_as("J/m"), rel=1e-6, abs=1
    )
    assert imbalance(result) < 1e-6 or abs(start - around) < 0.01
    assert min(start, around) - 0.5 <= result["min(coldest)"].m_as("K")
    assert result["max(hottest)"].m_as("K") <= max(start, around) + 0.5


@SOLVERS
@pytest.mark.parametrize(
    ("expression", "seconds"),
    [
        ("t%3600 < 120", 4 * 120),
        ("(t - 700)%3000 < 5", 5 * 5),
        ("exp(-((t - 9000)/5)^2)", 5 * math.sqrt(math.pi)),
        ("(t%3600 < 120) * (y > -1) * (T > 0)", 4 * 120),
    ],
)
def test_no_step_passes_over_a_pulse_in_a_formula(expression, seconds, solver):
    flux = 400 * RHO * C * 0.02 / seconds
    pulses = tf.Formula(f"{flux}*({expression})", "W/m^2", t="s", y="m", T="K")
    numerics = tf.Numerics(solver=solver)
    result = slab({"top": tf.HeatFlux(pulses)}, "4 h", thickness="20 mm", numerics=numerics)
    assert result["mean"].m_as("degC") == pytest.approx(420, abs=3)


def test_a_pulse_at_one_spot_is_met_on_the_way_to_a_condition():
    spot = tf.Formula(
        "1e8 * (abs(t - 5000) < 20) * (abs(y - 0.043) < 0.002)", "W/m^3", t="s", y="m"
    )
    numerics = tf.Numerics(mesh_size="1 mm", solver="implicit")
    result = slab({}, ["hottest >= 60 degC", "5000 s"], source=spot, numerics=numerics)
    assert result["time"].m_as("s") == pytest.approx(5000)
    assert result["hottest"].m_as("degC") > 60


def test_a_formula_that_only_changes_its_sign_is_followed():
    flux = tf.Formula("where(t%3600 > 3300, -5, 5)", "kW/m^2", t="s")
    result = slab({"top": tf.HeatFlux(flux)}, "10 h")
    gained = 5000 * 10 * (3300 - 300) / (RHO * C * 0.1)
    assert result["mean"].m_as("degC") == pytest.approx(20 + gained, abs=1)


@pytest.mark.parametrize("until", ["steady", "mean >= 499 degC"])
@pytest.mark.long
def test_a_formula_that_begins_late_is_waited_for(until):
    around = tf.Surroundings(tf.Formula("where(t > 30, 500, 20)", "degC", t="h"), "100 W/(m^2 K)")
    assert slab({"top": around}, until)["mean"].m_as("degC") == pytest.approx(500, abs=1.1)


def test_a_formula_that_dies_away_becomes_steady():
    flux = tf.Formula("100*exp(-t/10)", "kW/m^2", t="min")
    result = slab({"top": tf.HeatFlux(flux)}, "steady")
    assert result["mean"].m_as("degC") == pytest.approx(20 + 6e7 / (RHO * C * 0.1), abs=0.5)
    assert result["time"].m_as("h") < 12


def test_conditions_that_hold_together_only_within_a_step_end_the_run():
    result = slab({"top": tf.HeatFlux("10 kW/m^2")}, ["mean >= 500 degC", "mean <= 500.5 degC"])
    assert result["time"].m_as("s") == pytest.approx(480 * RHO * C * 0.1 / 1e4, rel=1e-5)


@pytest.mark.parametrize("middle", [720, 727, 731.337])
@pytest.mark.parametrize(
    ("field", "unit", "expression"),
    [
        ("heat_capacity", "J/(kg K)", "600 + 116e3/(0.4*sqrt(pi))*exp(-((T - {})/0.4)**2)"),
        ("heat_capacity", "J/(kg K)", "600 + 116e3/0.07*(abs(T - {}) < 0.035)"),
        ("enthalpy", "J/kg", "600*T + 58e3*tanh((T - {})/0.05)"),
        ("enthalpy", "J/kg", "600*T + 116e3*(T > {})"),
    ],
)
def test_a_narrow_peak_holds_its_heat_wherever_it_lies(field, unit, expression, middle):
    formula = tf.Formula(expression.format(middle), unit, T="degC")
    material = replace(PLAIN, **{"heat_capacity": None, field: formula})
    numerics = tf.Numerics(mesh_size="50 mm")
    result = slab(
        {}, "mean >= 735 degC", material, "715 degC", source="1 MW/m^3", numerics=numerics
    )
    latent = 1e6 * result["time"].m_as("s") / RHO - 600 * 20
    assert latent == pytest.approx(116e3, rel=0.003)
    assert not result.warnings


def test_a_density_that_falls_with_temperature_loses_no_mass_and_no_heat():
    expanding = replace(
        PLAIN, density=tf.Table(["20 degC", "1200 degC"], tf.Q([RHO, 7400], "kg/m^3"))
    )
    result = slab({"all": tf.Temperature("1200 degC")}, "steady", expanding, thickness="31 mm")
    assert result["mass"].magnitude == pytest.approx(RHO * 0.031)
    assert result.balance["charge"].m_as("J/m^2") == pytest.approx(RHO * 0.031 * C * 1180, rel=1e-4)


@SOLVERS
def test_a_held_temperature_may_jump(solver):
    jump = tf.Temperature(tf.Formula("where(t < 97.3, 20, 900)", "degC", t="s"))
    result = slab({"all": jump}, "217.3 s", numerics=tf.Numerics(solver=solver))
    odd = np.arange(1, 40, 2)
    fourier = K / (RHO * C) * 120 / 0.1**2
    left = (8 / (odd * np.pi) ** 2 * np.exp(-((odd * np.pi) ** 2) * fourier)).sum()
    assert celsius(result, "mean") == pytest.approx(900 - 880 * left, abs=0.5)
