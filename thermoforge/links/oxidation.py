"""Oxide scale growing on the metal, in air or in flue gas, and the heat that it releases.

The law of growth is in ``metal/scale.py``. Each class here is a link: one part of the right-hand
side of the simulation's differential equations. ``now`` is one evaluation of those, in which

    blocks.surfaces.scale   is the layer of scale, or ``None`` if none can grow
    face_heat               is the watts into each surface node; they set the scale's ΔT
    inside                  is the furnace's solved gas, with the burners' powers
    cooling_air             is the Nm³/s of air that is blown in
    an entry                is a named state variable

In flue gas, scale can take only the oxygen that reaches it, and the gas loses what scale takes.
There are two oxidants: free O₂, and the oxygen bound in H₂O and CO₂. A "composition" is
[oxidant, gas zone]: the mole fraction of O₂, and the concentration of H₂O and CO₂ relative to
undiluted flue gas. A Nm³ is a normal cubic metre, at 0 °C and 1 atm.
"""

import functools
from collections.abc import Callable

import numpy as np

from thermoforge.atmosphere.atmosphere import Atmosphere
from thermoforge.atmosphere.exchange_areas import ExchangeAreas
from thermoforge.atmosphere.oxidant import OxidantTransport
from thermoforge.blocks.blocks import Blocks
from thermoforge.combustion import oxygen
from thermoforge.combustion.chemistry import OXYGEN_IN_AIR, TYPICAL_GAS_TEMPERATURE
from thermoforge.combustion.oxygen import GasNetwork
from thermoforge.links.link import Evaluation, Jacobian, Link, Readings
from thermoforge.links.still_air import open_areas
from thermoforge.metal.scale import OxidationLaw
from thermoforge.units import ZERO_CELSIUS

_LAG = 30.0  # s; the composition's least time constant, since less would make the equations stiff
# An assumption. Scale needs little air, so this fraction of the full convection brings enough.
_AMPLE_EXPOSURE = 0.02
_AIR_COMPOSITION = np.array([[OXYGEN_IN_AIR], [0.0]])
_UNUSED_SUPPLY = np.zeros((2, 1))  # the law in air reads no supply, but Numba needs an array


class Oxidation(Link):
    """Scale in air, where oxygen is plentiful. Its heat counts in the balance as ``oxidation``."""

    needs: tuple[str, ...] = ("face_heat",)
    terms = ("oxidation",)

    def evaluate(self, now: Evaluation) -> None:
        self._grow(now)

    def _grow(
        self,
        now: Evaluation,
        law: OxidationLaw | None = None,
        supply: np.ndarray = _UNUSED_SUPPLY,
        aeration: np.ndarray | None = None,
    ) -> None:
        """Add the scale's rates and its heat, by the law in air unless another ``law`` is given.

        ``supply`` and ``aeration`` are as for ``ScaleLayer.grow``.
        """
        scale = now.blocks.surfaces.scale
        if scale:
            fields = now.temperature, now.face_heat, now.vector, now.rate
            watts = scale.grow(law or scale.air_law, supply, *fields, aeration)
            now.add_to_balance("oxidation", watts)

    def add_jacobian(self, now: Evaluation, jacobian: Jacobian) -> None:
        """Have the scale write two things for each of its own variables y.

        They are -∂(dy/dt)/∂y, into ``damping``, and y's weight in the time step's error norm.
        """
        scale = now.blocks.surfaces.scale
        if scale:
            # Each of the metal's surface nodes' -dQ/dT in W/K, from the links that ran earlier.
            conductance = jacobian.faces[: len(scale.nodes)]
            scale.write_jacobian(now.vector, conductance, jacobian.error_weights, jacobian.damping)
            jacobian.lags.append(scale.drop_entries)


class ShelteredOxidation(Oxidation):
    """Scale in air, among zones. None grows between faces that touch, or in a closed pocket."""

    needs: tuple[str, ...] = ("face_heat", "inside")

    def __init__(self, blocks: Blocks) -> None:
        # Cached by the exchange areas, which hold the geometry and are replaced when it changes.
        self._aeration = functools.lru_cache(1)(functools.partial(_aeration, blocks))

    def evaluate(self, now: Evaluation) -> None:
        self._grow(now, aeration=self._aeration(now.inside.network.areas))


def _aeration(blocks: Blocks, areas: ExchangeAreas) -> np.ndarray:
    """The factor on the parabolic rate at each surface node of the metal, from 0 to 1."""
    metal_areas = blocks.surfaces.areas
    exposed = open_areas(blocks.zones, areas)[: len(metal_areas)] / metal_areas
    return (exposed / _AMPLE_EXPOSURE).clip(max=1)


class FlueOxidation(ShelteredOxidation):
    """Scale in a fired furnace, with the gas's composition x integrated in time:

        dx/dt = (x_next - x) / _LAG.

    x_next is where the gas zones' species balance puts x after one backward Euler step of _LAG. So
    -∂(dx/dt)/∂x is at most 1 / _LAG. While the hearth is drawn out of the furnace (``in_air``),
    scale grows as in air, and x_next is the composition of air.
    """

    needs = ("face_heat", "inside", "cooling_air")

    def __init__(
        self,
        blocks: Blocks,
        atmosphere_for: Callable[[bool, float], Atmosphere],
        network: GasNetwork,
    ) -> None:
        """``atmosphere_for(in_air, door)`` gives the furnace's zones and their convection, with
        that fraction of the door open. ``network`` gives the flows between the gas zones."""
        super().__init__(blocks)
        self._network = tuple(network)  # a plain tuple, which Numba takes faster
        gas_zones = len(network.air_leak)
        # At first the furnace is full of undiluted flue gas.
        self.entries = {"gas composition": np.repeat([network.oxygen, 1.0], gas_zones)}
        self._no_uptake = np.zeros((2, gas_zones))
        self._mass_transfer = functools.lru_cache(1)(
            functools.partial(_mass_transfer, blocks, atmosphere_for, gas_zones)
        )

    def evaluate(self, now: Evaluation) -> None:
        composition = now.entry("gas composition").reshape(2, -1)
        if now.inputs.in_air:
            super().evaluate(now)
            now.set_rate("gas composition", (_AIR_COMPOSITION - composition).ravel() / _LAG)
            return
        holdup, transport, flows = self._mass_transfer(now.inputs.door)
        scale = now.blocks.surfaces.scale
        # For each oxidant: the flow of gas, in Nm³/s, from which the scale removes all of it.
        uptake = self._no_uptake
        if transport and scale:
            self._grow(now, transport.law, transport.supply(flows, composition))
            # Growing has set ``oxidant_use``, the fraction of the supply that the scale took.
            uptake = transport.uptake(flows, scale.oxidant_use)
        powers = now.inside.powers  # W, of each group of burners
        air = now.cooling_air + now.inside.door_air()  # Nm³/s
        after = np.empty_like(composition)
        oxygen.solve_composition(self._network, powers, air, uptake, holdup, composition, after)
        now.set_rate("gas composition", (after - composition).ravel() / _LAG)

    def add_jacobian(self, now: Evaluation, jacobian: Jacobian) -> None:
        super().add_jacobian(now, jacobian)
        jacobian.damping[now.entries["gas composition"]] = 1 / _LAG

    def readings(self, now: Evaluation) -> Readings:
        """The mole fraction of O₂ on a dry basis, in the first gas zone, which has the flue."""
        at_flue = now.entry("gas composition").reshape(2, -1)[:, 0]
        h2o = now.inside.network.areas.firing.h2o  # its mole fraction in undiluted flue gas
        return {"flue_oxygen": oxygen.dry_oxygen_fraction(at_flue, h2o)}


def _mass_transfer(
    blocks: Blocks, atmosphere_for: Callable[[bool, float], Atmosphere], gas_zones: int, door: float
) -> tuple[np.ndarray, OxidantTransport | None, np.ndarray]:
    """Three things that depend on the geometry alone, with this fraction of the ``door`` open.

    holdup      the Nm³ that each gas zone holds, divided by _LAG
    transport   the model of mass transfer to the scale, or ``None`` if no scale grows
    flows       the Nm³/s of gas that convection brings to the metal, [gas zone, surface zone]
    """
    atmosphere = atmosphere_for(False, door)
    conductance = atmosphere.convective_conductance  # W/K, [surface zone, gas zone]
    volumes = atmosphere.areas.volumes  # m³
    if gas_zones == 1:  # a batch furnace is one stirred zone, as far as oxygen goes
        conductance = conductance.sum(axis=1, keepdims=True)
        volumes = volumes.sum(keepdims=True)
    holdup = volumes * ZERO_CELSIUS / TYPICAL_GAS_TEMPERATURE / _LAG  # by the ideal gas law
    transport = OxidantTransport.of(blocks, atmosphere.firing)
    flows = transport.transfer_flows(conductance) if transport else np.empty(0)
    return holdup, transport, flows
