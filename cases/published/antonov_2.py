"""The heat that falls to two surfaces round a volume of flue gas, in ten bands.

V. I. Antonov, abstract of a doctoral thesis, St Petersburg State Technical University, 2002.
Table 2. The edges are printed as µm, but only tens of µm put the gas's bands in their place.
"""

import functools
import itertools

import numpy as np

import thermoforge as tf

LABEL = "gas at {} °C, band {}"
UNITS = {"flux_1": "", "flux_2": ""}
PUBLISHED = {
    (1000, 1): {"flux_1": 2.2, "flux_2": -2.3},
    (1000, 2): {"flux_1": 2.3, "flux_2": -6.5},
    (1000, 3): {"flux_1": 2.7, "flux_2": -2.9},
    (1000, 4): {"flux_1": 2.2, "flux_2": 0},
    (1000, 5): {"flux_1": 0.48, "flux_2": -0.51},
    (1000, 6): {"flux_1": 1.8, "flux_2": -0.03},
    (1000, 7): {"flux_1": 0.53, "flux_2": -0.16},
    (1000, 8): {"flux_1": 0.42, "flux_2": -0.03},
    (1000, 9): {"flux_1": 0.09, "flux_2": -0.02},
    (1000, 10): {"flux_1": 0.01, "flux_2": -0.01},
    (1200, 1): {"flux_1": 2.2, "flux_2": -2.3},
    (1200, 2): {"flux_1": 4.3, "flux_2": 2.3},
    (1200, 3): {"flux_1": 2.6, "flux_2": -2.8},
    (1200, 4): {"flux_1": 3.5, "flux_2": 1.7},
    (1200, 5): {"flux_1": 0.44, "flux_2": -0.46},
    (1200, 6): {"flux_1": 2.9, "flux_2": 1.1},
    (1200, 7): {"flux_1": 0.59, "flux_2": 0.0},
    (1200, 8): {"flux_1": 0.67, "flux_2": 0.18},
    (1200, 9): {"flux_1": 0.11, "flux_2": 0.01},
    (1200, 10): {"flux_1": 0.01, "flux_2": -0.01},
    (1400, 1): {"flux_1": 2.2, "flux_2": -2.3},
    (1400, 2): {"flux_1": 5.9, "flux_2": 4.6},
    (1400, 3): {"flux_1": 2.8, "flux_2": -2.9},
    (1400, 4): {"flux_1": 5.2, "flux_2": 3.7},
    (1400, 5): {"flux_1": 0.34, "flux_2": -0.36},
    (1400, 6): {"flux_1": 4.0, "flux_2": 2.5},
    (1400, 7): {"flux_1": 0.58, "flux_2": 0.01},
    (1400, 8): {"flux_1": 0.94, "flux_2": 0.41},
    (1400, 9): {"flux_1": 0.11, "flux_2": 0.03},
    (1400, 10): {"flux_1": 0.0, "flux_2": -0.0},
}
EDGES = {  # µm
    1000: [2.0, 2.5, 2.9, 3.87, 4.85, 5.28, 7.81, 10.1, 17.1, 29.2, 40.0],
    1200: [2.0, 2.5, 2.96, 3.86, 4.87, 5.2, 7.91, 9.85, 18.1, 31.3, 40.0],
    1400: [2.0, 2.5, 2.9, 3.8, 4.89, 5.19, 8.03, 9.86, 19.1, 33.8, 40.0],
}
FITTED = {"scale": (27.26, 5, 100, "The unit of the printed figures, kW for a metre of length")}
FITTED_ON = [((1200, 3), "flux_1")]
NEAREST = {"scale": 25.75}
CONTRADICTS = [
    (
        lambda cell: cell.row == (1000, 2) and cell.column == "flux_2",
        "The hot surface is at the gas's temperature, so it cannot lose nearly three times what "
        "the cold one gains. The -6.5 may be a misprint of -0.65; it is left as printed.",
    )
]
UNKNOWN = [
    (
        lambda cell: cell.row[1] in (7, 9),
        "His gas absorbs a little in this band, since its two figures are not equal and opposite. "
        "We take it as clear.",
    ),
    (
        lambda cell: cell.row[1] % 2 == 0,
        "The bands' absorption is not printed. We give all five the same.",
    ),
]
AFTER_THE_MISS = "A reading made after the miss: "
INPUTS = [
    ("Surfaces", "printed", "absorptivities of 0.9 and 0.7, at 500 and 1000 °C"),
    ("Gas", "printed", "0.1 CO2 and 0.2 H2O, in a volume of 2 m radius; the bands' edges"),
    (
        "Geometry",
        "assumed",
        AFTER_THE_MISS + "a long flat floor under a half-round vault, which is the hotter. His "
        "view factors are for long surfaces",
    ),
    (
        "The figures",
        "assumed",
        AFTER_THE_MISS + "heat flows, since in the clear bands they are equal and opposite",
    ),
    ("Bands", "assumed", AFTER_THE_MISS + "the even ones absorb 2 /m, and the odd ones are clear"),
]
VARIANTS = {"With 1 /m": {"absorption": 1.0}, "With 4 /m": {"absorption": 4.0}}


def vault(celsius, model, radius=2.0):
    angles = np.linspace(0, np.pi, 37)
    arc = radius * np.column_stack([np.cos(angles), np.sin(angles)]).round(12)
    surfaces = [
        tf.Surface("floor", tf.Q(arc[[-1, 0]], "m"), 0.9, "500 degC", zones=8),
        tf.Surface("vault", tf.Q(arc, "m"), 0.7, "1000 degC"),
    ]
    return tf.Enclosure(surfaces, tf.FlueGas(0.1, 0.2, tf.Q(celsius, "degC"), model))


def his_bands(celsius, absorption=2.0):
    edges = tf.Q(EDGES[celsius], "um")
    return tf.Bands(edges[:-1], edges[1:], tf.Q([0, absorption] * 5, "1/m"))


def heat_flows(case):
    """The kW/m that the floor and the vault gain, [surface, range of wavelength]."""
    result = tf.run(case)
    flows = [
        result.heat_flow(name) * result.band_flux(name) / result.net_flux(name)
        for name in ("floor", "vault")
    ]
    return np.array([each.m_as("kW/m") for each in flows])


@functools.cache
def by_band(celsius, absorption):
    return heat_flows(vault(celsius, his_bands(celsius, absorption)))


def compute(row, scale, absorption=2.0):
    celsius, band = row  # range 0 lies below his first edge
    return dict(zip(UNITS, by_band(celsius, absorption)[:, band] / scale, strict=True))


def meets(cell):
    """Within a quarter, or 0.1 for the faint bands."""
    return abs(cell.computed - cell.published) <= max(0.25 * abs(cell.published), 0.1)


def errors_of(model):
    """In per cent, against Edwards' bands, at three radii and three temperatures."""
    errors = []
    for radius, celsius in itertools.product((0.5, 2, 4), EDGES):
        banded, other = (
            heat_flows(vault(celsius, each, radius)).sum(axis=1) for each in ("edwards", model)
        )
        errors.append(100 * np.abs(other - banded).sum() / np.abs(banded).sum())
    return f"{min(errors):.0f}-{max(errors):.0f} %, and by {np.mean(errors):.0f} % on average"


def judge(cells, scale, absorption=None):
    median = np.median([abs(c.deviation) for c in cells if c.published and not c.fitted])
    clear = [cell for cell in cells if abs(cell.published) >= 0.1]
    signs = sum(cell.published * cell.computed > 0 for cell in clear)
    summary = (
        f"{'meets' if median <= 0.1 else 'misses'} the aim of a median within 10 %, with "
        f"{median:.1%}; {signs} of {len(clear)} signs agree"
    )
    if absorption:  # a variant, which has no notes
        return summary, []
    return summary, [
        f"Against Edwards' bands, a grey gas errs by {errors_of('grey')}; he gives 20-25 %.",
        f"His selective view factors err by {errors_of('selective')}; he gives 10-15 %.",
    ]


case = vault(1200, his_bands(1200))
