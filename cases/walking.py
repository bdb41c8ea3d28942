"""Square billets on walking beams, with their sides heated through the gaps."""

import thermoforge as tf

furnace = tf.WalkingFurnace(
    width="6.6 m",
    zones=[
        tf.Zone("preheating", "6 m", roof="1 m", pit="1.2 m"),
        tf.Zone(
            "heating",
            "7 m",
            roof="1.6 m",
            pit="1.6 m",
            setpoint="1200 degC",
            pit_setpoint="1220 degC",
        ),
        tf.Zone(
            "soaking", "4 m", roof="1.3 m", setpoint="1220 degC", losses=[tf.Opening("0.6 m^2")]
        ),
    ],
    lining=[tf.Layer("fireclay", "232 mm"), tf.Layer("lightweight fireclay", "232 mm")],
    heating=tf.Burners("natural gas", power="32 MW", recuperator=0.45),
    skids=tf.Skids(count=4, diameter="120 mm", emissivity=0.3),  # lagged
)
billet = tf.Body(tf.Rectangle("150 mm", "150 mm", length="6 m"), "20", initial="20 degC")
case = tf.Continuous(furnace, stock=billet, throughput="50 t/h", pitch="260 mm")
