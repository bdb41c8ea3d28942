"""The ingot benchmark beside the peers, then the furnaces: python tests/benchmarks/speed.py
[NAME...]

Each peer gets the largest step that keeps every node within 1 K of its own converged answer, and is
set beside our default numerics. Names are
``scikit-fem``, ``calculix``, ``fipy`` and ``furnaces``; by default all.
"""

import compileall
import dataclasses
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings

import numpy as np
import peers
from threadpoolctl import threadpool_limits

import thermoforge as tf
from thermoforge.meshes.meshing import mesh_of
from thermoforge.runtime import cache, casefiles
from thermoforge.studies.variants import with_solver

STEPS = (600, 450, 360, 300, 240, 200, 150, 120, 100, 75, 60, 45, 30, 20, 15)
PEERS = {
    "scikit-fem": (peers.scikit_fem, 2),
    "calculix": (peers.calculix, 1),
}


def shipped(name):
    return casefiles.load(casefiles.find(name))["case"]


def timed(action, repeats=1):
    """The last value, and the median seconds."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = action()
        seconds.append(time.perf_counter() - start)
    return value, float(np.median(seconds))


def process(*words, repeats=5, **environment):
    command = [sys.executable, *words]
    return timed(
        lambda: subprocess.run(
            command, check=True, capture_output=True, env=os.environ | environment
        ),
        repeats,
    )[1]


def ours(case):
    """Prints the warm seconds and the error at each tolerance, and returns the converged fields."""

    def at(tolerance):
        varied = dataclasses.replace(
            case, numerics=dataclasses.replace(case.numerics, tolerance=f"{tolerance} K")
        )
        result, seconds = timed(lambda: tf.run(varied), 1 if tolerance < 0.1 else 9)
        return np.array(
            [result.field(f"{h} h").point_data["temperature"] for h in peers.HOURS]
        ), seconds

    converged = at(0.005)[0]
    for tolerance in (0.5, 1, 1.5, 2, 3, 4):
        fields, seconds = at(tolerance)
        error = np.abs(fields - converged).max()
        print(
            f"thermoforge  tolerance {tolerance:3} K {seconds:8.3f} s  error {error:.2f} K",
            flush=True,
        )
    return converged


def in_turns(theirs, case, rounds):
    """The median seconds of each, and of their ratios. Taking turns evens out a machine's moods."""
    pairs = [(timed(theirs)[1], timed(lambda: tf.run(case), 9)[1]) for _ in range(rounds)]
    return *np.median(pairs, axis=0), np.median([their / our for their, our in pairs])


def peer(name, mesh, case, our_fields):
    solve, order = PEERS[name]
    runs = {}

    def at(step):
        if step not in runs:
            runs[step] = timed(lambda: solve(mesh, step))
        return runs[step][0]

    # Its converged answer: Richardson's, from the first pair of steps that is within reach of it.
    for coarse, fine in ((120, 60), (60, 30), (30, 15)):
        correction = (at(fine) - at(coarse)) / (2**order - 1)
        if np.abs(correction).max() < 1:
            break
    converged = at(fine) + correction
    first = np.abs(correction).max() * (np.array(STEPS) / fine) ** order  # spare the hopeless ones
    for step in (
        each for each, guess in zip(STEPS, first, strict=True) if guess < 2.5 or each == fine
    ):
        if (error := np.abs(at(step) - converged).max()) <= 1 or step == fine:
            break
    rounds = 9 if runs[step][1] < 10 else 1
    seconds, our_seconds, ratio = in_turns(lambda: solve(mesh, step), case, rounds)
    apart = np.sqrt(np.mean((converged - our_fields) ** 2))
    print(
        (
            f"{name:12} step {step:8} s {seconds:8.3f} s  error {error:.2f} K  ratio "
            f"{ratio:.0f} to our {our_seconds:.3f} s  ({apart:.1f} K rms from ours)"
        ),
        flush=True,
    )


def whole_processes(name):
    solve = (
        "import thermoforge as tf, thermoforge.runtime.casefiles as c; "
        f"tf.run(c.load(c.find({name!r}))['case'])"
    )
    with tempfile.TemporaryDirectory() as scratch:
        command = "-m", "thermoforge", "run", name, "--out", scratch
        first = process(
            *command,
            repeats=1,
            THERMOFORGE_CACHE=f"{scratch}/arrays",
            NUMBA_CACHE_DIR=f"{scratch}/code",
        )
        print(
            f"{name}: a process that solves {process('-c', solve):.1f} s, with its report "
            f"{process(*command):.1f} s, the first ever {first:.0f} s"
        )


def fipy_path():
    """``solver="fipy"`` beside the default."""
    ingot = shipped("ingot_benchmark")
    ingots = dataclasses.replace(shipped("three_ingots"), numerics=tf.Numerics(bodies="section"))
    for name, case in {"ingot_benchmark": ingot, "three_ingots as sections": ingots}.items():
        tf.run(case)
        default, our_seconds = timed(lambda case=case: tf.run(case), 3)
        result, seconds = timed(lambda case=case: tf.run(with_solver(case, "fipy")))
        apart = [
            f"{each} {result[each].m - default[each].m:+.2f} K" for each in ("coldest", "hottest")
        ]
        apart.append(f"time {result['time'].m / default['time'].m - 1:+.2%}")
        print(f"{name}: FiPy {seconds:.0f} s, default {our_seconds:.2f} s, {', '.join(apart)}")


def furnaces():
    for name in ("three_ingots", "piers", "pusher", "ring", "fastest_heating"):
        case = shipped(name)
        tf.run(case)
        print(f"{name}: warm {timed(lambda case=case: tf.run(case), 5)[1]:.2f} s", flush=True)
    fast = tf.run(shipped("three_ingots"))
    implicit, seconds = timed(lambda: tf.run(with_solver(fast.case, "implicit")))
    apart = [f"{name} {implicit[name].m / fast[name].m - 1:+.2%}" for name in ("time", "fuel")]
    print(f"three_ingots with solver='implicit': {seconds:.1f} s, {', '.join(apart)}")
    from thermoforge.layout.batch import BatchLayout
    from thermoforge.layout.configuration import Configuration, initial_hot_face

    with tempfile.TemporaryDirectory() as os.environ["THERMOFORGE_CACHE"]:
        cache._memory.clear()
        case = fast.case
        hot_face = initial_hot_face(case.furnace, case.programme[0])
        layout = BatchLayout(
            Configuration(case.furnace, case.charge, case.scale, case.numerics, hot_face=hot_face)
        )
        zones = timed(layout.draw_zones)[1]
        rays = timed(lambda: layout.ray_paths([True] * 3, False))[1]
        print(f"three_ingots: zones {zones:.2f} s, rays {rays:.2f} s")
    del os.environ["THERMOFORGE_CACHE"]
    whole_processes("three_ingots")
    print(
        f"--help {process('-m', 'thermoforge', '--help'):.2f} s, import "
        f"{process('-c', 'import thermoforge'):.2f} s"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", tf.ModelWarning)
    threadpool_limits(1)
    wanted = sys.argv[1:] or [*PEERS, "fipy", "furnaces"]
    benchmark = shipped("ingot_benchmark")
    mesh = mesh_of(benchmark.body.shape, benchmark.numerics.mesh_size)
    print(f"ingot_benchmark: {len(mesh.points)} nodes")
    found = ours(benchmark)
    for each in (each for each in PEERS if each in wanted):
        if each == "calculix" and not shutil.which("ccx"):
            print("calculix     skipped: install Debian's calculix-ccx")
        else:
            peer(each, mesh, benchmark, found)
    if "fipy" in wanted:
        fipy_path()
    if "furnaces" in wanted:
        compileall.compile_dir(tf.__path__[0], quiet=1)  # as pip does when it installs a wheel
        whole_processes("ingot_benchmark")
        furnaces()
