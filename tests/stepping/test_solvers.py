"""The implicit solver, the choice between it and the explicit one, and step control."""

import subprocess
import sys
import threading

import numpy as np
import pytest
from support.helpers import (
    COARSE,
    PLAIN,
    RHO,
    C,
    billet,
    celsius,
    imbalance,
    replace,
    shipped,
    small_batch,
)
from support.helpers import small_furnace as furnace

import thermoforge as tf
from thermoforge.conduction import bundles, kernels
from thermoforge.runtime import threads
from thermoforge.stepping import choice, implicit, integrator, legendre, linear
from thermoforge.studies.variants import with_solver

HOT = {"all": tf.Surroundings("1100 degC", "20 W/(m^2 K)")}
BAR = tf.Conduction(tf.Body(tf.Cylinder("0.2 m"), "45"), HOT, "30 min", numerics=COARSE)


@pytest.fixture
def work(monkeypatch):
    """In order, what has been done: explicit steps, linear solves, and factorisations."""
    done = []

    def counted(owner, name, label):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: done.append(label) or original(*a, **k))

    counted(legendre, "explicit_step", "explicit")
    counted(choice, "explicit_step", "explicit")
    counted(linear, "cg", "implicit")
    counted(linear, "bicgstab", "implicit")
    counted(linear, "splu", "factors")
    return done


def small_pusher():
    zones = [tf.Zone("only", "6 m", "1 m", setpoint="1200 degC")]
    pusher = tf.PusherFurnace("2 m", zones, furnace().lining, tf.Burners("natural gas", "3 MW"))
    stock = tf.Body(tf.Rectangle("0.15 m", "0.15 m", "2 m"), "45")
    return tf.Continuous(pusher, stock, "5 t/h", numerics=tf.Numerics(refine=0.4))


def kinds():
    rough = tf.Numerics(refine=0.4, bodies="section")
    pulses = tf.Hold("3 min", firing=tf.Pulsed("780 degC", "820 degC"))
    stages = [tf.Ramp("800 degC", limits="section_spread <= 150 K"), pulses, tf.Cool("5 min")]
    electric = furnace(heating=tf.Heaters("200 kW"))
    steps = [
        tf.Step("heat", electric, [tf.Hold("20 min", at="800 degC"), tf.OpenDoor("1 min")]),
        tf.Step("quench", tf.Bath("oil"), [tf.Cool("1 min")]),
    ]
    # The extra energy is a small difference, in which the default error of the steps is 0.8 %.
    short_steps = tf.Numerics(refine=0.4, tolerance="0.02 K")
    cube = tf.Body(tf.Box("0.2 m", "0.2 m", "0.2 m"), "45")
    return {
        "section": (BAR, "coldest"),
        "solid": (replace(BAR, body=cube, until="10 min", numerics=rough), "mean"),
        "batch": (small_batch(stages, numerics=rough), "fuel"),
        "route": (tf.Route([billet()], steps, numerics=rough), "energy"),
        "continuous": (small_pusher(), "mean"),
        "delay": (
            tf.MillDelay(replace(small_pusher(), numerics=short_steps), "20 min"),
            "extra_energy",
        ),
        "fastest": (replace(shipped("fastest_heating"), numerics=tf.Numerics("60 mm")), "time"),
    }


@pytest.mark.parametrize(
    "kind",
    [
        pytest.param(kind, marks=pytest.mark.long) if kind in ("continuous", "delay") else kind
        for kind in kinds()
    ],
)
def test_implicit_steps_solve_every_kind_of_case_as_the_fast_solver_does(kind, work):
    case, measure = kinds()[kind]
    fast = tf.run(with_solver(case, "fast"))
    assert set(work) == {"explicit"}
    work.clear()
    result = tf.run(with_solver(case, "implicit"))
    # A continuous furnace is first brought near its steady state by explicit steps.
    first = work.index("implicit")
    assert "explicit" not in work[first if kind in ("continuous", "delay") else 0 :]
    assert work.count("factors") < work.count("implicit") / 5
    assert result[measure].m == pytest.approx(fast[measure].m, rel=0.005)
    assert result["energy_error"].m < 1e-3


def test_a_large_solid_is_solved_without_factors(work, monkeypatch):
    plain = replace(BAR, body=replace(BAR.body, material=PLAIN))
    case = replace(plain, numerics=tf.Numerics("3 mm", time_step="10 min", solver="implicit"))
    with_factors = celsius(tf.run(case), "mean")
    assert "factors" in work
    work.clear()
    monkeypatch.setattr(linear, "MAX_ENVELOPE", 0)
    without_factors = celsius(tf.run(case), "mean")
    assert set(work) == {"implicit"}
    assert without_factors == pytest.approx(with_factors, abs=0.01)
    assert without_factors == pytest.approx(celsius(tf.run(plain), "mean"), abs=15)


def test_the_default_steps_implicitly_only_where_the_mesh_is_very_stiff(work):
    tf.run(BAR)
    assert set(work) == {"explicit"}
    foil = tf.Body(tf.Slab("2 mm"), PLAIN)
    around = {"all": tf.Surroundings("1020 degC", "5 W/(m^2 K)", 0)}
    result = tf.run(tf.Conduction(foil, around, "936 s", numerics=tf.Numerics("0.01 mm")))
    assert work.count("implicit") > 10
    assert celsius(result, "mean") == pytest.approx(1020 - 1000 / np.e, abs=0.5)
    assert imbalance(result) < 1e-4


@pytest.mark.parametrize("step", ["20 s", "1 min", "3 min", "15 min"])
def test_long_fixed_implicit_steps_hardly_overshoot_a_sudden_change(step):
    numerics = tf.Numerics("2 mm", time_step=step, solver="implicit")
    held = {"top": tf.Temperature("1000 degC")}
    case = tf.Conduction(tf.Body(tf.Slab("20 mm"), "45"), held, "15 min", numerics=numerics)
    assert celsius(tf.run(case), "max(hottest)") < 1005


def test_a_thin_plate_follows_a_convection_that_varies():
    rising = tf.Table(tf.Q([0, 200], "s"), tf.Q([10, 90], "W/(m^2 K)"))
    air = {"all": tf.Surroundings("720 degC", rising, 0)}
    case = tf.Conduction(tf.Body(tf.Slab("3 mm"), PLAIN), air, "200 s")
    exact = 720 - 700 * np.exp(-2 * 50 * 200 / (RHO * C * 0.003))
    assert celsius(tf.run(case), "mean") == pytest.approx(exact, abs=1)


def test_threads_change_nothing(monkeypatch):
    case = small_batch([tf.Hold("2 min")], numerics=tf.Numerics(refine=0.4, bodies="section"))
    alone = tf.run(case)
    monkeypatch.setattr(threads, "MIN_THREADED_SIZE", 100)
    monkeypatch.setattr(threads, "_MIN_ENTRIES_PER_THREAD", 30)
    monkeypatch.setattr(threads, "_cores", lambda: 3)

    def watched(module, name):
        """The threads in which this loop has been given some work."""
        kernel = getattr(module, name)
        workers = set()

        def spy(start, stop, *arguments):
            if stop > start:
                workers.add(threading.get_ident())
            kernel(start, stop, *arguments)

        monkeypatch.setattr(module, name, spy)
        return workers

    loops = [(kernels, "invert_enthalpy"), (bundles, "conduct"), (legendre, "legendre_stage")]
    workers_of = {name: watched(module, name) for module, name in loops}
    threaded = tf.run(case)
    assert [name for name, workers in workers_of.items() if len(workers) < 2] == []
    assert np.array_equal(threaded.history("mean"), alone.history("mean"))
    for field in ("body0_temperature", "lining_temperature"):
        assert np.array_equal(threaded.data[field], alone.data[field])


def test_the_worst_nodes_error_grows_with_the_tolerance_and_stays_within_it():
    def fields(tolerance):
        case = shipped("ingot_benchmark")
        numerics = replace(case.numerics, tolerance=tf.Q(tolerance, "K"))
        result = tf.run(replace(case, numerics=numerics))
        hours = [*np.arange(1, 121) / 10, *(4 + np.arange(12) / 60)]  # its ramp ends at 4 h
        return np.array([result._bodies[0].celsius_at(3600 * hour) for hour in hours])

    converged = fields(0.01)
    tolerances = np.array([0.25, 0.5, 1, 1.5, 2, 3, 4])
    errors = np.array([np.abs(fields(each) - converged).max() for each in tolerances])
    assert (errors < tolerances).all()
    assert (errors > 0.7 * np.maximum.accumulate(errors)).all()


def test_a_log_that_wobbles_costs_no_more_steps_and_no_accuracy():
    def followed(wobble, **numerics):
        levels = 900 + wobble * np.random.default_rng(0).uniform(-1, 1, 41)
        stage = tf.Follow(tf.Table(tf.Q(np.arange(41), "min"), tf.Q(levels, "degC")))
        place = furnace(initial="900 degC")
        numerics = tf.Numerics("50 mm", "1 m", bodies="section", **numerics)
        return tf.run(small_batch([stage], [billet(initial="800 degC")], place, numerics=numerics))

    smooth = followed(0)
    noisy = followed(5)
    fine = followed(5, tolerance="0.05 K")
    assert noisy._metadata["steps"] < 1.3 * smooth._metadata["steps"]
    assert noisy["fuel"].m == pytest.approx(fine["fuel"].m, rel=0.002)


def test_the_command_says_once_that_it_compiles(tmp_path):
    script = (
        "import numpy as np\nfrom thermoforge.cli import terminal\n"
        "from thermoforge.conduction import kernels\n"
        "with terminal.progress():\n"
        "    kernels.all_within(np.ones(1), 0.0, 2.0), kernels.all_within(np.ones(1), 0, 2)"
    )
    (tmp_path / "run.py").write_text(
        f"import os\nos.environ['NUMBA_CACHE_DIR'] = {str(tmp_path)!r}\n{script}"
    )
    runs = [
        subprocess.run(
            [sys.executable, tmp_path / "run.py"], capture_output=True, text=True, check=True
        )
        for _ in range(2)
    ]
    assert [run.stderr.count("Compiling") for run in runs] == [1, 0]
    assert not runs[0].stdout


def test_a_corner_after_a_long_quiet_period_is_followed_as_closely_as_at_the_start():
    def surface(wait):
        around = tf.Table(tf.Q([wait, wait + 30], "s"), tf.Q([900, 20], "degC"))
        spray = {"all": tf.Surroundings(around, "3000 W/(m^2 K)")}
        bar = tf.Body(tf.Cylinder("300 mm"), "45", "900 degC")
        result = tf.run(tf.Conduction(bar, spray, f"{wait + 100} s"))
        return [
            result.temperature(("0 m", "149 mm"), f"{wait + seconds} s").m_as("degC")
            for seconds in range(5, 100, 5)
        ]

    assert surface(30_000) == pytest.approx(surface(0), abs=3)


def test_fixed_steps_keep_to_the_odd_counts_of_stages_that_damp_best(monkeypatch):
    """With four stages in place of five, these steps would leave an error of 2.6 K."""
    monkeypatch.setattr(integrator, "_MAX_SPLITS", 0)  # halving the steps would hide that

    def quenched(**numerics):
        bar = tf.Body(tf.Cylinder("0.2 m"), PLAIN, "900 degC")
        water = {"all": tf.Surroundings("20 degC", "5000 W/(m^2 K)")}
        case = tf.Conduction(bar, water, "50 s", numerics=tf.Numerics("8 mm", **numerics))
        return tf.run(case).data["body0_temperature"][-1]

    assert np.abs(quenched(time_step="5 s") - quenched(tolerance="0.02 K")).max() < 1.5


@pytest.mark.parametrize("solver", ["fast", "implicit"])
def test_long_fixed_steps_leave_no_spurious_extremum_where_the_core_transforms(solver):
    def heated(**numerics):
        bar = tf.Body(tf.Cylinder("300 mm"), "45")
        around = {"all": tf.Surroundings("1250 degC")}
        return tf.run(tf.Conduction(bar, around, "40 min", numerics=tf.Numerics(**numerics)))

    fixed = heated(time_step="4 min", solver=solver)
    assert fixed["centre"].magnitude == pytest.approx(heated()["centre"].magnitude, abs=2)
    assert (fixed.history("centre") - fixed.history("coldest")).max() < 0.1
    assert fixed.data["time"].to_numpy() == pytest.approx(np.arange(11) * 240)


def test_the_default_takes_a_step_explicitly_if_its_iterations_fail(work, monkeypatch):
    monkeypatch.setattr(implicit, "_MAX_NEWTON_ITERATIONS", 1)  # at least two are needed
    monkeypatch.setattr(choice, "_IMPLICIT_COST", 0)
    monkeypatch.setattr(choice, "_COST_PER_BANDWIDTH", 0)
    default = tf.run(BAR)
    assert work.count("implicit") == work.count("explicit") > 0
    assert default["coldest"] == tf.run(with_solver(BAR, "fast"))["coldest"]
