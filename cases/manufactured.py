"""The order of convergence, against the exact solution T = (δ + αt + βx + γy)ⁿ."""

import thermoforge as tf

case = tf.Manufactured(
    tf.Octagon(across_flats="1 m"),
    "stainless steel",
    delta=5,
    alpha="1e-4 1/s",
    beta="0.6 1/m",
    gamma="0.9 1/m",
    n=4,
    boundary="flux",
)
