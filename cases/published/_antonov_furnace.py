"""The furnace of Antonov's Tables 5 to 8, and of his statements.

He does not say that they share one. Here they share a chamber and a lining, but the air is cold for
Tables 5 and 6, and may be preheated for the rest.
"""

import functools

import numpy as np
from scipy.interpolate import PchipInterpolator  # type: ignore[import-untyped]

import thermoforge as tf

FITTED = {  # value, bounds, meaning; for the furnace with ingots in it
    "length": (2.4, 2.4, 4.8, "Length of an ingot, m"),
    "recuperator": (0.09872, 0, 0.5, "Effectiveness of the air's recuperator"),
}
STORED = {name: entry[0] for name, entry in FITTED.items()}
HEARTH = 20  # m²
# Sections, as his model has them; and coarse, since the misses are far larger than that error.
SECTIONS = tf.Numerics(refine=0.6, bodies="section")
GAS = tf.Fuel(
    "Antonov's gas",
    heating_value="34 MJ/Nm3",
    air=9.81,
    flue=10.81,
    flue_heat_capacity=tf.Q(1.23 * 1.31, "kJ/(Nm3 K)"),
)
AFTER_THE_MISS = "A reading made after the miss: "
INPUTS = [
    (
        "Fuel",
        "printed",
        "34 MJ/m³, 2 % unburnt, with 1.2 times 9.81 m³ of air; its flue gas is of 1.23 kg/m³ and "
        "1.31 kJ/(kg K). These were taken in place of the library's gas after the miss",
    ),
    ("Flue", "printed", "30 K hotter than the mean gas"),
    ("Ratings", "assumed", "m³ of gas an hour for each m² of hearth; 15 to 25 are printed as MW"),
    (
        "Chamber",
        "assumed",
        "4 m by 5 m, the middle of the printed 15 to 25 m²; 3 m high; no openings",
    ),
    ("Lining", "assumed", AFTER_THE_MISS + "232 mm of fireclay and 116 mm of lightweight fireclay"),
    ("Steel", "assumed", "34KhN3M, for the printed medium-alloy steel"),
]
UNITS = {"time": "h", "fuel": "m^3/m^2"}
AT_PRINTED_TIME = ("Fuel burnt", "assumed", AFTER_THE_MISS + "that by the printed time")
COLD_AIR = ("Air", "assumed", AFTER_THE_MISS + "cold")
FORGING_HEAT = ["surface_max >= 1200 degC", "centre >= 1100 degC", "surface_spread <= 30 K"]
TWO_INGOTS = [
    (
        "Ingots",
        "printed",
        "two of 1.2 m, to 1200 °C at the surface, 1100 °C at the centre and 30 K round it",
    ),
    ("Set point", "printed", "1220 °C"),
    ("Air's preheat", "assumed", AFTER_THE_MISS + "there is some, which is fitted"),
]


def net_heat_per_kelvin(celsius, fuel):
    """MJ/(m² K) that this much fuel leaves in a furnace at this temperature, by his own figures."""
    flue_loss = (1.2 * 9.81 + 1) * 1.23 * 1.31e-3 * (celsius + 30 - 20)
    return fuel * (0.98 * 34 - flue_loss) / (celsius - 20)


def too_little_fuel(published):
    """The verdicts on the coolest rows of a table of the empty furnace."""
    heat = {row[0]: net_heat_per_kelvin(row[0], each["fuel"]) for row, each in published.items()}
    figures = ", ".join(f"{value:.2f} at {celsius} °C" for celsius, value in heat.items())
    return (
        lambda cell: cell.column == "fuel" and heat[cell.row[0]] < heat[800] / 2,
        "Any one lining takes heat in proportion to its rise in temperature, to within the factor "
        "of two that firebrick's properties and these times allow. By his flue loss, the printed "
        f"fuel leaves these MJ for each kelvin and m²: {figures}.",
    )


def over_rating(published):
    """For a table whose rows end with the burners' rating."""
    return (
        lambda cell: (
            cell.column == "fuel" and cell.published > cell.row[-1] * published[cell.row]["time"]
        ),
        "The printed fuel is more than the burners can burn in the printed time.",
    )


def furnace(rating, initial, recuperator=0.0, height=3.0, **_):
    power = tf.Q(rating * HEARTH, "Nm3/h")
    burners = tf.Burners(
        GAS, power, 1.2, recuperator=recuperator or None, unburnt=0.02, flue_excess="30 K"
    )
    lining = [tf.Layer("fireclay", "232 mm"), tf.Layer("lightweight fireclay", "116 mm")]
    return tf.ChamberFurnace(
        "4 m", tf.Q(height, "m"), "5 m", lining, burners, tf.Q(initial, "degC")
    )


def warming(hold, rating, until):
    """The empty furnace, from cold."""
    programme = [tf.Hold(until, at=tf.Q(hold, "degC"))]
    return tf.Batch(furnace(rating, 20), [], programme, numerics=SECTIONS)


def warmed(row):
    """For long enough to meet any test of Tables 5 and 6."""
    return tf.run(warming(*row, "200 h"))


def two_ingots(initial, rating, lining, at_least=0.0, **fit):
    """Heated to forging heat, and for ``at_least`` so many hours."""
    ingot = tf.Body(
        tf.Cylinder("1.2 m", length=tf.Q(fit["length"], "m")), "34KhN3M", tf.Q(initial, "degC")
    )
    charge = tf.stack(ingot, rows=(2,), gap="0.5 m", lift="0.3 m")
    programme = [tf.Hold([*FORGING_HEAT, tf.Q(at_least, "h")], at="1220 degC")]
    return tf.Batch(furnace(rating, lining, **fit), charge, programme, numerics=SECTIONS)


def fuel_by(result, hours):
    """m³ for each m² of hearth."""
    fuel = result.history("fuel")
    return PchipInterpolator(fuel["time"], fuel)(3600 * hours) / HEARTH


def time_and_fuel(initial, rating, lining, printed_hours, **fit):
    """Our time to forging heat, and the fuel that we burn by his."""
    result = tf.run(two_ingots(initial, rating, lining, printed_hours, **fit))
    hours = (result["time"] - result.duration(FORGING_HEAT)).m_as("h")
    return {"time": hours, "fuel": fuel_by(result, printed_hours)}


@functools.cache
def least_hours(initial):
    """For an ingot's centre to reach 1100 °C, if its surface were at 1220 °C from the start."""
    ingot = tf.Body(tf.Cylinder("1.2 m"), "34KhN3M", tf.Q(initial, "degC"))
    case = tf.Conduction(ingot, {"all": tf.Temperature("1220 degC")}, "centre >= 1100 degC")
    return tf.run(case)["time"].m_as("h")


def too_quick(initial_of):
    """``initial_of`` gives a row's starting temperature."""
    return (
        lambda cell: (
            cell.column == "time" and cell.published < 1.1 * least_hours(initial_of(cell.row))
        ),
        "This steel's centre needs over nine tenths of the printed time even if its surface is at "
        "the set point from the first moment, which no burners can bring about.",
    )


def meets(cell):
    return abs(cell.deviation) <= 0.1


def judge(cells, **fit):
    def median(*columns):
        return np.median([abs(c.deviation) for c in cells if not c.fitted and c.column in columns])

    return (
        f"{'meets' if median('time', 'fuel') <= 0.1 else 'misses'} the aim of a median within "
        f"10 %: times {median('time'):.1%}, fuel {median('fuel'):.1%}"
    ), []
