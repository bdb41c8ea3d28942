"""A stack of hot forgings that shade each other as they cool in the open air."""

import thermoforge as tf

forging = tf.Body(tf.Cylinder(diameter="0.6 m", length="3 m"), "40Kh", initial="900 degC")
charge = tf.stack(forging, rows=(3, 2), gap="50 mm", lift="0.2 m")
case = tf.Batch(tf.OpenAir("20 degC"), charge, [tf.Cool(until="hottest <= 400 degC")])
