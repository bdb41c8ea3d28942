"""Mass transfer of oxygen from a fired furnace's gas to the scale on the metal.

By the analogy of heat and mass transfer, with a Lewis number of one, a surface is reached by

    V = h A / c

normal cubic metres (Nm³, at 0 °C and 1 atm) of gas each second. Here h A is its convective
conductance in W/K, and c is the gas's heat capacity in J/(Nm³ K). The scale can take all the oxygen
in that gas, and no more.

There are two oxidants: free OXYGEN, and the oxygen bound in the PRODUCTS, H₂O and CO₂. A
"composition" is [oxidant, gas zone]: the mole fraction of O₂, and the products' concentration
relative to undiluted flue gas. A "point" is a surface node of the metal's mesh. Convection is given
for each "surface zone", which is a patch of surface; a point may lie partly in several zones.
"""

from typing import NamedTuple

import numpy as np

from thermoforge.atmosphere.firing import Firing
from thermoforge.blocks.blocks import Blocks
from thermoforge.combustion.chemistry import NORMAL_VOLUME
from thermoforge.combustion.oxygen import OXYGEN, PRODUCTS
from thermoforge.metal.scale import OxidationLaw
from thermoforge.runtime.compiled import compiled

# kg/Nm³ of oxygen in a gas whose molecules each give up one atom of it: kg/kmol over Nm³/kmol.
_OXYGEN_PER_ATOM = 15.999 / NORMAL_VOLUME


class OxidantTransport(NamedTuple):
    """The path of oxygen from the gas zones to the points of a scale layer."""

    # Four arrays, with an element for each overlap of a point and a surface zone: the point, the
    # zone, the weight w (the overlap's fraction of the zone's area), and w / A_point in 1/m².
    overlaps: tuple[np.ndarray, ...]
    point_count: int
    oxygen_density: np.ndarray  # ρ, [oxidant]; kg of oxygen in a Nm³ whose composition is 1
    heat_capacity: float  # c
    law: OxidationLaw  # the scale's rate constants in this gas

    @staticmethod
    def of(blocks: Blocks, firing: Firing) -> "OxidantTransport | None":
        """For the metal in ``blocks``, in this firing's flue gas. ``None`` if no scale grows."""
        scale = blocks.surfaces.scale
        if not scale:
            return None
        # ``face_weights`` is (node, zone, w) for every overlap of a surface node and a zone. The
        # metal's points are numbered first, and the furnace's walls after them.
        on_metal = blocks.zones.face_weights[0] < len(scale.nodes)
        points, zones, weights = (column[on_metal] for column in blocks.zones.face_weights)
        products = firing.co2 + firing.h2o  # their mole fraction
        return OxidantTransport(
            overlaps=(points, zones, weights, weights / scale.areas[points]),
            point_count=len(scale.nodes),
            oxygen_density=_OXYGEN_PER_ATOM * np.array([2, products]),  # O₂ gives two atoms
            heat_capacity=firing.heat_capacity,
            law=scale.flue_gas_law(products, firing.reduction_heat),
        )

    def transfer_flows(self, conductance: np.ndarray) -> np.ndarray:
        """V in Nm³/s, [gas zone, surface zone], from h A in W/K, [surface zone, gas zone].

        To save time, the surface zones after the metal's last are left out.
        """
        zones = self.overlaps[1]
        return conductance[: int(zones.max(initial=0)) + 1].T.copy() / self.heat_capacity

    def supply(self, flows: np.ndarray, composition: np.ndarray) -> np.ndarray:
        """The kg/(m² s) of oxygen that can reach each point, [oxidant, point]:

            m = Σ_surface zones (w / A_point) Σ_gas zones V ρ x.

        ``flows`` is V, from ``transfer_flows``, and x is the ``composition``.
        """
        supply = np.zeros((2, self.point_count))
        _add_supply(self.overlaps, flows, composition, self.oxygen_density, supply)
        return supply

    def uptake(self, flows: np.ndarray, consumed: np.ndarray) -> np.ndarray:
        """The Nm³/s of gas that the scale strips of each oxidant, [oxidant, gas zone]:

            U = Σ_surface zones V Σ_points w u.

        u is ``consumed`` [oxidant, point], the fraction of the supply that the scale took.
        """
        by_zone = np.zeros((2, flows.shape[1]))
        add_consumed_fractions(self.overlaps, consumed, by_zone)
        return by_zone.dot(flows.T)


@compiled
def _add_supply(
    overlaps: tuple[np.ndarray, ...],
    flows: np.ndarray,
    composition: np.ndarray,
    oxygen_density: np.ndarray,
    supply: np.ndarray,
) -> None:
    """The sums of ``OxidantTransport.supply``. A trial step may make x negative, hence the max."""
    points, zones, _, weight_per_area = overlaps
    for oxidant in (OXYGEN, PRODUCTS):
        by_zone = np.zeros(flows.shape[1])  # kg/s
        by_point = supply[oxidant]
        for gas_zone in range(len(flows)):
            density = max(composition[oxidant, gas_zone], 0.0) * oxygen_density[oxidant]
            for zone in range(len(by_zone)):
                by_zone[zone] += flows[gas_zone, zone] * density
        for overlap, point in enumerate(points):
            by_point[point] += weight_per_area[overlap] * by_zone[zones[overlap]]


@compiled
def add_consumed_fractions(
    overlaps: tuple[np.ndarray, ...], by_point: np.ndarray, by_zone: np.ndarray
) -> None:
    """Add to ``by_zone`` [oxidant, surface zone] the mean Σ w u, where u is ``by_point``."""
    points, zones, weights, _ = overlaps
    for oxidant in (OXYGEN, PRODUCTS):
        for overlap, point in enumerate(points):
            by_zone[oxidant, zones[overlap]] += weights[overlap] * by_point[oxidant, point]
