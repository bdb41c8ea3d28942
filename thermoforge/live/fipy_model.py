"""A ``Conduction`` case as FiPy's objects, for a user who adds physics of their own."""

from __future__ import annotations

import dataclasses
import math
import numbers
from typing import Any

import numpy as np

from thermoforge import units
from thermoforge.drivers.conduction import build_simulation
from thermoforge.drivers.lookup import one_thread
from thermoforge.drivers.prescribed import PrescribedLoads
from thermoforge.errors import CaseError
from thermoforge.fipy_solver.library import fipy
from thermoforge.fipy_solver.linearising import Iterate, linearise
from thermoforge.fipy_solver.stepper import FipyStepper
from thermoforge.model.cases.conduction import Conduction
from thermoforge.simulation.simulation import Simulation


def to_fipy(case: Conduction) -> FipyModel:
    """A case as FiPy's ``mesh``, ``temperature``, ``equation`` and ``time``, at time zero.

    ``add(term)`` adds a term of your own, and ``step(seconds)`` goes on. The case's ``until`` and
    its numerics of time are not used.

    Parameters
    ----------
    case : Conduction
        The body and its conditions. Example: ``tf.Conduction(bar, {"all": furnace}, "1 h")``.
    """
    if not isinstance(case, Conduction):
        raise CaseError(f"case = {case!r:.80}: expected a tf.Conduction")
    # The user's steps are fixed ones, so the tolerance only ends the sweeps.
    numerics = dataclasses.replace(
        case.numerics, solver="fipy", time_step="1 s", tolerance="0.02 K"
    )
    simulation = build_simulation(PrescribedLoads(dataclasses.replace(case, numerics=numerics)))
    cells, problem = simulation.system.discretisation
    if not cells:
        raise CaseError(
            f"body = {case.body.shape!r:.80}: {problem}; expected another shape or mesh"
        )
    if cells[0].geometry.lacks_radius:
        raise CaseError(
            f"body = {case.body.shape!r:.80}: FiPy has no axisymmetric mesh of triangles, so its "
            "terms could not be in W/m³; expected a Disc, or a shape that is not revolved"
        )
    return FipyModel(Simulation(simulation.system, simulation.state, numerics, math.inf))


class FipyModel:
    """What ``to_fipy`` returns. Everything is in SI units, and temperatures are in K.

    ``temperature`` is a ``CellVariable`` and ``time`` a ``Variable``, so terms may depend on both.
    Only ``step`` brings the coefficients of ``equation`` up to date with the case's properties and
    conditions. Within it, ``temperature.old`` is not the last step's: use a ``TransientTerm``.
    """

    def __init__(self, simulation: Simulation) -> None:
        assert isinstance(simulation.stepper, FipyStepper)
        self._simulation = simulation
        (self._piece,) = simulation.stepper.pieces
        (self._equation,) = simulation.stepper.equations
        self.mesh = self._piece.cells.geometry.mesh
        self.temperature = self._equation.temperature
        self.time = self._equation.time

        now = simulation.evaluate(simulation.state)
        iterate = Iterate(now.vector[self._piece.entries], now.temperature, now.temperature)
        jacobian, _ = simulation.system.jacobian_bounds(now, False)
        conductance = jacobian.outer_conductance(simulation.blocks.network)
        heating = self._piece.heating(now, simulation.stepper.loads(now), conductance)
        base = self._piece.base(now.vector, step=0.0)
        self._equation.set_coefficients([linearise(self._piece.cells, base, iterate, heating)])
        self._show_state()

    @property
    def equation(self) -> Any:
        return self._equation.equation

    def add(self, term: Any) -> FipyModel:
        """Add a term to the right side, in W/m³: a FiPy term, a ``CellVariable`` or a number."""
        if isinstance(term, str | units.Quantity):
            term = float(units.HEAT_SOURCE.parse_argument(term, "term"))
        if isinstance(term, numbers.Real | np.ndarray):
            values = np.asarray(term, float)
            if values.shape not in ((), self.temperature.shape) or not np.isfinite(values).all():
                raise CaseError(f"term = {term!r:.80}: expected a finite number for each cell")
            term = fipy.CellVariable(self.mesh, value=values)
        is_field = isinstance(term, fipy.Variable) and term.shape in ((), self.temperature.shape)
        if not (is_field or isinstance(term, fipy.terms.term.Term)):
            raise CaseError(
                f"term = {term!r:.80}: expected a FiPy term, a CellVariable or a number, in W/m³"
            )
        # FiPy holds an equation as its left side less its right.
        try:
            self._equation.equation -= term
        except fipy.terms.ExplicitVariableError:
            raise CaseError(f"term = {term!r:.80}: expected it without var=") from None
        return self

    def step(self, seconds: float | units.QuantityLike) -> FipyModel:
        """Take one step of second order, swept until it converges. Its error is not estimated."""
        if isinstance(seconds, numbers.Real) and not isinstance(seconds, bool):
            seconds = units.Q(seconds, "s")
        duration = float(units.TIME_STEP.parse_argument(seconds, "seconds"))
        simulation = self._simulation
        self._take_state()
        try:
            with one_thread():
                simulation.advance_to(simulation.time + duration)
        finally:
            self._show_state()
        return self

    def _show_state(self) -> None:
        state = self._simulation.state
        self._shown = self._piece.cells.temperature(state.vector[self._piece.entries])
        self.temperature.setValue(self._shown)
        self.temperature.updateOld()
        self.time.setValue(state.time)

    def _take_state(self) -> None:
        """Go on from the temperature and the time as they are, since the user may have set them."""
        state = self._simulation.state
        temperature = np.array(self.temperature)
        if np.array_equal(temperature, self._shown) and float(self.time) == state.time:
            return
        try:
            units.TEMPERATURE.check_range(temperature)
        except ValueError as error:
            raise CaseError(f"temperature: in some cell {error}; it is in K") from None
        vector = state.vector.copy()
        vector[self._piece.entries] = self._piece.cells.energy(temperature)
        self._simulation.state = state.restarted_at(float(self.time), vector)
