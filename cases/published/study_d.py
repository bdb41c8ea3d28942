"""The figures of a ring furnace for tube billets, each with our number.

V. Timoshpolsky, I. Trusova, D. Andrianov, S. Kozlov and P. Ratnikov, Proc. Nat. Acad. Sci. Belarus,
Physical-Technical Series, 2004, no. 3. Nothing is fitted. A printed range stands as its middle, and
the limit on scale, which is for such furnaces in general, as itself. The study prints three figures
for all sizes; each is set beside five sizes here.
"""

import functools

import thermoforge as tf

LABEL = "{} mm billets"
UNITS = {"efficiency": "%", "coal_equivalent": "kg/t", "scale_loss": "%"}
RANGES = {"efficiency": (49, 58), "coal_equivalent": (45, 55), "scale_loss": (0, 0.5)}
PUBLISHED = {
    size: {"efficiency": 53.5, "coal_equivalent": 50, "scale_loss": 0.5}
    for size in (80, 150, 230, 270, 300)
}
FITTED: dict = {}
FITTED_ON = ()
NEAREST: dict = {}
UNKNOWN = [
    (
        lambda cell: cell.column != "scale_loss",
        "The flue's temperature and the losses are not printed. By the trials above, a tight "
        "furnace would need a flue above 1100 °C to be so inefficient; openings close the gap.",
    )
]
DIFFERS = [
    (
        lambda cell: True,
        "Our scale grows as on pure iron in air, far outside the measured range.",
    )
]
INPUTS = [
    (
        "Furnace",
        "printed",
        "56.6 m round, less 24° between the doors; a flat roof; natural gas; air at 450 °C",
    ),
    ("Stock", "printed", "40 t/h of steel 45, 1.75 m long"),
    (
        "Width, roof, zones, lining",
        "assumed",
        "those of the shipped case ring, as usual for such a furnace",
    ),
    (
        "Flue and discharge",
        "assumed",
        "A reading made after the miss: both are inputs of the study, so the set points are found "
        "that give them. Their values are not printed; we take 900 and 1200 °C",
    ),
    ("Hearth", "assumed", "smooth; a trial has the study's worn one, with perfect contact"),
    ("Coal equivalent", "assumed", "the printed 'about 50 kg/t' is taken as 45-55"),
    ("Pitch", "assumed", "two diameters, in two rows"),
    ("Leaks, doors and cooled parts", "assumed", "none, since none is printed"),
]


def ring(diameter, first=None, air_ratio=1.1, openings=0.0, **hearth):
    """``first`` fires the zone at the charging door to that set point; ``openings`` is m² in each
    fired zone.
    """
    losses = [tf.Opening(tf.Q(openings, "m^2"))]
    zones = [tf.Zone("preheating", "15.8 m", "1.3 m", setpoint=first)]
    for name, length, setpoint in (
        ("heating 1", "13 m", "1130 degC"),
        ("heating 2", "14 m", "1260 degC"),
        ("soaking", "10 m", "1240 degC"),
    ):
        zones.append(tf.Zone(name, length, "1.3 m", setpoint=setpoint, losses=losses))
    lining = [tf.Layer("fireclay", "348 mm"), tf.Layer("lightweight fireclay", "116 mm")]
    furnace = tf.RingFurnace(
        "4.2 m", zones, lining, tf.Burners("natural gas", "26 MW", air_ratio, "450 degC"), **hearth
    )
    billet = tf.Body(tf.Cylinder(tf.Q(diameter, "mm"), length="1.75 m"), "45")
    pitch = tf.Q(2 * diameter, "mm")
    numerics = tf.Numerics(refine=0.7)
    return tf.Continuous(furnace, billet, "40 t/h", pitch=pitch, rows=2, numerics=numerics)


@functools.cache
def solved(diameter, flue=900, **changes):
    first_guess = ring(diameter, first=tf.Q(flue, "degC"), **changes)
    return tf.run(tf.Design(first_guess, discharge="1200 degC", flue=tf.Q(flue, "degC")))


def compute(diameter):
    return {name: solved(diameter)[name].m_as(unit) for name, unit in UNITS.items()}


def meets(cell):
    low, high = RANGES[cell.column]
    return low <= cell.computed <= high


def judge(cells):
    notes = []
    agreed = 0
    for name, (low, high) in RANGES.items():
        ours = [cell.computed for cell in cells if cell.column == name]
        agrees = all(low <= value <= high for value in ours)
        notes.append(
            f"{name.replace('_', ' ').capitalize()}: aim {low}-{high} {UNITS[name]}, ours "
            f"{min(ours):.3g}-{max(ours):.3g}: {'agrees' if agrees else 'differs'}."
        )
        agreed += agrees
    spreads = ", ".join(
        f"{solved(size)['max(surface_spread)'].m_as('K'):.0f} K at {size} mm" for size in PUBLISHED
    )
    notes.append(
        "The study says that asymmetry grows at 230-300 mm. Our greatest difference round a "
        f"billet is {spreads}."
    )
    trials = {
        "as assumed": {},
        "with a hotter flue": {"flue": 1050},
        "with 4 m² of openings in each fired zone": {"openings": 4.0},
        "in grooves 20 mm deep": {"wear": "20 mm", "contact": "3000 W/(m^2 K)"},
    }
    for text, changes in trials.items():
        result = solved(270, **changes)
        figures = (
            result["flue"].m_as("degC"),
            result.balance["openings"].m_as("MW"),
            result["efficiency"].m_as("%"),
            result["coal_equivalent"].magnitude,
        )
        notes.append(
            (
                "A trial at 270 mm, {}: flue {:.0f} °C, {:.1f} MW through "
                "openings, efficiency {:.0f} %, {:.0f} kg/t."
            ).format(text, *figures)
        )
    return f"{agreed} of {len(RANGES)} figures agree", notes


case = ring(270)
