"""A smaller top ingot is drawn first: the hearth goes out, and the others then recover."""

import thermoforge as tf

furnace = tf.ChamberFurnace(
    width="4.2 m",
    height="3.5 m",
    length="6 m",
    lining=[tf.Layer("fireclay", "348 mm"), tf.Layer("lightweight fireclay", "232 mm")],
    heating=tf.Burners("natural gas", power="5 MW", air_ratio=1.2, air_temperature="300 degC"),
    initial="800 degC",
)


def ingot(name, diameter, at):
    shape, state = tf.Cylinder(diameter, length="4 m"), tf.arriving("warm", diameter)
    return tf.Body(shape, "34KhN3M", state, name=name, at=at)


charge = [
    ingot("left", "1.572 m", ("-0.94 m", "1.09 m")),
    ingot("right", "1.572 m", ("0.94 m", "1.09 m")),
    ingot("top", "1.1 m", ("0 m", "2.04 m")),
]
programme = [
    tf.Ramp(to="1220 degC"),
    tf.Hold(until="top.coldest >= 1170 degC"),
    tf.Cool(until="5 min"),
    tf.Remove("top"),
    tf.Hold(until=["coldest >= 1170 degC", "surface_spread <= 30 K"]),
]
case = tf.Batch(furnace, charge, programme)
