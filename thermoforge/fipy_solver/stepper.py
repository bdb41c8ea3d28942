"""Steps a system whose pieces are FiPy's cells.

The method is that of the implicit stepper, whose two stages are each a backward Euler step. Here
every iteration of a stage evaluates the links, and sweeps FiPy's equation once. The lining,
the scale and the running totals take the implicit stepper's own correction.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from thermoforge.fipy_solver.cells import PieceCells
from thermoforge.fipy_solver.equation import FipyEquation
from thermoforge.fipy_solver.linearising import Base, Heating, Iterate, Update, linearise, update
from thermoforge.links.link import INSIDE, Evaluation, Link, Loads
from thermoforge.stepping.equations import Equations, JacobianBounds
from thermoforge.stepping.implicit import ImplicitStepper, StageSolver
from thermoforge.stepping.linear import NewtonSystem

# The change at which sweeps stop, as fractions of the time integration's tolerance and of the whole
# stage's change. They are looser than the implicit stepper's, since a sweep costs far more.
_SWEEP_TOLERANCE = 0.15
_RELATIVE_SWEEP_TOLERANCE = 0.05


class FipyPiece:
    """A piece's cells, and the passing of the links' watts to them.

    ``entries`` is where the cells' energies lie in the state vector.
    """

    def __init__(self, cells: PieceCells, entries: slice) -> None:
        self.cells = cells
        self.entries = entries
        self.flux_entries = cells.flux_entries(entries)
        nodes = np.arange(cells.piece.size)
        self._by_area = cells.onto_surface(nodes, np.zeros_like(nodes))
        self._by_patch: dict[Link, Any] = {}

    def base(self, vector: np.ndarray, step: float) -> Base:
        """For a backward Euler step from this vector."""
        return Base(vector[self.entries], vector[self.flux_entries], step / (step + self.cells.lag))

    def heating(
        self, now: Evaluation, loads: dict[Link, Loads], conductance: np.ndarray
    ) -> Heating:
        """``conductance`` is -dQ/dT in W/K, at each node of the network.

        Watts that no link has placed by its ``loads`` are spread over their node's surface.
        """
        cells = self.cells
        size = cells.piece.size
        unplaced = now.link_heat[cells.nodes].copy()
        on_surface = np.zeros(len(cells.areas))
        inside = np.zeros(size)
        for link, (nodes, patches, watts) in loads.items():
            nodes = nodes.astype(int) - cells.nodes.start
            is_own = (nodes >= 0) & (nodes < size)
            unplaced -= np.bincount(nodes[is_own], watts[is_own], size)
            is_inside = is_own & (patches == INSIDE)
            inside += np.bincount(nodes[is_inside], watts[is_inside], size)
            is_outside = is_own & ~is_inside
            if link not in self._by_patch:
                self._by_patch[link] = cells.onto_surface(nodes[is_outside], patches[is_outside])
            on_surface += self._by_patch[link] @ watts[is_outside]
        on_surface += self._by_area @ unplaced
        coefficient = self._by_area @ conductance[cells.nodes] / cells.areas
        return Heating(on_surface / cells.areas, coefficient, cells.into_cells(inside))


class FipyStepper(ImplicitStepper):
    def __init__(
        self,
        cells: Sequence[tuple[PieceCells, slice]],
        links: Sequence[Link],
        tolerance: float,
        fixed: bool,
    ) -> None:
        super().__init__(tolerance, fixed)
        self.pieces = [FipyPiece(*each) for each in cells]
        self.links = links
        planar = [piece for piece in self.pieces if piece.cells.geometry.mesh.dim == 2]
        groups = [planar, *([piece] for piece in self.pieces if piece not in planar)]
        self.equations = {
            FipyEquation([piece.cells for piece in group]): group for group in groups if group
        }
        self.newton_tolerance = _SWEEP_TOLERANCE * tolerance

    def loads(self, now: Evaluation) -> dict[Link, Loads]:
        return {link: loads for link in self.links if (loads := link.loads(now))}

    def stage_solver(
        self,
        equations: Equations,
        newton_system: NewtonSystem,
        jacobian: JacobianBounds,
        start: np.ndarray,
        stage_step: float,
    ) -> StageSolver:
        return _Sweeps(self, equations, newton_system, jacobian, start, stage_step)


class _Sweeps(StageSolver):
    """``start`` is the state vector at the start of the whole step."""

    relative_tolerance = _RELATIVE_SWEEP_TOLERANCE

    def __init__(
        self,
        stepper: FipyStepper,
        equations: Equations,
        newton_system: NewtonSystem,
        jacobian: JacobianBounds,
        start: np.ndarray,
        stage_step: float,
    ) -> None:
        network = equations.network
        metal = np.arange(stepper.pieces[-1].cells.nodes.stop)
        tolerance = stepper.newton_tolerance
        super().__init__(equations, newton_system, jacobian, stage_step, tolerance, held=metal)
        self._stepper = stepper
        self._at_start = network.set_state(start, immutable=True).copy()
        self._conductance = jacobian.outer_conductance(network)
        if jacobian.coupling is not None:
            self._conductance += jacobian.coupling.diagonal()
        # The pieces' nodes have no error in time, but they must converge too.
        self.weights = jacobian.error_weights.copy()
        self.weights[metal] = 1 / network.min_capacity[metal]
        self.weights[equations.held] = 0

    def correction(self, time: float, base: np.ndarray, vector: np.ndarray) -> np.ndarray | None:
        rate = np.zeros(len(vector))
        now: Any = self.equations.add_rates(time, vector, rate)
        correction = self.newton_correction(rate + (base - vector) / self.stage_step)
        if correction is None or not np.isfinite(now.link_heat).all():
            return None
        loads = self._stepper.loads(now)
        for equation, pieces in self._stepper.equations.items():
            bases = [piece.base(base, self.stage_step) for piece in pieces]
            iterates = []
            linearised = []
            for piece, start in zip(pieces, bases, strict=True):
                nodes = piece.cells.nodes
                iterate = Iterate(
                    vector[piece.entries], now.temperature[nodes], self._at_start[nodes]
                )
                heating = piece.heating(now, loads, self._conductance)
                iterates.append(iterate)
                linearised.append(linearise(piece.cells, start, iterate, heating))
            if not all(np.isfinite(each.source).all() for each in linearised):
                return None
            swept = equation.sweep(time, self.stage_step, linearised)
            for i, piece in enumerate(pieces):
                updated = update(piece.cells, bases[i], iterates[i], linearised[i], swept[i])
                self._correct(correction, vector, piece, updated)
                if piece.cells.is_held.any():
                    correction[now.totals["surface"]] += self.stage_step * updated.held_heat
        return correction if np.isfinite(correction).all() else None

    def _correct(
        self, correction: np.ndarray, vector: np.ndarray, piece: FipyPiece, updated: Update
    ) -> None:
        """Write the correction that takes the piece's part of the vector to its new values."""
        nodes = np.r_[piece.cells.nodes]
        node_energy = self.equations.network.energy(updated.at_nodes, nodes)
        correction[nodes] = np.where(piece.cells.is_held_node, 0, node_energy - vector[nodes])
        correction[piece.entries] = updated.energy - vector[piece.entries]
        correction[piece.flux_entries] = updated.lagged_flux - vector[piece.flux_entries]
