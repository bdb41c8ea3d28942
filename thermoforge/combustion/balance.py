"""The heat balance of the gas zones, solved together with the firing that the controls demand.

The gas holds no heat of its own, so at every moment its balance is an algebraic equation.
"""

import numpy as np

from thermoforge.combustion.chemistry import STEP
from thermoforge.compiled import compiled

# The rows of ``heats``: J for each J of fuel, above the ambient, against temperature.
CARRIED, LEAVING, SUPPLIED = range(3)
# The rows of ``control``, for each burner group.
TARGET, LEAST, MOST, POWER = range(4)


@compiled
def look_up(table: np.ndarray, temperature: float) -> tuple[float, float]:
    """A value tabulated every STEP kelvins from zero, and its slope."""
    j = int(min(max(temperature / STEP, 0.0), len(table) - 2.0)) if temperature > 0 else 0
    slope = (table[j + 1] - table[j]) / STEP
    return table[j] + slope * (temperature - j * STEP), slope


@compiled
def linearise(
    gas: np.ndarray,
    power: np.ndarray,
    given: np.ndarray,
    radiant: np.ndarray,
    emission: np.ndarray,
    cooling: np.ndarray,
    direct: np.ndarray,
    burnt: np.ndarray,
    drawn: np.ndarray,
    carried: np.ndarray,
    exit_mix: np.ndarray,
    heats: np.ndarray,
) -> np.ndarray:
    """Each gas zone's gain (W) and each control thermocouple's irradiation, with their slopes.

    The columns are the slopes by gas temperature, those by power, and the value. ``given`` is
    what the surfaces send to each row; ``radiant`` [row, band, zone] the total exchange areas;
    ``emission`` [band, temperature] each band's share of T⁴; ``cooling`` the zones' convection,
    W/K; ``direct`` what heaters send straight to each row, per watt.
    """
    zones, groups, bands = len(gas), len(power), len(emission)
    rows = np.zeros((zones + groups, zones + groups + 1))
    for row in range(zones + groups):
        rows[row, -1] = given[row]
        for b in range(groups):
            rows[row, zones + b] = direct[row, b]
    flue, outlet = 0.0, 0
    for g in range(zones):
        flue += exit_mix[g] * gas[g]
        outlet = g if exit_mix[g] > exit_mix[outlet] else outlet
        rows[g, -1] -= cooling[g] * gas[g]
        rows[g, g] -= cooling[g]
        for k in range(bands):
            share, slope = look_up(emission[k], gas[g])
            value, slope = share * gas[g] ** 4, gas[g] ** 3 * (4 * share + slope * gas[g])
            for row in range(zones + groups):
                rows[row, -1] += radiant[row, k, g] * value
                rows[row, g] += radiant[row, k, g] * slope
        value, slope = look_up(heats[CARRIED], gas[g])
        for b in range(groups):
            for row in range(zones):
                rows[row, zones + b] += carried[b, row, g] * value
                rows[row, g] += power[b] * carried[b, row, g] * slope
    supplied, supplied_slope = look_up(heats[SUPPLIED], flue)
    leaving, leaving_slope = look_up(heats[LEAVING], flue)
    for b in range(groups):
        for row in range(zones):
            rows[row, zones + b] += burnt[b, row] + drawn[b, row] * supplied
            rows[row, zones + b] -= leaving * (row == outlet)
            slope = drawn[b, row] * supplied_slope - leaving_slope * (row == outlet)
            for g in range(zones):
                rows[row, g] += power[b] * slope * exit_mix[g]
        for row in range(zones + groups):
            rows[row, -1] += power[b] * rows[row, zones + b]
    return rows


@compiled
def settle(rows: np.ndarray, gas: np.ndarray, control: np.ndarray) -> float:
    """One Newton step on ``gas`` and the powers, within their bounds. Returns its size in K."""
    zones, groups = len(gas), control.shape[1]
    for g in range(zones):  # eliminate the gas; each zone's own slope dominates its column
        for row in range(zones + groups):
            if row != g and rows[row, g] != 0:
                factor = rows[row, g] / rows[g, g]
                for column in range(g, zones + groups + 1):
                    rows[row, column] -= factor * rows[g, column]
    change = np.zeros(groups)
    for _ in range(1 if groups == 1 else 400):  # projected Gauss-Seidel
        moved = 0.0
        for b in range(groups):
            row, now = rows[zones + b], control[POWER, b] + change[b]
            excess = row[-1] - control[TARGET, b]
            for other in range(groups):
                excess += row[zones + other] * change[other]
            if row[zones + b] > 0:
                wanted = now - excess / row[zones + b]
            else:  # the flame is no hotter than the furnace
                wanted = control[MOST, b] if excess < 0 else control[LEAST, b]
            wanted = min(max(wanted, control[LEAST, b]), control[MOST, b])
            moved = max(moved, abs(wanted - now) / (1 + control[MOST, b]))
            change[b] = wanted - control[POWER, b]
        if moved < 1e-12:
            break
    largest = 0.0
    for g in range(zones):
        rise = rows[g, -1]
        for b in range(groups):
            rise += rows[g, zones + b] * change[b]
        rise /= -rows[g, g]
        largest = abs(rise) if not abs(rise) <= largest else largest
        gas[g] += min(max(rise, -0.3 * gas[g]), 0.3 * gas[g])
    for b in range(groups):
        control[POWER, b] += change[b]
    return largest
