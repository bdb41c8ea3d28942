"""Hot ingots held at 680 °C, in a furnace with a recuperator, a leaking door and cooled parts."""

import thermoforge as tf

furnace = tf.ChamberFurnace(
    width="4 m",
    height="3 m",
    length="5 m",
    lining=[tf.Layer("fireclay", "348 mm"), tf.Layer("lightweight fireclay", "232 mm")],
    heating=tf.Burners({"natural gas": 0.7, "hydrogen": 0.3}, power="3 MW", recuperator=0.4),
    initial="680 degC",
    losses=[tf.Opening("0.3 m^2", view_factor=0.6), tf.WaterCooled("0.8 m^2")],
)
ingot = tf.Body(tf.Cylinder("1.3 m", length="3.3 m"), "34KhN3M", tf.arriving("warm", "1.3 m"))
case = tf.Batch(furnace, tf.stack(ingot, (2,), gap="0.4 m", lift="0.3 m"), [tf.Hold("48 h")])
