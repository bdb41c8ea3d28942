"""Radiation and convection between the zones of a furnace, with its gas and its firing."""

from collections.abc import Callable

import numpy as np

from thermoforge.atmosphere.atmosphere import Atmosphere
from thermoforge.atmosphere.exchange_areas import Basis
from thermoforge.combustion.flow import Flow
from thermoforge.links.link import WARMER, Evaluation, Jacobian, Link, Memory, Readings

AREAS = "exchange areas"  # in the memory: the hearth's place, the door's share, and the basis
_STIFFEST_CONTROL = 50  # times the faces' own; a stiffer one would only be at its bounds


class Chamber(Link):
    """The gas, the burners and the ideal thermostat are one algebraic problem, which this solves
    for the ``demand``. It gives the faces what they absorb, less what they emit."""

    gives = ("inside", "face_heat")

    def __init__(
        self,
        atmosphere_for: Callable[[bool, float], Atmosphere],
        supply: str,
        emissivity: np.ndarray | None,
        flow_at: Callable[[float], Flow] | None = None,
    ) -> None:
        """The atmosphere depends on whether the hearth is out, and on the share of the door that is
        open. ``supply`` is the term that the power counts in. ``emissivity`` is that of the zones
        with no faces; with ``None``, the exchange areas stay as the memory has them. ``flow_at``
        gives a flame's flow from the entry ``firing rate``."""
        self.terms = supply, "air", "flue"
        self.needs = ("zones", "demand", "firing rate") if flow_at else ("zones", "demand")
        self._atmosphere_for = atmosphere_for
        self._emissivity = emissivity
        self._flow_at = flow_at

    def evaluate(self, now: Evaluation) -> None:
        view = now.inputs.in_air, now.inputs.door
        atmosphere = self._atmosphere_for(*view)
        flow = None
        if self._flow_at and not now.inputs.in_air:
            flow = self._flow_at(now.entry("firing rate").item())
        made_for, basis = now.memory.get(AREAS, (None, None))
        if made_for != view:
            basis = self._revised(now, None, atmosphere.first_gas, flow or atmosphere.flow)
        guess = now.guesses.get(AREAS)
        guess = guess if guess and guess.network.areas is atmosphere.areas else None
        now.inside = now.guesses[AREAS] = atmosphere.solve(
            basis, now.zones, now.demand, guess, flow
        )
        now.blocks.zones.add_heat(now.inside.exposure, now.outer, now.face_heat)
        now.count(self.terms[0], now.inside.power)
        now.count("air", now.inside.air)
        now.count("flue", now.inside.flue)

    def add_jacobian(self, now: Evaluation, jacobian: Jacobian) -> None:
        zones, nodes = now.blocks.zones, now.blocks.surfaces.faces
        conductance = zones.conductance(now.inside.exposure, WARMER * now.outer)
        jacobian.faces += conductance
        most = _STIFFEST_CONTROL * (conductance / jacobian.capacity[nodes]).max(initial=0)
        for absorbed, cut in now.inside.control_jacobian():
            jacobian.add_low_rank(nodes, zones.spread(absorbed), zones.spread(cut), most)

    def readings(self, now: Evaluation) -> Readings:
        gas, volumes = now.inside.gas, now.inside.network.areas.volumes
        return {
            "furnace": now.inside.thermocouples()[0],
            "gas": gas @ volumes / volumes.sum() if len(gas) else now.blocks.ambient,
        }

    def refreshed(self, now: Evaluation) -> Memory:
        if self._emissivity is None:
            return {}
        basis = self._revised(now, now.inside.network.basis, now.inside.gas, now.inside.flow)
        if basis is now.memory.get(AREAS, (None, None))[1]:
            return {}
        return {AREAS: ((now.inputs.in_air, now.inputs.door), basis)}

    def _revised(self, now: Evaluation, basis: Basis | None, gas: np.ndarray, flow: Flow) -> Basis:
        assert self._emissivity is not None
        zones = now.blocks.zones
        of_faces = zones.emissivity(now.outer, now.vector)[:-1]
        emissivity = np.where(zones.has_faces[:-1], of_faces, self._emissivity)
        areas = self._atmosphere_for(now.inputs.in_air, now.inputs.door).areas
        return areas.revised(basis, emissivity, now.zones.temperature, gas, flow.strength)
