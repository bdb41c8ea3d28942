"""Compiled loops over the nodes of a conduction network: T from energy, and explicit stepping.

A *node* is a control volume, whose state is its energy E in J. It has one *slot* for each material
that it lies in. Node i's first slot has the index i. Its further slots, if any, are those from
``extra_slots[i]`` up to ``extra_slots[i + 1]``. ``node_of`` [slot] is each slot's node.

The properties are tabulated on one grid of temperatures. Within the *interval* of that grid which
starts at T₀, both ρc and the conductivity k are linear in x = T − T₀. So

    E = E₀ + C₀ x + ½ C′ x²      a node's energy, J; its heat capacity is C = C₀ + C′ x, J/K
    Φ = Φ₀ + k₀ x + ½ k′ x²      a slot's Kirchhoff potential ∫ k dT, W/m

A node seldom changes its interval. So the coefficients of the present intervals are cached, in
``node_cache`` [row, node] and ``slot_cache`` [row, slot], and the loops over them vectorise.

A loop that takes ``start`` and ``stop`` does only that range, so that threads can divide the work.
Indices are cast to unsigned integers, which spares Numba's check for a negative index.
"""

import numpy as np

from thermoforge.runtime.compiled import compiled, inner

# The rows of ``node_cache``.
# The cached interval holds while LOW_ENERGY ≤ E < HIGH_ENERGY. Both start as NaN, so no E passes.
LOW_ENERGY = 0  # J
HIGH_ENERGY = 1
START_TEMPERATURE = 2  # T₀, K
START_ENERGY = 3  # E₀, J
CAPACITY = 4  # C₀, J/K
CAPACITY_SLOPE = 5  # C′, J/K²
MIN_CAPACITY = 6  # J/K; a lower bound on C in and near the interval

# The rows of ``slot_cache``.
POTENTIAL = 0  # Φ₀, W/m
CONDUCTIVITY = 1  # k₀, W/(m K)
CONDUCTIVITY_SLOPE = 2  # k′, W/(m K²)
MAX_CONDUCTIVITY = 3  # W/(m K); an upper bound on k in and near the interval


@compiled
def invert_enthalpy(
    start: int,
    stop: int,
    energy: np.ndarray,
    extra_slots: np.ndarray,
    node_of: np.ndarray,
    slot_material: np.ndarray,
    slot_volumes: np.ndarray,
    grid: np.ndarray,
    table: np.ndarray,
    interval: np.ndarray,
    node_cache: np.ndarray,
    slot_cache: np.ndarray,
    temperature: np.ndarray,
    potential: np.ndarray,
) -> None:
    """Write each node's ``temperature`` (K) and each slot's ``potential`` Φ, from ``energy`` (J).

    The quadratic E(x) is solved in the form that stays accurate as C′ tends to zero:

        x = 2 (E − E₀) / (C₀ + √(C₀² + 2 C′ (E − E₀)))

    ``grid`` holds the intervals' ends in K, and ``slot_volumes`` are in m³. ``table`` is
    [material, interval, column]. Its columns, with H the enthalpy per m³, are

        0: H₀    1: (ρc)₀    2: (ρc)′    3: Φ₀    4: k₀    5: k′    6: min ρc    7: max k

    A node's E₀, C₀ and C′ are the sums over its slots of the volume times columns 0, 1 and 2.
    ``slot_material`` [slot] indexes the table. ``interval`` [node], each node's present interval,
    and the two caches are updated for the nodes that have left their intervals.
    """
    last_interval = table.shape[1] - 1
    low = node_cache[LOW_ENERGY]
    high = node_cache[HIGH_ENERGY]
    t0 = node_cache[START_TEMPERATURE]
    e0 = node_cache[START_ENERGY]
    c0 = node_cache[CAPACITY]
    c_slope = node_cache[CAPACITY_SLOPE]
    phi0 = slot_cache[POTENTIAL]
    k0 = slot_cache[CONDUCTIVITY]
    k_slope = slot_cache[CONDUCTIVITY_SLOPE]
    min_c = node_cache[MIN_CAPACITY]
    max_k = slot_cache[MAX_CONDUCTIVITY]

    # Move each node i that has left its interval j, one interval at a time, until E lies within.
    j = 0
    for i in _indices_outside(start, stop, energy, low, high):
        j = j if np.isnan(low[i]) else interval[i]  # a first search starts at the previous node's
        direction = 0
        joules = energy[i]
        while True:
            previous_j = j
            # The comparisons count as 0 or 1: go up if E is above the interval, down if below.
            j = min(max(j + (joules >= high[i]) - (joules < low[i]), 0), last_interval)
            row = np.uint32(j)
            next_row = np.uint32(min(j + 1, last_interval))
            start_energy = end_energy = capacity = capacity_slope = min_capacity = 0.0
            slot = np.uint64(i)
            next_slot = extra_slots[i]
            slots_end = extra_slots[np.uint32(i + 1)]
            while True:  # over the node's slots
                material = np.uint32(slot_material[slot])
                volume = slot_volumes[slot]
                start_energy += volume * table[material, row, 0]
                end_energy += volume * table[material, next_row, 0]
                capacity += volume * table[material, row, 1]
                capacity_slope += volume * table[material, row, 2]
                min_capacity += volume * table[material, row, 6]
                phi0[slot] = table[material, row, 3]
                k0[slot] = table[material, row, 4]
                k_slope[slot] = table[material, row, 5]
                max_k[slot] = table[material, row, 7]
                if next_slot == slots_end:
                    break
                slot = np.uint64(next_slot)
                next_slot = next_slot + 1
            interval[i] = j
            t0[i] = grid[row]
            e0[i] = start_energy
            c0[i] = capacity
            c_slope[i] = capacity_slope
            min_c[i] = min_capacity
            # The first and the last interval are extrapolated without end.
            low[i] = start_energy if j > 0 else -np.inf
            high[i] = end_energy if j < last_interval else np.inf
            if low[i] <= joules < high[i]:
                break
            # Stop if E is not finite, or if the search turns back. It does that where rounding
            # leaves E in neither of two adjacent intervals.
            if not abs(joules) < np.inf or (j - previous_j) * direction < 0:
                break
            direction = j - previous_j

    for i in range(np.uint32(start), np.uint32(stop)):
        gained = energy[i] - e0[i]
        # The abs avoids a NaN where E lies far beyond the table, and the parabola has no root.
        root = np.sqrt(abs(c0[i] * c0[i] + 2 * c_slope[i] * gained))
        temperature[i] = t0[i] + 2 * gained / (c0[i] + root)
    for i in range(np.uint32(start), np.uint32(stop)):  # the nodes' first slots
        x = temperature[i] - t0[i]
        potential[i] = phi0[i] + x * (k0[i] + 0.5 * x * k_slope[i])
    for i in range(extra_slots[start], extra_slots[stop]):  # their further slots
        x = temperature[node_of[i]] - t0[node_of[i]]
        potential[i] = phi0[i] + x * (k0[i] + 0.5 * x * k_slope[i])


@inner
def _indices_outside(
    start: int, stop: int, values: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """The indices i from ``start`` up to ``stop`` at which low[i] ≤ values[i] < high[i] is false.

    They are few. So their one-byte flags are read eight at a time, as 64-bit words, and a word
    that is zero is skipped.
    """
    words = np.zeros((stop - start + 7) // 8, np.uint64)
    flags = words.view(np.uint8)
    first = np.uint32(start)
    for i in range(np.uint32(stop - start)):
        value = values[first + i]
        flags[i] = not ((low[first + i] <= value) & (value < high[first + i]))
    indices = np.empty(len(flags), np.uint32)
    count = np.uint64(0)
    for word in range(np.uint32(len(words))):
        if words[word]:
            for i in range(np.uint64(8 * word), np.uint64(8 * word + 8)):
                indices[count] = first + i  # overwritten unless it is flagged; this avoids a branch
                count += np.uint64(flags[i])
    return indices[:count]


@compiled
def divide_by_capacity(
    node_cache: np.ndarray, temperature: np.ndarray, watts: np.ndarray, heating_rate: np.ndarray
) -> None:
    """Write ``heating_rate`` = ``watts`` / C, in K/s, for the first ``len(watts)`` nodes."""
    c0 = node_cache[CAPACITY]
    c_slope = node_cache[CAPACITY_SLOPE]
    t0 = node_cache[START_TEMPERATURE]
    for i in range(len(watts)):
        heating_rate[i] = watts[i] / (c0[i] + c_slope[i] * (temperature[i] - t0[i]))


@compiled
def add_row_bounds(
    node_of: np.ndarray,
    gershgorin_bound: np.ndarray,
    conductivity: np.ndarray,
    capacity: np.ndarray,
    row_bounds: np.ndarray,
) -> None:
    """Add conduction's part to each node's bound on the Jacobian's eigenvalues, in 1/s:

        Σₙ gₙ kₙ / Cᵢ,    summed over the slots n of node i.

    g is ``gershgorin_bound`` (m, [slot]), the diagonal plus the Gershgorin radius of one row of the
    conduction matrix at unit conductivity. k is ``conductivity`` [slot], and C is ``capacity``.
    """
    node_count = len(capacity)
    for node in range(node_count):
        row_bounds[node] += gershgorin_bound[node] * conductivity[node] / capacity[node]
    for slot in range(node_count, len(gershgorin_bound)):
        row_bounds[node_of[slot]] += (
            gershgorin_bound[slot] * conductivity[slot] / capacity[node_of[slot]]
        )


@inner
def magnitude_to_bits(value: float) -> np.uint64:
    """The bits of |value| as an integer. These sort as the magnitudes do, with NaN greatest.

    A search for the greatest integer vectorises, whereas one for the greatest float does not.
    """
    return np.float64(abs(value)).view(np.uint64)


@inner
def bits_to_magnitude(bits: np.uint64) -> float:
    """The inverse of ``magnitude_to_bits``."""
    return np.uint64(bits).view(np.float64)


@compiled
def legendre_stage(
    start: int,
    stop: int,
    j: int,
    scaled_step: float,
    initial: np.ndarray,
    initial_rate: np.ndarray,
    rate: np.ndarray,
    latest: np.ndarray,
    older: np.ndarray,
) -> None:
    """Stage j ≥ 2 of the Runge-Kutta-Legendre method RKL2 (Meyer, Balsara and Aslam, 2014).

    For dY/dt = f(Y), and a step Δt of s stages from Y₀:

        Yⱼ = Y₀ + μ [Yⱼ₋₁ − Y₀ + w₁ Δt (f(Yⱼ₋₁) − (1 − bⱼ₋₁) f(Y₀))] + ν (Yⱼ₋₂ − Y₀)
        μ = (2j − 1)/j · bⱼ/bⱼ₋₁,    ν = −(j − 1)/j · bⱼ/bⱼ₋₂,    w₁ = 4 / (s² + s − 2)
        bⱼ = (j² + j − 2) / (2j (j + 1)),    b₀ = b₁ = 1/3

    ``scaled_step`` is w₁ Δt, in seconds. ``initial`` and ``initial_rate`` are Y₀ and f(Y₀);
    ``latest`` and ``rate`` are Yⱼ₋₁ and f(Yⱼ₋₁). ``older`` is Yⱼ₋₂, and is overwritten by Yⱼ.
    ``rate`` is left at zero, for the next stage to add to.
    """
    b = (j * j + j - 2) / (2 * j * (j + 1))
    b_latest = (j * j - j - 2) / (2 * j * (j - 1)) if j > 2 else 1 / 3
    b_older = (j * j - 3 * j) / (2 * (j - 2) * (j - 1)) if j > 3 else 1 / 3
    mu = (2 * j - 1) / j * b / b_latest
    nu = -(j - 1) / j * b / b_older
    for i in range(np.uint32(start), np.uint32(stop)):
        older[i] = initial[i] + (
            mu
            * (latest[i] - initial[i] + scaled_step * (rate[i] - (1 - b_latest) * initial_rate[i]))
            + nu * (older[i] - initial[i])
        )
        rate[i] = 0.0


@compiled
def all_within(values: np.ndarray, low: float, high: float) -> bool:
    """Whether low < value < high for every value. It is false if any is NaN."""
    outside = 0
    for i in range(len(values)):
        outside += not low < values[i] < high  # a count vectorises; an early return would not
    return outside == 0
