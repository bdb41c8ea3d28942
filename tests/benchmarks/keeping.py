"""Reading a long log, and keeping a sweep's runs: python tests/benchmarks/keeping.py"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scaling import bar
from speed import timed

import thermoforge as tf

ROWS = 500_000
RUNS = 40
LAYOUTS = {
    "ISO dates": ("%Y-%m-%d %H:%M:%S", ",", "."),
    "day first, decimal commas": ("%d.%m.%Y %H:%M:%S", ";", ","),
}


def logs(folder):
    readings = np.random.default_rng(0).uniform(20, 1200, (ROWS, 6)).round(2)
    frame = pd.DataFrame(readings, columns=[f"TC{i} (degC)" for i in range(6)])
    frame.insert(0, "Time", pd.date_range("2024-03-15", periods=ROWS, freq="2s"))
    path = folder / "log.csv"
    for name, (dates, delimiter, mark) in LAYOUTS.items():
        frame.to_csv(path, index=False, date_format=dates, sep=delimiter, decimal=mark)

        def with_pandas(dates=dates, delimiter=delimiter, mark=mark):
            pd.read_csv(path, sep=delimiter, decimal=mark, parse_dates=["Time"], date_format=dates)

        pairs = [(timed(lambda: tf.read_log(path))[1], timed(with_pandas)[1]) for _ in range(3)]
        ours, theirs = np.median(pairs, axis=0)
        print(f"{ROWS:,} rows, {name}: {ours:.2f} s; pandas, told the layout, {theirs:.2f} s")


def sweeps(folder):
    diameters = {"diameter": [0.3 + i / 5000 for i in range(RUNS)]}
    solving = tf.Sweep(bar, diameters, workers=1)
    keeping = tf.Sweep(bar, diameters, workers=1, folder=folder / "runs")
    tf.run(solving)  # so that the meshes are cached
    solved, kept, read = (
        1000 * timed(lambda study=study: tf.run(study))[1] / RUNS
        for study in (solving, keeping, keeping)
    )
    print(f"A bar's run: {solved:.0f} ms to solve, {kept - solved:.0f} to keep, {read:.0f} to read")


if __name__ == "__main__":
    warnings.simplefilter("ignore", tf.ModelWarning)
    with tempfile.TemporaryDirectory() as scratch:
        logs(Path(scratch))
        sweeps(Path(scratch))
