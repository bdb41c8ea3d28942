"""Time and fuel to heat two ingots after hot holding.

V. I. Antonov, abstract of a doctoral thesis, St Petersburg State Technical University, 2002.
Table 7.
"""

import _antonov_furnace as shop

LABEL = "from {} °C at {} m³/(m² h)"
UNITS = shop.UNITS
FITTED = shop.FITTED
PUBLISHED = {
    (500, 15): {"time": 16.7, "fuel": 200},
    (500, 20): {"time": 15.2, "fuel": 254},
    (500, 25): {"time": 14.4, "fuel": 296},
    (600, 15): {"time": 12.9, "fuel": 165},
    (600, 20): {"time": 11.7, "fuel": 197},
    (600, 25): {"time": 11.1, "fuel": 218},
    (680, 15): {"time": 9.1, "fuel": 125},
    (680, 20): {"time": 8.3, "fuel": 146},
    (680, 25): {"time": 7.9, "fuel": 168},
    (750, 15): {"time": 7.0, "fuel": 108},
    (750, 20): {"time": 6.4, "fuel": 117},
    (750, 25): {"time": 6.1, "fuel": 143},
}
FITTED_ON = [((600, 20), "time"), ((600, 20), "fuel")]
INPUTS = [
    *shop.INPUTS,
    *shop.TWO_INGOTS,
    shop.AT_PRINTED_TIME,
    ("Lining at the start", "assumed", "steady at the holding temperature, as the ingots are"),
]
NEAREST = {"length": 2.4, "recuperator": 0.08802}
CONTRADICTS = [
    shop.over_rating(PUBLISHED),
    shop.too_quick(lambda row: row[0]),
    (
        lambda cell: cell.column == "fuel" and cell.row[1] != 20,
        "The printed fuel rises by 32-48 % from the least rating to the greatest. The metal and "
        "the lining take the same heat, and the walls lose it for less time. So the flue would "
        "have to take all the extra, with the furnace no hotter than its set point.",
    ),
]
DIFFERS = [
    (
        lambda cell: cell.column == "time",
        "His times are not simulations of this case. They are four readings of a nomogram, times "
        "1.10, 1 and 0.95. It ends at a coldest of 1170 °C, for the slowest of all his furnaces.",
    )
]
VARIANTS = {"With cold air": {"recuperator": 0.0}}
meets = shop.meets
judge = shop.judge


def compute(row, **fit):
    initial, rating = row
    return shop.time_and_fuel(initial, rating, initial, PUBLISHED[row]["time"], **fit)


case = shop.two_ingots(680, 20, lining=680, **shop.STORED)
