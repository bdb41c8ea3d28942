"""Two gas zones: burners above the ingots, and the flue below them."""

import thermoforge as tf

furnace = tf.ChamberFurnace(
    width="4 m",
    height="3 m",
    length="5 m",
    lining=[tf.Layer("fireclay", "348 mm"), tf.Layer("lightweight fireclay", "232 mm")],
    heating=tf.Burners("natural gas", power="4 MW", air_ratio=1.2, flue_excess="30 K"),
    initial="800 degC",
    gas_zones=tf.UpperAndLower(height="1 m", recirculation=2),
)
ingot = tf.Body(tf.Octagon("1.1 m", length="3.5 m"), "45", initial=tf.arriving("warm", "1.1 m"))
charge = tf.stack(ingot, rows=(2,), gap="0.5 m", lift="0.3 m", names=("left", "right"))
until = ["coldest >= 1170 degC", "surface_spread <= 30 K"]
case = tf.Batch(furnace, charge, [tf.Ramp(to="1220 degC"), tf.Hold(until)])
