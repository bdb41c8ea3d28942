"""Plates normalised in an electric chamber furnace, heated from its roof and walls."""

import thermoforge as tf

furnace = tf.ChamberFurnace(
    width="1.2 m",
    height="0.8 m",
    length="2 m",
    lining={
        "hearth": [tf.Layer("lightweight fireclay", "232 mm")],
        "all": [tf.Layer("ceramic fibre", "200 mm")],
    },
    heating=tf.Heaters(power="90 kW", on=["roof", "left", "right"]),
)
plate = tf.Rectangle(width="0.9 m", height="40 mm", length="1.6 m")
charge = [
    tf.Body(plate, "20", name=name, at=("0 m", up))
    for name, up in (("lower", "0.15 m"), ("upper", "0.35 m"))
]
programme = [
    tf.Ramp(to="920 degC", rate="200 K/h"),
    tf.Hold("coldest >= 900 degC"),
    tf.Hold("30 min"),
]
case = tf.Batch(furnace, charge, programme)
