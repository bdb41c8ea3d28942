"""The zonal method's solution for a furnace at one moment: its readings, and its Jacobians.

Zones are numbered: the surfaces, of which the last is the surroundings; the gas zones; and the
sensors, which are thermocouples. A group is a set of burners or heaters under one control, and the
first sensors are the groups' control thermocouples.

    T     the surfaces' temperatures, K          Q   the watts that each surface absorbs
    T_g   the gas zones' temperatures, K         R   each gas zone's net gain, W
    P     each group's power, W                  G   each sensor's gain, W/m²

Q is gross: the absorbed radiation, plus h A T_g of convection, plus the like term of contact with
other surfaces, plus any electric heaters' part. The surface's own losses are not taken off.

Radiation and convection are linear in the zones' "source terms". A zone has one for each grey band
of the spectrum, which is its emissive power there, and a last one for convection, which is its
temperature. R also holds the heat of combustion and the enthalpy that the moving gas carries. The
gas stores no heat, so R(T, T_g, P) = 0 fixes T_g. For x either T or P, then,

    dT_g/dx = -(∂R/∂T_g)⁻¹ ∂R/∂x,        dQ/dx = ∂Q/∂x + (∂Q/∂T_g) dT_g/dx,

and likewise for G. In names, ``dq_dt`` is dQ/dT, ``dgas`` is dT_g, and ``dg`` is dG.
"""

from typing import Any, NamedTuple

import numpy as np

from thermoforge.atmosphere import thermocouple
from thermoforge.atmosphere.exchange_areas import ExchangeAreas, ReferenceState
from thermoforge.atmosphere.transfer import TransferCoefficients, source_terms
from thermoforge.blocks.zones import Exposure, ZoneMeans
from thermoforge.combustion import balance
from thermoforge.combustion.balance import GasExchange
from thermoforge.combustion.flow import Flow
from thermoforge.radiation import bands
from thermoforge.radiation.compression import CompressedExchangeAreas
from thermoforge.radiation.kernels import SIGMA

# A control is "active" if its power's bounds differ, and G is within this fraction of its value at
# the set point. Further off, the power is taken to stay at its bound throughout the next time step.
_ACTIVE_BAND = 0.03


class ZoneNetwork(NamedTuple):
    """The coefficients of radiation and convection between all zones."""

    reference: ReferenceState  # the gas and the emissivities that they were computed for
    areas: ExchangeAreas  # what computed them; it also holds the geometry and the firing
    between_surfaces: CompressedExchangeAreas  # total exchange areas, surface to surface
    coefficients: TransferCoefficients  # every other coefficient in Q and G
    exchange: GasExchange  # the coefficients in R
    # As plain tuples for the compiled loops: ``coefficients``, and the records of ``solve_gas``.
    kernel_arguments: tuple[Any, ...]
    emitting_area: np.ndarray  # ε A in m², [surface]
    conductance: np.ndarray  # W/K, [surface]; h A of convection, plus that of contact
    gas_emitting_area: np.ndarray  # m², [band, gas zone]
    contact: np.ndarray | None  # W/K, [surface, surface]
    sensor_convection: np.ndarray  # W/(m² K), [sensor]; the β of ``thermocouple.py``


class ChamberSolution(NamedTuple):
    """A furnace's inside with its gas in balance."""

    network: ZoneNetwork
    flow: Flow  # where the fuel burns, and how the gas moves
    zones: ZoneMeans  # each surface's mean T and σT⁴, which were given
    demand: np.ndarray  # [(set point in K, lowest W, highest W), group], which was given
    powers: np.ndarray  # P
    gas_temperature: np.ndarray  # T_g
    gains: np.ndarray  # Q; then each gas zone's gross W by radiation and convection; then G
    exposure: Exposure  # each surface's Q, ε A and conductance; see ``net_surface_power``
    power: float  # W of fuel or electricity, in all
    preheat_power: float  # W, brought by hot air and hot fuel
    flue_loss: float  # W, in the gas that leaves by the flue or regenerators, and in unburnt fuel
    linearised: np.ndarray  # [∂R/∂T_g | ∂R/∂P | R], in its first rows

    def thermocouples(self) -> np.ndarray:
        """What each sensor reads, in K."""
        first_sensor = len(self.zones.emissive_power) + len(self.gas_temperature)
        return thermocouple.readings(self.gains[first_sensor:], self.network.sensor_convection)

    def thermocouple_derivatives(self) -> np.ndarray:
        """Each sensor's dG/d(reading), in W/(m² K)."""
        return 4 * SIGMA * self.thermocouples() ** 3 + self.network.sensor_convection

    def flue_temperature(self) -> float:
        """In K: the mean of the gas zones that the flue draws, plus any excess the user gave."""
        drawn_gas = float(self.gas_temperature @ self.flow.flue_weights)
        return drawn_gas + self.network.areas.firing.flue_excess

    def door_air(self) -> float:
        """The Nm³/s of air that enters by an open door."""
        if not len(self.flow.door_shares):  # a short cut, since this is asked at every evaluation
            return 0.0
        return sum(
            balance.door_air(self.flow, zone, self.power, self.gas_temperature[zone])
            for zone in range(len(self.flow.door_shares))
        )

    def concentration(self) -> np.ndarray:
        """CO₂ and H₂O as a fraction of those in the flue gas, [gas zone], with the door's air."""
        air = self.door_air()
        if not air:
            return self.flow.concentration
        flue_gas = self.power * self.network.areas.firing.flue_per_joule
        return self.flow.concentration * flue_gas / (flue_gas + air)

    def net_surface_power(self) -> np.ndarray:
        """The watts that each surface gains: Q - ε A σ T⁴ - conductance T."""
        return self.exposure.net_power(self.zones.emissive_power, self.zones.temperature)

    def net_gas_power(self) -> np.ndarray:
        """The net watts into each gas zone by radiation and convection, without firing or flow."""
        exchange = self.network.exchange
        temperature = self.gas_temperature
        band_emissive_power = self._source_terms(temperature)[:-1]
        emitted = (band_emissive_power * self.network.gas_emitting_area).sum(axis=0)
        absorbed = self.gains[len(self.zones.emissive_power) :][: len(temperature)]
        return absorbed - emitted - exchange.conductance * temperature

    def jacobian(self, temperature: np.ndarray) -> np.ndarray:
        """The open-loop Jacobian, with the surfaces at ``temperature`` and the gas in balance:

            ⎡ dQ/dT     dQ/dP   ⎤
            ⎣ dT_c/dT   dT_c/dP ⎦

        T_c is each control thermocouple's reading, and ``temperature`` is in K. Q is
        gross, so a surface's own emission is not in dQ/dT. The areas ``between_surfaces`` must be
        ``full`` matrices, with no surfaces pooled into clusters.
        """
        coefficients = self.network.coefficients
        factors = coefficients.area_factors  # [surface]; they correct the areas for a drift of ε
        d_sources = self._source_derivatives(temperature)

        # ∂Q/∂T. Between surfaces the areas are held by "mix", a linear combination of the bands.
        # What the mixes leave out is absorbed by the emitter itself. The indices are m for the mix,
        # r for the receiver, and z for the emitting surface.
        d_mixes = bands.emission_by_mix(coefficients.mixes, factors, d_sources)
        dq_dt = np.einsum("mrz,mz->rz", self.network.between_surfaces.full, d_mixes)
        d_self_absorbed = (coefficients.self_absorption * d_sources[:-1]).sum(axis=0)
        dq_dt = dq_dt * factors[:, None] + np.diag(d_self_absorbed)
        if self.network.contact is not None:
            dq_dt += self.network.contact

        dq_dgas, dgas_dx, dg_dx = self._gas_response(d_sources, slice(None))
        dq_dp = coefficients.from_heaters[: len(dq_dt)]
        dq_dx = np.hstack([dq_dt, dq_dp]) + dq_dgas @ dgas_dx
        return np.vstack([dq_dx, dg_dx / self.thermocouple_derivatives()[: len(dg_dx), None]])

    def control_error(self, group: int) -> tuple[float, float]:
        """A group's G, and the G at which its thermocouple would read the set point."""
        sensor = len(self.zones.emissive_power) + len(self.gas_temperature) + group
        setpoint = self.demand.item(0, group)
        target = thermocouple.loss_at(setpoint, self.network.sensor_convection.item(group))
        return self.gains.item(sensor), target

    def active_groups(self) -> list[int]:
        """The groups that are near their set points, and are free to change their power."""
        groups = []
        for group, (_, min_power, max_power) in enumerate(self.demand.T.tolist()):
            gain, target = self.control_error(group)
            if min_power < max_power and abs(gain - target) < _ACTIVE_BAND * target:
                groups.append(group)
        return groups

    def control_derivatives(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """dQ/dP [surface, group], dG/dT [group, surface], and each G's dG/dP with its own group.

        To keep G constant, a group cuts its power when a surface j warms. So dQ_i/dT_j gains

            -(dQ_i/dP) × cut_j,        cut_j = (dG/dT_j) / (dG/dP),  in W/K.

        The thermocouple sees the walls far better than it sees the firing. So this term is several
        times the walls' own radiative conductance, and makes the equations stiffer.
        """
        surfaces = len(self.zones.emissive_power)
        d_sources = self._source_derivatives(self.zones.temperature)
        dq_dgas, dgas_dp, dg_dx = self._gas_response(d_sources, slice(surfaces, None))
        dq_dp = self.network.coefficients.from_heaters[:surfaces] + dq_dgas @ dgas_dp
        return dq_dp, dg_dx[:, :surfaces], dg_dx[:, surfaces:].diagonal()

    def _source_terms(self, temperature: np.ndarray) -> np.ndarray:
        """[source term, zone], of zones that are each at one temperature."""
        return source_terms(SIGMA * temperature**4, temperature, self.network.exchange.emission)

    def _source_derivatives(self, temperature: np.ndarray) -> np.ndarray:
        """d(source terms)/dT, by a central difference over 1 K."""
        return self._source_terms(temperature + 0.5) - self._source_terms(temperature - 0.5)

    def _gas_response(
        self, d_sources: np.ndarray, columns: slice
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """∂Q/∂T_g, dT_g/dx and the control thermocouples' dG/dx, where x is T followed by P.

        ``d_sources`` are the derivatives of the surfaces' source terms. To save time, dT_g/dx has
        only these ``columns`` of x.
        """
        coefficients = self.network.coefficients
        surfaces = len(self.zones.emissive_power)
        gases = len(self.gas_temperature)
        groups = len(self.powers)
        controls = slice(surfaces + gases, surfaces + gases + groups)  # among all zones

        # What a receiver r absorbs for a kelvin more on a surface z, or on a gas zone g; k is the
        # source term. The first has rows for the gas zones and controls, and the second for all.
        from_surfaces = coefficients.from_surfaces[: gases + groups]
        per_surface_kelvin = np.einsum("rkz,kz->rz", from_surfaces, d_sources)
        d_gas_sources = self._source_derivatives(self.gas_temperature)
        per_gas_kelvin = np.einsum("rkg,kg->rg", coefficients.from_gas, d_gas_sources)

        system = self.linearised
        dr_dx = np.hstack([per_surface_kelvin[:gases], system[:gases, gases:-1]])
        minus_inverse = -np.linalg.inv(system[:gases, :gases])  # faster than a solve, here
        dg_dx_direct = np.hstack([per_surface_kelvin[gases:], coefficients.from_heaters[controls]])
        return (
            per_gas_kelvin[:surfaces],
            minus_inverse @ dr_dx[:, columns],
            dg_dx_direct + per_gas_kelvin[controls] @ minus_inverse @ dr_dx,
        )
