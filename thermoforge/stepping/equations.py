"""What a time-stepping method needs to know of the equations that it integrates.

    dy/dt = f(t, y)

y is the state ``vector``. It begins with the energy (J) of each node, or control volume, of a
conduction network. Other *entries* follow, such as the growth of the oxide layer and the running
totals of the heat balance. f is the right-hand side, here called the *rate*; at a node it is the
net heat flow in W. ∂f/∂y is the Jacobian. Times are in s.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from thermoforge.conduction.network import Network


class Moment(NamedTuple):
    """The state vector at one time."""

    time: float
    vector: np.ndarray


class JacobianBounds(NamedTuple):
    """Estimates of the Jacobian near one vector, and the weights of the error there."""

    # [entry]; the kelvins of error that one unit of the entry counts for. That is 1 / heat capacity
    # for a node, and 0 for an entry whose error is not controlled.
    error_weights: np.ndarray
    damping: np.ndarray  # 1/s, [entry]; −∂fᵢ/∂yᵢ, leaving out conduction and the coupling
    # W/K, [node, node]; −∂fᵢ/∂Tⱼ of any exchange between nodes, other than conduction, that is
    # given as a sparse matrix. It is None if there is no such exchange.
    coupling: Any
    spectral_radius: float  # 1/s; an upper bound on the whole Jacobian's greatest |eigenvalue|
    explicit_radius: float  # 1/s; the least that ``Equations.linearly_implicit`` can make of that

    def outer_conductance(self, network: Network) -> np.ndarray:
        """Each node's W/K to the outside. Its damping is that over its ``min_capacity``."""
        return self.damping[: network.size] * network.min_capacity


class Rates(ABC):
    """A right-hand side f, which is all that an explicit step needs."""

    @abstractmethod
    def add_rates(self, time: float, vector: np.ndarray, rate: np.ndarray) -> object:
        """Write f into ``rate``, which must be zero on entry. Nothing is cached."""

    @abstractmethod
    def cached_rate(self, time: float, vector: np.ndarray) -> np.ndarray:
        """f, [entry]."""


class Equations(Rates):
    """f and its Jacobian.

    Each evaluation imposes the held nodes' temperatures on its vector, and leaves the ``network``
    at that vector's temperatures. ``cached_rate`` and ``jacobian_bounds`` may recognise a vector by
    its identity, so the caller must never change a vector after passing it to either.
    """

    network: Network
    control_volumes: np.ndarray  # indices of the entries that hold heat: the nodes, and any cells
    exposed: np.ndarray  # indices of those on a surface, which take heat from outside
    held: np.ndarray  # indices of the nodes of prescribed temperature (a Dirichlet condition)
    # Whether f uses selective mass scaling: heat capacity is coupled between the nodes of a mesh's
    # tiny cells, which slows their fastest modes and so allows a longer explicit step.
    mass_scaled = False

    @abstractmethod
    def linearly_implicit(self, past: Sequence[Moment], step: float) -> tuple[Rates, float]:
        """A less stiff f for the ``step`` after three ``past`` moments, and its spectral radius."""

    @abstractmethod
    def jacobian_bounds(self, time: float, vector: np.ndarray) -> JacobianBounds:
        """Estimates of ∂f/∂y near this vector."""

    @abstractmethod
    def impose_temperatures(self, time: float, vector: np.ndarray) -> None:
        """Write the energies of the held nodes at this time into ``vector``."""

    def spurious_extremum(self, time: float, vector: np.ndarray, mean_rate: np.ndarray) -> float:
        """The most, in K, by which a step left an interior node out of line with its neighbours.

            maxᵢ |fᵢ(t, y) − mean rateᵢ| / Gᵢ

        ``time`` and ``vector`` are the step's end, and ``mean_rate`` is Δy/Δt over the step. G is a
        node's conductance to all its neighbours, in W/K. A node that is δT too hot loses an extra
        G δT watts to them. Even with no error, f is the rate at which the node stores heat, which
        is about the mean rate. So that rate is subtracted, and the rest, over G, estimates δT.
        *Interior* nodes are those neither exposed nor held. This check is the project's own.
        """
        excess_watts = np.abs(self.cached_rate(time, vector) - mean_rate)[: self.network.size]
        excess_watts[self.exposed] = 0
        excess_watts[self.held] = 0
        return float((excess_watts / self.network.conductance()).max())
