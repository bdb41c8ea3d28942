"""How unevenly a billet heats on a rotary hearth, by diameter, pitch and the hearth's wear."""

import dataclasses

from ring import furnace

import thermoforge as tf


def billets(diameter="270 mm", pitch_ratio=2.0, wear="0 mm"):
    billet = tf.Body(tf.Cylinder(diameter, length="1.75 m"), "45", initial="20 degC")
    worn = dataclasses.replace(furnace, wear=wear)
    return tf.Continuous(worn, billet, "40 t/h", pitch=pitch_ratio * tf.Q(diameter), rows=2)


case = tf.Sweep(
    billets,
    {
        "diameter": ["80 mm", "150 mm", "230 mm", "300 mm"],
        "pitch_ratio": [1, 1.5, 2],
        "wear": ["0 mm", "20 mm"],
    },
    measures=["max(surface_spread)", "efficiency", "coal_equivalent", "scale_loss"],
)
