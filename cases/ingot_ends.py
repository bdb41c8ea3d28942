"""How much an ingot's ends shorten its heating, by length over diameter."""

import thermoforge as tf


def heating(length_over_diameter=2.0, ends="heated"):
    shape = tf.Disc(diameter="1.2 m", height=tf.Q(1.2 * length_over_diameter, "m"))
    furnace = tf.Surroundings("1220 degC")
    # With its ends insulated it heats as an endless ingot does.
    boundaries = {"all": furnace} if ends == "heated" else {"side": furnace}
    return tf.Conduction(tf.Body(shape, "45", "700 degC"), boundaries, until="coldest >= 1170 degC")


case = tf.Sweep(
    heating, {"length_over_diameter": [0.5, 1, 1.5, 2, 3], "ends": ["heated", "insulated"]}
)
