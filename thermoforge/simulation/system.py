"""Blocks and links, as one set of equations. Nothing in it changes as time passes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from thermoforge.blocks.blocks import Blocks
from thermoforge.blocks.piece import slices_of
from thermoforge.blocks.surfaces import deposit
from thermoforge.links.link import Evaluation, Jacobian, Link
from thermoforge.links.order import in_order
from thermoforge.simulation.state import State
from thermoforge.stepping.equations import Sensitivity

_NO_LINING = np.empty(0)


class System:
    """The vector has each node's energy in joules, then the scale, then the ``totals`` of the heat
    balance in joules, then the links' own ``entries``."""

    def __init__(
        self,
        blocks: Blocks,
        links: Sequence[Link],
        terms: Iterable[str],
        driven: Sequence[str] = (),
    ) -> None:
        """The balance lists these ``terms`` even if no link does. A driver gives the signals that
        are ``driven``."""
        self.blocks = blocks
        self.exposed = blocks.surfaces.faces  # the nodes whose error of a step counts in full
        self._has_zones = hasattr(blocks, "zones")
        started = [
            "face_heat",
            "cooling_air",
            "air_temperature",
            *(["zones"] if self._has_zones else []),
        ]
        self.links = in_order(links, [*started, *driven])
        self._evaluating = self._overridden("evaluate")
        self.refreshing = self._overridden("refreshed")
        self.switching = self._overridden("switched")

        scale = blocks.surfaces.scale
        first = blocks.network.size + (scale.size if scale else 0)
        terms = dict.fromkeys([*terms, *(term for link in self.links for term in link.terms)])
        self.totals = {term: first + index for index, term in enumerate(terms)}
        own = {name: values for link in self.links for name, values in link.entries.items()}
        self._blank = np.concatenate([np.zeros(first + len(terms)), *own.values()])
        _, *slices = slices_of([first + len(terms), *map(len, own.values())])
        self.entries = dict(zip(own, slices, strict=True))

    def _overridden(self, name: str) -> list[Callable[[Evaluation], Any]]:
        """Each link's method of that name, unless it does nothing. They are called very often."""
        own = (each for each in self.links if getattr(type(each), name) is not getattr(Link, name))
        return [getattr(each, name) for each in own]

    def vector_of(self, temperature: np.ndarray, scale: Sequence[np.ndarray] = ()) -> np.ndarray:
        """With the nodes at these kelvins, and each piece's under so many metres of scale."""
        vector, surfaces = self._blank.copy(), self.blocks.surfaces
        vector[: len(temperature)] = self.blocks.network.energy(temperature)
        if surfaces.scale:
            surfaces.scale.lay(vector, np.concatenate(scale)[surfaces.points] * surfaces.oxidises)
        return vector

    def first_vector(
        self, lining: np.ndarray = _NO_LINING, fields: Mapping[str | None, Any] = {}
    ) -> np.ndarray:
        """With the lining's nodes at these kelvins. A piece has its ``fields``, or its declared."""
        pieces, scale = self.blocks.pieces, self.blocks.surfaces.scale
        temperatures = [each.initial_temperature(fields.get(each.name)) for each in pieces]
        least = scale.law.initial if scale else 0
        thickness = [each.initial_scale(least, fields.get(each.name)) for each in pieces]
        return self.vector_of(np.concatenate([*temperatures, lining]), thickness)

    def hold(self, time: float, vector: np.ndarray) -> None:
        """Write the energies of any nodes whose temperature is prescribed."""
        if held := self.blocks.prescribed:
            vector[held.nodes] = self.blocks.network.energy(held.temperature(time), held.nodes)

    def unevaluated(self, state: State, time: float, vector: np.ndarray) -> Evaluation:
        now = Evaluation()
        now.blocks, now.entries, now.totals = self.blocks, self.entries, self.totals
        now.time, now.vector, now.inputs, now.memory = time, vector, state.inputs, state.memory
        return now

    def evaluate(self, now: Evaluation, tamed: bool) -> Evaluation:
        """Find d(vector)/dt in ``now.rate``, which is zero."""
        blocks, network, rate = self.blocks, self.blocks.network, now.rate
        now.temperature = network.set_state(now.vector)
        now.outer = blocks.surfaces.outer(now.temperature, now.vector)
        now.face_heat = np.zeros(len(now.outer))
        if self._has_zones:
            now.zones = blocks.zones.means(now.outer)
        for name, signal in now.inputs.signals.items():
            setattr(now, name, signal)
        for evaluate in self._evaluating:
            evaluate(now)
        deposit(blocks.surfaces.faces, now.face_heat, rate)
        network.conduct(rate)
        if tamed and network.slivers:
            network.slivers.smooth(rate, blocks.held)
        if blocks.prescribed:
            now.count("surface", -rate[blocks.held].sum())
            rate[blocks.held] = 0
        return now

    def sensitivity(self, now: Evaluation, tamed: bool) -> Sensitivity:
        """The links' Jacobians, for the steppers."""
        blocks, jacobian = self.blocks, Jacobian(now)
        for link in self.links:
            link.add_jacobian(now, jacobian)
        nodes = slice(blocks.network.size)
        deposit(blocks.surfaces.faces, jacobian.faces, jacobian.nodes)
        jacobian.kelvins[nodes] = 1 / jacobian.capacity
        jacobian.damping[nodes] = jacobian.nodes * jacobian.kelvins[nodes]
        bound = jacobian.damping
        if jacobian.sparse is not None:  # Gershgorin's
            bound = bound.copy()
            bound[nodes] += np.ravel(abs(jacobian.sparse).sum(axis=1)) / jacobian.capacity
        # Held nodes are exact, and no step is short enough to smooth a jump in them.
        jacobian.kelvins[blocks.held] = 0
        decay = blocks.network.fastest_decay(bound, blocks.held, tamed) + jacobian.low_rank
        return Sensitivity(jacobian.kelvins, jacobian.damping, jacobian.sparse, decay)

    def with_entries(self, vector: np.ndarray, values: Mapping[str, Any]) -> np.ndarray:
        vector = vector.copy()
        for name, value in values.items():
            vector[self.entries[name]] = value
        return vector

    def balance(self, state: State) -> dict[str, float]:
        """Joules so far, term by term: the running totals, and what the blocks have stored."""
        return self.balance_and_moved(state)[0]

    def balance_and_moved(self, state: State) -> tuple[dict[str, float], float]:
        """The same, and the joules that have gone from some nodes to others."""
        blocks, vector = self.blocks, state.vector
        terms = {term: vector.item(entry) for term, entry in self.totals.items()}
        gains, moved = blocks.gains(vector, state.origin)
        for term, joules in (
            *zip(blocks.terms, gains, strict=True),
            *state.accounts.balance.items(),
        ):
            terms[term] = terms.get(term, 0.0) + joules
        if blocks.prescribed:
            terms["surface"] += (vector[blocks.held] - state.origin[blocks.held]).sum()
        return terms, moved
