"""The design calculation: which set points give these temperatures at the door and in the flue?"""

from ring import case as billets

import thermoforge as tf

case = tf.Design(billets, discharge="1200 degC", spread="25 K", flue="620 degC")
