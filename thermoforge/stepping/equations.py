"""The equations that a stepper integrates."""

from abc import ABC, abstractmethod
from collections import deque
from typing import NamedTuple

import numpy as np

from thermoforge.conduction.network import Network


class Sensitivity(NamedTuple):
    """For each entry of the state, near the present one."""

    kelvins: np.ndarray  # what one unit of it counts for in the error of a step
    damping: np.ndarray  # 1/s; how fast the outside pulls it back when it is moved alone
    control: float = 0.0  # 1/s; how much faster a controller pulls when many move together


class System(ABC):
    """A network, and whatever heats it.

    The state is the nodes' energies followed by other entries, such as scale and the running
    totals of a heat balance.
    """

    network: Network
    exposed: np.ndarray  # nodes that take heat from outside
    held: np.ndarray = np.empty(0, np.int64)  # nodes of prescribed temperature
    known: deque[tuple[np.ndarray, np.ndarray]]  # states, and their rates, while those hold

    @abstractmethod
    def heat(
        self, time: float, temperature: np.ndarray, state: np.ndarray, rate: np.ndarray
    ) -> None:
        """Add to ``rate`` the watts that reach each node from outside, and the other rates."""

    @abstractmethod
    def sensitivity(self, time: float, state: np.ndarray, capacity: np.ndarray) -> Sensitivity:
        """Called with the network set to ``state``; ``capacity`` is each node's least, J/K."""

    def hold(self, time: float, state: np.ndarray) -> None:  # noqa: B027
        """Write the held nodes' energies into ``state``."""

    def release(self, rate: np.ndarray) -> None:  # noqa: B027
        """Take the held nodes' rates out of ``rate``, since they do not follow them."""

    def refresh(self, time: float, state: np.ndarray) -> bool:
        """Between steps, update what changes too slowly to follow within one. Says if it had to."""
        return False

    def rates(self, time: float, state: np.ndarray, rate: np.ndarray) -> None:
        """Write d(state)/dt into ``rate``."""
        rate.fill(0.0)
        self.add_rates(time, state, rate)

    def rates_of(self, time: float, state: np.ndarray) -> np.ndarray:
        """The same, for a moment of a march, unless they are ``known``. Do not change them."""
        for other, rate in self.known:
            if other is state:
                return rate
        self.add_rates(time, state, rate := np.zeros(len(state)))
        return rate

    def add_rates(self, time: float, state: np.ndarray, rate: np.ndarray) -> None:
        """The same, into a ``rate`` that is zero."""
        self.hold(time, state)
        self.heat(time, self.network.set_state(state), state, rate)
        self.network.conduct(rate)
        if self.network.slivers and self.network.slivers.in_use:
            self.network.slivers.smooth(rate, self.held)
        self.release(rate)

    def false_spot(self, time: float, state: np.ndarray, mean_rate: np.ndarray) -> float:
        """K: the most by which an inner node stands out from its neighbours at the end of a step.

        It counts from where the node would go on at its ``mean_rate`` over the step.
        """
        rate = np.empty(len(state))
        self.rates(time, state, rate)
        excess = np.abs(rate - mean_rate)[: self.network.size]
        excess[self.exposed] = excess[self.held] = 0
        return float((excess / self.network.conductance()).max())

    def survey(self, time: float, state: np.ndarray) -> tuple[Sensitivity, float]:
        """The sensitivities, and a bound on the fastest rate of decay (1/s). It keeps ``state``."""
        self.network.set_state(state, lasting=True)
        found = self.sensitivity(time, state, self.network.least_capacity)
        return found, self.network.fastest_decay(found.damping, self.held) + found.control
