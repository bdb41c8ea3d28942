"""Scale on a billet that waits in the furnace, growing from what rolling left on it."""

import thermoforge as tf

billet = tf.Body(tf.Rectangle(width="150 mm", height="150 mm"), "45", initial="20 degC")
furnace = tf.Surroundings("1200 degC", convection="25 W/(m^2 K)")
# Give your own constant= and activation_energy= if you have them; these are for iron in air.
case = tf.Conduction(billet, {"all": furnace}, until="3 h", scale=tf.Scale(initial="0.05 mm"))
