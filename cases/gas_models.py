"""The gas models compared: the flux that each gives a cold load, and what it costs.

``thermoforge run`` compares the fluxes; ``python gas_models.py`` also times them.
"""

import time

import thermoforge as tf

MODELS = ["wsgg", "grey", "edwards", "edwards-wide", "selective"]


def duct(model="wsgg", gas="1200 degC"):
    a, b, c, d = (0, 0), (3, 0), (3, 2), (0, 2)
    load = tf.Surface("load", tf.Q([a, b], "m"), emissivity=0.8, temperature="500 degC", zones=6)
    lining = tf.Surface("lining", tf.Q([b, c, d, a], "m"), 0.8, heat_flux="0 W/m^2", zones=14)
    return tf.Enclosure([load, lining], tf.FlueGas(0.1, 0.2, gas, model=model))


case = tf.Sweep(duct, {"gas": ["900 degC", "1100 degC", "1300 degC"], "model": MODELS})

if __name__ == "__main__":
    tf.run(duct())  # traces the rays, which every model then shares
    for model in MODELS:
        start = time.perf_counter()
        flux = tf.run(duct(model)).net_flux("load").m_as("kW/m^2")
        print(f"{model:14}{flux:6.1f} kW/m² {time.perf_counter() - start:6.2f} s")
