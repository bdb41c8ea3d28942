"""Heat that crosses the narrow gaps between bodies, supports and the hearth.

Two meshes seldom match, and if each pair of facing nodes were joined on its own, heat would zigzag
along the gap. So, as in a mortar method, an *element* joins one node of the coarser mesh, at T₁, to
the weighted mean T₂ of the nodes that face it. It carries

    Q = G (T₁ - T₂),        G = G₀ k / (k + G₀ b) + εA σ (T₁² + T₂²) (T₁ + T₂).

G₀ is the conductance without the gas, b the gas's width over its area, and k its conductivity at
the mean of T₁ and T₂. εA is zero unless the radiation is left out of the zones.

A facing node's part of Q is its weight w, scaled by its distance from the bound that Q drives it
toward: the hottest or the coldest temperature anywhere. That is nearly w, but takes no node
past the bound. This limiter is the project's own device.

The heat passes from metal to metal, so the conductance includes any scale. Walls that are held at
the set point have no nodes; one more index, after the last node, stands for their hearth.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from thermoforge.conduction.gap_conductance import gas_conductivity
from thermoforge.conduction.kernels import bits_to_magnitude, magnitude_to_bits
from thermoforge.links.link import TEMPERATURE_MARGIN, Evaluation, Jacobian, Link, Readings
from thermoforge.radiation.kernels import SIGMA
from thermoforge.runtime.compiled import compiled, inner

# A reading for the guards, and no measure: Σ (dG / d ln h_c) (T₁ - T₂)², in W K.
DISSIPATION = "contact_dissipation"
_ROUNDING = 1e-9  # K; a smaller difference carries nothing
_JACOBIAN_STEP = 100.0  # K; the Jacobian is made for the next multiple of this
_MAX_DENSE_NODES = 64  # of an element's facing nodes, for its Jacobian to be exact


class Elements(NamedTuple):
    """The facing nodes of element e are the entries from ``starts[e]`` up to ``starts[e + 1]``."""

    coarse_nodes: np.ndarray  # [element]
    starts: np.ndarray
    facing_nodes: np.ndarray  # [entry]
    weights: np.ndarray  # w, [entry]
    solid_conductance: np.ndarray  # G₀ in W/K
    gas_path: np.ndarray  # b in 1/m
    emitting_area: np.ndarray  # εA in m²
    own_share: np.ndarray  # d ln G / d ln h_c, of the conduction; 0 if neither side is a body


class Contact(Link):
    """Moves Q between nodes. What a hearth at the set point gives counts as ``electricity``."""

    needs = ("zones",)
    terms = ("electricity",)

    def __init__(self, elements: Elements, size: int, hot_hearth_zone: int | None) -> None:
        """``size`` is the number of nodes. ``hot_hearth_zone`` is any zone of such a hearth."""
        self._elements = elements
        self._arguments = tuple(elements)  # a plain tuple, which Numba takes faster
        self._hot_hearth_zone = hot_hearth_zone
        self._matrix = functools.lru_cache(2)(functools.partial(_matrix, elements, size))

    def evaluate(self, now: Evaluation) -> None:
        hearth = np.nan  # a hearth that is drawn out stands for the surroundings, and gives nothing
        if self._hot_hearth_zone is not None and not now.inputs.in_air:
            hearth = now.zones.temperature[self._hot_hearth_zone]
        from_hearth, now.contact_dissipation = _transfer(
            self._arguments, now.temperature, hearth, now.zones.temperature, now.rate
        )
        now.add_to_balance("electricity", from_hearth)

    def add_jacobian(self, now: Evaluation, jacobian: Jacobian) -> None:
        """Wᵀ G W, where W T is T₁ - T₂, with G at the temperature of the hottest zone."""
        hottest = TEMPERATURE_MARGIN * now.zones.temperature.max()
        jacobian.add_sparse(self._matrix(np.ceil(hottest / _JACOBIAN_STEP) * _JACOBIAN_STEP))

    def readings(self, now: Evaluation) -> Readings:
        return {DISSIPATION: now.contact_dissipation}


def _matrix(elements: Elements, size: int, temperature: float) -> Any:
    from scipy import sparse

    conductance = _conduction(elements.solid_conductance, elements.gas_path, temperature)
    conductance += 4 * SIGMA * temperature**3 * elements.emitting_area
    # W has a row for each element. A large one would fill a dense block, so it has a row for each
    # facing node in its place. That is as stiff or stiffer, and Newton's iterations allow for it.
    counts = np.diff(elements.starts)
    element_of = np.repeat(np.arange(len(counts)), counts)  # [entry]
    is_split = counts[element_of] > _MAX_DENSE_NODES
    starts_row = is_split | np.isin(np.arange(len(element_of)), elements.starts)
    row_element = element_of[starts_row]
    row_conductance = conductance[row_element] * np.where(is_split, elements.weights, 1)[starts_row]
    entries = np.cumsum(starts_row) - 1, elements.facing_nodes
    shape = len(row_element), size + 1
    first = sparse.eye_array(size + 1, format="csr")[elements.coarse_nodes[row_element]]
    second = sparse.csr_array((np.where(is_split, 1, elements.weights), entries), shape)
    weights = (first - second)[:, :size]
    return sparse.csr_array(weights.T @ sparse.diags_array(row_conductance) @ weights)


@inner
def _conduction(solid_conductance: Any, gas_path: Any, temperature: float) -> Any:
    """G₀ k / (k + G₀ b)."""
    conductivity = gas_conductivity(max(temperature, 0.0))
    return solid_conductance * conductivity / (conductivity + solid_conductance * gas_path)


@inner
def _widened_range(values: np.ndarray, low: float, high: float) -> tuple[float, float]:
    """The range that also holds these positive ``values``. As bits, the search vectorises."""
    low_bits = magnitude_to_bits(low)
    high_bits = magnitude_to_bits(high)
    for i in range(len(values)):
        bits = magnitude_to_bits(values[i])
        low_bits = min(low_bits, bits)
        high_bits = max(high_bits, bits)
    return bits_to_magnitude(low_bits), bits_to_magnitude(high_bits)


@compiled
def _transfer(
    fields: Any, temperature: np.ndarray, hearth: float, zones: np.ndarray, rate: np.ndarray
) -> tuple[float, float]:
    """Add to ``rate`` the watts that each node gains. Returns the hearth's, and the DISSIPATION.

    A ``hearth`` at NaN exchanges nothing. ``zones`` are the temperatures of those, which include
    the surroundings and any walls at the set point.
    """
    elements = Elements(*fields)
    size = len(temperature)
    coldest, hottest = _widened_range(zones, zones[0], zones[0])
    coldest, hottest = _widened_range(temperature, coldest, hottest)
    from_hearth = 0.0
    dissipation = 0.0
    for element in range(len(elements.coarse_nodes)):
        coarse = elements.coarse_nodes[element]
        entries = range(elements.starts[element], elements.starts[element + 1])
        first = temperature[coarse] if coarse < size else hearth
        second = 0.0
        for entry in entries:
            node = elements.facing_nodes[entry]
            second += elements.weights[entry] * (temperature[node] if node < size else hearth)
        if not abs(first - second) > _ROUNDING:
            continue
        mean = (first + second) / 2
        conduction = _conduction(
            elements.solid_conductance[element], elements.gas_path[element], mean
        )
        radiation = elements.emitting_area[element] * SIGMA * (first**2 + second**2) * 2 * mean
        watts = (conduction + radiation) * (first - second)
        dissipation += elements.own_share[element] * conduction * (first - second) ** 2
        if coarse < size:
            rate[coarse] -= watts
        else:
            from_hearth += watts
        bound = hottest if watts > 0 else coldest
        per_kelvin = watts / (bound - second)
        for entry in entries:
            node = elements.facing_nodes[entry]
            if node < size:
                rate[node] += elements.weights[entry] * per_kelvin * (bound - temperature[node])
            else:  # then it is the element's only entry
                from_hearth -= watts
    return from_hearth, dissipation
