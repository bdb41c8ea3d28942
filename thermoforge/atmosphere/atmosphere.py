"""A furnace's inside: from what its surfaces emit, the gas, the firing and what they absorb."""

from typing import Any, NamedTuple

import numpy as np

from thermoforge.atmosphere.exchange_areas import ExchangeAreas
from thermoforge.atmosphere.transfer import Paths, among_surfaces, sources_of, transfer
from thermoforge.blocks.zones import Exposure
from thermoforge.combustion import balance
from thermoforge.combustion.balance import Control, GasExchange
from thermoforge.combustion.flow import Flow
from thermoforge.compiled import plain
from thermoforge.radiation import among, bands
from thermoforge.radiation.kernels import SIGMA

# An assumption: the elements lie in grooves, and radiate this share of their heat straight out.
HEATERS_RADIATE = 0.1
_NEAR_SETPOINT = 0.03  # of its σT⁴; further off, the power stays at its bound for a step


class Supply(NamedTuple):
    """Watts."""

    power: float  # of fuel or electricity
    air: float  # brought by hot air and hot fuel
    flue: float


class _Slopes(NamedTuple):
    """With the gas in balance. Columns of the last two are the surfaces' T, then the powers."""

    absorbed_by_gas: np.ndarray  # W/K, [surface, gas zone]
    gas: np.ndarray  # of the gas's temperatures
    sensed: np.ndarray  # of the control thermocouples' irradiation


class Atmosphere:
    """The surroundings count as the last surface. Each group of burners has a control
    thermocouple; those are the layout's first sensors.

    Call ``update``, then ``solve``; ``exposure``, ``gas`` and ``supply`` then hold the answer.
    """

    exposure: Exposure
    supply: Supply

    def __init__(
        self,
        areas: ExchangeAreas,
        flow: Flow,
        convection: np.ndarray,
        heated: np.ndarray | None = None,
        contact: np.ndarray | None = None,
    ) -> None:
        """``convection`` is each surface's coefficient, ``heated`` its share of the heaters, and
        ``contact`` the W/K between surfaces that touch."""
        self.areas, self.layout, self.firing = areas, areas.layout, areas.firing
        self.surfaces, self._heated = len(self.layout.areas) + 1, heated
        # W/K, [surface, gas zone]. The least convection still gives clear air a temperature.
        convected = self.layout.wetted() * np.maximum(convection, 1e-7)[:, None]
        self.convected = np.pad(convected, ((0, 1), (0, 0)))
        self._contact = None if contact is None or not contact.any() else np.pad(contact, (0, 1))
        self._touching = np.nonzero(contact if contact is not None else np.empty((0, 0)))
        self.gas = np.full(self.layout.gases, 1000.0)  # K
        self.control = Control(*np.zeros((4, len(flow.burnt))))
        self.set_flow(flow)

    def demand(
        self, setpoint: np.ndarray | float, least: np.ndarray | float, most: np.ndarray | float
    ) -> None:
        """Hold the control thermocouples at a set point (K), with the power between bounds (W)."""
        control = self.control
        control.target[:], control.least[:], control.most[:] = SIGMA * setpoint**4, least, most

    def set_flow(self, flow: Flow) -> None:
        self.flow = flow
        self._burning = flow._replace(burnt=flow.burnt * (1 - self.firing.unburnt))
        self._for_kernel: tuple[Any, ...] | None = None

    def update(self, emissivity: np.ndarray, temperature: np.ndarray) -> bool:
        """Make the exchange areas again, if what they rest on has drifted. Says whether it had."""
        changed = self.areas.update(emissivity, temperature, self.gas, self.flow.strength)
        if changed:
            self._lay_out()
            self._for_kernel = None
        return changed

    def solve(self, emitted: np.ndarray, temperature: np.ndarray) -> None:
        """Given each surface's mean σT⁴ and mean T. A balance that fails leaves NaN."""
        if self._for_kernel is None:
            ways = self.areas.total.among, self._paths, self._exchange
            self._for_kernel = plain((*ways, self._burning, self.firing.heats, self.control))
        power, air, flue = transfer(emitted, temperature, self._for_kernel, self.gas, self._gains)
        self.supply = Supply(power, air, flue + self.firing.unburnt * power)
        if self._contact is not None:
            watts = self._contact[self._touching] * temperature[self._touching[1]]
            self.exposure.absorbed[:] += np.bincount(self._touching[0], watts, self.surfaces)

    def thermocouples(self) -> np.ndarray:
        """K: small spheres in radiative balance."""
        return (np.abs(self._gains[self.surfaces + len(self.gas) :]) / SIGMA) ** 0.25

    def mean_gas(self) -> float:
        return float(self.gas @ self.areas.volumes / self.areas.volumes.sum())

    def flue(self) -> float:
        return float(self.gas @ self.flow.exit) + self.firing.flue_excess

    def gas_net(self) -> np.ndarray:
        """The watts that each gas zone gains by radiation and convection."""
        sources = sources_of(SIGMA * self.gas**4, self.gas, self.areas.emission)
        emitted = (sources[:-1] * self._gas_emitting).sum(axis=0)
        gained = self._gains[self.surfaces : self.surfaces + len(self.gas)]
        return gained - emitted - self._exchange.cooling * self.gas

    def response(self, temperature: np.ndarray) -> np.ndarray:
        """Slopes with the gas in balance and the controls left alone.

        The rows are the watts absorbed, then the control thermocouples in K; the columns are the
        surfaces' temperatures, then the powers.
        """
        paths, slopes = self._paths, self._source_slopes(temperature)
        mixed = bands.mix(paths.mixes, paths.factors, slopes)
        direct = np.einsum("mrz,mz->rz", self.areas.total.among.full, mixed)
        direct = direct * paths.factors[:, None] + np.diag((paths.kept * slopes[:-1]).sum(axis=0))
        if self._contact is not None:
            direct += self._contact
        through = self._through_gas(slopes)
        absorbed = np.hstack([direct, paths.from_heaters[: self.surfaces]])
        absorbed += through.absorbed_by_gas @ through.gas
        per_kelvin = 4 * SIGMA * self.thermocouples()[: len(through.sensed), None] ** 3
        return np.vstack([absorbed, through.sensed / per_kelvin])

    def control_pull(self, temperature: np.ndarray) -> np.ndarray:
        """The W/K that each surface loses as the controls answer its warming.

        The thermocouple sees the walls far better than it sees the firing, so a kelvin more on
        them takes away several times the heat that their own radiation would.
        """
        count, (target, least, most, _) = self.surfaces, self.control
        reading = self._gains[count + len(self.gas) :][: len(target)]
        active = (least < most) & (np.abs(reading - target) < _NEAR_SETPOINT * target)
        if not active.any():
            return np.zeros(count)
        through = self._through_gas(self._source_slopes(temperature))
        by_power = self._paths.from_heaters[:count]
        by_power = by_power + through.absorbed_by_gas @ through.gas[:, count:]
        own = np.diag(through.sensed[:, count:])
        active &= own > 0
        pull = by_power[:, active].T * through.sensed[active, :count] / own[active, None]
        return np.abs(pull).sum(axis=0)

    def _source_slopes(self, temperature: np.ndarray) -> np.ndarray:
        def sources(at: np.ndarray) -> np.ndarray:
            return sources_of(SIGMA * at**4, at, self.areas.emission)

        return sources(temperature + 0.5) - sources(temperature - 0.5)

    def _through_gas(self, source_slopes: np.ndarray) -> _Slopes:
        paths, power = self._paths, self.control.power
        count, gases, groups = self.surfaces, len(self.gas), len(power)
        by_surface = np.einsum("rkz,kz->rz", paths.from_surfaces[: gases + groups], source_slopes)
        by_gas = np.einsum("rkg,kg->rg", paths.from_gas, self._source_slopes(self.gas))
        given = np.zeros(gases + groups)
        rows = balance.linearise(
            given, self._exchange, self._burning, self.firing.heats, power, self.gas
        )
        pushes = np.hstack([by_surface[:gases], rows[:gases, gases:-1]])
        gas_slopes = -np.linalg.inv(rows[:gases, :gases]) @ pushes  # quicker, with so many columns
        sensors = slice(count + gases, count + gases + groups)
        sensed = np.hstack([by_surface[gases:], paths.from_heaters[sensors]])
        return _Slopes(by_gas[:count], gas_slopes, sensed + by_gas[sensors] @ gas_slopes)

    def _lay_out(self) -> None:
        """Scale the areas, and arrange them for the hot loop."""
        total, factors = self.areas.total, self.areas.factors
        count, gases, groups = self.surfaces, len(self.gas), len(self.control.power)
        from_surfaces, from_gas = total.from_surfaces.copy(), total.from_gas.copy()
        from_surfaces[:, :gases] *= factors
        from_gas[:, :count] *= factors[:, None]
        emitting = total.emitting * factors
        sent = total.mixes.T @ among.sent(total.among, factors) + from_surfaces[:, :gases].sum(1)
        self._gains = np.zeros(from_gas.shape[1])
        self._paths = paths = Paths(
            total.mixes,
            factors,
            kept=emitting - sent,
            from_surfaces=_with_convection(from_surfaces, self.convected.T),
            from_gas=_with_convection(from_gas, self.convected),
            from_heaters=np.zeros((len(self._gains), groups)),
        )
        if self._heated is not None:  # so there is one clear band
            share, gains = np.append(self._heated, 0), np.zeros(len(self._gains))
            radiated = HEATERS_RADIATE * share[None] / emitting.clip(1e-30)
            among_surfaces(total.among, paths, radiated, gains)
            gains[count:] = from_surfaces[0] @ radiated[0]
            gains[:count] += (1 - HEATERS_RADIATE) * share
            paths.from_heaters[:, 0] = gains

        self._gas_emitting = from_gas[:, : count + gases].sum(axis=1)
        balanced = slice(count, count + gases + groups)
        radiant = from_gas[:, balanced].copy()
        radiant[:, np.arange(gases), np.arange(gases)] -= self._gas_emitting
        self._exchange = GasExchange(
            np.ascontiguousarray(radiant.transpose(1, 0, 2)),
            self.areas.emission,
            self.convected.sum(axis=0),
            paths.from_heaters[balanced],
        )
        cooling = self.convected.sum(axis=1)
        if self._contact is not None:
            cooling += self._contact.sum(axis=1)
        self.exposure = Exposure(self._gains[:count], emitting, cooling)


def _with_convection(radiant: np.ndarray, convected: np.ndarray) -> np.ndarray:
    """[receiver, source, sender], from [band, receiver, sender] and the first receivers' W/K."""
    last = np.pad(convected, ((0, radiant.shape[1] - len(convected)), (0, 0)))
    return np.ascontiguousarray(np.concatenate([radiant, last[None]]).transpose(1, 0, 2))
