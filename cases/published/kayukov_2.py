"""Temperatures along the flame after a soak of three hours, with continuous and pulsed firing.

Yu. Kayukov, V. Ivanov, V. Ryzhkov and I. Nazarenko, Metalurhiya 1 (2020),
doi 10.26661/2071-3789-2020-1-14. Table 2. Its last two columns are
left out: neither is the surface less the centre under both kinds of firing.
"""

import functools

import _kayukov_furnace as shop
import numpy as np

import thermoforge as tf

LABEL = "{}, zone {}"
UNITS = {"gas": "degC", "surface": "degC", "centre": "degC"}
PUBLISHED = {
    ("continuous", 1): {"gas": 1155, "surface": 1140, "centre": 1120},
    ("continuous", 2): {"gas": 1230, "surface": 1145, "centre": 1125},
    ("continuous", 3): {"gas": 1180, "surface": 1140, "centre": 1120},
    ("continuous", 4): {"gas": 1165, "surface": 1135, "centre": 1115},
    ("continuous", 5): {"gas": 1175, "surface": 1140, "centre": 1120},
    ("pulsed", 1): {"gas": 1180, "surface": 1150, "centre": 1140},
    ("pulsed", 2): {"gas": 1200, "surface": 1150, "centre": 1140},
    ("pulsed", 3): {"gas": 1200, "surface": 1155, "centre": 1140},
    ("pulsed", 4): {"gas": 1190, "surface": 1155, "centre": 1145},
    ("pulsed", 5): {"gas": 1200, "surface": 1150, "centre": 1145},
}
FITTED, FITTED_ON = shop.FITTED, [(("continuous", 3), "surface"), (("pulsed", 3), "surface")]
INPUTS = [
    *shop.INPUTS,
    ("Soak", "printed", "3 h, at Lₙ = 0.5"),
    ("Pulses", "assumed", "10 K either side of the same set point; the limits are not printed"),
    ("Readings", "assumed", "means over the last quarter of an hour, which evens out the pulses"),
]


def soaking(firing, **fit):
    pulses = tf.Pulsed(*(tf.Q(fit["setpoint"] + side, "degC") for side in (-10, 10)))
    return shop.heating(
        0.5, **fit, soak=[tf.Hold("3 h", firing=pulses if firing == "pulsed" else None)]
    )


@functools.cache
def by_zone(firing, **fit):
    data = tf.run(soaking(firing, **fit)).data
    last = np.linspace(-900, 0, 400) + float(data["time"][-1])
    return {name: data[f"zone_{name}"].interp(time=last).mean("time").to_numpy() for name in UNITS}


def compute(row, **fit):
    return {name: values[row[1] - 1] for name, values in by_zone(row[0], **fit).items()}


def judge(cells, **fit):
    misses = [abs(cell.computed - cell.published) for cell in cells if not cell.fitted]
    steady, pulsed = (
        np.ptp(by_zone(firing, **fit)["surface"]) for firing in ("continuous", "pulsed")
    )
    verdict = (
        f"{sum(miss <= 25 for miss in misses)} of {len(misses)} within the aim of 25 K; pulsing "
        f"is {'more' if pulsed < steady else 'less'} even"
    )
    why = (
        "Most misses are of the gas, and of the ends of the layer under continuous firing. Our "
        "layer is thin, as Table 1 needs, so it soaks through and the firing falls to little: "
        "the flame shrinks into the first zone, and the gas is barely hotter than the metal. The "
        "printed layer still takes heat after three hours, with 20 K from surface to centre, "
        "which the few kelvins of σ₂ in Table 1 do not suggest."
    )
    return verdict, [
        why,
        (
            f"Along the flame the surface differs by {steady:.1f} K with continuous firing and "
            f"{pulsed:.1f} K with pulsed; the printed ones by 10 K and 5 K."
        ),
    ]


case = soaking("pulsed", **shop.STORED)
