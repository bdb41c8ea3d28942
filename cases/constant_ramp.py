"""The best single ramp and hold within the limits of fastest_heating, to compare it with."""

from fastest_heating import case as fastest

import thermoforge as tf


def ramp(rate="1000 K/h", hold="1200 degC"):
    seconds = ((tf.Q(hold) - tf.Q("20 degC")) / tf.Q(rate)).m_as("s")
    curve = tf.Table(tf.Q([0, seconds], "s"), ["20 degC", hold])
    numerics = tf.Numerics(mesh_size="12.5 mm")
    return tf.Conduction(
        fastest.body, {"all": tf.Surroundings(curve)}, "coldest >= 1170 degC", numerics=numerics
    )


case = tf.Optimisation(
    ramp,
    bounds={"rate": ("500 K/h", "4000 K/h"), "hold": ("1180 degC", "1260 degC")},
    minimise="time",
    subject_to=["max(stress) <= 350 MPa", "max(hottest) <= 1200 degC"],
    runs=60,
)
