"""A row of billets along a flame: which length of flame heats them most evenly?"""

import thermoforge as tf


def heating(flame="2 m"):
    furnace = tf.ChamberFurnace(
        width="3 m",
        height="1.4 m",
        length="3 m",
        lining=[tf.Layer("fireclay", "232 mm"), tf.Layer("lightweight fireclay", "116 mm")],
        heating=tf.Burners("natural gas", power="1.8 MW", air_temperature="300 degC"),
        initial="800 degC",
        gas_zones=tf.Flame(length=flame, zones=5),
    )
    billet = tf.Body(tf.Cylinder("300 mm", length="2.6 m"), "45", initial="20 degC")
    charge = tf.stack(billet, rows=(5,), gap="0.3 m", lift="0.15 m")
    return tf.Batch(furnace, charge, [tf.Ramp(to="1150 degC")])


case = tf.Sweep(
    heating, {"flame": ["0.5 m", "1.5 m", "2.5 m", "3.5 m", "4.5 m"]}, measures=["k_q", "sigma_1"]
)
