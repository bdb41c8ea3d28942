"""Time and fuel to heat an empty, cold lining until its face is at the furnace's temperature.

V. I. Antonov, abstract of a doctoral thesis, St Petersburg State Technical University, 2002.
Table 6.
"""

import _antonov_furnace as shop

LABEL = "to {} °C at {} m³/(m² h)"
UNITS = shop.UNITS
FITTED = {
    "reached": (17.17, 5, 40, "How near the hot face must come to the furnace's temperature, K")
}
PUBLISHED = {
    (200, 2.5): {"time": 10.5, "fuel": 2.3},
    (200, 5): {"time": 10.5, "fuel": 2.3},
    (400, 5): {"time": 11.5, "fuel": 11},
    (600, 5): {"time": 12, "fuel": 28},
    (800, 5): {"time": 12.5, "fuel": 50.5},
    (1000, 5): {"time": 13.5, "fuel": 80.5},
    (1000, 10): {"time": 12, "fuel": 94},
}
FITTED_ON = [((600, 5), "time")]
INPUTS = [
    *shop.INPUTS,
    shop.COLD_AIR,
    shop.AT_PRINTED_TIME,
    ("The face", "assumed", "its mean over the lining; it never quite reaches the thermocouple"),
]
NEAREST = {"reached": 17.3}
CONTRADICTS = [shop.over_rating(PUBLISHED), shop.too_little_fuel(PUBLISHED)]
UNKNOWN = [
    (
        lambda cell: cell.column == "time" and cell.row == (1000, 5),
        "Our burners are at their rating for a day. His must be too, by his own fuel, but the "
        "printed time barely grows. So his lining, which is not printed, takes less heat.",
    ),
    (lambda cell: cell.column == "time", "The test that ends the heating is not printed."),
    (
        lambda cell: True,
        "The chamber and the lining are not printed. Ours takes more heat than his.",
    ),
]
meets = shop.meets
judge = shop.judge


def compute(row, reached):
    """A face that never comes near enough counts as taking the whole run."""
    result = shop.warmed(row)
    hours = result.duration(f"hot_face <= {row[0] - reached} degC").m_as("h")
    return {"time": hours, "fuel": shop.fuel_by(result, PUBLISHED[row]["time"])}


case = shop.warming(1000, 5, "13.5 h")
