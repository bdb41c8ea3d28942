"""Your own geometry: a stepped shaft from a gmsh script, solved as a body of revolution."""

import thermoforge as tf

shaft = tf.Body(tf.Meshed("stepped_shaft.geo", unit="mm", form="revolved"), "40Kh", "20 degC")
furnace = tf.Surroundings("880 degC", convection="20 W/(m^2 K)")
case = tf.Conduction(shaft, {"barrel": furnace, "ends": furnace}, until="coldest >= 850 degC")
