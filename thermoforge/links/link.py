"""The protocol between a system of equations and its links.

A simulation integrates d(vector)/dt in time. The vector holds each node's energy in joules, the
oxide scale, the running totals of the heat balance, and any further unknowns. Conduction is built
in. Every other part of the right-hand side is a ``Link``: a boundary condition, a furnace's
chamber, a thermostat, a meter. The words that all links use are these.

    node     a control volume
    block    what holds heat: a piece, which is one meshed body, or the furnace's lining
    face     an exposed node: those of the pieces, then the hot face of each wall of the lining
    zone     a group of faces that radiate as one
    entry    a named part of the vector that belongs to a link, such as a thermocouple's reading
    term     a line of the heat balance, such as "fuel" or "flue"
    signal   a field of ``Evaluation``, through which one link passes a value to others
    driver   the code that runs a case, by setting the inputs and advancing the simulation
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from thermoforge.atmosphere.solution import ChamberSolution
from thermoforge.blocks.blocks import Blocks
from thermoforge.blocks.zones import Exposure, ZoneMeans
from thermoforge.links.inputs import Inputs

# A face's derivatives are taken at this multiple of its absolute temperature, so that they still
# bound the true ones when it has warmed during a time step.
TEMPERATURE_MARGIN = 1.03

Readings = dict[str, Any]  # outputs by name, in SI units: numbers, or arrays by gas zone
Memory = Mapping[str, Any]  # plain values by name, saved with the state; fixed during a step


class Station(NamedTuple):
    """The conditions for the stock, or metal, during its dwell at one place along a furnace."""

    # At ``middle_time``, a zone at T gains (absorbed - ε A σT⁴ - h A T) watts. The absorbed watts
    # include convection's h A T_gas.
    exposure: Exposure  # the absorbed watts, ε A and h A, each [zone]
    absorbed_rate: np.ndarray  # W/s, [zone]; the rate of change of the absorbed watts
    middle_time: float  # s; the middle of the dwell
    oxidants: np.ndarray  # kg/(m² s) of oxygen on offer, [(as O₂, in H₂O and CO₂), face]


class Loads(NamedTuple):
    """Where on a piece a link's watts fall. A node has an entry for each patch that it lies in.

    A patch is any part of the surface, by number, or INSIDE. Only the watts may ever change.
    """

    nodes: np.ndarray
    patches: np.ndarray
    watts: np.ndarray


INSIDE = -1  # the patch of heat that is released within the metal


class Evaluation:
    """One evaluation of the right-hand side. Links call it ``now``, read it, and write to it."""

    # What every link may read.
    blocks: Blocks
    entries: Mapping[str, slice]  # where each entry lies in the vector
    totals: Mapping[str, int]  # where each term's running total, in joules, lies in the vector
    time: float  # s
    vector: np.ndarray
    inputs: Inputs  # the driver's settings, such as the set point
    memory: Memory
    guesses: dict[str, Any]  # where iterations may start; they may be lost at any time
    temperature: np.ndarray  # K, [node]
    face_temperature: np.ndarray  # K, [face]; that of the outside of any oxide scale
    rate: np.ndarray  # d(vector)/dt, to add to
    balance: Mapping[str, float]  # J so far, by term; it is set only for readings
    link_heat: np.ndarray  # W from all links, [node of the pieces]; it is set only for FiPy's cells
    contact_dissipation: float  # W K; see ``links/contact.py``

    # The signals. These always have a value, and any number of links may change it.
    zones: ZoneMeans  # each zone's mean T and σT⁴
    face_heat: np.ndarray  # W into each face
    cooling_air = 0.0  # Nm³/s (normal cubic metres) of air blown through the furnace
    air_temperature = np.nan  # K, of that air
    cooling_heat = 0.0  # W that it takes from the faces
    cooling_droop = 0.0  # K by which the furnace exceeds a floor on its set point, to draw that air
    air_response: np.ndarray | float = 0.0  # W/K, [face]; what it takes for a kelvin of that
    air_boost = 1.0  # that air's convection coefficient, over its value at a low flow
    # These signals exist only if a link or the driver gives them.
    demand: np.ndarray  # [(set point in K, lowest W, highest W), group of burners]
    inside: ChamberSolution  # the solved chamber: its gas, its power, and each zone's exposure
    station: Station

    def entry(self, name: str) -> np.ndarray:
        """The present value of an entry, as a view of the vector."""
        return self.vector[self.entries[name]]

    def set_rate(self, entry: str, rate: np.ndarray | float) -> None:
        """Set an entry's derivative with time."""
        self.rate[self.entries[entry]] = rate

    def add_to_balance(self, term: str, watts: float) -> None:
        """Count watts in a term of the heat balance: a supply as it enters, a loss as it leaves."""
        self.rate[self.totals[term]] += watts


class Control(NamedTuple):
    """A controller that cuts its output, in W, as the faces warm: a Jacobian's term of rank one."""

    heat: np.ndarray  # the watts into each face, for a watt of output
    gain: np.ndarray  # W/K, [face]; the cut in the output
    terms: Mapping[str, float]  # the watts that count in each term, for a watt of output
    # At any evaluation, three changes of the output: to what the controller wants if it had no
    # bounds, to its lower bound, and to its upper bound.
    room: Callable[[Evaluation], tuple[float, float, float]]


class Jacobian:
    """Bounds on minus the Jacobian of the links' part of the right-hand side; each link adds to it.

    They bound the spectral radius, which limits an explicit time step, and they guide an implicit
    step's Newton iteration. The matrix is a diagonal, plus a sparse part, plus terms of low rank.
    Its parts in W/K are later divided by the nodes' heat capacities, to give rates in 1/s. The
    ``lags`` and ``controls`` may be solved implicitly within an explicit step, and then do not
    limit it; see ``simulation/stiff_terms.py``.
    """

    # These two are set by the system, once every link has added its part.
    link_bounds: np.ndarray  # 1/s, [entry]; Gershgorin's bound of the diagonal and sparse parts
    explicit_radius: float  # 1/s; the spectral radius without the lining, the lags and the controls

    def __init__(self, now: Evaluation) -> None:
        self.capacity = now.blocks.network.min_capacity  # J/K, [node]; the least at any T
        # The diagonal. The first two are conductances: the extra watts lost for a kelvin more.
        self.nodes = np.zeros(len(self.capacity))  # W/K, [node]
        self.faces = np.zeros(len(now.face_temperature))  # W/K, [face]
        self.damping = np.zeros(len(now.vector))  # 1/s; -∂(dy/dt)/∂y, for each entry y
        # The kelvins that a unit of each entry counts for in the error of a time step.
        self.error_weights = np.zeros(len(now.vector))
        self.sparse: Any = None  # W/K, [node, node]
        self.low_rank = 0.0  # 1/s; a bound on the spectral radius of the terms of low rank
        self.lags: list[slice] = []  # entries with no heat, which decay at their ``damping``
        self.controls: list[Control] = []
        self.control_radius = 0.0  # 1/s; as ``low_rank``, for the controls
        self._face_nodes = now.blocks.surfaces.faces
        self._has_lining = now.blocks.lining.size > 0

    def add_sparse(self, matrix: Any) -> None:
        """Add a scipy matrix over all nodes: i loses matrix[i, j] watts for a kelvin more on j."""
        self.sparse = matrix if self.sparse is None else self.sparse + matrix

    def add_low_rank(
        self, nodes: np.ndarray, left: np.ndarray, right: np.ndarray, max_rate: float = np.inf
    ) -> None:
        """Add a term of rank one: nodes[i] loses left[i] right[j] W for a kelvin more on nodes[j].

        Only a bound on its one non-zero eigenvalue is kept: Σᵢ |leftᵢ rightᵢ| / capacityᵢ, in 1/s,
        capped at ``max_rate``.
        """
        self.low_rank += min(self._rank_one_rate(nodes, left, right), max_rate)

    def _rank_one_rate(self, nodes: np.ndarray, left: np.ndarray, right: np.ndarray) -> float:
        return float(np.abs(left * right) @ (1 / self.capacity[nodes]))

    def add_control(self, control: Control, max_rate: float = np.inf) -> None:
        """Add a control's term. One that is capped, or acts on no lining, is only bounded."""
        rate = self._rank_one_rate(self._face_nodes, control.heat, control.gain)
        if rate < max_rate and self._has_lining:
            self.controls.append(control)
            self.control_radius += rate
        else:
            self.low_rank += min(rate, max_rate)


class Link:
    """Something that moves heat, or controls or measures it. A subclass overrides what it needs.

    A link holds no other link, and nothing that changes with time. Each of its methods is called
    after the same method of every link that gives a signal which it needs.
    """

    needs: tuple[str, ...] = ()  # the signals that it reads, and other links' entries
    gives: tuple[str, ...] = ()  # the signals that it sets, or adds to
    terms: tuple[str, ...] = ()  # the terms that it counts watts in
    entries: Mapping[str, np.ndarray] = {}  # its entries, with their initial values

    def evaluate(self, now: Evaluation) -> None:
        """Add watts to faces or nodes, and count them; set signals, and its entries' rates."""

    def observe(self, now: Evaluation) -> None:
        """Set its entries' rates, once those of the nodes are complete, with conduction."""

    def add_jacobian(self, now: Evaluation, jacobian: Jacobian) -> None:
        """Add bounds on the derivatives of what ``evaluate`` added. ``now`` has been evaluated."""

    def loads(self, now: Evaluation) -> Loads | None:
        """Where its watts fall, which only FiPy's cells ask. ``now`` has been evaluated.

        Without this they are spread over each node's whole surface, on both sides of a corner.
        """
        return None

    def readings(self, now: Evaluation) -> Readings:
        """Outputs to record, once ``now`` has been evaluated. They override earlier links'."""
        return {}

    def memory_updates(self, now: Evaluation) -> Memory:
        """New values for the memory, asked before each time step and held throughout it."""
        return {}

    def switch_updates(self, now: Evaluation) -> Mapping[str, float]:
        """New values for any entries that must jump. The time step is cut short at the jump.

        ``now`` has not been evaluated, so only its inputs and entries may be read.
        """
        return {}
