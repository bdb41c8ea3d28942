"""``solver="fipy"``: that FiPy does the work, against exact answers and beside our solvers."""

import numpy as np
import pytest
from support.helpers import PLAIN, RHO, C, K, billet, celsius, replace, shipped, small_batch

import thermoforge as tf
from thermoforge.conduction.network import Network
from thermoforge.fipy_solver.geometry import CellGeometry
from thermoforge.fipy_solver.library import fipy
from thermoforge.fipy_solver.stepper import FipyStepper
from thermoforge.meshes.mesh import Mesh, boundary_of
from thermoforge.studies.variants import with_solver

HOT = {"all": tf.Surroundings("1200 degC", "30 W/(m^2 K)")}
FLUX = 31e3


def by_fipy(shape, boundaries, until, size, steps=4, material=PLAIN, **more):
    numerics = tf.Numerics(size, time_step=tf.Q(until) / steps, solver="fipy")
    case = tf.Conduction(tf.Body(shape, material), boundaries, until, numerics=numerics, **more)
    result = tf.run(case)
    assert result["energy_error"].m < 1e-3
    assert not [text for text in result.warnings if "fipy" in text or "invariant" in text]
    return result


def outline(*points):
    return [(f"{x} m", f"{y} m") for x, y in points]


@pytest.mark.parametrize(
    ("term", "measure"), [("DiffusionTerm", "section_spread"), ("TransientTerm", "mean")]
)
def test_fipys_terms_build_the_equations(term, measure, monkeypatch):
    def rise():
        heated = {"all": tf.HeatFlux(f"{FLUX} W/m^2")}
        numerics = tf.Numerics("4 mm", time_step="3 min", solver="fipy")
        slab = tf.Body(tf.Slab("0.11 m"), PLAIN, "0 degC")
        return tf.run(tf.Conduction(slab, heated, "30 min", numerics=numerics))[measure].m

    exact = {"section_spread": FLUX * 0.11 / 4 / K, "mean": 2 * FLUX * 1800 / (RHO * C * 0.11)}
    monkeypatch.setattr(Network, "conduct", lambda self, rate: None)  # ours takes no part
    assert rise() == pytest.approx(exact[measure], rel=0.005)
    original = getattr(fipy, term)
    monkeypatch.setattr(fipy, term, lambda coefficient: original(2 * coefficient))
    # Not quite a half, since the last half cell to the surface is still read with the true k.
    assert 0.49 < rise() / exact[measure] < 0.55


@pytest.mark.parametrize(
    ("shape", "heated", "cooled"),
    [
        (tf.Rectangle("0.23 m", "0.13 m"), "top", "bottom"),
        (tf.Disc("0.37 m", "0.13 m"), "top", "bottom"),
        (tf.Box("0.11 m", "0.13 m", "0.17 m"), "top", "bottom"),
        (tf.Polygon(outline((0, 0), (0.104, 0.078), (0.002, 0.214), (-0.102, 0.136))), "2", "4"),
        (tf.Revolved(outline((0, 0), (0.17, 0), (0.17, 0.13), (0, 0.13))), "3", "1"),
    ],
    ids=lambda each: type(each).__name__,
)
def test_heat_through_one_side_does_not_leak_round_its_corners(shape, heated, cooled):
    sides = {heated: tf.HeatFlux(f"{FLUX} W/m^2"), cooled: tf.Temperature("20 degC")}
    field = by_fipy(shape, sides, "8 h", "30 mm").field()
    height = field.points[:, 1] - field.points[:, 1].min()
    if isinstance(shape, tf.Polygon):  # which is a rectangle, turned
        height = field.points @ (0.8, 0.6, 0)
    assert field.point_data["temperature"] == pytest.approx(20 + FLUX * height / K, abs=0.05)


def test_a_tubes_wall_has_the_logarithmic_profile():
    sides = {"inner": tf.HeatFlux(f"{FLUX} W/m^2"), "outer": tf.Temperature("20 degC")}
    result = by_fipy(tf.Tube("0.31 m", "0.19 m"), sides, "2 h", "15 mm")
    exact = FLUX * 0.095 / K * np.log(0.31 / 0.19)
    assert result["section_spread"].m == pytest.approx(exact, rel=0.005)


@pytest.mark.parametrize("shape", [tf.Octagon("0.23 m"), tf.Disc("0.37 m", "0.13 m")], ids=str)
def test_a_uniform_source_heats_evenly(shape):
    result = by_fipy(shape, {}, "10 min", "40 mm", steps=1, source="1 MW/m^3")
    assert celsius(result, "mean") == pytest.approx(20 + 6e8 / RHO / C, abs=0.01)
    assert result["section_spread"].m < 0.01


def test_two_materials_conduct_in_series(tmp_path):
    (tmp_path / "layers.geo").write_text(
        """SetFactory("OpenCASCADE");
        Rectangle(1) = {0, 0, 0, 0.11, 0.07}; Rectangle(2) = {0, 0.07, 0, 0.11, 0.05};
        Coherence;
        Physical Surface("poor") = {1}; Physical Surface("good") = {2};
        Physical Curve("bottom") = Curve In BoundingBox{-1, -0.01, -1, 1, 0.01, 1};
        Physical Curve("top") = Curve In BoundingBox{-1, 0.11, -1, 1, 0.13, 1};"""
    )
    layers = {"poor": replace(PLAIN, name="poor", conductivity="7 W/(m K)"), "good": PLAIN}
    sides = {"top": tf.HeatFlux(f"{FLUX} W/m^2"), "bottom": tf.Temperature("20 degC")}
    shape = tf.Meshed(tmp_path / "layers.geo", "m")
    field = by_fipy(shape, sides, "60 h", "20 mm", material=layers).field()
    resistance = np.interp(field.points[:, 1], [0, 0.07, 0.12], [0, 0.01, 0.01 + 0.05 / K])
    assert field.point_data["temperature"] == pytest.approx(20 + FLUX * resistance, abs=0.05)


def test_triangles_that_are_not_delaunays_still_conduct_a_linear_field_exactly():
    random = np.random.default_rng(3)
    x, y = np.meshgrid(np.arange(7.0), np.arange(6.0))
    points = np.column_stack([x.ravel(), y.ravel()])
    inside = (x % 6 > 0) & (y % 5 > 0)
    points[inside.ravel()] += random.uniform(-0.2, 0.2, (inside.sum(), 2))
    corners = np.flatnonzero((x < 6) & (y < 5))[:, None]
    cells = np.vstack([corners + [0, 1, 8], corners + [0, 8, 7]])
    geometry = CellGeometry(Mesh("section", points, cells, boundary_of(cells)), 0 * cells[:, 0])
    field = geometry.points @ [0.3, 0.7]
    first, second = np.array(geometry.mesh.faceCellIDs)[:, geometry.interior]
    flow = (geometry.areas / geometry.distances)[geometry.interior] * (field[second] - field[first])
    gain = np.bincount(first, flow, len(field)) - np.bincount(second, flow, len(field))
    assert np.abs(np.delete(gain, geometry.side_cell[geometry.surface])).max() < 1e-9
    assert geometry.volumes.sum() == pytest.approx(30)


@pytest.mark.long
def test_a_wall_is_not_steady_before_its_nodes_feel_the_heat():
    wall = tf.Body(tf.Slab("0.2 m"), replace(PLAIN, conductivity="1 W/(m K)"))
    sides = {"top": tf.Temperature("1020 degC"), "bottom": tf.Surroundings("20 degC", "5 W/m2K", 0)}
    numerics = tf.Numerics("100 mm", tolerance="20 K", solver="fipy")
    result = tf.run(tf.Conduction(wall, sides, "steady", numerics=numerics))
    assert celsius(result, "coldest") == pytest.approx(520, abs=1)


def test_long_steps_keep_the_latent_heat():
    steel = replace(PLAIN, latent_heat=tf.LatentHeat("80 kJ/kg", "300 degC", "301 degC"))
    result = by_fipy(tf.Hexagon("0.1 m"), {}, "10 min", "30 mm", 2, steel, source="4 MW/m^3")
    assert celsius(result, "mean") == pytest.approx(20 + (24e8 / RHO - 80e3) / C, abs=0.01)


@pytest.mark.long
@pytest.mark.parametrize(
    ("shape", "until"),
    [
        (tf.Slab("0.21 m"), "40 min"),
        (tf.Cylinder("0.53 m"), "2 h"),
        (tf.Hexagon("0.41 m"), "90 min"),
        (tf.Octagon("0.37 m"), "80 min"),
        (tf.Rectangle("0.31 m", "0.23 m"), "1 h"),
        (tf.Tube("0.4 m", "0.27 m"), "30 min"),
    ],
    ids=lambda each: type(each).__name__,
)
def test_steel_heats_as_it_does_on_nodes(shape, until):
    case = tf.Conduction(tf.Body(shape, "45"), HOT, until, scale=True)
    ours, theirs = (tf.run(with_solver(case, solver)).field() for solver in ("auto", "fipy"))
    assert np.abs(ours.point_data["temperature"] - theirs.point_data["temperature"]).max() < 1.5


@pytest.mark.long
def test_three_ingots_take_the_same_time():
    case = replace(shipped("three_ingots"), numerics=tf.Numerics(bodies="section"))
    ours, theirs = tf.run(case), tf.run(with_solver(case, "fipy"))
    assert not any("fipy" in text for text in theirs.warnings)
    assert theirs["time"].m == pytest.approx(ours["time"].m, rel=0.005)
    assert theirs["fuel"].m == pytest.approx(ours["fuel"].m, rel=0.005)


def rough(solver, **more):
    return tf.Numerics("40 mm", "1 m", "3 K", solver=solver, bodies="section", **more)


@pytest.mark.long
def test_the_cells_heat_survives_a_door_a_charge_and_a_removal():
    first = billet("first", -0.3)
    second = billet("second", 0.3)
    stages = [
        tf.Hold("10 min", at="900 degC"),
        tf.OpenDoor("1 min"),
        tf.Charge(second),
        tf.Hold("10 min"),
        tf.Remove("first"),
        tf.Hold("10 min"),
    ]
    ours, theirs = (
        tf.run(small_batch(stages, [first], numerics=rough(solver))) for solver in ("auto", "fipy")
    )
    assert not any("fipy" in text for text in theirs.warnings)
    assert theirs["energy_error"].m < 1e-3
    assert theirs["mean"].m == pytest.approx(ours["mean"].m, abs=3)
    assert theirs["fuel"].m == pytest.approx(ours["fuel"].m, rel=0.005)


def test_a_batch_is_saved_and_goes_on(tmp_path):
    case = small_batch([tf.Hold("2 min", at="900 degC")], numerics=rough("fipy", time_step="1 min"))
    running = tf.Simulation(case).run()
    running.save(tmp_path / "now.sim")
    loaded = tf.load(tmp_path / "now.sim")
    assert loaded.step("1 min")["mean"] == running.step("1 min")["mean"]
    result = running.result()
    assert result["energy_error"].m < 1e-3
    assert not any("fipy" in text for text in result.warnings)


def test_where_fipy_does_not_serve_the_implicit_solver_does_and_says_so():
    numerics = tf.Numerics("60 mm", "1 m", bodies="solid", solver="fipy")
    case = small_batch([tf.Hold("1 min")], numerics=numerics)
    result = tf.run(case)
    (warning,) = [text for text in result.warnings if '"implicit"' in text]
    assert 'bodies="section"' in warning
    assert result["mean"] == tf.run(with_solver(case, "implicit"))["mean"]


def test_a_surface_passes_through_boiling_on_cells_that_are_too_coarse_for_it():
    boiling = tf.Table(tf.Q([100, 300, 500, 850], "degC"), tf.Q([3e3, 15e3, 3e3, 500], "W/m2K"))
    slab = tf.Body(tf.Slab("0.2 m"), PLAIN, "620 degC")
    numerics = tf.Numerics("10 mm", tolerance="10 K", solver="fipy")
    water = {"all": tf.Surroundings("30 degC", boiling, 0)}
    result = tf.run(tf.Conduction(slab, water, "surface_max <= 250 degC", numerics=numerics))
    assert not any("implicit" in text for text in result.warnings)
    assert any("use a mesh_size" in text for text in result.warnings)


def test_a_breakdown_of_the_sweeps_leaves_the_case_to_the_implicit_solver(monkeypatch):
    monkeypatch.setattr(FipyStepper, "advance", lambda *_: None)
    slab = tf.Body(tf.Slab("0.1 m"), PLAIN)
    result = tf.run(tf.Conduction(slab, HOT, "1 min", numerics=tf.Numerics(solver="fipy")))
    assert any('"implicit"' in text and "broke down" in text for text in result.warnings)


def test_a_close_contact_is_left_to_the_implicit_solver():
    block = tf.Body(tf.Rectangle("0.2 m", "0.2 m", "1.5 m"), PLAIN, at=("0 m", "0.1 m"))
    case = small_batch([tf.Hold("10 s")], [block], numerics=rough("fipy"), contact="1e5 W/m2K")
    assert any("contact is too close" in text for text in tf.run(case).warnings)


def test_a_source_in_a_thin_skin_warns():
    skin = tf.Formula("2e9*exp((y - 0.05)/0.001)", "W/m^3", y="m")
    case = tf.Conduction(tf.Body(tf.Slab("0.1 m"), PLAIN), {}, "1 s", skin, numerics=rough("fipy"))
    assert any("narrower than FiPy's cells" in text for text in tf.run(case).warnings)
