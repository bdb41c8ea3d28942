"""The decorator behind every declaration, and the kinds of field that they share.

A *declaration* is a frozen dataclass that a user writes in a case file, such as ``Body``. Each
field is annotated with a *parser*: a function that takes the user's input, and returns it checked
and in SI, or raises ``ValueError``. A declaration remembers its *origin*, the file and line that
made it, so that a later error can point there.
"""

import dataclasses
import functools
import inspect
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Generic, NoReturn, TypeVar, dataclass_transform

import numpy as np
import pint
import pydantic

from thermoforge import units
from thermoforge.errors import CaseError, Origin, suggest
from thermoforge.model.base.measures import OTHER_SPELLINGS
from thermoforge.units import QuantityLike, Scalar

T = TypeVar("T")
Called = TypeVar("Called", bound=Callable[..., Any])
Holds = TypeVar("Holds")
Takes = TypeVar("Takes")

DECLARATION_CLASSES: dict[str, type] = {}  # the only classes that a stored case may name
_CONFIG = pydantic.ConfigDict(validate_default=True, extra="forbid")
_INTERNAL_PACKAGES = ("thermoforge", "pydantic", "dataclasses")


class Field(Generic[Holds, Takes]):
    """Tells type checkers that a field takes what users write, and holds it once checked."""

    def __get__(self, instance: object, owner: object) -> Holds:
        raise AttributeError

    def __set__(self, instance: object, value: Takes) -> None:
        raise AttributeError


Checked = Field[T, Any]  # for a field that has too many spellings to list
Amount = Field[Scalar, QuantityLike]
OptionalAmount = Field[Scalar | None, QuantityLike | None]
# One item may stand alone. A list may be nested, and mypy takes a mixed one for a list of objects.
Several = Field[tuple[T, ...], T | Sequence[object]]


def default(value: object) -> Any:
    """A field's default, written as a user would write it."""
    return value


def parsed_by(parse: Callable[[Any], Any], optional: bool = False) -> pydantic.PlainValidator:
    """Check a field with a function that raises ``ValueError``."""
    return pydantic.PlainValidator(lambda v: None if optional and v is None else parse(v))


@dataclass_transform(frozen_default=True, field_specifiers=(dataclasses.field,))
def declaration(cls: type[T]) -> type[T]:
    """A frozen dataclass that checks its fields, and remembers the line that declared it."""
    checked: Any = pydantic.dataclasses.dataclass(cls, frozen=True, config=_CONFIG)
    validate = checked.__init__

    @functools.wraps(validate)
    def __init__(self: Any, *args: Any, **kwargs: Any) -> None:
        for spelling in OTHER_SPELLINGS.keys() & kwargs.keys():  # such as center= for centre=
            if OTHER_SPELLINGS[spelling] in self.__dataclass_fields__.keys() - kwargs.keys():
                kwargs[OTHER_SPELLINGS[spelling]] = kwargs.pop(spelling)
        try:
            validate(self, *args, **kwargs)
        except pydantic.ValidationError as error:
            raise _as_case_error(type(self), error) from None
        object.__setattr__(self, "_origin", _user_origin())

    with_plain_signature(checked)
    del __init__.__wrapped__
    __init__.__annotations__ = {}
    checked.__init__ = __init__
    DECLARATION_CLASSES[cls.__name__] = checked
    return checked


def with_plain_signature(called: Called) -> Called:
    """Hide a callable's annotations from ``help``, where they can run to a page."""
    arguments = inspect.signature(called).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in arguments]
    called.__signature__ = inspect.Signature(plain)  # type: ignore[attr-defined]
    return called


def is_declaration(value: object) -> bool:
    return pydantic.dataclasses.is_pydantic_dataclass(type(value))


def fields_of(declared: Any) -> dict[str, Any]:
    """The values that a user declares, by name."""
    return {
        each.name: vars(declared)[each.name] for each in dataclasses.fields(declared) if each.repr
    }


def declarations_in(declared: object) -> Iterator[Any]:
    """A declaration, and all the declarations that are nested in its fields."""
    if is_declaration(declared):
        yield declared
        declared = fields_of(declared)
    if isinstance(declared, tuple | Mapping):
        items = declared.values() if isinstance(declared, Mapping) else declared
        for item in items:
            yield from declarations_in(item)


def origin_of(declared: object) -> Origin | None:
    return getattr(declared, "_origin", None)


def is_default(declared: Any, field: str) -> bool:
    """Whether a field holds what it would if it were left out."""
    cls: Any = type(declared)
    return bool(getattr(declared, field) == defaults_of(cls).get(field, ...))


@functools.cache
def defaults_of(cls: Any) -> dict[str, Any]:
    """The parsed default of each field that has one."""
    optional_fields: Any = (
        field for field in dataclasses.fields(cls) if field.default is not dataclasses.MISSING
    )
    return {
        f.name: pydantic.TypeAdapter(f.type).validate_python(f.default) for f in optional_fields
    }


def describe_field(declared: object, field: str, value: object = ...) -> str:
    """A field and its value, as messages name them."""
    shown = getattr(declared, field) if value is ... else value
    return f"{type(declared).__name__}: {field} = {_short_repr(shown)}"


def refuse(declared: object, field: str, problem: str, value: object = ...) -> NoReturn:
    """Raise the error for a field that is at odds with the rest of the case.

    The message shows the field's value, or ``value`` if only that part of it is at fault.
    """
    culprit = getattr(declared, field) if value is ... else value
    raise CaseError(
        f"{describe_field(declared, field, culprit)}: {problem}",
        origin=origin_of(declared),
        value=culprit,
    )


def resolve_case_path(path: str | Path) -> Path:
    """A relative path, looked for first beside the file that is declaring the case."""
    origin = _user_origin()
    beside_case = Path(origin[0]).parent / path if origin else Path(path)
    return beside_case if beside_case.exists() else Path(path)


def _user_origin() -> Origin | None:
    """The file and line of the nearest caller outside this package and its machinery."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _INTERNAL_PACKAGES:
        frame = frame.f_back
    return (frame.f_code.co_filename, frame.f_lineno) if frame else None


def _short_repr(value: object) -> str:
    text = repr(str(value)) if isinstance(value, pint.Quantity) else repr(value)
    return text if len(text) <= 90 else text[:87] + "..."


def _as_case_error(cls: type, error: pydantic.ValidationError) -> CaseError:
    """One of pydantic's errors, in the user's terms."""
    names = [field.name for field in dataclasses.fields(cls)]
    # A misspelt keyword also leaves a field missing; the misspelling is the cause.
    first = min(error.errors(), key=lambda each: not each["type"].startswith("unexpected"))
    location = first["loc"][0] if first["loc"] else ""  # a field's name or its position
    kind = first["type"]
    culprit = first["input"]
    field = names[location] if isinstance(location, int) and location < len(names) else location
    if kind == "unexpected_keyword_argument" and "excess" in str(field) and "air_ratio" in names:
        advice = "give air_ratio, which is one more: 10 % of excess air is air_ratio=1.1"
        text = f"unknown argument {field!r}; {advice}"
        culprit = field
    elif kind == "unexpected_keyword_argument":
        text = f"unknown argument {field!r}; {suggest(field, names)}"
        culprit = field
    elif kind == "unexpected_positional_argument":
        text = f"too many arguments; expected {', '.join(names)}"
    elif kind == "missing":
        text = f"{field} is missing"
        culprit = None
    else:
        problem = first["msg"].removeprefix("Value error, ")
        text = f"{field} = {_short_repr(culprit)}: {problem}" if field else problem
    return CaseError(f"{cls.__name__}: {text}", value=culprit)


class FrozenMap(Mapping[str, T]):
    """A mapping that can be hashed, as a field of a frozen declaration must be."""

    def __init__(self, items: Mapping[str, T] | Iterable[tuple[str, T]]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> T:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


def instance_of(*classes: type[T]) -> Callable[[Any], T]:
    def parse(value: Any) -> T:
        if not isinstance(value, classes):
            raise ValueError("expected " + " or ".join(f"tf.{cls.__name__}" for cls in classes))
        return value

    return parse


def tuple_of(
    parse: Callable[[Any], T], min_items: int = 0, max_items: int = 1000
) -> Callable[[Any], Any]:
    """A parser of a tuple of items. One item may stand alone, and nested lists are flattened."""

    def flatten(value: Any) -> Iterator[Any]:
        if isinstance(value, list | tuple):
            for item in value:
                yield from flatten(item)
        else:
            yield value

    def parse_all(value: Any) -> tuple[T, ...]:
        items = list(flatten(value))
        if not min_items <= len(items) <= max_items:
            raise ValueError(f"expected from {min_items} to {max_items} items, not {len(items)}")
        return tuple(parse(item) for item in items)

    return parse_all


def choice(*names: str) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        if not isinstance(value, str) or value.casefold() not in names:
            raise ValueError(suggest(value, names))
        return value.casefold()

    return parse


def whole_number(low: int, high: int) -> Callable[[Any], int]:
    def parse(value: Any) -> int:
        is_whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
        if not is_whole or not low <= value <= high:
            raise ValueError(f"expected a whole number from {low} to {high}")
        return int(value)

    return parse


def parse_bool(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError("expected True or False")
    return bool(value)


def parse_name(value: Any) -> str:
    if not isinstance(value, str) or not 0 < len(value.strip()) <= 100:
        raise ValueError("expected a name of 1 to 100 characters")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in value):
        raise ValueError("expected a name on one line, without control characters")
    return value


def point_parser(*sizes: int) -> Callable[[Any], tuple[float, ...]]:
    """A parser of a point, whose number of coordinates must be one of ``sizes``."""

    def parse(value: Any) -> tuple[float, ...]:
        is_array = isinstance(value, pint.Quantity) and np.ndim(value.magnitude) == 1
        if not (is_array or isinstance(value, list | tuple)) or len(value) not in sizes:
            count = " or ".join(map(str, sizes))
            raise ValueError(f"expected {count} lengths, such as {('0.3 m',) * sizes[0]}")
        return tuple(units.POSITION(coordinate) for coordinate in value)

    return parse


def points_parser(min_points: int, *sizes: int) -> Callable[[Any], tuple[tuple[float, ...], ...]]:
    """A parser of a list of points, all with the same number of coordinates out of ``sizes``."""

    def parse(value: Any) -> tuple[tuple[float, ...], ...]:
        is_array = isinstance(value, pint.Quantity) and np.ndim(value.magnitude) == 2
        if (
            not (is_array or isinstance(value, list | tuple))
            or not min_points <= len(value) <= 5000
        ):
            raise ValueError(
                f"expected {min_points} to 5000 points, such as tf.Q([(0, 0), (1, 0), (1, 1)], 'm')"
            )
        parsed = tuple(point_parser(*sizes)(row) for row in value)
        if len({len(row) for row in parsed}) > 1:
            raise ValueError("expected the same number of coordinates in every point")
        return parsed

    return parse


def check_unique(declared: object, field: str, names: Iterable[str | None]) -> None:
    seen = set()
    for name in names:
        if name is not None and name in seen:
            refuse(declared, field, "this name is used twice; expected each to differ", name)
        seen.add(name)


Name = Annotated[str, parsed_by(parse_name)]
Length = Annotated[Amount, parsed_by(units.LENGTH)]
OptionalLength = Annotated[OptionalAmount, parsed_by(units.LENGTH, optional=True)]
Distance = Annotated[Amount, parsed_by(units.DISTANCE)]
AbsoluteTemperature = Annotated[Amount, parsed_by(units.TEMPERATURE)]
OptionalTemperature = Annotated[OptionalAmount, parsed_by(units.TEMPERATURE, optional=True)]
Difference = Annotated[Amount, parsed_by(units.DIFFERENCE)]
Fraction = Annotated[Amount, parsed_by(units.FRACTION)]
Factor = Annotated[Amount, parsed_by(units.FACTOR)]
Power = Annotated[Amount, parsed_by(units.POWER)]
OptionalConvection = Annotated[OptionalAmount, parsed_by(units.CONVECTION, optional=True)]
