"""How sure a heating time is, when the steel's data are not."""

import thermoforge as tf


def heating(emissivity=0.8, furnace="1220 degC"):
    ingot = tf.Body(tf.Cylinder(diameter="0.8 m"), "45", initial="20 degC")
    around = tf.Surroundings(furnace, emissivity=emissivity)
    return tf.Conduction(ingot, {"side": around}, until="coldest >= 1150 degC")


case = tf.Uncertainty(heating, ["conductivity ± 15 %", "emissivity ± 0.1", "furnace ± 10 K"])
