"""What the studies' lost figures showed, redrawn from our model.

Each is made from a shipped case, or from the furnace of Antonov's tables.
"""

import dataclasses
import functools
import runpy
from pathlib import Path

import _antonov_furnace as shop
import antonov_2

import thermoforge as tf


@functools.cache
def shipped(name):
    return runpy.run_path(str(Path(__file__).parents[1] / f"{name}.py"))


@functools.cache
def solved(name):
    return tf.run(shipped(name)["case"])


def charged_at(initial="600 degC", ingots=2):
    """Ingots of 1.3 m. The finish is fixed, so it is their initial temperature that sets Θ."""
    batch = shipped("nomograms")["heating"](ingots=ingots)
    charge = [dataclasses.replace(ingot, initial=initial) for ingot in batch.charge]
    return dataclasses.replace(batch, charge=charge, numerics=shop.SECTIONS)


def rated(rating="200 kW/m^2", ingots=1):
    batch = shipped("nomograms")["heating"](rating=rating, ingots=ingots)
    return dataclasses.replace(batch, numerics=shop.SECTIONS)


def swept(build, values):
    return tf.run(tf.Sweep(build, values, workers=1))  # the other cores are at the tables


@functools.cache
def by_charge(state):
    celsius = {"warm": (400, 500, 600, 700), "hot": (750, 825, 900, 975)}[state]
    values = {"initial": [f"{each} degC" for each in celsius], "ingots": [1, 2, 3, 5]}
    return swept(charged_at, values)


def power_factor():
    values = {"rating": [f"{each} kW/m^2" for each in (100, 150, 200, 250, 300)], "ingots": [1, 3]}
    return swept(rated, values).nomogram("time", "rating", "ingots", relative_to=2)


def cooling(thickness="0.5 m", shape="cylinder"):
    section = (
        tf.Cylinder(thickness, length="4 m")
        if shape == "cylinder"
        else tf.Rectangle("2.4 m", thickness, length="4 m")
    )
    forging = tf.stack(tf.Body(section, "34KhN3M", "860 degC"), (1,), gap="0 m", lift="0.3 m")
    return tf.Batch(
        shop.furnace(20, 860, **shop.STORED),
        forging,
        [tf.Cool("surface_min <= 400 degC")],
        numerics=shop.SECTIONS,
    )


def holding(duration="24 h", hold="680 degC", metal="680 degC", lining="680 degC"):
    ingot = tf.Body(tf.Cylinder("1.2 m", length="3.5 m"), "34KhN3M", metal)
    furnace = dataclasses.replace(shop.furnace(20, 20, **shop.STORED), initial=lining)
    return tf.Batch(
        furnace,
        tf.stack(ingot, (2,), "0.5 m", "0.3 m"),
        [tf.Hold(duration, at=hold)],
        numerics=shop.SECTIONS,
    )


def holding_fuel(by, values):
    durations = ["5 h", "15 h", "30 h", "60 h"]
    return swept(holding, {"duration": durations, by: values}).nomogram("fuel", "duration", by)


def scale_by_rating():
    """On two ingots of his Table 7, at its least and its greatest rating."""

    def heated(duration="5 h", rating="15 Nm3/h"):
        batch = shop.two_ingots(680, tf.Q(rating).m, 680, **shop.STORED)
        return dataclasses.replace(batch, programme=[tf.Hold(duration, at="1220 degC")])

    durations = [f"{hours} h" for hours in (1, 3, 5, 7, 9, 12, 15)]
    values = {"duration": durations, "rating": ["15 Nm3/h/m^2", "25 Nm3/h/m^2"]}
    return swept(heated, values).nomogram("scale", "duration", "rating")


def flux_by_gas_model():
    def vault(gas="1200 degC", model="grey"):
        return antonov_2.vault(tf.Q(gas).m, model)

    temperatures = [f"{celsius} degC" for celsius in range(1000, 1401, 100)]
    values = {"gas": temperatures, "model": ["grey", "edwards", "selective"]}
    return swept(vault, values).nomogram("floor.net_flux", "gas", "model")


def mirror_at_its_worst():
    spread = solved("mirror").history("section_spread")
    furnace = solved("mirror").history("furnace").sel(time=slice(spread.idxmax("time")))
    until_then = tf.Follow(tf.Table(tf.Q(furnace["time"], "s"), tf.Q(furnace, "degC")))
    return tf.run(dataclasses.replace(shipped("mirror")["case"], programme=[until_then]))


@functools.cache
def study_e():
    """Its limit holds in all the metal, not only below 400 °C: a reading made after the miss."""
    return tf.run(dataclasses.replace(shipped("fastest_heating")["case"], brittle_below=None))


case = tf.Sweep(
    cooling, {"thickness": ["0.2 m", "0.5 m", "0.8 m", "1.2 m"], "shape": ["cylinder", "plate"]}
)
FIGURES = {
    "Warm ingots: Θ against Fo for the total time, by the number in the charge.": lambda: by_charge(
        "warm"
    ).nomogram("theta", "fourier", "ingots"),
    "Warm ingots: Θ against Fo for the soak.": lambda: by_charge("warm").nomogram(
        "theta", "soak_fourier", "ingots"
    ),
    "Hot ingots: Θ against Fo for the total time.": lambda: by_charge("hot").nomogram(
        "theta", "fourier", "ingots"
    ),
    "Hot ingots: Θ against Fo for the soak.": lambda: by_charge("hot").nomogram(
        "theta", "soak_fourier", "ingots"
    ),
    "The factor on time for the furnace's rating, by the number of ingots.": power_factor,
    "Cooling on the drawn hearth, from 860 °C to a coldest surface of 400 °C.": lambda: swept(
        cooling, case.values
    ).nomogram("time", "thickness", "shape"),
    "Fuel for hot holding, by its temperature.": lambda: holding_fuel(
        "hold", ["650 degC", "680 degC", "750 degC"]
    ),
    "Fuel for holding at 680 °C, by the metal's initial temperature.": lambda: holding_fuel(
        "metal", ["20 degC", "400 degC", "750 degC"]
    ),
    "Fuel for holding at 680 °C, by the lining's initial state.": lambda: holding_fuel(
        "lining", ["20 degC", "400 degC", "680 degC"]
    ),
    "Scale against time, at two ratings.": scale_by_rating,
    "The flux on the floor of his Table 2, by the model of the gas.": flux_by_gas_model,
    "The ingots' temperatures, when the small one is drawn first.": lambda: solved(
        "drawing"
    ).plot(),
    "The mirror's isotherms at its greatest unevenness.": lambda: mirror_at_its_worst().plot(
        "field"
    ),
    "The pusher furnace: top and bottom temperatures.": lambda: solved("pusher").plot(),
    "The ring furnace: the flux round a billet.": lambda: solved("ring").plot("flux"),
    "Study E, with 350 MPa as the limit in all the metal: temperatures.": lambda: study_e().plot(),
    "Study E: flux.": lambda: study_e().plot("flux"),
    "Study E: stress.": lambda: study_e().plot("stress along"),
}
