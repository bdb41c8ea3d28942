"""Scores ``tf.Bath`` on measured quenches: python tests/benchmarks/quenches.py QUENCHES.csv

The records are those of the GitHub repository bhrnjica/quenching_simulation (MIT licence), in one
table with the columns size (as 50x150, in mm), bath, t_s, t2_C and t3_C. t2 is 1.5 mm deep at
mid-height, and t3 is the centre. Each record begins with the bar's transfer through air.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import thermoforge as tf

BATHS = {"h2o": "water", "aquatensid5%": "polymer", "isorapid": "oil"}
FITTED_SIZE = "75x225"  # the bath's curves come from these bars
WET_RATE = 6  # K/s; in air no bar cools at over 3.5 K/s
STEEL = tf.Material(  # from the source, but for the density and the emissivity
    "stainless",
    "7900 kg/m^3",
    tf.Formula("14.712 + 0.0159*T - 2e-6*T**2", "W/(m K)", T="degC"),
    tf.Formula("436.57 + 0.642*T - 1e-3*T**2 + 6e-7*T**3", "J/(kg K)", T="degC"),
    emissivity=0.6,
)


def transfer_time(record):
    """s; when the probe under the surface begins to cool faster than it can in air."""
    rates = -np.diff(record.t2_C) / np.diff(record.t_s)
    return float(record.t_s.iloc[np.argmax(rates > WET_RATE)])


def centre(size, bath, transfer, times):
    diameter, length = (f"{each} mm" for each in size.split("x"))
    steps = [
        tf.Step("transfer", tf.OpenAir(floor=False), [tf.Cool(f"{transfer} s")]),
        tf.Step("quench", tf.Bath(BATHS[bath]), [tf.Cool(f"{times[-1] - transfer} s")]),
    ]
    bar = tf.Body(tf.Disc(diameter, length), STEEL, "850 degC", name="bar")
    history = tf.run(tf.Route([bar], steps, scale=False)).history("centre")
    return np.interp(times, history["time"], history)


def main(path):
    print("| Bar, mm | Bath | Transfer, s | Rms, K | Worst, K | To 500 °C: measured, s | Ours, s |")
    for (size, bath), record in pd.read_csv(path, comment="#").groupby(["size", "bath"]):
        transfer = transfer_time(record)
        times = np.arange(transfer, min(record.t_s.max(), 200) + 1)
        measured = np.interp(times, record.t_s, record.t3_C)
        computed = centre(size, bath, transfer, times)
        errors = computed - measured
        to_500 = [np.interp(-500, -each, times) - transfer for each in (measured, computed)]
        figures = transfer, np.sqrt(np.mean(errors**2)), np.abs(errors).max(), *to_500
        label = size.replace("x", " × ") + (", fitted" if size == FITTED_SIZE else "")
        print(f"| {label} | {BATHS[bath]} |", *(f"{each:.0f} |" for each in figures), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", tf.ModelWarning)
    main(sys.argv[1])
