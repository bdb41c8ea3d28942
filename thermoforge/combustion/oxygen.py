"""The species balance of the gases that oxidise steel, in each well-stirred zone of a furnace.

There are two oxidants: free oxygen, and the products of combustion, H₂O and CO₂, taken together.
A "composition" is an array [(OXYGEN, PRODUCTS), zone]. Its first row is the mole fraction of O₂.
Its second is the concentration of the products, relative to the burners' undiluted flue gas.

Flows are in Nm³/s (normal cubic metres, at 0 °C and 1 atm). In each zone, either
oxidant's entry x of the composition obeys

    N dx/dt = Σ V_in x_in - (V + U) x.

    N      the gas that the zone holds, in Nm³
    V_in   each inflow: the burners' flue gas, air, and the gas of the zones upstream
    V      the sum of the inflows, which is also the outflow; regenerators draw off part of it,
           and the rest goes on to the next zone
    U      the uptake: the growing scale on the steel consumes the flow U x of this oxidant

A group is a set of burners under one control.
"""

from typing import Any, NamedTuple

import numpy as np

from thermoforge.combustion.chemistry import OXYGEN_IN_AIR
from thermoforge.runtime.compiled import compiled

OXYGEN, PRODUCTS = range(2)  # the rows of a composition
_MIN_FLOW = 1e-9  # Nm³/s; avoids 0/0, so that a zone with no flow keeps its composition


class GasNetwork(NamedTuple):
    """The gas's way to the flue. Each zone feeds one of a lower index, and zone 0 has the flue."""

    flue_gas_per_joule: np.ndarray  # [group, zone]; Nm³ made there for each joule of fuel
    oxygen: float  # the mole fraction of O₂ in that flue gas
    extraction: float  # the fraction of that flue gas that regenerators draw out where it is made
    air_leak: np.ndarray  # [zone]; Nm³/s of air that leaks in
    downstream: np.ndarray  # [zone]; the index of the zone that it feeds


@compiled
def solve_composition(
    network_fields: Any,
    power: np.ndarray,
    cooling_air: float,
    uptake: np.ndarray,
    holdup: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
) -> None:
    """Fill the composition ``after``, by one backward Euler step of Δt from ``before``:

        x_after = (Σ V_in x_in + (N/Δt) x_before) / (V + U + N/Δt).

    ``holdup`` is N/Δt in Nm³/s [zone]; with zeros, the result is the steady state. ``uptake`` is U
    [oxidant, zone]. ``power`` is in W [group], and ``cooling_air`` is the Nm³/s blown into each
    zone. ``network_fields`` is a ``GasNetwork`` as a plain tuple, which Numba takes faster.
    """
    network = GasNetwork(*network_fields)
    inflow = np.empty(len(holdup))  # all but the zone's own flue gas
    for zone in range(len(inflow)):
        inflow[zone] = network.air_leak[zone] + cooling_air
        # Until the next loop reaches a zone, ``after`` gathers its Σ V_in x_in.
        after[OXYGEN, zone] = OXYGEN_IN_AIR * inflow[zone]
        after[PRODUCTS, zone] = 0.0
    for zone in range(len(inflow) - 1, -1, -1):  # downstream, toward the flue
        flue_gas = 0.0
        for group in range(len(power)):
            flue_gas += power[group] * network.flue_gas_per_joule[group, zone]
        storage = holdup[zone] + _MIN_FLOW
        throughflow = inflow[zone] + flue_gas
        oxygen = after[OXYGEN, zone] + flue_gas * network.oxygen + storage * before[OXYGEN, zone]
        products = after[PRODUCTS, zone] + flue_gas + storage * before[PRODUCTS, zone]
        after[OXYGEN, zone] = oxygen / (throughflow + uptake[OXYGEN, zone] + storage)
        after[PRODUCTS, zone] = products / (throughflow + uptake[PRODUCTS, zone] + storage)
        if zone:  # zone 0 feeds only the flue
            onward_flow = throughflow - network.extraction * flue_gas
            next_zone = network.downstream[zone]
            inflow[next_zone] += onward_flow
            after[OXYGEN, next_zone] += onward_flow * after[OXYGEN, zone]
            after[PRODUCTS, next_zone] += onward_flow * after[PRODUCTS, zone]


def exhaust_composition(
    network: GasNetwork, power: np.ndarray, composition: np.ndarray
) -> np.ndarray:
    """The mean composition [oxidant] of all the gas that leaves, by the flue and by regenerators.

    ``power`` is in W [group]. Each zone counts by the flow that leaves the furnace from it. Cooling
    air is not counted in those flows.
    """
    flue_gas = power @ network.flue_gas_per_joule
    outflows = network.extraction * flue_gas
    outflows[0] += (1 - network.extraction) * flue_gas.sum() + network.air_leak.sum() + _MIN_FLOW
    return composition @ outflows / outflows.sum()


def dry_oxygen_fraction(composition: np.ndarray, h2o: float) -> float:
    """The mole fraction of O₂ on a dry basis, as an analyser reads it: x_O₂ / (1 - x_H₂O).

    ``composition`` [oxidant] is of one gas. ``h2o`` is the mole fraction of H₂O in the burners'
    undiluted flue gas. The 1e-12 guards against pure steam.
    """
    return float(composition[OXYGEN] / (1 - h2o * composition[PRODUCTS] + 1e-12))
