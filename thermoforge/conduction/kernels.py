"""The loops over nodes.

A node has one slot for each material that it touches; slots of node i are ``first[i]`` up to
``first[i + 1]``. ``local`` holds, for each node, its current interval of the property tables.
"""

import numpy as np

from thermoforge.compiled import compiled

# The rows of ``local``.
LOW, HIGH, START, BASE, CAPACITY, SLOPE = range(6)


@compiled
def temperatures(
    energy: np.ndarray,
    first: np.ndarray,
    made_of: np.ndarray,
    volume: np.ndarray,
    grid: np.ndarray,
    table: np.ndarray,
    interval: np.ndarray,
    local: np.ndarray,
    kirchhoff: np.ndarray,
    temperature: np.ndarray,
    potential: np.ndarray,
) -> None:
    """Invert H(T) at every node, and find Φ(T) in every slot.

    ``local`` and ``kirchhoff`` keep the present intervals' parabolas, so that the loops vectorise.
    """
    count, last = len(temperature), table.shape[1] - 1
    low, high, bases, start = local[LOW], local[HIGH], local[BASE], local[START]
    capacities, slopes = local[CAPACITY], local[SLOPE]
    for i in range(count):
        j, heading = interval[i], 0
        while not low[i] <= energy[i] < high[i]:  # walk to the interval that holds it
            before, j = j, min(max(j + (energy[i] >= high[i]) - (energy[i] < low[i]), 0), last)
            base = above = capacity = slope = 0.0
            for slot in range(np.uint32(first[i]), np.uint32(first[i + 1])):
                m, here, following = (
                    np.uint32(made_of[slot]),
                    np.uint32(j),
                    np.uint32(min(j + 1, last)),
                )
                base += volume[slot] * table[m, here, 0]
                above += volume[slot] * table[m, following, 0]
                capacity += volume[slot] * table[m, here, 1]
                slope += volume[slot] * table[m, here, 2]
                for power in range(3):
                    kirchhoff[power, slot] = table[m, here, 3 + power]
            interval[i], start[i], bases[i], capacities[i], slopes[i] = (
                j,
                grid[j],
                base,
                capacity,
                slope,
            )
            low[i], high[i] = base if j > 0 else -np.inf, above if j < last else np.inf
            # Not a number; or at an edge, which rounding has put in neither interval.
            if not abs(energy[i]) < np.inf or (j - before) * heading < 0:
                break
            heading = j - before
    for i in range(count):
        gained = energy[i] - bases[i]
        root = np.sqrt(abs(capacities[i] * capacities[i] + 2 * slopes[i] * gained))
        temperature[i] = start[i] + 2 * gained / (capacities[i] + root)
    value, k, k_slope = kirchhoff[0], kirchhoff[1], kirchhoff[2]
    if len(potential) == count:  # one slot a node: spare the inner loop
        for i in range(count):
            x = temperature[i] - start[i]
            potential[i] = value[i] + x * (k[i] + 0.5 * x * k_slope[i])
        return
    for i in range(count):
        x = temperature[i] - start[i]
        for slot in range(np.uint32(first[i]), np.uint32(first[i + 1])):
            potential[slot] = value[slot] + x * (k[slot] + 0.5 * x * k_slope[slot])


@compiled
def conduct(
    ends: np.ndarray,
    slots: np.ndarray,
    weights: np.ndarray,
    potential: np.ndarray,
    rate: np.ndarray,
) -> None:
    """Add -K Φ to ``rate``, given -K in compressed rows, each padded to a multiple of four."""
    for i in range(len(ends) - 1):
        total = 0.0
        for four in range(ends[i], ends[i + 1]):
            total += (
                weights[four, 0] * potential[slots[four, 0]]
                + weights[four, 1] * potential[slots[four, 1]]
            ) + (
                weights[four, 2] * potential[slots[four, 2]]
                + weights[four, 3] * potential[slots[four, 3]]
            )
        rate[i] += total


@compiled
def bounds(
    first: np.ndarray,
    made_of: np.ndarray,
    volume: np.ndarray,
    reach: np.ndarray,
    table: np.ndarray,
    interval: np.ndarray,
) -> np.ndarray:
    """Each node's least heat capacity, and its greatest sum of conductances, near its state."""
    found = np.zeros((2, len(interval)))
    for i in range(len(interval)):
        for slot in range(first[i], first[i + 1]):
            found[0, i] += volume[slot] * table[made_of[slot], interval[i], 6]
            found[1, i] += reach[slot] * table[made_of[slot], interval[i], 7]
    return found


@compiled
def legendre_stage(
    j: int,
    step: float,
    start: np.ndarray,
    start_rate: np.ndarray,
    rate: np.ndarray,
    latest: np.ndarray,
    older: np.ndarray,
) -> None:
    """Stage j of RKL2, written over ``older``. ``step`` is the time step times w1."""
    b = (j * j + j - 2) / (2 * j * (j + 1))
    b1 = (j * j - j - 2) / (2 * j * (j - 1)) if j > 2 else 1 / 3
    b2 = (j * j - 3 * j) / (2 * (j - 2) * (j - 1)) if j > 3 else 1 / 3
    mu, nu = (2 * j - 1) / j * b / b1, -(j - 1) / j * b / b2
    for i in range(len(start)):
        older[i] = start[i] + (
            mu * (latest[i] - start[i] + step * (rate[i] - (1 - b1) * start_rate[i]))
            + nu * (older[i] - start[i])
        )


@compiled
def miss(
    state: np.ndarray,
    last: np.ndarray,
    before: np.ndarray,
    earliest: np.ndarray,
    weights: tuple[float, float],
    kelvins: np.ndarray,
) -> tuple[float, float]:
    """The root mean square and the greatest distance of ``state`` from a mix of earlier ones."""
    squares, greatest = 0.0, 0.0
    for i in range(len(state)):
        expected = weights[0] * (before[i] - last[i]) + weights[1] * (earliest[i] - last[i])
        square = ((state[i] - last[i] - expected) * kelvins[i]) ** 2
        squares += square
        greatest = square if square > greatest else greatest
    return np.sqrt(squares / len(state)), np.sqrt(greatest)
