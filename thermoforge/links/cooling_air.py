"""Ambient air that is blown through a furnace, to bring it down to its set point.

A proportional control asks for the heat Q = gain × (T_thermocouple - T_set - dead band), if that is
positive, up to what the fan's greatest flow can take. Q is in addition to the convection from the
furnace's own gas. The air is transparent and well stirred. It enters at the ambient T₀, so

    Q = C (T_air - T₀) = Σ h A (T_face - T_air),

where C is its heat capacity rate in W/K, and the sum is over the faces, or surface nodes, of the
charge and the walls. It is assumed that h is a base value h₀ until C passes Σ h₀ A, and then grows
as the flow to the power 0.8, as in turbulent forced convection. In dimensionless form,

    c = C / Σ h₀ A,        β = h / h₀ = max(c^0.8, 1),        ΔT = T_faces - T₀,

    Q / (ΔT Σ h₀ A) = c β / (c + β),        T_air = T₀ + ΔT β / (c + β),

where T_faces is the faces' mean, weighted by h₀ A. The first relation is inverted, by a table, to
find the flow that takes the Q asked for. A Nm³ is a normal cubic metre, at 0 °C and 1 atm.

A link is one part of the right-hand side of the nodes' energy equations, and ``now`` is one
evaluation of those. ``now.inside`` is the furnace's gas and radiation, solved for the set point.
``now.face_heat`` is the watts into each face. A zone is a group of faces.
"""

import functools

import numpy as np

from thermoforge.atmosphere.exchange_areas import ExchangeAreas
from thermoforge.atmosphere.firing import FIRED_CONVECTION, air_sensible_enthalpy
from thermoforge.blocks.blocks import Blocks
from thermoforge.blocks.zones import Zones
from thermoforge.combustion.chemistry import TEMPERATURES
from thermoforge.links.link import Control, Evaluation, Jacobian, Link, Readings
from thermoforge.links.override import ceiling_and_floor

# The gain, in W/K for each m² of lining. It keeps the furnace within a kelvin or two of its set
# point; more would only make the equations stiff.
_GAIN_PER_AREA = 5000.0
_GAIN_ON_FLOOR = 0.05  # of that
_DEAD_BAND = 0.01  # K; so that no air flows while the heating holds the set point
_ACTIVE_BAND = 30.0  # K; this far under the set point, no air will flow in the next time step
_MIN_TEMPERATURE_DIFFERENCE = 1e-3  # K; with a smaller ΔT there is nothing to cool
_FULLY_STIRRED_FLOW = 0.02  # the c from which the air also carries heat from face to face
_FLOW_EXPONENT = 0.8
# The table: c, β, and the dimensionless Q.
_FLOWS = np.append(0, np.geomspace(1e-4, 1e5, 721))
_BOOSTS = np.maximum(_FLOWS**_FLOW_EXPONENT, 1)
_HEATS = _FLOWS * _BOOSTS / (_FLOWS + _BOOSTS)


class CoolingAir(Link):
    """Takes Q from the faces, and counts it in the heat balance as ``flue``.

    If air flows, it sets in ``now`` the Nm³/s (``cooling_air``), T_air, and β (``air_boost``).
    """

    needs = ("inside",)
    gives = ("face_heat", "cooling_air", "air_temperature", "air_boost")
    terms = ("flue",)

    def __init__(self, blocks: Blocks, max_flow: float, convection: float) -> None:
        """``max_flow`` is in Nm³/s. h₀ is the greater of the furnace's own ``convection``, in
        W/(m² K), and the default for a fired furnace."""
        self._max_flow = max_flow
        self._gain = _GAIN_PER_AREA * blocks.lining.areas.sum()  # W/K
        self._enthalpy = air_sensible_enthalpy(TEMPERATURES, blocks.ambient)  # J/Nm³, above T₀
        base_convection = max(convection, FIRED_CONVECTION)
        # Cached by the exchange areas, which hold the geometry and are replaced as the door opens.
        self._base_conductances = functools.lru_cache(1)(
            functools.partial(_base_conductances, blocks.zones, base_convection)
        )

    def evaluate(self, now: Evaluation) -> None:
        ambient = now.blocks.ambient
        excess, gain_fraction = _excess_temperature(now)
        conductances = self._base_conductances(now.inside.network.areas)
        if now.inputs.limits:
            now.air_response = _GAIN_ON_FLOOR * self._gain / conductances.sum() * conductances
        wanted_heat = gain_fraction * self._gain * (excess - _DEAD_BAND)
        if not wanted_heat > 0:  # or is NaN, after a failed solve of the furnace
            return
        total_conductance = conductances.sum()
        mean_face = conductances @ now.face_temperature / total_conductance
        delta_t = mean_face - ambient
        if not delta_t > _MIN_TEMPERATURE_DIFFERENCE:
            return

        wanted_flow = np.interp(wanted_heat / (total_conductance * delta_t), _HEATS, _FLOWS)  # c
        air = mean_face  # a first guess of T_air
        for _ in range(3):  # fixed-point iterations, since the fan's greatest C depends on T_air
            # The air's mean heat capacity from T₀ to T_air, in J/(Nm³ K).
            heat_capacity = np.interp(air, TEMPERATURES, self._enthalpy) / (air - ambient)
            flow = min(wanted_flow, self._max_flow * heat_capacity / total_conductance)  # c
            now.air_boost = max(flow**_FLOW_EXPONENT, 1)
            air = ambient + delta_t * now.air_boost / (now.air_boost + flow)
        now.cooling_air = flow * total_conductance / heat_capacity
        now.air_temperature = air

        lost = now.air_boost * conductances * (now.face_temperature - air)
        # Even the faintest flow would carry heat from hot faces to cold ones, which is a jump from
        # no flow at all. So at a small c the same total is shared out by conductance instead.
        stirring = min(flow / _FULLY_STIRRED_FLOW, 1)
        lost = stirring * lost + (1 - stirring) * lost.sum() * conductances / total_conductance
        now.face_heat -= lost
        now.cooling_heat = float(lost.sum())
        if gain_fraction < 1:
            now.cooling_droop = now.cooling_heat / (gain_fraction * self._gain)
        now.add_to_balance("flue", now.cooling_heat)

    def add_jacobian(self, now: Evaluation, jacobian: Jacobian) -> None:
        """If air may flow in the next step, add a bound on face i's loss for a kelvin more on j:

            1.5 h A δ_ij + 1.3 gain w_i dT_thermocouple/dT_j,    in W/K, with w = h₀ A / Σ h₀ A.

        The second term is the control, whose output is -Q. The 1.5 and the 1.3 are margins.
        """
        setpoint = now.inputs.setpoint
        setpoint_falls = setpoint and setpoint(now.time + 1) < setpoint(now.time)
        heating_is_off = not now.inside.power > 0
        excess, gain_fraction = _excess_temperature(now)
        if (setpoint_falls or heating_is_off or gain_fraction < 1) and excess > -_ACTIVE_BAND:
            conductances = self._base_conductances(now.inside.network.areas)
            jacobian.faces += 1.5 * now.air_boost * conductances
            _, dg_dt, _ = now.inside.control_derivatives()
            sensitivity = dg_dt[0] / now.inside.thermocouple_derivatives()[0]  # K/K, [zone]
            gain = 1.3 * gain_fraction * self._gain * now.blocks.zones.distribute(sensitivity)
            heat = conductances / conductances.sum()
            jacobian.add_control(Control(heat, gain, {"flue": -1.0}, self._room))

    def _room(self, now: Evaluation) -> tuple[float, float, float]:
        """See ``Control.room``. There is none while the heating is on."""
        if now.inside.power > 0:
            return 0.0, 0.0, 0.0
        excess, gain_fraction = _excess_temperature(now)
        wanted_heat = gain_fraction * self._gain * (excess - _DEAD_BAND)
        is_at_full_flow = now.cooling_air >= self._max_flow * (1 - 1e-9)
        return now.cooling_heat - wanted_heat, 0.0 if is_at_full_flow else -np.inf, now.cooling_heat

    def readings(self, now: Evaluation) -> Readings:
        if not now.cooling_air:
            return {"cooling_air": 0.0}
        return {"cooling_air": now.cooling_air, "gas": now.air_temperature}


def _excess_temperature(now: Evaluation) -> tuple[float, float]:
    """T_thermocouple - T_set in K, and the fraction of the gain that acts on it.

    The first is -∞, to keep the air off, if pulsed or with no set point. Against the floor that a
    limit sets, the gain is less, since the override control integrates the error.
    """
    if now.inputs.pulsed or not now.inputs.setpoint:
        return -np.inf, 1.0
    reading = float(now.inside.thermocouples()[0])
    over_setpoint = reading - now.inputs.setpoint(now.time)
    over_floor = reading - ceiling_and_floor(now)[1]
    if now.inputs.limits and _GAIN_ON_FLOOR * over_floor < over_setpoint > 0:
        return over_floor, _GAIN_ON_FLOOR
    return over_setpoint, 1.0


def _base_conductances(zones: Zones, convection: float, areas: ExchangeAreas) -> np.ndarray:
    """h₀ A in W/K, [face]. A is the area that the furnace's gas flows over."""
    # The sum is over the gas zones. The appended 0 is for the last zone, the surroundings.
    by_zone = np.append(areas.layout.wetted_areas().sum(axis=1), 0)
    return convection * zones.distribute(by_zone)
