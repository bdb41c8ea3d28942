"""How many steps a sloping roof needs. One step is the rectangle of equal volume."""

import dataclasses

from pusher import case as blooms

import thermoforge as tf


def stepped(steps=3):
    zones = [
        dataclasses.replace(zone, sections=steps) if zone.pit else zone
        for zone in blooms.furnace.zones
    ]
    # Gas zones no longer than the shortest step, so that only the roof's shape changes.
    numerics = tf.Numerics(zone_size=tf.Q(7 / 12, "m"))
    furnace = dataclasses.replace(blooms.furnace, zones=zones)
    return dataclasses.replace(blooms, furnace=furnace, numerics=numerics)


case = tf.Sweep(stepped, {"steps": [1, 3, 6, 12]}, measures=["fuel", "coldest", "flue"])
