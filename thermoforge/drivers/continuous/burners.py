"""The burners along a continuous furnace: their groups, their control, and the flow of their gas.

Here a *zone* is one of the furnace's own lengths, as the user declares them: preheating, heating,
soaking. A zone has an upper chamber and may have a *pit*, the chamber under the stock; each of the
two is a *space*. Spaces are cut lengthwise into *bays*, which are well-stirred gas zones. The upper
bays are listed first, from the charging door on, and then those of the pits, whose height is
negative. The gas flows against the stock, to a flue at the charging door. A *rating* is the most
power that burners can fire, and is the field ``power`` of a zone or of the furnace's ``heating``.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from thermoforge.atmosphere.firing import Firing
from thermoforge.combustion.flow import Flow
from thermoforge.geometry.channel import Bay
from thermoforge.model.base.declaration import refuse
from thermoforge.model.furnaces.continuous import (
    ContinuousFurnace,
    RingFurnace,
    Zone,
    check_ratings,
)

Space = tuple[int, bool]  # a zone's index, and whether the space is that zone's pit


class BurnerGroup(NamedTuple):
    """Burners under one control. A fixed fuel rate has equal bounds and no set point."""

    sensor_space: Space  # where its thermocouple hangs
    fired_spaces: tuple[Space, ...]
    setpoint: float  # K; 0 for none
    min_power: float  # W of fuel
    max_power: float  # W of fuel


def spaces_of(furnace: ContinuousFurnace) -> list[Space]:
    """Zone by zone: the upper chamber, and then the pit if there is one."""
    spaces = []
    for index, zone in enumerate(furnace.zones):
        spaces.append((index, False))
        if zone.pit:
            spaces.append((index, True))
    return spaces


def groups_of(furnace: ContinuousFurnace, firing: Firing) -> list[BurnerGroup]:
    """The furnace's burner groups. ``firing.watts`` turns a rating or a fuel rate into watts."""
    check_ratings(furnace, firing.watts)
    if isinstance(furnace, RingFurnace) and furnace.firing == "even":
        return [_single_group(furnace, firing)]
    return _group_for_each_space(furnace, firing)


def _fixed_power(zone: Zone, firing: Firing) -> float:
    """W: the fuel rate that the user has fixed for the zone, or 0."""
    return firing.watts(zone.fuel) if zone.fuel else 0.0


def _setpoint(zone: Zone, pit: bool) -> float:
    """K, or 0 for none. A pit with no set point of its own has its zone's."""
    if pit and zone.pit_setpoint:
        return float(zone.pit_setpoint)
    return float(zone.setpoint or 0)


def _single_group(furnace: ContinuousFurnace, firing: Firing) -> BurnerGroup:
    """One group that fires the whole furnace evenly.

    It holds the last set point; or, if there is none, burns the sum of the zones' fuel rates.
    """
    zones = furnace.zones
    spaces = tuple(spaces_of(furnace))
    rating = firing.watts(furnace.heating.power)
    controlled = [(index, pit) for index, pit in spaces if zones[index].setpoint]
    if controlled:
        index, _ = controlled[-1]
        return BurnerGroup(controlled[-1], spaces, _setpoint(zones[index], False), 0, rating)
    total = sum(_fixed_power(zone, firing) for zone in zones)
    if total > rating:
        refuse(furnace.heating, "power", f"the zones' fuel rates need {total / 1e6:.4g} MW")
    return BurnerGroup(spaces[-1], spaces, 0, total, total)


def _group_for_each_space(furnace: ContinuousFurnace, firing: Firing) -> list[BurnerGroup]:
    """A group for each space that has a set point or a fuel rate.

    A zone's rating and fuel rate are divided equally between its fired spaces. The fired spaces of
    zones with no rating divide the rest of the furnace's rating, in proportion to their lengths.
    """
    zones = furnace.zones
    fired_spaces = [
        (index, pit)
        for index, pit in spaces_of(furnace)
        if zones[index].fuel is not None or _setpoint(zones[index], pit)
    ]
    assigned_rating = sum(firing.watts(zone.power) for zone in zones if zone.power)
    spare_rating = firing.watts(furnace.heating.power) - assigned_rating
    unrated_length = sum(zones[index].length for index, _ in fired_spaces if not zones[index].power)
    groups = []
    for space in fired_spaces:
        index, pit = space
        zone = zones[index]
        space_count = sum(other == index for other, _ in fired_spaces)
        if zone.power:
            rating = firing.watts(zone.power) / space_count
        else:
            rating = spare_rating * zone.length / unrated_length
        fixed_power = _fixed_power(zone, firing) / space_count
        if fixed_power > rating * (1 + 1e-9):  # with a tolerance for rounding
            problem = (
                f"it needs {_fixed_power(zone, firing) / 1e6:.4g} MW, and the zone's rating is "
                f"{rating * space_count / 1e6:.4g} MW"
            )
            refuse(zone, "fuel", f"{problem}; expected less, or a larger power= for the zone")
        bounds = (0, rating) if zone.fuel is None else (fixed_power, fixed_power)
        groups.append(BurnerGroup(space, (space,), _setpoint(zone, pit), *bounds))
    return groups


def with_delay_setpoints(
    groups: Sequence[BurnerGroup],
    furnace: ContinuousFurnace,
    setpoints: Mapping[str, float] | float | None,
) -> list[BurnerGroup]:
    """The groups as they are set while the mill has stopped and the stock stands still.

    ``setpoints`` is in K: by the zone's name, or one ceiling for all zones, or None for no change.
    """

    def delay_setpoint(group: BurnerGroup) -> float:
        if isinstance(setpoints, Mapping):
            return float(setpoints.get(furnace.zones[group.sensor_space[0]].name, group.setpoint))
        return min(group.setpoint, float(setpoints or np.inf))

    return [
        group._replace(setpoint=delay_setpoint(group)) if group.setpoint else group
        for group in groups
    ]


def _in_pit(bay: Bay) -> bool:
    return bay.height < 0


def downstream_bays(bays: Sequence[Bay]) -> list[int]:
    """For each bay, the bay that its gas enters next.

    That is its neighbour toward the charging door. Where a pit begins, its gas rises and joins what
    passes that point over the stock. Bay 0 has the flue, and is given its own index.
    """
    ending_at = {(bay.end, _in_pit(bay)): index for index, bay in enumerate(bays)}
    above = [ending_at.get((bay.start, False), 0) for bay in bays]
    return [ending_at.get((bay.start, _in_pit(bay)), above[i]) for i, bay in enumerate(bays)]


def bay_fractions(bays: Sequence[Bay], spaces: Sequence[Space]) -> np.ndarray:
    """The fraction that enters each bay, [bay], of a flow spread evenly along these spaces."""
    lengths = np.array(
        [bay.end - bay.start if (bay.zone, _in_pit(bay)) in spaces else 0.0 for bay in bays]
    )
    return lengths / lengths.sum()


def counterflow(
    bays: Sequence[Bay], groups: Sequence[BurnerGroup], extraction: float, air_leaks: np.ndarray
) -> Flow:
    """Where each group's fuel burns, and how its gas carries enthalpy from bay to bay.

    Regenerative burners draw the fraction ``extraction`` of their gas out again in the bay where it
    burns. ``air_leaks`` is the ambient air that enters each bay, in Nm³/s.

    The *streams* are the gas of each group, and lastly the leaking air. A group's flows are
    fractions of all the gas that it makes, and h is the enthalpy flow of all that gas. The air's
    flows are in Nm³/s, and its h is per Nm³. With h_j at bay j's temperature, bay i gains

        Σ_j advection[stream, i, j] h_j  =  Σ (inflow · h_out of the bay it left) - outflow · h_out

    The gas is in plug flow. For second order, a bay's outlet is extrapolated linearly from its own
    centre and that of its upstream neighbour u. With L their lengths,

        h_out = h_i + (h_i - h_u) L_i / (L_i + L_u).

    The gas's temperature has a kink where burners or a leak begin or end, and a jump where a pit's
    gas joins. The one bay after such a place has h_out = h_i, which is the upwind scheme.

    The inflows are only those from other bays. What leaves by the flue or to regenerators is not in
    ``advection``; the gas's heat balance counts it separately.
    """
    bay_count = len(bays)
    downstream = downstream_bays(bays)
    lengths = np.array([bay.end - bay.start for bay in bays])
    heat_release = np.array([bay_fractions(bays, group.fired_spaces) for group in groups])
    starting_at = {(bay.start, _in_pit(bay)): index for index, bay in enumerate(bays)}

    # [stream, bay]: at first what is added in each bay. The loop adds what comes from upstream.
    outflow = np.vstack([(1 - extraction) * heat_release, air_leaks])
    has_source = heat_release.any(axis=0) | (air_leaks > 0)

    def is_smooth(index: int, upstream: int) -> bool:
        is_joined = index > 0 and downstream.count(index) > 1
        same_sources = bays[index].zone == bays[upstream].zone
        return not is_joined and (same_sources or not has_source[[index, upstream]].any())

    advection = np.zeros((len(outflow), bay_count, bay_count))
    for index, bay in reversed(list(enumerate(bays))):  # with the flow: the pits come first
        outlet_weights = np.eye(bay_count)[index]  # h_out = outlet_weights @ h
        upstream = starting_at.get((bay.end, _in_pit(bay)))
        if upstream is not None and is_smooth(index, upstream):
            extrapolation = lengths[index] / (lengths[index] + lengths[upstream])
            outlet_weights[[index, upstream]] = 1 + extrapolation, -extrapolation
        if index == 0:  # the last pass, whose ``outlet_weights`` are the flue's
            break
        outflow[:, downstream[index]] += outflow[:, index]
        advection[:, index] -= np.outer(outflow[:, index], outlet_weights)
        advection[:, downstream[index]] += np.outer(outflow[:, index], outlet_weights)
    return Flow(
        heat_release=heat_release,
        entrained=heat_release,  # the air enters where its fuel burns
        extracted=heat_release,  # and regenerators draw their gas there
        advection=advection[:-1],
        flue_weights=outlet_weights,
        concentration=np.ones(bay_count),  # every bay radiates as the flue gas does
        leak=float(air_leaks.sum()),
        leak_advection=advection[-1],
    )


def power_correction(
    deviation: np.ndarray, jacobian: np.ndarray, min_change: np.ndarray, max_change: np.ndarray
) -> np.ndarray:
    """The changes of power δP (W, [group]) that bring the thermocouples to their set points.

    ``deviation`` (K, [group]) is each reading less its set point, and ``jacobian`` (K/W,
    [thermocouple, group]) is the readings' derivative with the powers. After the change, the
    deviation is e = deviation + jacobian δP. Each group must end in one of three states:

        e = 0,  with min_change ≤ δP ≤ max_change       at its set point
        e ≤ 0,  with δP = max_change                    too cold at full power
        e ≥ 0,  with δP = min_change                    too hot at its lowest power

    This is a linear complementarity problem with bounds. It is solved by Murty's principal pivoting
    method: assume each group's state, solve, and change the state of the last group that is wrong.
    """
    # A group is uncontrollable if its power is fixed, or if more fuel does not raise its reading,
    # as when its flame is no hotter than its zone. It stays at one bound throughout.
    uncontrollable = (min_change >= max_change) | (np.diag(jacobian) <= 0)
    # +1 at the upper bound, -1 at the lower bound, and 0 at the set point.
    active_bound = np.where(uncontrollable, np.where(deviation < 0, 1, -1), 0)
    max_pivots = 20 * len(deviation)  # a guard against cycling; the last trial is then clipped
    for _ in range(max_pivots):
        free = active_bound == 0
        # The bound groups' changes. The free groups' are zero here, and are then solved for e = 0.
        change = np.where(active_bound > 0, max_change, min_change) * ~free
        right_hand_side = -(deviation + jacobian @ change)[free]
        change[free] = np.linalg.lstsq(jacobian[np.ix_(free, free)], right_hand_side)[0]
        # +1 or -1 where a free group has passed its upper or lower bound, and otherwise 0.
        violated_bound = free * ((change > max_change).astype(int) - (change < min_change))
        new_deviation = deviation + jacobian @ change
        should_be_free = ~uncontrollable & (active_bound * new_deviation > 0)
        wrong = np.flatnonzero((violated_bound != 0) | should_be_free)
        if not wrong.size:
            break
        active_bound[wrong[-1]] = violated_bound[wrong[-1]]
    return change.clip(min_change, max_change)
