"""Pulsed firing in the soak keeps the flame long, where turning down would shorten it."""

import thermoforge as tf

furnace = tf.ChamberFurnace(
    width="3 m",
    height="1.4 m",
    length="3 m",
    lining=[tf.Layer("fireclay", "232 mm"), tf.Layer("lightweight fireclay", "116 mm")],
    heating=tf.Burners("natural gas", power="1.8 MW", air_temperature="300 degC"),
    initial="800 degC",
    gas_zones=tf.Flame(length="3 m", zones=5),
)
billet = tf.Body(tf.Cylinder("300 mm", length="2.6 m"), "45", initial="20 degC")
charge = tf.stack(billet, rows=(5,), gap="0.3 m", lift="0.15 m")
# For continuous firing, compare tf.Hold("1 h").
soak = tf.Hold("1 h", firing=tf.Pulsed(low="1140 degC", high="1160 degC"))
case = tf.Batch(furnace, charge, [tf.Ramp(to="1150 degC"), soak])
