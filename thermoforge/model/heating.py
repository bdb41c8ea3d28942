"""What heats a furnace, and what drains it."""

from typing import Annotated, Any

from thermoforge import units
from thermoforge.model.declaration import (
    Checked,
    Difference,
    Fraction,
    OptionalTemperature,
    Power,
    by,
    declaration,
    default,
    label,
    one_of,
    refuse,
    several,
)
from thermoforge.model.fuels import Fuel
from thermoforge.model.library import as_fuel
from thermoforge.units import Kind

_AIR_RATIO = Kind("an air ratio of 1 or more, as rich firing is not modelled", "1.1", 1, 20)
_OXYGEN = Kind("the fraction of oxygen in the air, from 0.1 to 1", "0.3", 0.1, 1)
_UNBURNT = Kind("a fraction from 0 to 0.5", "0.02", 0, 0.5)
_Area = Annotated[Checked[float], by(units.AREA)]


@declaration
class Burners:
    """Burners whose rated ``power`` is the lower heat of their ``fuel``.

    ``fuel`` is a library name, a ``Fuel``, or a mapping from gases to their shares of a blend.
    Air and fuel are at the ambient temperature unless given theirs; a ``recuperator`` instead
    brings the air that fraction of the way to the flue's temperature. ``oxygen`` is its fraction
    in the air, ``unburnt`` the share of the fuel's heat that is lost up the flue, and
    ``flue_excess`` how much hotter the flue is than the gas that it draws from.
    """

    fuel: Annotated[Checked[Fuel], by(as_fuel)]
    power: Power
    air_ratio: Annotated[Checked[float], by(_AIR_RATIO)] = default(1.1)
    air_temperature: OptionalTemperature = default(None)
    fuel_temperature: OptionalTemperature = default(None)
    oxygen: Annotated[Checked[float], by(_OXYGEN)] = default(0.2095)
    recuperator: Annotated[Checked[float | None], by(units.FRACTION, True)] = default(None)
    unburnt: Annotated[Checked[float], by(_UNBURNT)] = default(0)
    flue_excess: Difference = default("0 K")

    def __post_init__(self) -> None:
        if self.recuperator is not None and self.air_temperature is not None:
            refuse(self, "recuperator", "expected either this or air_temperature, not both")


def _walls(value: Any) -> str | tuple[str, ...]:
    return label(value) if isinstance(value, str) else several(label, least=1)(value)


@declaration
class Heaters:
    """Electric elements of this total ``power``, giving an even flux from the walls named ``on``.

    That is ``"all"``, ``"walls"`` (the upright ones), a wall's name, or a list of names.
    """

    power: Power
    on: Annotated[Checked[str | tuple[str, ...]], by(_walls)] = default("all")


@declaration
class HotWalls:
    """Every wall is at the programme's set point, whatever power that takes."""


@declaration
class Opening:
    """A hole of this ``area``. ``view_factor`` is the share of radiation that passes its depth."""

    area: _Area
    view_factor: Fraction = default(1)


@declaration
class WaterCooled:
    """Cooled parts that show this ``area`` to the furnace. Lagging lowers their ``emissivity``."""

    area: _Area
    emissivity: Fraction = default(0.8)


Losses = Annotated[
    Checked[tuple[Opening | WaterCooled, ...]], by(several(one_of(Opening, WaterCooled)))
]


def loss_areas(losses: tuple[Opening | WaterCooled, ...]) -> tuple[float, float]:
    """The black areas of the openings and of the cooled parts."""
    return (
        sum(each.area * each.view_factor for each in losses if isinstance(each, Opening)),
        sum(each.area * each.emissivity for each in losses if isinstance(each, WaterCooled)),
    )
