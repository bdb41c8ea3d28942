"""The mill stops for an hour, and the pusher furnace is turned down meanwhile."""

from pusher import case as blooms

import thermoforge as tf

case = tf.MillDelay(blooms, duration="1 h", setpoints="1150 degC")
