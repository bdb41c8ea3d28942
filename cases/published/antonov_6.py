"""Time and fuel to heat an empty, cold lining until its face is at the furnace's temperature.

V. I. Antonov, abstract of a doctoral thesis, St Petersburg State Technical University, 2002.
Table 6. One furnace serves Tables 5 to 8.
"""

import _antonov_furnace as shop

import thermoforge as tf

LABEL = "to {} °C at {} m³/(m² h)"
UNITS, FITTED = shop.UNITS, shop.FITTED
PUBLISHED = {
    (200, 2.5): {"time": 10.5, "fuel": 2.3},
    (200, 5): {"time": 10.5, "fuel": 2.3},
    (400, 5): {"time": 11.5, "fuel": 11},
    (600, 5): {"time": 12, "fuel": 28},
    (800, 5): {"time": 12.5, "fuel": 50.5},
    (1000, 5): {"time": 13.5, "fuel": 80.5},
    (1000, 10): {"time": 12, "fuel": 94},
}
FITTED_ON = [((600, 5), "time"), ((600, 5), "fuel")]
INPUTS = [
    *shop.INPUTS,
    ("The face", "assumed", "its mean over the lining; it never quite reaches the thermocouple"),
]
EXPLANATIONS = [
    (lambda cell: cell.column == "fuel" and cell.row[0] <= 400, shop.LOW_FUEL),
    (
        lambda cell: cell.column == "time" and cell.row[0] <= 400,
        (
            "How near the face must come is not printed. Our fixed gap is 5 % of the rise at 200 "
            "°C but 1 % at 1000 °C, so it is met sooner when cool."
        ),
    ),
]


def warming(hold, rating, **fit):
    return shop.warming(hold, rating, f"hot_face >= {hold - fit['reached']} degC", **fit)


def compute(row, **fit):
    return shop.time_and_fuel(tf.run(warming(*row, **fit)))


def judge(cells, **fit):
    return shop.judged(cells, EXPLANATIONS)


case = warming(1000, 5, **shop.STORED)
