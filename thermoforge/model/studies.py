"""Studies: many runs of the cases that a function builds."""

import inspect
import math
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from thermoforge import units
from thermoforge.errors import suggest
from thermoforge.model.conditions import Conditions
from thermoforge.model.declaration import (
    Checked,
    FrozenMap,
    by,
    choice,
    declaration,
    default,
    label,
    one_of,
    refuse,
    several,
    whole,
)
from thermoforge.model.library import as_material
from thermoforge.model.log import Log
from thermoforge.model.materials import Material
from thermoforge.model.measures import Measure
from thermoforge.model.shapes import Shape
from thermoforge.units import Kind, Q

MAX_RUNS = 100_000
PROPERTIES = ("density", "conductivity", "heat_capacity", "emissivity")
_PLUS_OR_MINUS = re.compile(r"\s*(\w[\w ]*?)?\s*(?:±|\+/?-)\s*(.+)")


class Range(NamedTuple):
    """A parameter's bounds, in the unit of the lower."""

    low: float
    high: float
    unit: str

    @classmethod
    def of(cls, bounds: Any) -> "Range":
        series = units.Series.of(bounds)
        if len(series.magnitude) != 2 or series.magnitude[0] >= series.magnitude[1]:
            raise ValueError("expected each as (lower, upper), such as ('1160 degC', '1350 degC')")
        return cls(series.magnitude[0], series.magnitude[1], series.units)

    def at(self, share: float) -> Any:
        """The value this share of the way up: a quantity, or a float if it has no dimension."""
        value = float(self.low + share * (self.high - self.low))
        return Q(value, self.unit) if self.unit else value

    def share_of(self, value: Any) -> float | None:
        try:
            number = units.Series.of([self.at(0), value]).magnitude[1]
        except (ValueError, TypeError):
            return None
        share = (number - self.low) / (self.high - self.low)
        return share if 0 <= share <= 1 else None


def _function(value: Any) -> Any:
    if (
        not callable(value)
        or isinstance(value, type)
        and not hasattr(value, "__dataclass_fields__")
    ):
        raise ValueError("expected a function that builds a case from its arguments")
    return value


def _mapping(parse: Callable[[Any], Any], example: str) -> Any:
    def parse_all(value: Any) -> FrozenMap[Any]:
        if not isinstance(value, Mapping) or not value:
            raise ValueError(f"expected a mapping, such as {example}")
        return FrozenMap((label(name), parse(item)) for name, item in value.items())

    return by(parse_all)


def _values(value: Any) -> tuple[Any, ...]:
    try:
        listed = () if isinstance(value, str | Mapping) or len(value) > MAX_RUNS else tuple(value)
    except TypeError:
        listed = ()
    if not listed:
        raise ValueError(f"expected a list of 1 to {MAX_RUNS:,} values for each argument")
    return listed


def _bounds(value: Any) -> tuple[Any, ...]:
    Range.of(value)
    return tuple(value)


def _measure(value: Any) -> str:
    Measure.parse(value)
    return str(value)


def _folder(value: Any) -> str:
    if not isinstance(value, str | Path):
        raise ValueError("expected the path of a folder")
    return str(value)


def arguments_of(build: Callable[..., Any]) -> dict[str, Any]:
    """A function's named arguments, and their defaults."""
    named = inspect.signature(build).parameters.values()
    return {
        each.name: each.default
        for each in named
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    }


def _check_arguments(
    study: Any, field: str, names: Iterable[str], given: Iterable[str] = ()
) -> None:
    known, names = arguments_of(study.build), list(names)
    takes_any = any(
        p.kind == p.VAR_KEYWORD for p in inspect.signature(study.build).parameters.values()
    )
    for name in names if not takes_any else ():
        if name not in known:
            refuse(study, field, f"the function has no such argument; {suggest(name, known)}", name)
    for name, usual in known.items():
        if usual is inspect.Parameter.empty and name not in (*names, *given):
            refuse(
                study, field, "the function's argument has no default; expected it here too", name
            )


_Build = Annotated[Checked[Callable[..., Any]], by(_function)]
_Bounds = Annotated[
    Checked[Mapping[str, tuple[Any, Any]]], _mapping(_bounds, "{'emissivity': (0.3, 1.0)}")
]
_Measures = Annotated[Checked[tuple[str, ...]], by(several(_measure))]
_Folder = Annotated[Checked[str | None], by(_folder, True)]
_Scheduler = Annotated[Checked[str | None], by(label, True)]
_Workers = Annotated[Checked[int | None], by(whole(1, 1024), True)]


@declaration
class Sweep:
    """Runs ``build`` for every combination of ``values``, a mapping from argument to list.

    Each run is kept in ``folder``, so a repeat computes only what changed. Runs go to all cores,
    to that many ``workers``, or to the dask ``scheduler`` at that address. ``measures`` names
    any that are not kept anyway, such as ``"max(stress)"``.
    """

    build: _Build
    values: Annotated[
        Checked[Mapping[str, tuple[Any, ...]]],
        _mapping(_values, "{'diameter': ['0.4 m', '0.6 m']}"),
    ]
    folder: _Folder = default(None)
    scheduler: _Scheduler = default(None)
    workers: _Workers = default(None)
    measures: _Measures = default(())

    def __post_init__(self) -> None:
        _check_arguments(self, "values", self.values)
        if (count := math.prod(map(len, self.values.values()))) > MAX_RUNS:
            refuse(
                self,
                "values",
                f"that is {count:,} runs, and the limit is {MAX_RUNS:,}",
                list(self.values),
            )


def _ranges(value: Any) -> FrozenMap[Any]:
    if not isinstance(value, Mapping):
        texts = several(label, least=1)(value)
        if not all(
            matches := [(m := _PLUS_OR_MINUS.fullmatch(text)) and m[1] and m for text in texts]
        ):
            raise ValueError("expected a mapping to bounds, or texts such as 'conductivity ± 15 %'")
        value = {m[1].replace(" ", "_"): f"± {m[2]}" for m in matches if m}
    if not value:
        raise ValueError("expected at least one range")
    return FrozenMap((label(k), v if isinstance(v, str) else _bounds(v)) for k, v in value.items())


@declaration
class Uncertainty:
    """A band on any measure, from seeded quasi-random ``samples`` spread evenly over ``ranges``.

    A range is two bounds, or a text such as ``"± 15 %"`` or ``"± 20 K"`` about the argument's
    default. ``density``, ``conductivity``, ``heat_capacity`` and ``emissivity``, unless they are
    arguments, scale that property of every body. The other fields are those of ``Sweep``.
    """

    build: _Build
    ranges: Annotated[Checked[Mapping[str, Any]], by(_ranges)]
    measures: _Measures = default(())
    samples: Annotated[Checked[int], by(whole(8, MAX_RUNS))] = default(64)
    seed: Annotated[Checked[int], by(whole(0, 2**32))] = default(0)
    folder: _Folder = default(None)
    scheduler: _Scheduler = default(None)
    workers: _Workers = default(None)

    def __post_init__(self) -> None:
        _check_arguments(
            self, "ranges", [name for name in self.ranges if name not in scaled_by(self)]
        )
        for name, given in self.ranges.items():
            try:
                range_of(self, name)
            except (ValueError, TypeError) as error:
                refuse(self, "ranges", f"for {name}, {error}", given)
        if self.samples < 4 * len(self.ranges):
            refuse(
                self,
                "samples",
                f"expected at least {4 * len(self.ranges)}, to rank {len(self.ranges)} inputs",
            )


def scaled_by(study: Uncertainty) -> list[str]:
    return [
        name
        for name in study.ranges
        if name in PROPERTIES and name not in arguments_of(study.build)
    ]


def range_of(study: Uncertainty, name: str) -> Range:
    given = study.ranges[name]
    if not isinstance(given, str):
        return Range.of(given)
    if not (match := _PLUS_OR_MINUS.fullmatch(given)):
        raise ValueError("expected two bounds, or a text such as '± 15 %'")
    usual = 1.0 if name in scaled_by(study) else arguments_of(study.build).get(name)
    if usual in (None, inspect.Parameter.empty):
        raise ValueError("a ± needs the argument to have a default")
    (middle, unit), (size, its) = units.split(usual), units.split(match[2])
    if its.strip() == "%":
        size *= abs(middle) / 100
    elif units.parse_unit(its).measures(unit):
        size *= units.parse_unit(its).factor / units.parse_unit(unit).factor
    else:
        raise ValueError(f"expected a percentage, or the dimension of its default, {usual}")
    if not size > 0:
        raise ValueError("expected a range wider than nothing")
    return Range(middle - size, middle + size, unit)


def _probe(value: Any) -> Any:
    return _measure(value) if isinstance(value, str) and not value[:1].isdigit() else value


def _logs(value: Any) -> Any:
    def check(each: Any) -> Log:
        if not isinstance(each, Log):
            raise ValueError("expected what tf.read_log returns")
        return each

    return several(check)(value) if isinstance(value, list | tuple) else check(value)


@declaration
class Calibration:
    """Fits the arguments in ``bounds`` to a ``log``, or a list of them, by least squares.

    ``probes`` maps a column to a point, to ``(body, point)``, or to a measure such as ``"fuel"``.
    If ``build`` has an argument ``log``, each log is passed to it, to drive its own case.
    ``held_out`` logs are predicted, not fitted. ``errors`` maps a column to its uncertainty: by
    default 5 K, or for other columns 0.5 % of their greatest value.
    """

    build: _Build
    bounds: _Bounds
    log: Annotated[Checked[Log | tuple[Log, ...]], by(_logs)]
    probes: Annotated[Checked[Mapping[str, Any]], _mapping(_probe, "{'Core': ('0 m', '0 m')}")]
    held_out: Annotated[Checked[Log | tuple[Log, ...]], by(_logs)] = default(())
    errors: Annotated[Checked[Mapping[str, Any]], by(lambda given: FrozenMap(dict(given)))] = (
        default(FrozenMap({}))
    )

    def __post_init__(self) -> None:
        _check_arguments(self, "bounds", self.bounds, ["log"])
        if not (logs := logs_of(self.log)):
            refuse(self, "log", "expected at least one")
        for column in self.probes:  # each must be in some log, and so must all that are held out
            next((log for log in logs if has_column(log, column)), logs[0])[column]
        for log in (*logs, *logs_of(self.held_out)):
            if not any(has_column(log, column) for column in self.probes):
                refuse(self, "probes", f"{log.name} has none of these columns", list(self.probes))
        for column in self.errors:
            if column not in self.probes:
                refuse(self, "errors", f"it is not a probe; {suggest(column, self.probes)}", column)


def logs_of(given: Log | tuple[Log, ...]) -> tuple[Log, ...]:
    return given if isinstance(given, tuple) else (given,)


def has_column(log: Log, column: str) -> bool:
    return column.strip().casefold() in (name.casefold() for name in log.columns)


@declaration
class Optimisation:
    """Finds the arguments within ``bounds`` that ``minimise``, or ``maximise``, a measure or an
    argument.

    Every condition in ``subject_to`` must hold. The search is local, from the function's defaults
    or the best of a few spread points, and takes at most about ``runs`` runs.
    """

    build: _Build
    bounds: _Bounds
    minimise: Annotated[Checked[str | None], by(label, True)] = default(None)
    subject_to: Conditions = default(())
    maximise: Annotated[Checked[str | None], by(label, True)] = default(None)
    runs: Annotated[Checked[int], by(whole(10, MAX_RUNS))] = default(150)

    def __post_init__(self) -> None:
        _check_arguments(self, "bounds", self.bounds)
        if (self.minimise is None) == (self.maximise is None):
            refuse(self, "minimise", "expected either this or maximise=")
        try:
            if (aim := self.minimise or self.maximise) not in self.bounds:
                Measure.parse(aim)
        except ValueError as error:
            refuse(self, "minimise" if self.minimise else "maximise", str(error))


def _case(value: Any) -> Any:
    if not hasattr(getattr(value, "case", value), "numerics"):
        raise ValueError("expected a case that is solved, such as a tf.Batch")
    return value


@declaration
class Convergence:
    """Runs ``case`` at several ``levels``, each with half the mesh size, zone size and step.

    The case's own numerics are the second level. For each of ``measures`` it finds the observed
    order, the extrapolated value and an error band.
    """

    case: Annotated[Checked[Any], by(_case)]
    measures: Annotated[Checked[tuple[str, ...]], by(several(label))] = default(())
    levels: Annotated[Checked[int], by(whole(3, 6))] = default(3)


def _shape(value: Any) -> Shape:
    return one_of(Shape)(value)


_PER_LENGTH = by(Kind("a coefficient per length", "0.6 1/m"))


@declaration
class Manufactured:
    """Convergence to the exact solution T = (δ + αt + βx + γy)ⁿ, in kelvins.

    On a body of revolution x is r² over the outer radius, and y is z. ``boundary`` is
    ``"temperature"`` or ``"flux"``. The mesh size is halved over ``levels``, from ``mesh_size``.
    """

    shape: Annotated[Checked[Shape], by(_shape)]
    material: Annotated[Checked[Material], by(as_material)] = default("stainless steel")
    delta: Annotated[Checked[float], by(Kind("a number", "5"))] = default(5)
    alpha: Annotated[Checked[float], by(Kind("a coefficient per time", "1e-4 1/s"))] = default(
        "1e-4 1/s"
    )
    beta: Annotated[Checked[float], _PER_LENGTH] = default("0.6 1/m")
    gamma: Annotated[Checked[float], _PER_LENGTH] = default("0.9 1/m")
    n: Annotated[Checked[float], by(Kind("a power", "4", -20, 20))] = default(4)
    boundary: Annotated[Checked[str], by(choice("temperature", "flux"))] = default("flux")
    duration: Annotated[Checked[float], by(units.TIME_STEP)] = default("1 h")
    solver: Annotated[Checked[str], by(choice("fast", "fipy"))] = default("fast")
    mesh_size: Annotated[Checked[float | None], by(units.LENGTH, True)] = default(None)
    levels: Annotated[Checked[int], by(whole(3, 6))] = default(4)
