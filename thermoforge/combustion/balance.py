"""The heat balance of a furnace's gas zones, solved together with the power of its burners.

A gas zone is a well-stirred volume, as in Hottel's zonal method. It stores no heat, so at every
moment its net gain R (the residual, in W) is zero. For zone i, at the temperature Tᵢ,

    Rᵢ = Sᵢ + Σₖ Σⱼ Xᵢₖⱼ aₖ(Tⱼ) σ Tⱼ⁴ - Cᵢ Tᵢ + Σ_g P_g B_gi + Lᵢ = 0.

    S   what the surfaces give the zone: the radiation that it absorbs, plus Σ h_c A T_surface
    X   the exchange area with gas zone j in band k, less the zone's emitting area where j = i
    a   the band's fraction of black-body radiation
    C   the zone's convective conductance to the surfaces, Σ h_c A over their areas A
    P   the power of burner group g; a group is a set of burners, or of heaters, under one control
    B   the watts that the zone gains for each watt of that power; see ``linearise``
    L   the enthalpy that air brings in, less what it takes out, by leaks and an open door

Each group has a control thermocouple, which is a small sphere. Its gain G is the same sum as R, for
each m² of the sphere, but with only the radiation from the surfaces, the gas and electric heaters,
and the term β T of the gas's convection. The group's power is whatever makes G equal to
σ T_set⁴ + β T_set, within the power's bounds.

Array shapes name their axes. A "row" is a gas zone or, after the last of those, a control
thermocouple. A Nm³ is a normal cubic metre, at 0 °C and 1 atm.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from thermoforge.combustion.chemistry import TEMPERATURE_STEP
from thermoforge.combustion.doorway import inflow
from thermoforge.combustion.flow import Flow
from thermoforge.runtime.compiled import compiled, inner

_TOLERANCE = 0.005  # K, on the last Newton step; the error that remains is far smaller
_MAX_ITERATIONS = 80
_MAX_RELATIVE_STEP = 0.3  # the fraction by which one Newton step may change a temperature
_MAX_SWEEPS = 400  # of Gauss-Seidel, over the groups
_SWEEP_TOLERANCE = 1e-12  # on a power's change in one sweep, relative to its upper bound


class EnthalpyTables(NamedTuple):
    """Sensible enthalpies above the ambient, against the gas's temperature; see ``look_up``.

    A regenerator draws some flue gas out at the burners, and preheats their air with it. A
    recuperator preheats the air with the gas that leaves by the flue.
    """

    # Joules for each joule of the fuel's heating value.
    gas: np.ndarray  # of all the flue gas, as it moves from zone to zone
    flue: np.ndarray  # of the part of the gas that leaves by the flue
    preheat: np.ndarray  # of the entering air and fuel, less ``regenerated``; against T at the flue
    extracted: np.ndarray  # of the part of the gas that regenerators draw out
    regenerated: np.ndarray  # what the regenerators return to the air
    # Joules for each Nm³ of air that leaks in.
    leak_air: np.ndarray  # as it moves from zone to zone
    leak_air_at_flue: np.ndarray  # as it leaves by the flue


class GasExchange(NamedTuple):
    """The coefficients of the balance. A thermocouple's row is for each m² of its surface."""

    radiant: np.ndarray  # X in m², [row, band, gas zone]
    emission: np.ndarray  # σ a in W/(m² K⁴), [band, temperature]; see ``look_up``
    conductance: np.ndarray  # C in W/K, [gas zone]
    from_heaters: np.ndarray  # [row, group]; the watts absorbed for each watt of electric heaters
    to_thermocouples: np.ndarray  # β in W/(m² K), [group, gas zone]


@inner
def look_up(table: np.ndarray, temperature: float) -> tuple[float, float]:
    """The value at ``temperature`` (K), and its derivative, by linear interpolation.

    The table has an entry every TEMPERATURE_STEP kelvins from zero, and is extrapolated linearly.
    """
    below = (
        int(min(max(temperature / TEMPERATURE_STEP, 0.0), len(table) - 2.0))
        if temperature > 0  # false for NaN too, which must not become an index
        else 0
    )
    derivative = (table[below + 1] - table[below]) / TEMPERATURE_STEP
    return table[below] + derivative * (temperature - below * TEMPERATURE_STEP), derivative


@compiled
def solve_gas(
    from_surfaces: np.ndarray,
    records: Any,
    target: np.ndarray,
    demand: np.ndarray,
    power: np.ndarray,
    gas_temperature: np.ndarray,
    linearised: np.ndarray,
) -> tuple[float, float]:
    """Solve the balance by Newton's method. Returns ``preheat_and_flue_loss``, or NaN on failure.

    ``gas_temperature`` (K, [gas zone]) and ``power`` (W, [group]) hold the first guess, and are
    corrected in place. ``from_surfaces`` [row] is S: W for a gas zone, W/m² for a thermocouple.
    Any further rows, which are those of sensors that control nothing, are ignored. ``target``
    [group] is each control thermocouple's G at its set point. ``demand`` is [(set point in K,
    lowest W, highest W), group]; equal bounds impose a power. ``records`` are the three that are
    unpacked below, as plain tuples, which Numba takes faster. The last matrix of ``linearise`` is
    left in ``linearised``.
    """
    exchange = GasExchange(*records[0])
    enthalpies = EnthalpyTables(*records[1])
    flow = Flow(*records[2])
    for _ in range(_MAX_ITERATIONS):
        linearise(from_surfaces, exchange, flow, enthalpies, power, gas_temperature, linearised)
        step_size = _newton_step(linearised.copy(), target, demand, power, gas_temperature)
        if step_size <= _TOLERANCE:
            return preheat_and_flue_loss(flow, enthalpies, power, gas_temperature)
        if math.isnan(step_size):
            break
    return math.nan, math.nan


@inner
def preheat_and_flue_loss(
    flow: Flow, enthalpies: EnthalpyTables, power: np.ndarray, gas_temperature: np.ndarray
) -> tuple[float, float]:
    """The watts that hot air and fuel bring into the furnace, and the watts that gas takes out.

        preheat = ΣP h_preheat(T_flue) + Σ_g Σⱼ P_g x_gj h_regenerated(Tⱼ)
        loss = ΣP h_flue(T_flue) + V h_leak_air_at_flue(T_flue) + Σ_g Σⱼ P_g x_gj h_extracted(Tⱼ)
               + Σⱼ V_door,j h_leak_air(Tⱼ)

    ``power`` is in W [group], and ``gas_temperature`` in K. ``linearise`` defines the symbols.
    """
    total_power = power.sum()
    flue_temperature = 0.0
    for zone in range(len(gas_temperature)):
        flue_temperature += flow.flue_weights[zone] * gas_temperature[zone]
    preheat = total_power * look_up(enthalpies.preheat, flue_temperature)[0]
    loss = (
        total_power * look_up(enthalpies.flue, flue_temperature)[0]
        + flow.leak * look_up(enthalpies.leak_air_at_flue, flue_temperature)[0]
    )
    for zone in range(len(gas_temperature)):
        extracting_power = 0.0
        for group in range(len(power)):
            extracting_power += power[group] * flow.extracted[group, zone]
        preheat += extracting_power * look_up(enthalpies.regenerated, gas_temperature[zone])[0]
        loss += extracting_power * look_up(enthalpies.extracted, gas_temperature[zone])[0]
    for zone in range(len(flow.door_shares)):
        loss += _door_loss(flow, enthalpies, zone, total_power, gas_temperature[zone])
    return preheat, loss


@inner
def door_air(flow: Flow, zone: int, power: float, temperature: float) -> float:
    """V_door: the Nm³/s of air that enters a gas zone at this ``temperature``, at this power."""
    burner_gas = power * flow.door_gas_per_joule
    return flow.door_shares[zone] * inflow(flow.door_scale, temperature / flow.ambient, burner_gas)


@inner
def _door_loss(
    flow: Flow, enthalpies: EnthalpyTables, zone: int, power: float, temperature: float
) -> float:
    """The watts that this air takes out."""
    return door_air(flow, zone, power, temperature) * look_up(enthalpies.leak_air, temperature)[0]


@inner
def linearise(
    from_surfaces: np.ndarray,
    exchange: GasExchange,
    flow: Flow,
    enthalpies: EnthalpyTables,
    power: np.ndarray,
    gas_temperature: np.ndarray,
    system: np.ndarray,
) -> None:
    """Write into ``system`` the Jacobian and the residual, side by side: [∂R/∂T | ∂R/∂P | R].

    A gas zone's row is its net gain in W, and a thermocouple's is its gain G in W/m². The
    columns are the gas zones, then the groups, then the value. But for an open door's air,
    R is linear in P, so ∂R/∂P is B:

        B_gi = from_heaters_ig + b_gi + Σⱼ F_gij h_gas(Tⱼ) - x_gi h_extracted(Tᵢ)
               + d_gi (h_preheat(T_flue) + Σⱼ x_gj h_regenerated(Tⱼ)) - δᵢ h_flue(T_flue)
        Lᵢ = Σⱼ Vᵢⱼ h_leak_air(Tⱼ) - δᵢ V h_leak_air_at_flue(T_flue) - V_door,i h_leak_air(Tᵢ)

    Each h is one of the ``enthalpies``. The gas reaches the flue at T_flue = Σⱼ wⱼ Tⱼ. δ is 1 in
    the zone that has the flue, which is the one with the largest w, and otherwise 0. The other
    symbols are fields of the ``flow``:

        b     heat_release: the fraction of the group's heat that is released in the zone
        d     entrained: the fraction of the group's air and fuel that enters the zone
        x     extracted: the fraction of the group's regenerators' gas that comes from the zone
        F     advection: the flow from zone j into i, over the group's whole flow of flue gas;
              the outflow is negative, on j = i
        Vᵢⱼ   leak_advection: the same for leaking air, in Nm³/s; V is the whole leak
        w     flue_weights: 1 for the flue's zone and 0 elsewhere; or, where T_flue is extrapolated
              from that zone and the one upstream, 1 + e and -e

    The Jacobian's terms follow by the chain rule. A local named ``d_…`` is a derivative with T.
    """
    zones = len(gas_temperature)
    groups = len(power)
    for row in range(zones + groups):
        for zone in range(zones):
            system[row, zone] = 0.0
        for group in range(groups):
            system[row, zones + group] = exchange.from_heaters[row, group]
        system[row, -1] = from_surfaces[row]
    # For each term in turn: what each zone gives off, and its derivative with that zone's T.
    values = np.empty(zones)
    derivatives = np.empty(zones)

    # The gas's radiation.
    for band, emission in enumerate(exchange.emission):
        for zone in range(zones):
            temperature = gas_temperature[zone]
            sigma_a, d_sigma_a = look_up(emission, temperature)
            values[zone] = sigma_a * temperature**4
            derivatives[zone] = temperature**3 * (4 * sigma_a + d_sigma_a * temperature)
        for row in range(zones + groups):
            areas = exchange.radiant[row, band]
            system[row, -1] += _weighted_sum(areas, values, derivatives, 1.0, system, row)

    # Advection of flue gas from zone to zone.
    for zone in range(zones):
        temperature = gas_temperature[zone]
        values[zone], derivatives[zone] = look_up(enthalpies.gas, temperature)
    for group in range(groups):
        watts = power[group]
        for row in range(zones):
            flows = flow.advection[group, row]
            system[row, zones + group] += _weighted_sum(
                flows, values, derivatives, watts, system, row
            )

    # Advection of leaking air. With no leak the range is empty, which skips the work.
    for zone in range(zones):
        temperature = gas_temperature[zone]
        values[zone], derivatives[zone] = look_up(enthalpies.leak_air, temperature)
    for row in range(zones if flow.leak else 0):
        flows = flow.leak_advection[row]
        system[row, -1] += _weighted_sum(flows, values, derivatives, 1.0, system, row)

    # Convection and regenerators. This loop also finds T_flue, and the flue's zone ``outlet``.
    flue_temperature = 0.0
    outlet = 0
    for zone in range(zones):
        temperature = gas_temperature[zone]
        flue_temperature += flow.flue_weights[zone] * temperature
        outlet = zone if flow.flue_weights[zone] > flow.flue_weights[outlet] else outlet
        system[zone, -1] -= exchange.conductance[zone] * temperature
        system[zone, zone] -= exchange.conductance[zone]
        for group in range(groups):
            system[zones + group, -1] += exchange.to_thermocouples[group, zone] * temperature
            system[zones + group, zone] += exchange.to_thermocouples[group, zone]
        extracted, d_extracted = look_up(enthalpies.extracted, temperature)
        regenerated, d_regenerated = look_up(enthalpies.regenerated, temperature)
        for group in range(groups if extracted else 0):  # empty if there are no regenerators
            fraction = flow.extracted[group, zone]
            system[zone, zones + group] -= fraction * extracted
            system[zone, zone] -= power[group] * fraction * d_extracted
            for row in range(zones):
                system[row, zones + group] += fraction * flow.entrained[group, row] * regenerated
                system[row, zone] += (
                    power[group] * fraction * flow.entrained[group, row] * d_regenerated
                )

    # Leaking air leaves by the flue. Here and below, ``== outlet`` is δ.
    leak_loss, d_leak_loss = look_up(enthalpies.leak_air_at_flue, flue_temperature)
    for zone in range(zones):
        system[outlet, -1] -= flow.leak * leak_loss * (zone == outlet)
        system[outlet, zone] -= flow.leak * d_leak_loss * flow.flue_weights[zone]

    # Combustion, the preheated air and fuel, and the flue gas that leaves.
    preheat, d_preheat = look_up(enthalpies.preheat, flue_temperature)
    flue_loss, d_flue_loss = look_up(enthalpies.flue, flue_temperature)
    for row in range(zones):
        per_flue_kelvin = 0.0  # ∂R/∂T_flue, W/K
        for group in range(groups):
            watts = power[group]
            system[row, zones + group] += (
                flow.heat_release[group, row] + flow.entrained[group, row] * preheat
            )
            system[row, zones + group] -= flue_loss * (row == outlet)
            per_flue_kelvin += watts * flow.entrained[group, row] * d_preheat
            per_flue_kelvin -= watts * d_flue_loss * (row == outlet)
        for zone in range(zones):
            system[row, zone] += per_flue_kelvin * flow.flue_weights[zone]

    # B is now complete, so Σ P B can join the residual.
    for row in range(zones + groups):
        for group in range(groups):
            watts = power[group]
            system[row, -1] += watts * system[row, zones + group]

    # The air through an open door. Its derivatives are by differences, over 0.01 K and 1 W.
    total_power = power.sum()
    for zone in range(len(flow.door_shares)):
        temperature = gas_temperature[zone]
        loss = _door_loss(flow, enthalpies, zone, total_power, temperature)
        when_warmer = _door_loss(flow, enthalpies, zone, total_power, temperature + 0.01)
        when_stronger = _door_loss(flow, enthalpies, zone, total_power + 1, temperature)
        system[zone, -1] -= loss
        system[zone, zone] -= (when_warmer - loss) / 0.01
        for group in range(groups):
            system[zone, zones + group] -= when_stronger - loss


@inner
def _weighted_sum(
    weights: np.ndarray,
    values: np.ndarray,
    derivatives: np.ndarray,
    multiplier: float,
    system: np.ndarray,
    row: int,
) -> float:
    """Σⱼ weightsⱼ valuesⱼ over the gas zones.

    The sum's derivatives with the zones' temperatures, times ``multiplier``, are added to
    ``system[row]``.
    """
    total = 0.0
    for zone in range(len(values)):
        total += weights[zone] * values[zone]
        system[row, zone] += multiplier * weights[zone] * derivatives[zone]
    return total


@inner
def _newton_step(
    system: np.ndarray,
    target: np.ndarray,
    demand: np.ndarray,
    power: np.ndarray,
    gas_temperature: np.ndarray,
) -> float:
    """Correct the powers and the gas's temperatures in place. Returns the largest |ΔT| in K.

    ``system`` is from ``linearise``, and is overwritten. Once the temperatures are eliminated, each
    thermocouple's gain G depends on the powers alone:

        G + Σ_g (∂G/∂P_g) ΔP_g = target,        min_power ≤ P + ΔP ≤ max_power.

    Projected Gauss-Seidel solves that: each group in turn meets its own equation, and is clipped to
    its bounds; a single group needs one sweep. Each gas zone's eliminated row then gives

        ΔT = -(R + Σ_g (∂R/∂P_g) ΔP_g) / (∂R/∂T).

    The step that is taken is limited by _MAX_RELATIVE_STEP, but the returned |ΔT| is not.
    """
    zones = len(gas_temperature)
    groups = len(power)
    _eliminate_gas(system, zones)

    delta_power = np.zeros(groups)
    for _ in range(1 if groups == 1 else _MAX_SWEEPS):
        sweep_change = 0.0
        for group in range(groups):
            row = system[zones + group]
            old_power = power[group] + delta_power[group]
            low, high = demand[1, group], demand[2, group]
            excess = row[-1] - target[group]  # W/m², of G over the set point's
            for other in range(groups):
                excess += row[zones + other] * delta_power[other]
            if row[zones + group] > 0:
                new_power = old_power - excess / row[zones + group]
            else:  # firing does not raise G, as the flame is no hotter than the furnace: on or off
                new_power = high if excess < 0 else low
            new_power = min(max(new_power, low), high)
            # The 1 W avoids a division by zero for a group that is off, with both bounds zero.
            sweep_change = max(sweep_change, abs(new_power - old_power) / (1 + high))
            delta_power[group] = new_power - power[group]
        if sweep_change < _SWEEP_TOLERANCE:
            break

    largest = 0.0
    for zone in range(zones):
        delta_t = system[zone, -1]
        for group in range(groups):
            delta_t += system[zone, zones + group] * delta_power[group]
        delta_t /= -system[zone, zone]
        # Unlike max, this takes up a NaN. Only the last zone's NaN is sure to be returned, but the
        # elimination has spread any NaN of the gas's rows to all of them.
        largest = abs(delta_t) if not abs(delta_t) <= largest else largest
        limit = _MAX_RELATIVE_STEP * gas_temperature[zone]
        gas_temperature[zone] += min(max(delta_t, -limit), limit)
    for group in range(groups):
        power[group] += delta_power[group]
    return largest


@inner
def _eliminate_gas(system: np.ndarray, zones: int) -> None:
    """Gauss-Jordan elimination of the first ``zones`` columns, in place.

    The rows are not normalised, so each gas zone's row keeps its diagonal entry. No pivoting is
    needed, since that entry dominates its column.
    """
    pivot_row = np.empty(system.shape[1])  # a copy, so that the loop over it vectorises
    for zone in range(zones):
        for column in range(len(pivot_row)):
            pivot_row[column] = system[zone, column] / system[zone, zone]
        for index in range(len(system)):
            row = system[index]
            factor = system[index, zone]
            # The range is empty for the pivot's row, which stays as it is.
            for column in range(len(pivot_row) if index != zone else 0):
                row[column] -= factor * pivot_row[column]
