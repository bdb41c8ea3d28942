"""A body: a shape, its material, how hot it starts and where it lies."""

from collections.abc import Mapping
from typing import Annotated, Any

from thermoforge import units
from thermoforge.errors import suggest
from thermoforge.model.declaration import (
    AbsoluteTemperature,
    Checked,
    FrozenMap,
    by,
    declaration,
    default,
    label,
    point,
    refuse,
)
from thermoforge.model.earlier import EarlierResult, as_earlier
from thermoforge.model.library import as_material
from thermoforge.model.materials import Material
from thermoforge.model.shapes import Meshed, Shape, form_of
from thermoforge.model.values import Varying, variables_of, varying

COORDINATES = {
    "slab": ("y",),
    "section": ("x", "y", "r", "phi"),
    "revolved": ("r", "z"),
    "solid": ("x", "y", "z", "r", "phi"),
}


@declaration
class Parabolic:
    """A temperature that falls or rises as a parabola from the ``centre`` to the ``surface``."""

    centre: AbsoluteTemperature
    surface: AbsoluteTemperature


Initial = Varying | Parabolic | EarlierResult


def _shape(value: Any) -> Shape:
    if not isinstance(value, Shape):
        raise ValueError("expected a shape, such as tf.Cylinder(diameter='1.2 m')")
    return value


def _material(value: Any) -> Material | Mapping[str, Material]:
    if isinstance(value, Mapping) and value:
        return FrozenMap({str(region): as_material(each) for region, each in value.items()})
    return as_material(value)


def _initial(value: Any) -> Initial:
    if isinstance(value, Parabolic):
        return value
    return as_earlier(value) or varying(units.TEMPERATURE, COORDINATES["solid"])(value)


@declaration
class Body:
    """A piece to heat.

    ``material`` is a library name, a TOML file, a ``Material``, or a mapping from region to one
    of them. ``initial`` is a temperature, ``Parabolic``, a formula or an earlier result. ``at`` is
    the origin's place in a furnace: across from the middle of the hearth, and up from it.
    """

    shape: Annotated[Checked[Shape], by(_shape)]
    material: Annotated[Checked[Material | Mapping[str, Material]], by(_material)]
    initial: Annotated[Checked[Initial], by(_initial)] = default("20 degC")
    name: Annotated[Checked[str | None], by(label, True)] = default(None)
    at: Annotated[Checked[tuple[float, float] | None], by(point(2), True)] = default(None)

    def __post_init__(self) -> None:
        if isinstance(self.material, Mapping) and not isinstance(self.shape, Meshed):
            for region in self.material:
                if region not in ("body", "all"):
                    problem = f"this shape has one region; {suggest(region, ['body'])}"
                    refuse(self, "material", problem, region)
        if not isinstance(self.initial, Parabolic | EarlierResult):
            check_coordinates(self, "initial", self.initial, form_of(self.shape))


def materials_of(body: Body) -> tuple[Material, ...]:
    given = body.material
    return tuple(dict.fromkeys(given.values())) if isinstance(given, Mapping) else (given,)


def check_coordinates(declared: object, field: str, value: Varying | None, form: Any) -> None:
    """Refuse a value that varies with a coordinate which a body of this form lacks."""
    known = COORDINATES[form or "solid"]
    for name in sorted(variables_of(value) - {"t", "T", *known}):
        problem = f"it varies with {name}, but this body has only {', '.join(known)}"
        refuse(declared, field, problem, getattr(value, "expression", value))
