"""Heating times of large ingots by diameter and initial state, as nomograms and a table to print.

``python nomograms.py`` also writes the heating instruction.
"""

import thermoforge as tf


def heating(diameter="1.3 m", state="warm", ingots=2, rating="200 kW/m^2"):
    rows, size = {1: (1,), 2: (2,), 3: (2, 1), 5: (3, 2)}[ingots], tf.Q(diameter)
    width, length = (
        (1.25 * rows[0] + 0.6) * size,
        3.6 * size,
    )  # the charge covers most of the hearth
    furnace = tf.ChamberFurnace(
        width=width,
        height=(len(rows) + 0.8) * size,
        length=length,
        lining=[tf.Layer("fireclay", "348 mm"), tf.Layer("lightweight fireclay", "232 mm")],
        heating=tf.Burners("natural gas", tf.Q(rating) * width * length, 1.2, "300 degC"),
        initial="750 degC",
    )
    ingot = tf.Body(tf.Cylinder(size, length=2.8 * size), "34KhN3M", tf.arriving(state, size))
    charge = tf.stack(ingot, rows, gap=size / 4, lift="0.3 m")
    until = ["coldest >= 1170 degC", "surface_spread <= 30 K"]
    return tf.Batch(furnace, charge, [tf.Ramp(to="1220 degC"), tf.Hold(until)])


STATES = ["warm", "hot from the insulated carrier", "hot from forging"]
case = tf.Sweep(heating, {"diameter": ["0.9 m", "1.3 m", "1.5 m", "2 m"], "state": STATES})

if __name__ == "__main__":
    tf.run(case).instruction("heating_instruction.html", rows="diameter", columns="state")
