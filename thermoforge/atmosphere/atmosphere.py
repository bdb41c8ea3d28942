"""Heat transfer inside a furnace by Hottel's zonal method, at given surface temperatures.

The result is the gas's temperatures, the power of the burners, and what each surface absorbs.
Zones are numbered: the surfaces, of which the last is the surroundings; the gas zones; and the
sensors, which are thermocouples. The spectrum is divided into grey bands k. Zone i absorbs

    Qᵢ = Σₖ Σⱼ Sᵢⱼₖ aₖ(Tⱼ) σ Tⱼ⁴ + Σⱼ Cᵢⱼ Tⱼ + Σ_g Hᵢ_g P_g,

in watts. For a sensor Q is in W/m², and is divided by its emissivity; see ``thermocouple.py``.

    S   the total exchange area from zone j to zone i, in m², with every reflection
    a   the band's fraction of black-body radiation
    C   the conductance by convection (h A) or by contact, in W/K
    P   the power of group g, which is a set of burners or electric heaters under one control
    H   the fraction of the heaters' power that the zone absorbs, in their own wall or as their
        radiation; it is zero for burners, which heat only the gas

A surface's net gain is Qᵢ - εᵢ Aᵢ σ Tᵢ⁴ - Tᵢ Σⱼ Cᵢⱼ. The gas stores no heat, so its temperatures
follow from its heat balance. Within its bounds, P_g holds sensor g at a set point.

S is costly, so it is computed for a "reference state" of the gas and the emissivities, and is used
until they drift. This module arranges the coefficients; ``transfer.py`` does the sums.
"""

import math

import numpy as np

from thermoforge.atmosphere import thermocouple
from thermoforge.atmosphere.exchange_areas import ExchangeAreas, ReferenceState
from thermoforge.atmosphere.pockets import Pockets, add_pocket_gains
from thermoforge.atmosphere.solution import ChamberSolution, ZoneNetwork
from thermoforge.atmosphere.transfer import (
    TransferCoefficients,
    absorb,
    emit,
    surface_exchange,
)
from thermoforge.blocks.zones import Exposure, ZoneMeans
from thermoforge.combustion.balance import GasExchange, solve_gas
from thermoforge.combustion.flow import Flow
from thermoforge.radiation import compression
from thermoforge.runtime.cache import LruCache
from thermoforge.runtime.compiled import plain_tuple

# An assumption: heating elements lie in grooves, and radiate this fraction of their power straight
# into the furnace. The rest goes into the wall that carries them.
_HEATERS_RADIANT_FRACTION = 0.1
_INITIAL_GAS_TEMPERATURE = 1000.0  # K; where Newton's method starts, for want of a better guess
_MIN_CONVECTION = 1e-7  # W/(m² K), so that a gas which does not radiate still has a temperature


class Atmosphere:
    """One furnace's zones, with its gas and its firing."""

    def __init__(
        self,
        areas: ExchangeAreas,
        flow: Flow,
        convection: np.ndarray,
        heater_fractions: np.ndarray | None = None,
        contact: np.ndarray | None = None,
        pockets: Pockets | None = None,
    ) -> None:
        """``areas`` computes S, and holds the zones' geometry (``layout``) and the fuel's
        properties (``firing``). ``flow`` says where the fuel burns and how the gas moves.

        The arrays leave out the surroundings. ``convection`` is each surface's h in W/(m² K), and
        ``heater_fractions`` its part of the heaters' power. ``contact`` is the conductance in W/K
        between surfaces that touch, [surface, surface]. ``pockets`` have a gas of their own.
        """
        self.areas = areas
        self.layout = areas.layout
        self.firing = areas.firing
        self.flow = flow
        self.pockets = pockets
        self.initial_gas_temperature = np.full(self.layout.gases, _INITIAL_GAS_TEMPERATURE)
        self._heater_fractions = heater_fractions
        # h A in W/K, [surface, gas zone]. Each pad here adds zeros for the surroundings.
        conductance = self.layout.wetted_areas() * np.maximum(convection, _MIN_CONVECTION)[:, None]
        self.convective_conductance = np.pad(conductance, ((0, 1), (0, 0)))
        # h/ε in W/(m² K), [sensor, gas zone]. A sensor hangs in the open, and so has the full h.
        self._sensor_convection = (
            convection.max(initial=0) / thermocouple.EMISSIVITY * self.layout.sensor_gases()
        )
        self._contact = None if contact is None or not contact.any() else np.pad(contact, (0, 1))
        self._touching_pairs = np.nonzero(contact if contact is not None else np.empty((0, 0)))
        self._networks = LruCache[ZoneNetwork](2)

    def solve(
        self,
        reference: ReferenceState,
        zones: ZoneMeans,
        demand: np.ndarray,
        guess: ChamberSolution | None = None,
        flow: Flow | None = None,
    ) -> ChamberSolution:
        """Balance the gas, given each surface's mean T and σT⁴ in ``zones``. On failure, Q is NaN.

        ``demand`` has a column for each group: the set point in K, and the lower and upper bounds
        of the power in W. Newton's method starts from the ``guess``, an earlier solution of this
        atmosphere. A ``flow`` replaces the atmosphere's own.
        """
        if guess and guess.network.reference is reference:
            network = guess.network
        else:  # a cached network keeps its reference state alive, so the id cannot be reused
            network = self._networks.get(id(reference), self._build_network, reference)
        emission = network.exchange.emission
        coefficients, records = network.kernel_arguments
        if flow is not None:  # the flow is the last of the gas's records
            records = (*records[:-1], tuple(flow))

        # The surfaces' temperatures are given, so the gains from them come first.
        surfaces = len(zones.emissive_power)
        gains = np.zeros(len(network.coefficients.from_gas))  # Q of every zone
        sources, by_mix = emit(*zones, emission, coefficients, gains)
        from_surfaces = compression.absorbed_power(network.between_surfaces, by_mix)

        # With those gains, Newton's method finds the gas's temperatures and the powers, in place.
        powers = guess.powers.copy() if guess else np.zeros(demand.shape[1])
        gas_temperature = (guess.gas_temperature if guess else self.initial_gas_temperature).copy()
        rows = len(gas_temperature) + len(powers)
        linearised = np.empty((rows, rows + 1))
        target = thermocouple.losses(demand[0], network.sensor_convection)
        preheat_power, flue_loss = solve_gas(
            gains[surfaces:], records, target, demand, powers, gas_temperature, linearised
        )
        total_power = sum(powers.tolist())
        if math.isnan(flue_loss):  # the guesses are reset, so that the next attempt starts afresh
            from_surfaces[:] = gains[:] = np.nan
            gas_temperature = self.initial_gas_temperature
            powers[:] = 0
        absorb(from_surfaces, sources, gas_temperature, powers, emission, coefficients, gains)

        absorbed = gains[:surfaces]  # a view
        if self._contact is not None:
            receivers, donors = self._touching_pairs
            watts = self._contact[receivers, donors] * zones.temperature[donors]
            absorbed += np.bincount(receivers, watts, len(absorbed))
        if self.pockets:
            add_pocket_gains(*self.pockets, zones.temperature, absorbed)
        exposure = Exposure(absorbed, network.emitting_area, network.conductance)  # Q, ε A and Σ C
        flue_loss += self.firing.unburnt * total_power  # the heat of fuel that leaves unburnt
        return ChamberSolution(
            network,
            flow or self.flow,
            zones,
            demand,
            powers,
            gas_temperature,
            gains,
            exposure,
            total_power,
            preheat_power,
            flue_loss,
            linearised,
        )

    def _build_network(self, reference: ReferenceState) -> ZoneNetwork:
        """S, C and H for this reference state, arranged for the compiled loops."""
        # A surface's factor scales its areas, except to sensors, for a small change of emissivity
        # since S was made. ``emission`` is a table of σ aₖ against temperature.
        total, area_factors, emission = self.areas.total_areas_at(reference)
        surfaces = len(area_factors)
        gases = self.layout.gases
        groups = len(self.flow.heat_release)
        from_surfaces = total.from_surfaces.copy()  # [band, gas zone or sensor, surface]
        from_surfaces[:, :gases] *= area_factors
        from_gas = total.from_gas.copy()  # [band, zone, gas zone]
        from_gas[:, :surfaces] *= area_factors[:, None]
        emitting_area = total.emitting_area * area_factors  # ε A

        # Between surfaces, S is kept only for a few "mixes", or linear combinations of the bands.
        # That and the factors upset the summation rule, Σᵢ Sᵢⱼₖ = εⱼ Aⱼ. To conserve energy, the
        # emitter itself absorbs the difference.
        by_mix = compression.absorbed_area_by_emitter(total.between_surfaces, area_factors)
        absorbed_area = total.mixes.T @ by_mix + from_surfaces[:, :gases].sum(1)  # [band, surface]
        between_gases = np.zeros((gases, gases))
        to_all = np.vstack([self.convective_conductance, between_gases, self._sensor_convection])
        coefficients = TransferCoefficients(
            total.mixes,
            area_factors,
            self_absorption=emitting_area - absorbed_area,
            from_surfaces=_with_convection(from_surfaces, self.convective_conductance.T),
            from_gas=_with_convection(from_gas, to_all),
            from_heaters=np.zeros((from_gas.shape[1], groups)),
        )

        if self._heater_fractions is not None:  # electric: one group, and one band of clear gas
            fractions = np.append(self._heater_fractions, 0)
            # H is each zone's Q for one watt. The radiant part is treated as an extra emissive
            # power [band, surface] of the heaters' walls. The clip guards against an ε A of 0.
            emissive_power = _HEATERS_RADIANT_FRACTION * fractions[None] / emitting_area.clip(1e-30)
            gains = np.zeros(from_gas.shape[1])
            surface_exchange(total.between_surfaces, coefficients, emissive_power, gains)
            gains[surfaces:] = from_surfaces[0] @ emissive_power[0]
            gains[:surfaces] += (1 - _HEATERS_RADIANT_FRACTION) * fractions
            coefficients.from_heaters[:, 0] = gains

        # By the summation rule, a gas zone's emitting area is the sum of its S to all surfaces and
        # gas zones. The gas's balance has a row for each gas zone, net of its own emission, and a
        # row for each group's sensor.
        gas_emitting_area = from_gas[:, : surfaces + gases].sum(axis=1)
        balance_rows = slice(surfaces, surfaces + gases + groups)
        net_areas = from_gas[:, balance_rows].copy()
        net_areas[:, np.arange(gases), np.arange(gases)] -= gas_emitting_area
        exchange = GasExchange(
            radiant=np.ascontiguousarray(net_areas.transpose(1, 0, 2)),
            emission=emission,
            conductance=self.convective_conductance.sum(axis=0),
            from_heaters=coefficients.from_heaters[balance_rows],
            to_thermocouples=self._sensor_convection[:groups],
        )

        conductance = self.convective_conductance.sum(axis=1)
        if self._contact is not None:
            conductance += self._contact.sum(axis=1)
        if self.pockets:
            conductance[self.pockets.zones] += self.pockets.conductance
        return ZoneNetwork(
            reference=reference,
            areas=self.areas,
            between_surfaces=total.between_surfaces,
            coefficients=coefficients,
            exchange=exchange,
            kernel_arguments=plain_tuple(
                (coefficients, (exchange, self.firing.enthalpies, self.flow))
            ),
            emitting_area=emitting_area,
            conductance=conductance,
            gas_emitting_area=gas_emitting_area,
            contact=self._contact,
            sensor_convection=self._sensor_convection.sum(axis=1),
        )


def _with_convection(areas: np.ndarray, conductance: np.ndarray) -> np.ndarray:
    """S and C as one array [receiver, band, emitter], in which C is an extra, last band.

    ``areas`` is [band, receiver, emitter]. ``conductance`` is [receiver, emitter] for the first
    receivers only; the others have no convection.
    """
    last_band = np.pad(conductance, ((0, areas.shape[1] - len(conductance)), (0, 0)))
    return np.ascontiguousarray(np.concatenate([areas, last_band[None]]).transpose(1, 0, 2))
