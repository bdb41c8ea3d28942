"""Oxide scale growing at each point of a steel surface. A point is a surface node of the mesh.

With W the oxygen gained per area, in kg/m², a parabolic stage (diffusion through the layer) and a
linear stage (the supply of oxidant to it) are in series:

    dW/dt = 1 / (2 W / kp + 1 / kl),        kp = K₀ exp(-Q/RT).

This is mixed linear-parabolic kinetics. K₀ is a constant, Q the activation energy, and T the
temperature at the middle of the layer. In air there is no linear stage, unless the user gives one.
In flue gas, kl is the flux of free oxygen (O₂) that can reach the point, plus the flux of bound
oxygen that H₂O and CO₂ can give. Free oxygen is used first. Growth stops when the metal is gone.

The state is the vector that is integrated in time. Each point has three entries in it:

    W²    whose rate is finite even on bare metal:     d(W²)/dt = 2 W dW/dt
    W_r   the oxygen whose heat has been released:     dW_r/dt = v + (W - W_r) / RELEASE_LAG
    ΔT    the temperature drop across the layer:       dΔT/dt = (q δ / k - ΔT) / LAG

Here q is the heat flux into the surface, δ the layer's thickness and k its conductivity. The lags
are this project's own device. LAG stands for the layer's heat capacity. On bare metal the parabolic
law's dW/dt is infinite, so the heat follows the rate that the layer will have LAG later,

    v = (d(W²)/dt) / (2 √(W² + LAG d(W²)/dt)),

and the little that this misses is made up over RELEASE_LAG. A point of area A releases

    A (x L_free + (1 - x) L_bound) dW_r/dt

watts. x is the fraction of the uptake that is free oxygen, and each L is a heat per kg of oxygen.
"""

from typing import Any, NamedTuple

import numpy as np

from thermoforge.model.materials.scale import Scale
from thermoforge.runtime.compiled import compiled, inner, plain_tuple

# For wustite, Fe₀.₉₅O: kilograms for each kilogram of oxygen.
SCALE_PER_OXYGEN = 4.316
IRON_PER_OXYGEN = 3.316
LAG = 5.0  # s
RELEASE_LAG = 60.0  # s; a shorter one would make the equations stiff
_GAS_CONSTANT = 8.314462618  # J/(mol K)
_WUSTITE_HEAT = 5.0e6 * IRON_PER_OXYGEN  # J for each kg of free oxygen; 5 MJ for each kg of iron
_LEAST_EXPONENT = -80.0  # a lower one would underflow in single precision
_OPAQUE_THICKNESS = 10e-6  # m, assumed; the e-folding thickness of the change of emissivity
# kg/m², under a micrometre of scale. The linear stage takes W as at least this, since
# d(W²)/dt = 2 W kl would never leave zero.
_MIN_OXYGEN = 1e-3
# kp falls linearly to zero over the last twentieth of the W² at which the metal is gone.
_CUT_OFF_STEEPNESS = 20
# The surface reaction of bare iron with pure H₂O or CO₂. These are assumptions, with which growth
# without free oxygen is linear for an hour, as is observed.
_SURFACE_RATE = 5e-4  # kg/(m² s) of oxygen, at the reference temperature
_SURFACE_REFERENCE_TEMPERATURE = 1373.15  # K
_SURFACE_ACTIVATION_ENERGY = 80e3  # J/mol


class OxidationLaw(NamedTuple):
    """The constants of growth in one atmosphere, in the form that the compiled loops take."""

    constant: float  # K₀, kg²/(m⁴ s)
    activation_temperature: float  # Q/R, K
    heat: float  # L_free: J released for each kg of free oxygen
    resistance: float  # δ / (k W): m² K/W for each kg/m² of oxygen
    linear: float  # kl in kg/(m² s), if the user gave it; otherwise 0
    in_flue_gas: bool = False
    surface_rate: float = 0.0  # kg/(m² s) from this gas's H₂O and CO₂, at 1100 °C
    bound_heat: float = 0.0  # L_bound: J released for each kg of bound oxygen


class _Points(NamedTuple):
    """What the compiled loops need of a ``ScaleLayer``, which describes these fields."""

    nodes: np.ndarray
    areas: np.ndarray
    max_oxygen_squared: np.ndarray
    oxidant_use: np.ndarray
    start: int


class ScaleLayer:
    """The scale on a set of points. It reads and writes their entries in a state.

    Arrays are [point], except that ``state``, ``rate`` and their like are whole vectors.
    """

    def __init__(
        self, law: Scale, nodes: np.ndarray, areas: np.ndarray, metal: np.ndarray, start: int
    ) -> None:
        """``law`` holds the user's parameters in SI units, with its ``heat`` per kg of iron.

        ``nodes`` index the points' energies in the state, and ``areas`` are in m². ``metal`` is
        the kg/m² of iron that each point can lose, which is 0 where nothing oxidises. The layer's
        own entries begin at the index ``start``.
        """
        self.law = law
        self.nodes = nodes
        self.areas = areas
        self.start = start
        self.size = 3 * len(nodes)
        self.drop_entries = slice(start + 2 * len(nodes), start + self.size)  # those of ΔT
        self.max_oxygen_squared = (metal / IRON_PER_OXYGEN) ** 2  # W², once the metal is gone
        # [(free, bound), point]; the fraction of each supply that ``grow`` last took in flue gas.
        self.oxidant_use = np.zeros((2, len(nodes)))
        self._points = plain_tuple(
            _Points(nodes, areas, self.max_oxygen_squared, self.oxidant_use, start)
        )
        # Scratch. In single precision, NumPy's exponential is several times faster.
        self._arrhenius = np.empty((2, len(nodes)), np.float32)
        self._thickness_per_oxygen = SCALE_PER_OXYGEN / law.density  # δ / W, m for each kg/m²
        self.air_law = OxidationLaw(
            constant=float(law.constant),
            activation_temperature=law.activation_energy / _GAS_CONSTANT,
            heat=law.heat * IRON_PER_OXYGEN,
            resistance=self._thickness_per_oxygen / law.conductivity,
            linear=float(law.linear or 0),
        )

    def flue_gas_law(self, products: float, reduction_heat: float) -> OxidationLaw:
        """The law in a flue gas whose mole fraction of H₂O and CO₂ together is ``products``.

        Bound oxygen releases less heat, since ``reduction_heat`` (J/kg of oxygen) goes to free it
        from its molecule. The loss is kept in proportion to whatever L_free the user gave:

            L_bound = L_free (1 - reduction_heat / wustite's heat of formation per kg of oxygen).
        """
        return self.air_law._replace(
            in_flue_gas=True,
            surface_rate=_SURFACE_RATE * products,
            bound_heat=self.air_law.heat * (1 - reduction_heat / _WUSTITE_HEAT),
        )

    def _rows(self, state: np.ndarray) -> np.ndarray:
        """A view of the layer's entries, [(W², W_r, ΔT), point]."""
        return state[self.start : self.start + self.size].reshape(3, -1)

    def entries(self) -> np.ndarray:
        """The indices of the layer's entries in the state, [(W², W_r, ΔT), point]."""
        return self.start + np.arange(self.size).reshape(3, -1)

    def set_thickness(self, state: np.ndarray, thickness: np.ndarray) -> None:
        """Write a layer of this many metres, whose heat has all been released, with no ΔT."""
        oxygen = thickness / self._thickness_per_oxygen
        self._rows(state)[:] = oxygen**2, oxygen, 0 * oxygen

    def thickness(self, state: np.ndarray) -> np.ndarray:
        """δ = 4.316 W / ρ_scale, in m."""
        return np.sqrt(np.maximum(self._rows(state)[0], 0)) * self._thickness_per_oxygen

    def iron_mass(self, thickness: np.ndarray) -> np.ndarray:
        """The kg of iron in a layer of this many metres: 3.316 W A."""
        return thickness / self._thickness_per_oxygen * IRON_PER_OXYGEN * self.areas

    def temperature_drop(self, state: np.ndarray) -> np.ndarray:
        """ΔT in K: how much hotter the outside of the scale is than the metal."""
        return state[self.drop_entries]

    def emissivity(self, state: np.ndarray, bare: np.ndarray) -> np.ndarray:
        """ε = ε_bare + (1 - exp(-δ / 10 µm)) (ε_scale - ε_bare). The form is assumed.

        A point that cannot oxidise keeps its ``bare`` emissivity.
        """
        oxidises = self.max_oxygen_squared > 0
        opacity = -np.expm1(-self.thickness(state) / _OPAQUE_THICKNESS) * oxidises
        return bare + opacity * (self.law.emissivity - bare)

    def grow(
        self,
        law: OxidationLaw,
        supply: np.ndarray,
        temperature: np.ndarray,
        face_heat: np.ndarray,
        state: np.ndarray,
        rate: np.ndarray,
        aeration: np.ndarray | None = None,
    ) -> float:
        """Write the layer's part of ``rate``, which is d(state)/dt. Returns the watts of oxidation.

        Those watts are also added to the rates of the points' nodes. ``temperature`` is the metal's
        in K, [node]. ``face_heat`` is q A, the watts into each point. ``supply`` is read only in
        flue gas: the kg/(m² s) of oxygen that can reach each point, [(free, bound), point].
        ``aeration`` [point] multiplies kp, where air may not reach.
        """
        arrhenius = self._arrhenius
        drop = self.temperature_drop(state)
        _write_exponents(self.nodes, law.activation_temperature, temperature, drop, arrhenius)
        needed = arrhenius if law.in_flue_gas else arrhenius[0]  # air has no surface reaction
        np.exp(needed, out=needed)
        if aeration is not None:
            arrhenius[0] *= aeration
        return _grow(self._points, tuple(law), supply, arrhenius, face_heat, state, rate)

    def write_jacobian(
        self,
        state: np.ndarray,
        conductance: np.ndarray,
        error_weights: np.ndarray,
        damping: np.ndarray,
    ) -> None:
        """Write what the time integrator needs to know of the layer's entries.

        ``damping`` gets a bound on minus the Jacobian's diagonal, in 1/s, for W_r and ΔT; the entry
        of W² is not written. ``error_weights`` gets the kelvins that a unit of each entry counts
        for in a step's error. ``conductance`` is each point's h A to its surroundings, radiation
        included, in W/K.
        """
        rows = self._rows(state), self._rows(error_weights), self._rows(damping)
        _write_jacobian(*rows, conductance, self.areas, self.air_law.resistance)


@compiled
def _write_jacobian(
    entries: np.ndarray,
    error_weights: np.ndarray,
    damping: np.ndarray,
    conductance: np.ndarray,
    areas: np.ndarray,
    resistance: float,
) -> None:
    """The first three arrays are [(W², W_r, ΔT), point].

    A hotter outside takes in less heat, so ΔT decays at (1 + Bi) / LAG, where Bi = h δ / k is the
    layer's Biot number. The bound doubles Bi, as a margin. W_r decays at 1 / RELEASE_LAG, and its
    error is not controlled. W² is given no damping. The error weights are this project's choice.
    """
    for p, oxygen_squared in enumerate(entries[0]):
        # A fiftieth of W² counts as a kelvin, which holds the thickness well within 1 %. The 1e-2
        # is (0.1 kg/m²)²: a thinner layer is held to an absolute error.
        error_weights[0, p] = 50 / (abs(oxygen_squared) + 1e-2)
        error_weights[2, p] = 0.3  # a kelvin of ΔT counts for less than one of the metal's
        biot = resistance * np.sqrt(max(oxygen_squared, 0.0)) * conductance[p] / areas[p]
        damping[1, p] = 1 / RELEASE_LAG
        damping[2, p] = (1 + 2 * biot) / LAG


# The loops below are short, and choose between values in place of branching, so that they
# vectorise. An unsigned index spares Numba the check for a negative one.
@compiled
def _write_exponents(
    nodes: np.ndarray,
    activation_temperature: float,
    temperature: np.ndarray,
    drop: np.ndarray,
    exponents: np.ndarray,
) -> None:
    """Fill ``exponents`` [2, point] with Arrhenius's, at T = T_metal + ΔT/2:

        -Q/RT,        -(Q_surface/R) (1/T - 1/T_reference),

    for kp and for the surface reaction.
    """
    parabolic = exponents[0]
    surface = exponents[1]
    metal = np.empty(len(nodes))  # T_metal
    for p in range(len(nodes)):
        metal[p] = temperature[np.uint64(nodes[p])]
    for p in range(len(nodes)):
        inverse_t = 1 / max(metal[p] + drop[p] / 2, 1.0)  # the floor guards against T ≤ 0
        parabolic[p] = max(-activation_temperature * inverse_t, _LEAST_EXPONENT)
        above_reference = inverse_t - 1 / _SURFACE_REFERENCE_TEMPERATURE
        surface[p] = -_SURFACE_ACTIVATION_ENERGY / _GAS_CONSTANT * above_reference


@compiled
def _grow(
    points_fields: Any,
    law_fields: Any,
    supply: np.ndarray,
    arrhenius: np.ndarray,
    face_heat: np.ndarray,
    state: np.ndarray,
    rate: np.ndarray,
) -> float:
    """The module's three equations; see ``ScaleLayer.grow``.

    The first two arguments are plain tuples, which Numba takes faster than named ones.
    ``arrhenius`` holds the exponentials of what ``_write_exponents`` wrote.
    """
    points = _Points(*points_fields)
    law = OxidationLaw(*law_fields)
    count = len(points.nodes)
    max_squared = points.max_oxygen_squared  # 0 where nothing oxidises
    areas = points.areas
    entries = slice(points.start, points.start + 3 * count)
    values = state[entries].reshape(3, count)
    rates = rate[entries].reshape(3, count)
    oxygen_squared = values[0]
    released_oxygen = values[1]
    drop = values[2]
    growth = rates[0]  # d(W²)/dt
    release_rate = rates[1]
    drop_rate = rates[2]
    oxygen = np.empty(count)  # W
    free_fraction = np.ones(count)  # x; it stays 1 in air
    parabolic_factor = arrhenius[0]

    # The parabolic stage alone gives d(W²)/dt = kp. Then any linear stage slows it.
    for p in range(count):
        oxygen[p] = np.sqrt(max(oxygen_squared[p], 0.0))
        cut_off = min(max(_CUT_OFF_STEEPNESS * (1 - oxygen_squared[p] / max_squared[p]), 0.0), 1.0)
        growth[p] = cut_off * law.constant * parabolic_factor[p] if max_squared[p] else 0.0
    if law.in_flue_gas:
        _limit_to_supply(points, law, supply, arrhenius[1], oxygen, growth, free_fraction)
    elif law.linear:
        for p in range(count):
            growth[p] = _in_series(growth[p], 2 * max(oxygen[p], _MIN_OXYGEN) * law.linear)

    # The two lags, of W_r and of ΔT. The steady ΔT is q δ / k.
    for p in range(count):
        later_squared = max(oxygen_squared[p] + LAG * growth[p], _MIN_OXYGEN**2)
        later_uptake = growth[p] / (2 * np.sqrt(later_squared))  # v
        making_up = (oxygen[p] - released_oxygen[p]) * (1 / RELEASE_LAG)
        release_rate[p] = later_uptake + making_up if max_squared[p] else 0.0
    for p in range(count):
        steady_drop = law.resistance * oxygen[p] * face_heat[p] / areas[p]
        drop_rate[p] = (steady_drop - drop[p]) * (1 / LAG) if max_squared[p] else 0.0

    # The heat of oxidation goes into the metal.
    total_watts = 0.0
    for p, node in enumerate(points.nodes):
        heat_per_oxygen = free_fraction[p] * law.heat + (1 - free_fraction[p]) * law.bound_heat
        watts = heat_per_oxygen * release_rate[p] * areas[p]
        rate[np.uint64(node)] += watts
        total_watts += watts
    return total_watts


@inner
def _limit_to_supply(
    points: _Points,
    law: OxidationLaw,
    supply: np.ndarray,
    surface_factor: np.ndarray,
    oxygen: np.ndarray,
    growth: np.ndarray,
    free_fraction: np.ndarray,
) -> None:
    """Slow ``growth``, which is d(W²)/dt and enters as kp, by the flue gas's linear stage:

        kl = m_free + 1 / (1 / m_bound + 1 / k_surface).

    Each m is a row of ``supply``, and k_surface is the rate of the surface reaction. A kl that the
    user gave replaces this, up to m_free + m_bound. Also writes ``free_fraction`` and
    ``points.oxidant_use``.
    """
    free = supply[0]
    bound = supply[1]
    uptake = np.empty(len(growth))  # dW/dt, kg/(m² s)
    free_use = points.oxidant_use[0]
    bound_use = points.oxidant_use[1]
    parabolic = growth.copy()
    for p in range(len(growth)):
        linear = free[p] + _in_series(bound[p], law.surface_rate * surface_factor[p])
        linear = min(law.linear, free[p] + bound[p]) if law.linear else linear
        twice_oxygen = 2 * max(oxygen[p], _MIN_OXYGEN)
        uptake[p] = _in_series(parabolic[p] / twice_oxygen, linear)
        growth[p] = twice_oxygen * uptake[p]
    # The fraction used is uptake / supply. Where the supply is nil, that 0/0 is taken as 1. The
    # factor ``can_grow`` makes it 0 at any point whose kp is zero, as when its metal is gone.
    for p in range(len(growth)):
        free_uptake = min(uptake[p], free[p])
        can_grow = parabolic[p] > 0
        free_use[p] = (free_uptake / free[p] if free[p] else 1.0) * can_grow
        bound_use[p] = ((uptake[p] - free_uptake) / bound[p] if bound[p] else 1.0) * can_grow
    # With no uptake x is 0/0, yet W_r may still be catching up with W and releasing heat. x is then
    # taken as 1 if the point cannot grow, and as 0 if it could but the gas has no oxidant left.
    for p in range(len(growth)):
        free_fraction[p] = (
            min(uptake[p], free[p]) / uptake[p] if uptake[p] else 1.0 * (parabolic[p] <= 0)
        )


@inner
def _in_series(one: float, other: float) -> float:
    """The rate of two stages in series, 1 / (1/one + 1/other). It is 0 if either is 0."""
    return one * other / (one + other) if one + other > 0 else 0.0
