"""The controls of a batch furnace: a thermostat, an on-off switch, or walls held at a set point.

Each class is a link: one part of the right-hand side of the simulation's differential equations.
``now`` is one evaluation of those, and links pass values through its fields. ``demand`` is what is
asked of the heating, ``zones`` has each radiating surface's temperature, and ``inside`` is the
furnace solved for those two. An entry is a named state variable. Temperatures are in K.

``now.inputs`` has the settings in force. ``setpoint`` is a function of time, or ``None``.
``pulsed`` is the band of temperature for on-off firing, or ``None``. ``door`` is the open fraction
of the front wall. ``allowed(time)`` is 1, unless the heating is being cut to that fraction to keep
a user's limit on the metal, such as a greatest stress. Other limits bound the set point itself.
"""

from collections.abc import Mapping

import numpy as np

from thermoforge.links.link import Evaluation, Jacobian, Link, Readings
from thermoforge.links.override import held_setpoint

# s; an assumption. Pulsed firing is switched by a sheathed thermocouple, which is slow to respond.
THERMOCOUPLE_LAG = 30.0


class Thermostat(Link):
    """An ideal thermostat. It sets the ``demand``: (set point, lowest power, highest power).

    Within those bounds, the furnace is solved for the power that holds its thermocouple at the set
    point. The lowest power is 0, and the highest is

        P_max = rating × (1 - door × on_door) × allowed.

    Equal bounds impose a power instead. In pulsed firing it is P_max or 0, as the entry ``lit`` is
    1 or 0. With no set point it is the user's power, or 0 if the door has cut off every heater.
    """

    gives = ("demand",)

    def __init__(self, rating: float, on_door: float = 0.0, pulses: bool = False) -> None:
        """``rating`` is in W. ``on_door`` is the fraction of the heaters that are on the door,
        and are cut off as it opens. ``pulses`` says whether the furnace can fire in pulses."""
        self.needs = ("lit",) if pulses else ()
        self._rating = rating
        self._on_door = on_door

    def evaluate(self, now: Evaluation) -> None:
        inputs = now.inputs
        working_fraction = max(1 - inputs.door * self._on_door, 0.0)
        max_power = self._rating * working_fraction * inputs.allowed(now.time)
        if inputs.setpoint and not inputs.pulsed:
            demand = held_setpoint(now), 0.0, max_power
        else:
            power = max_power * now.entry("lit").item() if inputs.pulsed else (inputs.power or 0.0)
            demand = (0.0, power, power) if working_fraction else (0.0, 0.0, 0.0)
        now.demand = np.array(demand).reshape(3, 1)  # a batch furnace has one group of burners


class PulsingSwitch(Link):
    """On-off control with hysteresis, for pulsed firing.

    The entry ``sheath`` is the reading T of a thermocouple that lags behind the ideal one:

        dT/dt = (T_ideal - T) / THERMOCOUPLE_LAG.

    The entry ``lit`` jumps to 0 when T rises to the top of the user's band, and to 1 when T falls
    to its bottom.
    """

    needs = ("inside",)
    entries = {"sheath": np.zeros(1), "lit": np.zeros(1)}

    def evaluate(self, now: Evaluation) -> None:
        if now.inputs.pulsed:
            ideal = now.inside.thermocouples()[0]  # the first is the control's
            difference = ideal - now.entry("sheath")
            now.set_rate("sheath", difference / THERMOCOUPLE_LAG)

    def add_jacobian(self, now: Evaluation, jacobian: Jacobian) -> None:
        """For ``sheath``: its weight in a time step's error, and -∂(dT/dt)/∂T in 1/s."""
        if now.inputs.pulsed:
            jacobian.error_weights[now.entries["sheath"]] = 1  # errors are measured in kelvins
            jacobian.damping[now.entries["sheath"]] = 1 / THERMOCOUPLE_LAG

    def readings(self, now: Evaluation) -> Readings:
        return {"furnace": now.entry("sheath").item()} if now.inputs.pulsed else {}

    def switch_updates(self, now: Evaluation) -> Mapping[str, float]:
        """The new value of ``lit``, if it must jump now."""
        band = now.inputs.pulsed
        if not band:
            return {}
        if now.entry("lit") > 0.5:
            return {"lit": 0.0} if now.entry("sheath") >= band.high else {}
        return {"lit": 1.0} if now.entry("sheath") <= band.low else {}


class WallsAtSetpoint(Link):
    """Walls that store no heat, as radiating ``zones`` of prescribed temperature:

        T = T_ambient + allowed (T_set - T_ambient).

    With no set point they are at the ambient.
    """

    gives = ("zones",)

    def __init__(self, zones: np.ndarray) -> None:
        self._zones = zones

    def evaluate(self, now: Evaluation) -> None:
        ambient = now.blocks.ambient
        rise = 0.0
        if now.inputs.setpoint:
            lowest = min(now.inputs.setpoint(now.time), ambient)  # a ceiling only turns them off
            rise = max(held_setpoint(now), lowest) - ambient
        now.zones.set_temperature(self._zones, ambient + now.inputs.allowed(now.time) * rise)


class PowerOfWalls(Link):
    """Counts the net heat from ``WallsAtSetpoint`` as ``electricity``, a term of the heat balance.

    While the hearth is drawn out into the air, those walls stand for the surroundings, and what
    they take counts as a loss through ``openings``.
    """

    needs = ("inside", "zones")
    terms = ("electricity", "openings")

    def __init__(self, zones: np.ndarray) -> None:
        self._zones = zones

    def evaluate(self, now: Evaluation) -> None:
        gained = now.inside.net_surface_power()[self._zones].sum()
        if now.inputs.in_air:
            now.add_to_balance("openings", gained)
        else:
            now.add_to_balance("electricity", -gained)

    def readings(self, now: Evaluation) -> Readings:
        return {"furnace": now.zones.temperature[self._zones[0]]}
