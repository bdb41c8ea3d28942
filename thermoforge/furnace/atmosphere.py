"""A furnace's inside: from what its surfaces emit, the gas, the firing and what they absorb."""

from typing import Protocol

import numpy as np

from thermoforge.combustion import balance
from thermoforge.combustion.balance import LEAST, LEAVING, MOST, POWER, SUPPLIED, TARGET, look_up
from thermoforge.combustion.flow import Flow
from thermoforge.compiled import compiled
from thermoforge.furnace.firing import Firing
from thermoforge.radiation import exchange, gas, kernels
from thermoforge.radiation.kernels import SIGMA

# An assumption: the elements lie in grooves, and radiate this share of their heat straight out.
HEATERS_RADIATE = 0.1
# How far each may drift before the exchange areas are made again.
_EMISSIVITY_DRIFT, _GAS_DRIFT, _STRENGTH_DRIFT, _SURFACE_DRIFT = 0.008, 40.0, 0.03, 5.0


class Layout(Protocol):
    """Zones that see one another: the surfaces, the surroundings, the gases, then the sensors."""

    @property
    def areas(self) -> np.ndarray: ...
    @property
    def exposed(self) -> np.ndarray: ...
    @property
    def gases(self) -> int: ...
    def direct(self, absorption: np.ndarray) -> np.ndarray: ...
    def wetted(self) -> np.ndarray: ...
    def volumes(self) -> np.ndarray: ...
    def beam_length(self) -> float: ...


class Atmosphere:
    """Each group of burners has a control thermocouple; those are the layout's first sensors.

    Surface z gains ``absorbed[z] - emitting[z] * σT⁴ - cooling[z] * T`` watts. The surroundings
    count as the last surface.
    """

    def __init__(
        self,
        layout: Layout,
        firing: Firing,
        flow: Flow,
        convection: np.ndarray,
        heated: np.ndarray | None = None,
        contact: np.ndarray | None = None,
    ) -> None:
        """``convection`` is each surface's coefficient, ``heated`` its share of the heaters, and
        ``contact`` the W/K between surfaces that touch."""
        self.layout, self.firing, self._heated = layout, firing, heated
        self.surfaces = len(layout.areas) + 1
        self.volumes = layout.volumes()
        self.path = layout.beam_length() if layout.gases else 0.0
        # The least convection still gives clear air a temperature.
        self._wetted = np.pad(
            layout.wetted() * np.maximum(convection, 1e-7)[:, None], ((0, 1), (0, 0))
        )
        self._contact = (
            np.zeros((self.surfaces,) * 2) if contact is None else np.pad(contact, (0, 1))
        )
        self.cooling = self._wetted.sum(axis=1) + self._contact.sum(axis=1)
        self.gas = np.full(layout.gases, 1000.0)
        self.control = np.zeros((4, len(flow.burnt)))
        self.totals = np.zeros(3)  # W: fuel or electricity, air, flue
        self._made_for: tuple[np.ndarray, ...] | None = None
        self._direct_for: tuple[float, np.ndarray] | None = None
        self.set_flow(flow)

    @property
    def power(self) -> np.ndarray:
        return self.control[POWER]

    def demand(
        self, setpoint: np.ndarray | float, least: np.ndarray | float, most: np.ndarray | float
    ) -> None:
        """Hold the control thermocouples at a set point, with the power within these bounds."""
        self.control[TARGET] = SIGMA * setpoint**4
        self.control[LEAST], self.control[MOST] = least, most

    def set_flow(self, flow: Flow) -> None:
        self.flow = flow
        self._flow = flow.burnt * (1 - self.firing.unburnt), flow.drawn, flow.carried, flow.exit

    def thermocouples(self) -> np.ndarray:
        """K: small spheres in radiative balance."""
        return (np.abs(self.gains[self.surfaces + len(self.gas) :]) / SIGMA) ** 0.25

    def mean_gas(self) -> float:
        return float(self.gas @ self.volumes / self.volumes.sum())

    def flue(self) -> float:
        return float(self.gas @ self.flow.exit) + self.firing.flue_excess

    def update(self, emissivity: np.ndarray, temperature: np.ndarray) -> bool:
        """Make the exchange areas again, if what they rest on has drifted. Says whether it had."""
        model, strength = self.firing.model, self.flow.strength
        hot = self.mean_gas() if gas.follows_temperature(model) else 0.0
        stale = (
            self._direct_for is None
            or abs(hot - self._direct_for[0]) > _GAS_DRIFT
            or np.abs(strength - self._direct_for[1]).max(initial=0) > _STRENGTH_DRIFT
        )
        if stale:
            self._spectrum = gas.spectrum(
                model, self.firing.co2, self.firing.h2o, hot, self.path, strength
            )
            self._direct = np.array(
                [self.layout.direct(each) for each in self._spectrum.absorption]
            )
            self._direct_for = hot, strength
        emitters = np.append(temperature, self.gas) * (model == "selective")
        if not stale and self._made_for is not None:
            drift = (
                np.abs(emissivity - self._made_for[0]).max(),
                np.abs(emitters - self._made_for[1]).max(),
            )
            if drift[0] <= _EMISSIVITY_DRIFT and drift[1] <= _SURFACE_DRIFT:
                return False
        self._made_for = emissivity, emitters
        direct, weights = self._direct, self._spectrum.weights
        if model == "selective":
            direct, weights = (
                exchange.as_if_grey(direct, self._spectrum, emitters),
                np.ones_like(weights[:, :1]),
            )
        self._arrange(exchange.total_areas(direct, emissivity), weights)
        return True

    def _arrange(self, total: np.ndarray, weights: np.ndarray) -> None:
        """Lay the areas out for the kernel: each zone's bands, then its temperature."""
        count, rows, size = self.surfaces, total.shape[1], total.shape[2]
        gases, balanced = slice(count, size), slice(count, size + len(self.power))
        self.emitting = total[0, :size, :count].sum(axis=0)
        self._gas_emitting = total[:, :size, gases].sum(axis=1)
        sources = np.zeros((rows, len(total) + 1, size))
        sources[:, :-1] = total.transpose(1, 0, 2)
        sources[:count, -1] = np.hstack([self._contact, self._wetted])
        sources[gases, -1, :count] = self._wetted.T
        self._from_surfaces = np.ascontiguousarray(sources[:, :, :count])
        self._from_gas = np.ascontiguousarray(sources[:, :, gases])
        self._from_heaters = np.zeros((rows, len(self.power)))
        if self._heated is not None:
            share = np.append(self._heated, 0)
            self._from_heaters[:, 0] = total[0, :, :count] @ (
                HEATERS_RADIATE * share / self.emitting.clip(1e-30)
            )
            self._from_heaters[:count, 0] += (1 - HEATERS_RADIATE) * share
        self._emission = np.ascontiguousarray(SIGMA * weights.T)
        radiant = np.ascontiguousarray(
            exchange.net_areas(total)[:, balanced, gases].transpose(1, 0, 2)
        )
        self._balance = (
            radiant,
            self._emission,
            self._wetted.sum(axis=0),
            self._from_heaters[balanced],
        )
        self.gains = np.zeros(rows)
        self.absorbed = self.gains[:count]

    def solve(self, emitted: np.ndarray, temperature: np.ndarray) -> None:
        """Given each surface's mean σT⁴ and mean T. A balance that fails leaves NaN."""
        matrices = self._from_surfaces, self._from_gas, self._from_heaters
        _solve(
            emitted,
            temperature,
            *matrices,
            self.gas,
            self.control,
            *self._balance,
            *self._flow,
            self.firing.heats,
            self.gains,
            self.totals,
        )
        self.totals[2] += self.firing.unburnt * self.totals[0]

    def net(self, emitted: np.ndarray, temperature: np.ndarray) -> np.ndarray:
        """The watts that each surface gains, after ``solve``."""
        return self.absorbed - self.emitting * emitted - self.cooling * temperature

    def gas_net(self) -> np.ndarray:
        """The watts that each gas zone gains by radiation and convection, after ``solve``."""
        emitted = _sources(SIGMA * self.gas**4, self.gas, self._emission)[:-1] * self._gas_emitting
        gained = self.gains[self.surfaces : self.surfaces + len(self.gas)]
        return gained - emitted.sum(axis=0) - self._wetted.sum(axis=0) * self.gas

    def transfer(self, temperature: np.ndarray) -> np.ndarray:
        """Each surface's own W/K."""
        return self.cooling - kernels.net_flux_slope(temperature, self.emitting)

    def response(self, temperature: np.ndarray) -> np.ndarray:
        """After ``solve``: slopes with the gas in balance and the controls left alone.

        The rows are ``absorbed``, then the control thermocouples in K; the columns are the
        surfaces' temperatures, then the powers.
        """
        count, gases, groups = self.surfaces, len(self.gas), len(self.power)
        by_surface = np.einsum("rkz,kz->rz", self._from_surfaces, self._slopes(temperature))
        by_gas = np.einsum("rkg,kg->rg", self._from_gas, self._slopes(self.gas))
        rows = balance.linearise(
            self.gas,
            self.power,
            np.zeros(gases + groups),
            *self._balance,
            *self._flow,
            self.firing.heats,
        )
        pushes = np.hstack([by_surface[count : count + gases], rows[:gases, gases:-1]])
        slopes = np.hstack([by_surface, self._from_heaters]) - by_gas @ np.linalg.solve(
            rows[:gases, :gases], pushes
        )
        sensed = slopes[count + gases :][:groups] / (
            4 * SIGMA * self.thermocouples()[:groups, None] ** 3
        )
        return np.vstack([slopes[:count], sensed])

    def _slopes(self, temperature: np.ndarray) -> np.ndarray:
        def sources(at: np.ndarray) -> np.ndarray:
            return _sources(SIGMA * at**4, at, self._emission)

        return sources(temperature + 0.5) - sources(temperature - 0.5)


@compiled
def _sources(emitted: np.ndarray, temperature: np.ndarray, emission: np.ndarray) -> np.ndarray:
    sources = np.empty((len(emission) + 1, len(emitted)))
    for zone in range(len(emitted)):
        fourth = emitted[zone] / SIGMA
        radiant = np.sqrt(np.sqrt(abs(fourth)))
        for band in range(len(emission)):
            sources[band, zone] = look_up(emission[band], radiant)[0] * fourth
        sources[-1, zone] = temperature[zone]
    return sources


@compiled
def _receive(areas: np.ndarray, sources: np.ndarray, gains: np.ndarray) -> None:
    flat, rows = sources.ravel(), areas.reshape(len(areas), sources.size)
    for row in range(len(rows)):
        total = 0.0
        for column in range(len(flat)):
            total += rows[row, column] * flat[column]
        gains[row] += total


@compiled
def _solve(
    emitted: np.ndarray,
    temperature: np.ndarray,
    from_surfaces: np.ndarray,
    from_gas: np.ndarray,
    from_heaters: np.ndarray,
    hot: np.ndarray,
    control: np.ndarray,
    radiant: np.ndarray,
    emission: np.ndarray,
    cooling: np.ndarray,
    direct: np.ndarray,
    burnt: np.ndarray,
    drawn: np.ndarray,
    carried: np.ndarray,
    exit_mix: np.ndarray,
    heats: np.ndarray,
    gains: np.ndarray,
    totals: np.ndarray,
) -> None:
    gains.fill(0.0)
    _receive(from_surfaces, _sources(emitted, temperature, emission), gains)
    given, power, settled = gains[len(emitted) :], control[POWER], False
    for _ in range(80):
        rows = balance.linearise(
            hot,
            power,
            given,
            radiant,
            emission,
            cooling,
            direct,
            burnt,
            drawn,
            carried,
            exit_mix,
            heats,
        )
        size = balance.settle(rows, hot, control)
        if not size > 1e-4:
            settled = size == size
            break
    fourth, flue = np.empty(len(hot)), 0.0
    for zone in range(len(hot)):
        fourth[zone] = SIGMA * hot[zone] ** 4
        flue += exit_mix[zone] * hot[zone]
    _receive(from_gas, _sources(fourth, hot, emission), gains)
    totals[0] = 0.0
    for group in range(len(power)):
        totals[0] += power[group]
        for row in range(len(gains)):
            gains[row] += from_heaters[row, group] * power[group]
    totals[1] = totals[0] * look_up(heats[SUPPLIED], flue)[0]
    totals[2] = totals[0] * look_up(heats[LEAVING], flue)[0]
    if not settled:  # and start the next attempt afresh
        gains.fill(np.nan)
        hot.fill(1000.0)
        power.fill(0.0)
