"""How fast a fired furnace's gas can bring oxygen to each point of the metal.

By the analogy of heat and mass transfer, with a Lewis number of one, a surface whose convection
coefficient is h is reached by h/c normal cubic metres of gas for each m² and second, where c is the
gas's heat capacity for each Nm³. It can take all the oxygen that they hold, and no more.
"""

from typing import NamedTuple

import numpy as np

from thermoforge.atmosphere.firing import Firing
from thermoforge.blocks.blocks import Blocks
from thermoforge.combustion.chemistry import NORMAL_VOLUME
from thermoforge.combustion.oxygen import BURNT, OXYGEN
from thermoforge.compiled import compiled
from thermoforge.metal.scale import Law

_PER_ATOM = 15.999 / NORMAL_VOLUME  # kg of oxygen in a Nm³ of a gas that has one atom of it


class Oxidant(NamedTuple):
    """The way from the gas to a scale layer.

    ``rows`` join its points to the zones that they lie in. They are the points, the zones, the
    shares of the zone, the same over the point's m², and last the kg of oxygen in a Nm³ for each
    unit of the rows of a composition.
    """

    rows: tuple[np.ndarray, ...]
    law: Law  # in this gas

    @staticmethod
    def of(blocks: Blocks, firing: Firing) -> "Oxidant | None":
        """``None`` if no scale grows."""
        if not (scale := blocks.surfaces.scale):
            return None
        on_metal = blocks.zones.shares.face < len(scale.nodes)
        points, zones, shares = (column[on_metal] for column in blocks.zones.shares)
        in_gas = _PER_ATOM * np.array([2, firing.co2 + firing.h2o])
        law = scale.in_flue_gas(firing.co2 + firing.h2o, firing.reduction_heat)
        return Oxidant((points, zones, shares, shares / scale.areas[points], in_gas), law)

    def by_gas(self, reach: np.ndarray) -> np.ndarray:
        """A ``reach_of`` as the loops want it: [gas zone, zone], as far as the last with scale."""
        return np.ascontiguousarray(reach[: int(self.rows[1].max(initial=0)) + 1].T)


def reach_of(convected: np.ndarray, firing: Firing) -> np.ndarray:
    """The Nm³/s of each gas zone that reach each zone, from their W/K of convection."""
    return convected / firing.heat_capacity


# Each of these takes an ``Oxidant``'s rows.
@compiled
def offer(
    oxidant: tuple[np.ndarray, ...], reach: np.ndarray, composition: np.ndarray, supply: np.ndarray
) -> None:
    """Write a scale's ``supply``: the free oxygen, and that in H2O and CO2, that can reach it."""
    points, zones, _, per_area, in_gas = oxidant
    for kind in (OXYGEN, BURNT):
        by_zone, by_point = np.zeros(reach.shape[1]), supply[kind]
        for gas in range(len(reach)):
            held, flows = max(composition[kind, gas], 0.0) * in_gas[kind], reach[gas]
            for zone in range(len(by_zone)):
                by_zone[zone] += flows[zone] * held
        by_point.fill(0.0)
        for row, point in enumerate(points):
            by_point[point] += per_area[row] * by_zone[zones[row]]


@compiled
def use_by_zone(oxidant: tuple[np.ndarray, ...], use: np.ndarray, count: int) -> np.ndarray:
    """After the scale has grown: the share that it took of what reached it, [oxidant, zone]."""
    points, zones, shares, _, _ = oxidant
    found = np.zeros((2, count))
    for kind in (OXYGEN, BURNT):
        by_zone, by_point = found[kind], use[kind]
        for row, point in enumerate(points):
            by_zone[zones[row]] += shares[row] * by_point[point]
    return found


@compiled
def uptake(oxidant: tuple[np.ndarray, ...], reach: np.ndarray, use: np.ndarray) -> np.ndarray:
    """After the scale has grown: the Nm³/s of gas that it has stripped, [oxidant, gas zone]."""
    used, stripped = use_by_zone(oxidant, use, reach.shape[1]), np.empty((2, len(reach)))
    for kind in (OXYGEN, BURNT):
        for gas in range(len(reach)):
            total = 0.0
            for zone in range(reach.shape[1]):
                total += reach[gas, zone] * used[kind, zone]
            stripped[kind, gas] = total
    return stripped
