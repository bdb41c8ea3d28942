"""Time and fuel to heat an empty, cold lining to its steady state.

V. I. Antonov, abstract of a doctoral thesis, St Petersburg State Technical University, 2002.
Table 5.
"""

import _antonov_furnace as shop
import numpy as np

LABEL = "to {} °C at {} m³/(m² h)"
UNITS = shop.UNITS
FITTED = {
    "settled": (0.2609, 0.03, 1, "The rate of the casing's warming that counts as steady, K/h")
}
PUBLISHED = {
    (200, 2.5): {"time": 29.5, "fuel": 4.2},
    (200, 5): {"time": 29.5, "fuel": 4.3},
    (400, 5): {"time": 33, "fuel": 25},
    (600, 5): {"time": 41, "fuel": 58},
    (800, 5): {"time": 45, "fuel": 117},
    (1000, 5): {"time": 52, "fuel": 216},
    (1000, 10): {"time": 50, "fuel": 238},
}
FITTED_ON = [((800, 5), "time")]
INPUTS = [
    *shop.INPUTS,
    shop.COLD_AIR,
    shop.AT_PRINTED_TIME,
    (
        "Steady state",
        "assumed",
        shop.AFTER_THE_MISS + "his test is on every node, and the casing is the last to settle",
    ),
]
NEAREST = {"settled": 0.2507}
CONTRADICTS = [shop.too_little_fuel(PUBLISHED)]
UNKNOWN = [
    (
        lambda cell: cell.column == "time",
        "His test is on the change in a time step, whose length is not printed and may vary.",
    ),
    (
        lambda cell: True,
        "The chamber and the lining are not printed. Ours takes more heat than his up to 800 °C.",
    ),
]
meets = shop.meets
judge = shop.judge


def compute(row, settled):
    result = shop.warmed(row)
    casing = result.history("casing")
    rate = casing.differentiate("time").to_numpy() * 3600
    still_to_come = np.maximum.accumulate(rate[::-1])[::-1]  # the casing is slow to start, too
    seconds = np.interp(-np.log(settled), -np.log(still_to_come.clip(1e-9)), casing["time"])
    return {"time": seconds / 3600, "fuel": shop.fuel_by(result, PUBLISHED[row]["time"])}


case = shop.warming(1000, 5, "52 h")
