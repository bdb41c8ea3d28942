"""How far the three ingots' time and fuel are from those of a perfect mesh."""

from three_ingots import case as ingots

import thermoforge as tf

case = tf.Convergence(ingots, measures=["time", "fuel", "max(section_spread)"])
