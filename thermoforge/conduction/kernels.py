"""The loops over nodes.

A node has one slot for each material that it touches; slots of node i are ``first[i]`` up to
``first[i + 1]``. ``local`` holds, for each node, its current interval of the property tables.
"""

import numpy as np

from thermoforge.compiled import compiled

# The rows of ``local``.
LOW, HIGH, START, BASE, CAPACITY, SLOPE = range(6)


@compiled
def _energy_at(
    node: int, j: int, first: np.ndarray, made_of: np.ndarray, volume: np.ndarray, table: np.ndarray
) -> float:
    total = 0.0
    for slot in range(first[node], first[node + 1]):
        total += volume[slot] * table[made_of[slot], j, 0]
    return total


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
    temperature: np.ndarray,
    potential: np.ndarray,
) -> None:
    """Invert H(T) at every node, and find Φ(T) in every slot."""
    count, last = len(temperature), table.shape[1] - 1
    for i in range(count):
        if not local[LOW, i] <= energy[i] < local[HIGH, i]:
            j = interval[i]
            while j > 0 and energy[i] < _energy_at(i, j, first, made_of, volume, table):
                j -= 1
            while j < last and energy[i] >= _energy_at(i, j + 1, first, made_of, volume, table):
                j += 1
            interval[i] = j
            local[BASE, i] = _energy_at(i, j, first, made_of, volume, table)
            local[LOW, i] = local[BASE, i] if j > 0 else -np.inf
            local[HIGH, i] = np.inf
            if j < last:
                local[HIGH, i] = _energy_at(i, j + 1, first, made_of, volume, table)
            local[START, i], local[CAPACITY, i], local[SLOPE, i] = grid[j], 0.0, 0.0
            for slot in range(first[i], first[i + 1]):
                local[CAPACITY, i] += volume[slot] * table[made_of[slot], j, 1]
                local[SLOPE, i] += volume[slot] * table[made_of[slot], j, 2]
    base, start, capacity, slope = local[BASE], local[START], local[CAPACITY], local[SLOPE]
    for i in range(count):
        gained = energy[i] - base[i]
        root = np.sqrt(abs(capacity[i] * capacity[i] + 2 * slope[i] * gained))
        temperature[i] = start[i] + 2 * gained / (capacity[i] + root)
    if len(potential) == count:  # one slot a node: spare the inner loop
        for i in range(count):
            x, m, j = temperature[i] - start[i], np.uint32(made_of[i]), np.uint32(interval[i])
            potential[i] = table[m, j, 3] + x * (table[m, j, 4] + 0.5 * x * table[m, j, 5])
        return
    for i in range(count):
        x, j = temperature[i] - start[i], np.uint32(interval[i])
        for slot in range(first[i], first[i + 1]):
            m = np.uint32(made_of[slot])
            potential[slot] = table[m, j, 3] + x * (table[m, j, 4] + 0.5 * x * table[m, j, 5])


@compiled
def conduct(
    ends: np.ndarray,
    slots: np.ndarray,
    weights: np.ndarray,
    potential: np.ndarray,
    rate: np.ndarray,
) -> None:
    """Add -K Φ to ``rate``, given -K in compressed rows."""
    link = np.uint32(0)
    for i in range(len(ends) - 1):
        total = 0.0
        while link < ends[i + 1]:
            total += weights[link] * potential[slots[link]]
            link += np.uint32(1)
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
