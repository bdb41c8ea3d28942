"""Whole jobs against their aims, in peer runs: python tests/benchmarks/aims.py [NAME...]

Each is timed in turns with the peer, so that a busy host does not matter. It ends with status 1 if
an aim is missed.
"""

import compileall
import functools
import os
import subprocess
import sys
import tempfile
import time
import warnings

import numpy as np
from peers import peer_run
from speed import shipped, timed

import thermoforge as tf
from thermoforge.studies.variants import with_solver

ROUNDS = 3
FURNACE = """
import resource, warnings
import thermoforge as tf
warnings.simplefilter("ignore", tf.ModelWarning)
furnace = tf.ChamberFurnace(
    "1.6 m", "1.2 m", "2 m",
    lining=[tf.Layer("lightweight fireclay", "232 mm")],
    heating=tf.Burners("natural gas", power="400 kW"),
)
tf.run(tf.Batch(furnace, {charge}, [tf.Ramp(to="900 degC"), tf.Hold(until="coldest >= 850 degC")]))
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""
BILLET = FURNACE.format(charge='tf.Body(tf.Cylinder("0.3 m", length="1 m"), "45")')
CYLINDERS = FURNACE.format(
    charge='tf.stack(tf.Body(tf.Cylinder("80 mm", length="200 mm"), "45"), rows=(6, 6, 6, 6), '
    'gap="40 mm", lift="0.1 m", along=5, spacer="40 mm")'
)


def warm(name):
    """A repeated run of a shipped case, in this process."""
    case = shipped(name)
    tf.run(case)
    repeats = 9 if name == "ingot_benchmark" else 1
    return lambda: (timed(lambda: tf.run(case), repeats)[1], None)


def new_process(script, compiled):
    """A script in a process of its own, with no mesh or rays in the cache."""

    def once():
        with tempfile.TemporaryDirectory() as scratch:
            environment = os.environ | {"THERMOFORGE_CACHE": f"{scratch}/arrays"}
            if not compiled:
                environment["NUMBA_CACHE_DIR"] = f"{scratch}/code"
            start = time.perf_counter()
            megabytes = subprocess.check_output([sys.executable, "-c", script], env=environment)
            return time.perf_counter() - start, float(megabytes)

    compileall.compile_dir(tf.__path__[0], quiet=1)  # as pip does when it installs a wheel
    if compiled:
        once()
    return once


# The timer, the aim in peer runs, and any aim in MB. New processes come first, since on Linux their
# peak of memory starts from this one's.
JOBS = {
    "first_run": (lambda: new_process(BILLET, compiled=False), 6, None),
    "cylinders": (lambda: new_process(CYLINDERS, compiled=True), 5, 1000),
    "ingot_benchmark": (lambda: warm("ingot_benchmark"), 1 / 60, None),
    "three_ingots": (lambda: warm("three_ingots"), 0.2, None),
    "piers": (lambda: warm("piers"), 1.2, None),
    "stress_relief": (lambda: warm("stress_relief"), 2.5, None),
}


def meets_aim(name):
    make_timer, aim, max_megabytes = JOBS[name]
    timer = make_timer()
    peer_seconds = []
    our_seconds = []
    for _ in range(ROUNDS):
        peer_seconds.append(peer_run())
        seconds, megabytes = timer()
        our_seconds.append(seconds)
    runs = np.median(np.divide(our_seconds, peer_seconds))
    met = runs <= aim and not (max_megabytes and megabytes > max_megabytes)
    memory = f", {megabytes:.0f} MB" if megabytes else ""
    print(
        f"{name:16}{runs:7.3f} peer runs (aim {aim:.3g}: {'met' if met else 'MISSED'}), "
        f"{np.median(our_seconds):.2f} s{memory}; a peer run took {np.median(peer_seconds):.2f} s",
        flush=True,
    )
    return met


def long_hold_meets_aim():
    """The default solver's time over that of ``"fast"``, on holds of 1,500 h."""
    lining = [tf.Layer("lightweight fireclay", "232 mm")]
    fired = tf.ChamberFurnace("1.6 m", "1.2 m", "2 m", lining, tf.Burners("natural gas", "400 kW"))
    fibre = [tf.Layer("ceramic fibre", "200 mm")]
    electric = tf.ChamberFurnace("1.6 m", "1.2 m", "2 m", fibre, tf.Heaters("150 kW"))
    holds = (
        (fired, tf.Cylinder("0.3 m", length="1 m"), "650 degC"),
        (fired, tf.Cylinder("0.5 m", length="1 m"), "1150 degC"),
        (electric, tf.Cylinder("60 mm", length="100 mm"), "650 degC"),
    )
    ratios = []
    for furnace, shape, temperature in holds:
        case = tf.Batch(furnace, tf.Body(shape, "45"), [tf.Ramp(temperature), tf.Hold("1500 h")])
        tf.run(case)
        _, fast = timed(functools.partial(tf.run, with_solver(case, "fast")))
        _, default = timed(functools.partial(tf.run, case))
        ratios.append(default / fast)
    met = max(ratios) <= 1.3
    print(f"long_hold       {np.round(ratios, 2)} of fast (aim 1.3: {'met' if met else 'MISSED'})")
    return met


if __name__ == "__main__":
    warnings.simplefilter("ignore", tf.ModelWarning)
    outcomes = [
        long_hold_meets_aim() if name == "long_hold" else meets_aim(name)
        for name in sys.argv[1:] or [*JOBS, "long_hold"]
    ]
    sys.exit(not all(outcomes))
