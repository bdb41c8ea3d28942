"""How fast a fired furnace's gas can bring oxygen to each point of the metal.

By the analogy of heat and mass transfer, with a Lewis number of one, a surface whose convection
coefficient is h is reached by h/c normal cubic metres of gas for each m² and second, where c is the
gas's heat capacity for each Nm³. It can take all the oxygen that they hold, and no more.
"""

from typing import NamedTuple

import numpy as np

from thermoforge.combustion.chemistry import NORMAL_VOLUME
from thermoforge.combustion.oxygen import BURNT, OXYGEN
from thermoforge.compiled import compiled
from thermoforge.metal.scale import ScaleLayer
from thermoforge.plant.firing import Firing
from thermoforge.plant.zones import Links, Zones

_PER_ATOM = 15.999 / NORMAL_VOLUME  # kg of oxygen in a Nm³ of a gas that has one atom of it


class Oxidant(NamedTuple):
    """Joins a scale layer's points to the gas zones, through the zones that they lie in."""

    links: Links
    areas: np.ndarray  # m², by point
    in_gas: np.ndarray  # kg of oxygen in a Nm³, for each unit of the rows of a composition

    @classmethod
    def of(cls, scale: ScaleLayer, zones: Zones, firing: Firing) -> "Oxidant":
        on_metal = zones.links.face < len(scale.nodes)
        links = Links(*(column[on_metal] for column in zones.links))
        return cls(links, scale.areas, _PER_ATOM * np.array([2, firing.co2 + firing.h2o]))

    def streams(self, reach: np.ndarray) -> "Streams":
        """Given the Nm³/s of each gas zone that reach each zone, [zone, gas zone]."""
        points, zones, shares = self.links
        gas, link = np.nonzero(reach.T[:, zones])
        starts = np.searchsorted(gas, np.arange(reach.shape[1] + 1)).astype(np.uint32)
        flows = shares[link] * reach[zones[link], gas]
        return Streams(starts, points[link], flows, flows / self.areas[points[link]])


class Streams(NamedTuple):
    """Each brings the gas of one zone to one point."""

    starts: np.ndarray  # of each gas zone's
    points: np.ndarray
    flows: np.ndarray  # Nm³/s
    fluxes: np.ndarray  # Nm³/(m² s)


def reach_of(convected: np.ndarray, firing: Firing) -> np.ndarray:
    """The Nm³/s of each gas zone that reach each zone, from their W/K of convection."""
    return convected / firing.heat_capacity


@compiled
def offer(
    streams: Streams, in_gas: np.ndarray, composition: np.ndarray, supply: np.ndarray
) -> None:
    """Write a scale's ``supply``: the free oxygen, and that in H2O and CO2, that can reach it."""
    starts, points, _, fluxes = streams
    supply.fill(0.0)
    for kind in (OXYGEN, BURNT):
        own = supply[kind]
        for gas in range(len(starts) - 1):
            held = max(composition[kind, gas], 0.0) * in_gas[kind]
            for stream in range(starts[gas], starts[gas + 1]):
                own[points[stream]] += fluxes[stream] * held


@compiled
def uptake(streams: Streams, use: np.ndarray) -> np.ndarray:
    """After the scale has grown: the Nm³/s that it has stripped, [oxidant, gas zone]."""
    starts, points, flows, _ = streams
    stripped, of_free, of_bound = np.empty((2, len(starts) - 1)), use[OXYGEN], use[BURNT]
    for gas in range(len(starts) - 1):
        free = bound = 0.0
        for stream in range(starts[gas], starts[gas + 1]):
            free += flows[stream] * of_free[points[stream]]
            bound += flows[stream] * of_bound[points[stream]]
        stripped[OXYGEN, gas], stripped[BURNT, gas] = free, bound
    return stripped


@compiled
def use_by_zone(links: Links, use: np.ndarray, zones: int) -> np.ndarray:
    """After the scale has grown: the share that it took of what reached it, [oxidant, zone]."""
    found = np.zeros((2, zones))
    for link, point in enumerate(links.face):
        for kind in range(2):
            found[kind, links.zone[link]] += links.share[link] * use[kind, point]
    return found
