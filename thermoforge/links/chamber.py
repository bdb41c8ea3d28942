"""Radiation and convection inside a furnace, as a part of the right-hand side in time.

The gas stores no heat and the thermostat is ideal. So at each moment the gas's temperatures and the
burners' power are one algebraic problem, which an ``Atmosphere`` solves by Hottel's zonal method.
A zone is a patch of surface that radiates as one, and a face is a surface node with the fraction w
of its zone's area. A face absorbs its zone's mean irradiation, but emits at its own temperature:

    Q_face = w (Q_absorbed - ε A σ T_face⁴ - h A T_face).

Q_absorbed (W, with h A T_gas included), ε A and h A are the zone's, and make up its "exposure".

The exchange areas are costly, so they are computed for a "reference state" of the gas and the
emissivities, which is renewed only between time steps. They also depend on the "geometry": whether
the hearth is drawn out (``in_air``), and the fraction of the front wall that is open (``door``).

A link is one part of the right-hand side, and ``now`` is one evaluation of it. Its main inputs are

    now.zones         each zone's mean T and σT⁴
    now.blocks.zones  the weights w, which take values from zones to faces and back
    now.demand        the set point, and the bounds of the power, of each group of burners
    now.memory        values that are saved with the state, and are constant during a time step
    now.guesses       starting points for iterations, which may be lost at any time
"""

import functools
from collections.abc import Callable

import numpy as np

from thermoforge.atmosphere.atmosphere import Atmosphere
from thermoforge.atmosphere.exchange_areas import ReferenceState
from thermoforge.combustion.flow import Flow
from thermoforge.links.link import (
    TEMPERATURE_MARGIN,
    Control,
    Evaluation,
    Jacobian,
    Link,
    Loads,
    Memory,
    Readings,
)
from thermoforge.radiation.kernels import blackbody_power

# The key of (geometry, reference state) in the memory, and of the last solution among the guesses.
EXCHANGE_AREAS_KEY = "exchange areas"
# Readings for the guards, and no measures: the fraction of the front wall that lets air in, and
# whether the hearth is drawn out.
DOORWAY = "doorway"
HEARTH_OUT = "hearth out"
# The eigenvalue (1/s) of a thermostat's term in the Jacobian is capped at this multiple of the
# fastest face's conductance over its heat capacity. The number is a heuristic. A stiffer loop would
# only drive the power to one of its bounds.
_MAX_CONTROL_STIFFNESS = 50


class Chamber(Link):
    """Adds Q_face to ``now.face_heat``, and leaves the whole solution in ``now.inside``.

    The heat balance gets the power, the preheat of air and fuel (``air``), and the flue's loss.
    """

    gives = ("inside", "face_heat")

    def __init__(
        self,
        atmosphere_for: Callable[[bool, float], Atmosphere],
        supply: str,
        emissivity: np.ndarray | None,
        flow_at: Callable[[float], Flow] | None = None,
        with_door_air: Callable[[Flow, Atmosphere, float], Flow] | None = None,
    ) -> None:
        """``atmosphere_for`` takes the geometry. ``supply`` is the term of the heat balance that
        the power counts in. ``flow_at`` gives a flame's pattern of flow from the state variable
        ``firing rate``, the fraction of the burners' rating that is fired. ``with_door_air`` adds
        to a flow the air through a door of which this fraction is open.

        ``emissivity`` [zone] is used for zones with no nodes behind them, such as walls at a
        prescribed temperature. With ``None``, no reference state is ever made: the caller must put
        one in the memory beforehand, and must not change the geometry.
        """
        self.terms = supply, "air", "flue"
        self.needs = ("zones", "demand", "firing rate") if flow_at else ("zones", "demand")
        self._atmosphere_for = atmosphere_for
        self._faceless_emissivity = emissivity
        self._flow_at = flow_at
        self._with_door_air = with_door_air

    def evaluate(self, now: Evaluation) -> None:
        geometry = now.inputs.in_air, now.inputs.door
        atmosphere = self._atmosphere_for(*geometry)
        flow = None
        if self._flow_at and not now.inputs.in_air:
            flow = self._flow_at(now.entry("firing rate").item())
        if self._with_door_air and now.inputs.door and now.inputs.door_air:
            flow = self._with_door_air(flow or atmosphere.flow, atmosphere, now.inputs.door)
        remembered_geometry, reference = now.memory.get(EXCHANGE_AREAS_KEY, (None, None))
        if remembered_geometry != geometry:  # at the start, or the door or the hearth has moved
            concentration = (flow or atmosphere.flow).concentration
            reference = self._updated_reference(
                now, None, atmosphere.initial_gas_temperature, concentration
            )
        guess = now.guesses.get(EXCHANGE_AREAS_KEY)
        if guess and guess.network.areas is not atmosphere.areas:  # it is of another geometry
            guess = None

        solution = atmosphere.solve(reference, now.zones, now.demand, guess, flow)
        now.inside = now.guesses[EXCHANGE_AREAS_KEY] = solution
        now.blocks.zones.add_heat(solution.exposure, now.face_temperature, now.face_heat)
        now.add_to_balance(self.terms[0], solution.power)
        now.add_to_balance("air", solution.preheat_power)
        now.add_to_balance("flue", solution.flue_loss)

    def loads(self, now: Evaluation) -> Loads:
        faces, zones, weights = now.blocks.zones.face_weights
        temperature = now.face_temperature[faces]
        watts = now.inside.exposure.select(zones).net_power(
            blackbody_power(temperature), temperature
        )
        return Loads(now.blocks.surfaces.faces[faces], zones.astype(int), weights * watts)

    def add_jacobian(self, now: Evaluation, jacobian: Jacobian) -> None:
        """Add -∂Q_i/∂T_j in W/K, for faces i and j. Its diagonal is w (4 ε A σ T³ + h A).

        There T is the face's temperature times TEMPERATURE_MARGIN, a little over 1, so that the
        derivative still bounds the true one when the face has warmed during a time step.

        A thermostat cuts its power P when any zone warms, and every face then absorbs less. So each
        thermostat that is near its set point, and is free to change P, adds a term of rank one:

            (w_i dQ_absorbed/dP) × (-w_j dP/dT_zone),        in W/W × W/K.
        """
        zones = now.blocks.zones
        face_nodes = now.blocks.surfaces.faces
        conductance = zones.conductance(
            now.inside.exposure, TEMPERATURE_MARGIN * now.face_temperature
        )
        jacobian.faces += conductance
        groups = now.inside.active_groups()
        if not groups:
            return
        max_rate = _MAX_CONTROL_STIFFNESS * (conductance / jacobian.capacity[face_nodes]).max()
        dq_dp, dg_dt, dg_dp = now.inside.control_derivatives()
        for group in (group for group in groups if dg_dp[group] > 0):
            heat = zones.distribute(dq_dp[:, group])
            gain = zones.distribute(dg_dt[group] / dg_dp[group])
            if len(dg_dp) > 1:  # the groups disturb each other, which a ``Control`` leaves out
                jacobian.add_low_rank(face_nodes, heat, gain, max_rate)
                continue
            absorbed = float(heat.sum())
            to_flue = 1 - absorbed if now.inside.flue_loss else 0.0
            terms = {self.terms[0]: absorbed + to_flue, "flue": to_flue}
            room = functools.partial(_room_of_thermostat, float(dg_dp[group]))
            jacobian.add_control(Control(heat, gain, terms, room), max_rate)

    def readings(self, now: Evaluation) -> Readings:
        """In K: the control thermocouple, and the gas's mean by volume (in air, the ambient)."""
        gas = now.inside.gas_temperature
        volumes = now.inside.network.areas.volumes
        return {
            "furnace": now.inside.thermocouples()[0],
            "gas": gas @ volumes / volumes.sum() if len(gas) else now.blocks.ambient,
            DOORWAY: now.inputs.door * now.inputs.door_air,
            HEARTH_OUT: float(now.inputs.in_air),
        }

    def memory_updates(self, now: Evaluation) -> Memory:
        """A new reference state, if the gas or the emissivities have drifted from the last."""
        if self._faceless_emissivity is None:
            return {}
        reference = self._updated_reference(
            now,
            now.inside.network.reference,
            now.inside.gas_temperature,
            now.inside.concentration(),
        )
        _, remembered = now.memory.get(EXCHANGE_AREAS_KEY, (None, None))
        if reference is remembered:
            return {}
        return {EXCHANGE_AREAS_KEY: ((now.inputs.in_air, now.inputs.door), reference)}

    def _updated_reference(
        self,
        now: Evaluation,
        reference: ReferenceState | None,
        gas_temperature: np.ndarray,
        concentration: np.ndarray,
    ) -> ReferenceState:
        """The same ``reference`` if it still serves, and otherwise one for the present state."""
        assert self._faceless_emissivity is not None
        zones = now.blocks.zones
        # The state vector gives the oxide scale, which changes ε. The last zone is the
        # surroundings, which are black and are left out.
        from_faces = zones.emissivity(now.face_temperature, now.vector)[:-1]
        emissivity = np.where(zones.has_faces[:-1], from_faces, self._faceless_emissivity)
        areas = self._atmosphere_for(now.inputs.in_air, now.inputs.door).areas
        # ``concentration`` [gas zone] is the CO₂ and H₂O, as a fraction of those in the flue gas.
        return areas.updated_reference(
            reference, emissivity, now.zones.temperature, gas_temperature, concentration
        )


def _room_of_thermostat(dg_dp: float, now: Evaluation) -> tuple[float, float, float]:
    """See ``Control.room``. ``dg_dp`` is the thermocouple's gain in W/m², for a watt of power."""
    if now.cooling_air:  # which then holds the set point
        return 0.0, 0.0, 0.0
    gain, target = now.inside.control_error(0)
    power = now.inside.power
    return (target - gain) / dg_dp, now.demand.item(1) - power, now.demand.item(2) - power
