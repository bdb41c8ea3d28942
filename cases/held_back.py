"""Limits on a stage: a cold ingot's firing is held back, so that it does not crack."""

import thermoforge as tf

furnace = tf.ChamberFurnace(
    width="2.5 m",
    height="2 m",
    length="4 m",
    lining=[tf.Layer("ceramic fibre", "300 mm")],
    heating=tf.Burners("natural gas", power="2 MW"),
    initial="20 degC",
)
ingot = tf.Body(tf.Cylinder("0.8 m", length="3 m"), "45Kh", "20 degC", at=("0 m", "0.7 m"))
limits = ["stress_ratio <= 0.6", "section_spread <= 300 K"]
programme = [tf.Ramp(to="1200 degC", limits=limits), tf.Hold("coldest >= 1150 degC", limits=limits)]
case = tf.Batch(furnace, [ingot], programme)
