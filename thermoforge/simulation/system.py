"""A conduction network and a list of parts, which a stepper sees as one set of equations."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from thermoforge.blocks.piece import Piece, slices_of
from thermoforge.blocks.surfaces import Surfaces, deposit
from thermoforge.blocks.walls import Walls, no_walls
from thermoforge.compiled import compiled
from thermoforge.conduction.network import Network
from thermoforge.links.link import Instant, Part, Readings, Stiffness
from thermoforge.model.scale import Scale
from thermoforge.stepping.equations import Sensitivity, System
from thermoforge.stepping.march import March, Moment

_MOMENT = 1e-3  # s, for the slope of a prescribed temperature


class Hold(NamedTuple):
    """Nodes of prescribed temperature. What they pass on counts as ``surface`` in the balance."""

    nodes: np.ndarray
    temperature: Callable[[float], np.ndarray]  # K, by time
    varies: bool


class Observation(NamedTuple):
    temperature: np.ndarray  # K, of the pieces' nodes
    warming: np.ndarray  # K/s, of those
    readings: Readings  # of the parts


class Plant(System):
    """The state is the energy of the pieces' nodes (J), then that of the lining's, then the
    entries claimed for scale, for the running totals of the heat balance, and by the parts."""

    def __init__(
        self,
        pieces: Sequence[Piece],
        exposed: Sequence[np.ndarray],
        terms: Sequence[str],
        scale_law: Scale | None = None,
        lining: Walls | None = None,
    ) -> None:
        """``exposed`` is each node's area that takes heat, by piece. ``terms`` are those that the
        balance always lists. Set ``parts`` and the ``start`` before running it."""
        lining = lining or no_walls()
        self.pieces, self.lining, self.ambient = list(pieces), lining, lining.ambient
        self.present = [True] * len(pieces)
        self.nodes_of = slices_of(piece.size for piece in pieces)
        self.metal = slice(0, sum(piece.size for piece in pieces))
        regions = [
            region.shifted(nodes.start)
            for piece, nodes in zip(pieces, self.nodes_of, strict=True)
            for region in piece.regions
        ]
        regions += [region.shifted(self.metal.stop) for region in lining.regions]
        self.network = Network(regions)
        self.walls = slice(self.metal.stop, self.network.size)
        # The blocks of nodes, and whether each is charge (0), a support (1) or the lining (2).
        blocks = [*self.nodes_of, self.walls]
        self._ends = np.array([0, *(block.stop for block in blocks)], np.uint32)
        self._stores = np.array([*(piece.is_support for piece in pieces), 2])
        self._has_supports = any(piece.is_support for piece in pieces)

        self.start = np.zeros(self.network.size)
        self.surfaces = Surfaces(pieces, exposed, lining, scale_law, self.network.size)
        self.exposed = self.surfaces.faces
        if self.surfaces.scale:
            self.claim(self.surfaces.scale.size)
        self.totals: dict[str, int] = {}
        for term in terms:
            self.total(term)
        self.parts, self.known = [], deque(maxlen=1)
        self.observed = np.empty(0), np.empty(0)  # the last state, and its rates
        self._hold: Hold | None = None
        self._held_energy: np.ndarray | None = None
        faces, nothing = len(self.surfaces.faces), np.empty(0)
        self._now = Instant(0.0, nothing, nothing, np.zeros(faces), np.zeros(faces), nothing)

    @property
    def parts(self) -> list[Part]:
        return list(self._parts)

    @parts.setter
    def parts(self, parts: Sequence[Part]) -> None:
        def calls(name: str) -> list[Callable[..., Any]]:
            own = (part for part in parts if getattr(type(part), name) is not getattr(Part, name))
            return [getattr(part, name) for part in own]

        self._parts = tuple(parts)
        self._preparing, self._refreshing = calls("prepare"), calls("refresh")
        self._evaluation = [*self._preparing, *calls("add_heat"), *calls("respond")]
        self._switching = calls("switch")

    def claim(self, count: int = 1, initial: float = 0.0) -> int:
        """Add entries to the state, and return the index of the first."""
        self.start = np.append(self.start, np.full(count, initial))
        return len(self.start) - count

    def total(self, term: str) -> int:
        """The entry that adds up a term of the heat balance, in joules. Parts may share one."""
        if term not in self.totals:
            self.totals[term] = self.claim()
        return self.totals[term]

    def prescribe(self, hold: Hold) -> None:
        self._hold, self.held = hold, hold.nodes
        self.total("surface")

    def set_start(self, lining_temperature: np.ndarray | None = None) -> None:
        """Start each piece as it was declared, and the lining's nodes at these kelvins."""
        fields = [piece.initial_temperature() for piece in self.pieces]
        if lining_temperature is not None:
            fields.append(lining_temperature)
        self.start[: self.network.size] = self.network.energy(np.concatenate(fields))
        self.surfaces.set_start(self.start)

    def _instant(self, time: float, temperature: np.ndarray, state: np.ndarray) -> Instant:
        now = self._now
        now.time, now.state, now.temperature = time, state, temperature
        self.surfaces.find_outer(temperature, state, now.outer)
        return now

    def heat(
        self, time: float, temperature: np.ndarray, state: np.ndarray, rate: np.ndarray
    ) -> None:
        now = self._instant(time, temperature, state)
        now.rate = rate
        now.face_heat.fill(0.0)
        for call in self._evaluation:
            call(now)
        deposit(self.surfaces.faces, now.face_heat, rate)

    def hold(self, time: float, state: np.ndarray) -> None:
        if self._hold:
            if self._held_energy is None or self._hold.varies:
                self._held_energy = self.network.energy(self._hold.temperature(time), self.held)
            state[self.held] = self._held_energy

    def release(self, rate: np.ndarray) -> None:
        if self._hold:
            rate[self.totals["surface"]] -= rate[self.held].sum()
            rate[self.held] = 0

    def sensitivity(self, time: float, state: np.ndarray, capacity: np.ndarray) -> Sensitivity:
        now, nodes = self._instant(time, self.network.temperature, state), len(capacity)
        transfer, damping, kelvins = np.zeros(nodes), np.zeros(len(state)), np.zeros(len(state))
        stiffness = Stiffness(capacity, transfer, damping, kelvins)
        for part in self._parts:
            part.add_stiffness(now, stiffness)
        _per_capacity(capacity, transfer, damping, kelvins)
        if self._hold:  # they are exact, and no step is short enough to smooth a jump in them
            kelvins[self.held] = 0
        return Sensitivity(kelvins, damping, stiffness.control)

    def refresh(self, time: float, state: np.ndarray) -> bool:
        if not self._refreshing:
            return False  # and spare finding the temperatures
        now = self._instant(time, self.network.set_state(state), state)
        for prepare in self._preparing:
            prepare(now)
        changed = [refresh(now) for refresh in self._refreshing]
        return any(changed)

    def settle(self, time: float, state: np.ndarray) -> None:
        """After an abrupt change, bring the exchange areas into line with the gas they give."""
        for _ in range(6):
            if not self.refresh(time, state):
                break
            self.rates(time, state, np.empty_like(state))

    def switch(self, march: March) -> Moment | None:
        """If a part switched over within the last step, the first moment just after that."""
        moments = [moment for switch in self._switching if (moment := switch(march))]
        return min(moments, key=lambda moment: moment.time) if moments else None

    def observe(self, time: float, state: np.ndarray) -> Observation:
        self.add_rates(time, state, rate := np.zeros(len(state)))
        self.observed = state, rate
        readings: Readings = {}
        for part in self._parts:
            readings |= part.readings(self._now)
        warming = self.network.warming(rate[self.metal])
        if self._hold and self._hold.varies:
            before = max(time - _MOMENT, 0.0)
            rise = self._hold.temperature(before + _MOMENT) - self._hold.temperature(before)
            warming[self.held] = rise / _MOMENT
        return Observation(self.network.temperature[self.metal].copy(), warming, readings)

    def gain(self, state: np.ndarray, nodes: slice | np.ndarray) -> float:
        """The joules that these nodes have gained since the start."""
        return float((state[nodes] - self.start[nodes]).sum())

    def charge_gain(self, state: np.ndarray) -> float:
        return _gains(state, self.start, self._ends, self._stores)[0]

    def balance(self, state: np.ndarray) -> dict[str, float]:
        """Joules so far, term by term: the running totals, and what the nodes have stored."""
        return self.balance_and_moved(state)[0]

    def balance_and_moved(self, state: np.ndarray) -> tuple[dict[str, float], float]:
        """The same, and the joules that have gone from some nodes to others."""
        terms = {term: state.item(entry) for term, entry in self.totals.items()}
        charge, supports, lining, moved = _gains(state, self.start, self._ends, self._stores)
        terms["charge"] = terms.get("charge", 0.0) + charge
        if len(self.lining.faces):
            terms["lining_storage"] = terms.get("lining_storage", 0.0) + lining
        if self._has_supports:
            terms["supports"] = terms.get("supports", 0.0) + supports
        if self._hold:
            terms["surface"] += self.gain(state, self.held)
        return terms, moved


@compiled
def _gains(
    state: np.ndarray, start: np.ndarray, ends: np.ndarray, stores: np.ndarray
) -> tuple[float, float, float, float]:
    """The joules gained by the charge, the supports and the lining; and those moved."""
    gains, changed = np.zeros(3), 0.0
    for block, store in enumerate(stores):
        total = 0.0
        for node in range(ends[block], ends[block + 1]):
            total += state[node] - start[node]
            changed += abs(state[node] - start[node])
        gains[store] += total
    return gains[0], gains[1], gains[2], changed / 2


@compiled
def _per_capacity(
    capacity: np.ndarray, transfer: np.ndarray, damping: np.ndarray, kelvins: np.ndarray
) -> None:
    for node in range(len(capacity)):
        kelvins[node] = 1 / capacity[node]
        damping[node] = transfer[node] * kelvins[node]
