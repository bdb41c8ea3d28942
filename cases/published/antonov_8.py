"""Time and fuel to heat two ingots charged into a hot furnace.

V. I. Antonov, abstract of a doctoral thesis, St Petersburg State Technical University, 2002.
Table 8.
"""

import _antonov_furnace as shop

LABEL = "from {} °C"
UNITS = shop.UNITS
FITTED = shop.FITTED
PUBLISHED = {
    500: {"time": 14.5, "fuel": 207},
    700: {"time": 7.8, "fuel": 127},
    900: {"time": 4.5, "fuel": 90},
}
FITTED_ON = [(700, "time")]
INPUTS = [
    *shop.INPUTS,
    *shop.TWO_INGOTS,
    shop.AT_PRINTED_TIME,
    ("Lining at the start, and rating", "assumed", "steady at 1220 °C; the base rating of 20"),
]
NEAREST = {"length": 3.257, "recuperator": 0.0}
CONTRADICTS = [
    shop.too_quick(lambda row: row),
    (
        lambda cell: cell.column == "fuel" and cell.row == 900,
        "It is exactly the base rating times the printed time. But burners turn down once a "
        "furnace is at its set point, and this one starts there.",
    ),
]
DIFFERS = [
    (
        lambda cell: True,
        "His times are readings of a nomogram, for the slowest of all his furnaces, and not "
        "simulations of this case. His fuel follows them.",
    )
]
VARIANTS = {"With cold air": {"recuperator": 0.0}}
meets = shop.meets
judge = shop.judge


def compute(initial, **fit):
    return shop.time_and_fuel(initial, 20, 1220, PUBLISHED[initial]["time"], **fit)


case = shop.two_ingots(700, 20, lining=1220, **shop.STORED)
