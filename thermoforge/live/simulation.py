"""The public ``Simulation``: a handle on a batch's ``Operator``, which runs stages on the solver.

Each call works on a fork of the operator, and keeps the fork only if the call succeeds.
"""

import math
import re
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from thermoforge.atmosphere.firing import UNFIRED, firing_of
from thermoforge.checks import model_warnings, overheating
from thermoforge.drivers import lookup
from thermoforge.drivers.batch.operator import Operator
from thermoforge.drivers.batch.outcome import units_of
from thermoforge.errors import CaseError, ModelWarning
from thermoforge.live import saving
from thermoforge.model.base.declaration import refuse
from thermoforge.model.base.measures import MEASURE_TABLE, Measure
from thermoforge.model.cases.batch import Batch, check_step, conditions_in, heating_of
from thermoforge.model.cases.periods import has_charging_events, replace_fields, replace_unchecked
from thermoforge.model.cases.programme import (
    Charge,
    DeclaredStage,
    Remove,
    Reshape,
    SimulationStep,
    Stage,
)
from thermoforge.model.furnaces.heating import Burners, Heaters
from thermoforge.model.materials.material import ROOM_TEMPERATURE
from thermoforge.results.heating import HeatingResult, Point
from thermoforge.results.record import variable_from_si
from thermoforge.runtime import writing
from thermoforge.simulation.dataset import dataset_of
from thermoforge.simulation.snapshots import measure_value
from thermoforge.simulation.stage import attach_partial_result
from thermoforge.units import HOUR, Quantity, QuantityLike, parse_unit, result_quantity


class Simulation:
    """A batch that goes on as you tell it, and that can be read, forked and saved on the way.

    A call that raises leaves it as it was.

    Parameters
    ----------
    case : Batch
        It stands at time zero, with none of its programme run.
        Example: ``tf.Batch(furnace, [ingot], [tf.Hold("2 h")])``.
    """

    def __init__(self, case: Batch) -> None:
        if not isinstance(case, Batch):
            raise CaseError(f"Simulation: case = {case!r:.80}: expected a tf.Batch", value=case)
        if case.periodic:
            advice = "to start from that cycle's lining, give the furnace initial=tf.run(case)"
            refuse(case, "periodic", f"a tf.Simulation runs once, so expected False; {advice}")
        self._operator = Operator(case)
        self._warned: frozenset[str] = frozenset()
        # Forks share their system's buffers, so they share this lock too.
        self._lock = threading.RLock()
        self._warn(lookup.declaration_warnings(case))

    def run(self, *stages: "DeclaredStage | Sequence[DeclaredStage]") -> "Simulation":
        """Run these stages, or with none the case's own programme. Returns the simulation."""
        if stages and all(each in ([], ()) for each in stages):
            return self
        case = self._operator.case
        completed = self._operator.completed_stages
        # A stage is checked against what is in the furnace by then.
        events = [stage for stage in completed if isinstance(stage, Charge | Remove | Reshape)]
        checked = replace_fields(case, programme=[*events, *(stages or case.programme)])
        return self._run(checked.programme[len(events) :])

    def step(
        self,
        duration: QuantityLike,
        setpoint: QuantityLike | None = None,
        fuel: QuantityLike | None = None,
        door: QuantityLike = 0,
    ) -> "Simulation":
        """Go on by that long, with the hearth in. Returns the simulation.

        ``fuel`` imposes a power or a fuel rate in place of the control. With neither it nor a
        ``setpoint``, the last set point holds. ``door`` is the open fraction of the front wall.
        """
        try:
            stage = SimulationStep(duration, setpoint, fuel, door)
            check_step(self._operator.case, stage)
        except CaseError as error:
            error.args = (str(error).replace("SimulationStep", "Simulation.step"),)
            raise
        return self._run([stage])

    def __getitem__(self, measure: str) -> Quantity:
        """The value of a measure now, or its ``max(...)`` or ``min(...)`` so far."""
        operator = self._operator
        simulation = operator.simulation
        # Read the last snapshot if that will do, since a whole result takes longer to build.
        with self._lock, suppress(ValueError):
            wanted = Measure.parse(measure)
            if wanted == Measure("time"):
                return result_quantity(simulation.time if simulation else 0.0, "s")
            if simulation and not (
                wanted.extremum or has_charging_events(operator.completed_stages[-1:])
            ):
                value = measure_value(simulation.blocks, wanted, simulation.history.frames[-1])
                unit = units_of(operator.case).get(wanted.name, MEASURE_TABLE[wanted.name].unit)
                _, number, attributes = variable_from_si((), value, unit)
                if not math.isnan(number):
                    return result_quantity(float(number), attributes["units"])
        return self._result()[measure]  # this also explains a measure that cannot be read

    def temperature(self, point: Point, body: str | None = None) -> Quantity:
        """Now, at a ``point`` in the body's own coordinates, as a result gives it."""
        with self._operator_copy() as operator:
            simulation = operator.simulation
            case = operator.case
            if (
                simulation
                and not has_charging_events(operator.completed_stages[-1:])
                and all(simulation.blocks.present)
            ):
                # A result of the last snapshot alone is quick to build.
                simulation.history.frames = simulation.history.frames[-1:]
                case = replace_unchecked(
                    case, charge=tuple(each.body for each in simulation.blocks.pieces)
                )
                now = HeatingResult[Batch](case, dataset_of(simulation, units_of(case)))
                if body in (None, *(each.name for each in simulation.blocks.pieces)):
                    return now.temperature(point, body=body)
        return self._result().temperature(point, body=body)

    def fork(self) -> "Simulation":
        """An independent copy. Neither changes the other, and both go on alike."""
        other = object.__new__(Simulation)
        vars(other).update(vars(self))  # nothing ever changes an operator that is held here
        return other

    def save(self, path: str | Path) -> None:
        """Write a file, from which ``load`` goes on. An earlier one is replaced only on success."""
        writing.write_bytes(Path(path), self._to_bytes())

    def result(self) -> HeatingResult[Batch]:
        """Of all that has happened. Each of its warnings is also issued as a ``ModelWarning``."""
        result = self._result()
        for text in result.warnings:
            warnings.warn(text, ModelWarning, stacklevel=2)
        return result

    @contextmanager
    def _operator_copy(self) -> Iterator[Operator]:
        """A copy of the operator, which may be changed."""
        with self._lock, lookup.one_thread():
            yield self._operator.fork()

    def _run(self, stages: Sequence[Stage]) -> "Simulation":
        with self._operator_copy() as operator:
            if has_charging_events(stages):
                operator.periods([*operator.completed_stages, *stages])  # refuses what cannot fit
            self._backfill_extremes(operator, stages)
            with attach_partial_result(operator.result):
                operator.run(stages)
            new_legs = operator.legs[len(self._operator.legs) :]
            texts = [text for leg in new_legs for text in leg.result.warnings]
            texts += [*_rating_warnings(operator.case, stages), *_cheap_warnings(operator)]
            self._warn(texts, stacklevel=4)  # raises, if warnings are errors
            self._operator = operator
        return self

    def _backfill_extremes(self, operator: Operator, stages: Sequence[Stage]) -> None:
        """Find from the history any ``max(...)`` or ``min(...)`` that these stages first name."""
        if not operator.simulation:
            return
        extremes = operator.simulation.history.extremes
        for measure in {each.measure for stage in stages for each in conditions_in(stage)}:
            if measure.extremum and measure not in extremes:
                with suppress(CaseError):  # its body is still to come
                    history = self._result().history(str(measure))
                    unit = parse_unit(history.attrs["units"])
                    extremes[measure] = float(history[-1]) * unit.factor + unit.offset

    def _warn(self, texts: Iterable[str], stacklevel: int = 3) -> None:
        """Issue each warning once. Those that differ only in a value reached count as one."""
        for text in texts:
            kind = re.sub(r"(reached|fuel =) [-\d.]+", "", text)
            if kind not in self._warned:
                warnings.warn(text, ModelWarning, stacklevel=stacklevel)
                self._warned |= {kind}

    def _result(self) -> HeatingResult[Batch]:
        with self._operator_copy() as operator:
            result = operator.result()
        result.warnings += dict.fromkeys(
            [
                *lookup.declaration_warnings(result.case),
                *_rating_warnings(result.case, operator.completed_stages),
            ]
        )
        return result

    def _to_bytes(self) -> bytes:
        with self._operator_copy() as operator:
            return saving.to_bytes(operator)

    def __copy__(self) -> "Simulation":
        return self.fork()

    def __deepcopy__(self, memo: object) -> "Simulation":
        return self.fork()

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle it as its file, so that it can be sent to another process."""
        return simulation_from_bytes, (self._to_bytes(),)

    def __repr__(self) -> str:
        simulation = self._operator.simulation
        return f"<thermoforge.Simulation at {(simulation.time if simulation else 0) / HOUR:.4g} h>"


def simulation_from_bytes(raw: bytes) -> Simulation:
    """The simulation that a file holds. A damaged file raises ``ValueError``, among others."""
    with lookup.one_thread():
        operator = saving.from_bytes(raw)
    with warnings.catch_warnings(action="ignore"):
        simulation = Simulation(operator.case)
    simulation._operator = operator
    return simulation


def _rating_warnings(case: Batch, stages: Sequence[Stage]) -> Iterator[str]:
    """Warn if a step imposed over 1 % more power than the furnace is rated for."""
    heating = heating_of(case)
    imposed = [each.fuel for each in stages if isinstance(each, SimulationStep) and each.fuel]
    if not imposed or not isinstance(heating, Burners | Heaters):
        return
    firing = firing_of(heating, 0.0, ROOM_TEMPERATURE) if isinstance(heating, Burners) else UNFIRED
    highest = max(imposed, key=firing.watts)
    if firing.watts(highest) > 1.01 * firing.watts(heating.power):
        yield (
            f"A step imposed fuel = {highest!s}, which is more than the furnace's rating of "
            f"{heating.power!s}. It was fired as asked; check its unit."
        )


def _cheap_warnings(operator: Operator) -> Iterator[str]:
    """The warnings that cost next to nothing to find. A result has these, and more."""
    if simulation := operator.simulation:
        blocks = simulation.blocks
        history = simulation.history
        yield from history.warnings
        yield from model_warnings.material_ranges(blocks.network, history.coldest, history.hottest)
        yield from overheating.melting(blocks, history.hottest)
