"""Furnaces that stock travels through."""

from typing import Annotated, Any, ClassVar

from thermoforge import units
from thermoforge.model.declaration import (
    AbsoluteTemperature,
    Checked,
    Distance,
    Fraction,
    Length,
    Name,
    OptionalConvection,
    OptionalTemperature,
    by,
    choice,
    declaration,
    default,
    one_of,
    refuse,
    several,
    unique,
    whole,
)
from thermoforge.model.gas import GasModel
from thermoforge.model.heating import Burners, Losses
from thermoforge.model.lining import Lining, check_lining
from thermoforge.units import Kind

_FUEL_RATES = (
    Kind("a fuel rate", "500 Nm3/h", low=0),
    Kind("a fuel rate", "400 kg/h", low=0),
    Kind("a fuel rate", "5 MW", low=0),
)


def _height(value: Any) -> Any:
    return (
        several(units.LENGTH, 2, 2)(value)
        if isinstance(value, tuple | list)
        else units.LENGTH(value)
    )


def _fuel_rate(value: Any) -> float:
    unit = units.parse_unit(units.split(value)[1])
    return next((kind for kind in _FUEL_RATES if unit.measures(kind.unit)), _FUEL_RATES[0])(value)


@declaration
class Zone:
    """A length of furnace. With neither a ``setpoint`` nor a ``fuel`` rate it is unfired.

    ``roof`` is the clear height over the stock and ``pit`` the depth under it; a pair is entry and
    exit, and a slope becomes as many steps as ``sections`` (3 by default). A pit is fired too, to
    ``pit_setpoint`` if that differs. ``fuel`` is a rate by volume, mass or heat; ``power`` is the
    zone's own rating. Top and pit take half of each.
    """

    name: Name
    length: Length
    roof: Annotated[Checked[float | tuple[float, float]], by(_height)]
    pit: Annotated[Checked[float | tuple[float, float] | None], by(_height, True)] = default(None)
    setpoint: OptionalTemperature = default(None)
    sections: Annotated[Checked[int | None], by(whole(1, 100), True)] = default(None)
    pit_setpoint: OptionalTemperature = default(None)
    fuel: Annotated[Checked[float | None], by(_fuel_rate, True)] = default(None)
    power: Annotated[Checked[float | None], by(units.POWER, True)] = default(None)
    losses: Losses = default(())

    def __post_init__(self) -> None:
        if self.fuel is not None and (self.setpoint or self.pit_setpoint):
            refuse(self, "fuel", "expected a set point or a fuel rate, not both; we find the other")
        if self.pit_setpoint and not self.pit:
            refuse(self, "pit_setpoint", "this zone has no pit; expected pit= too")
        if self.power and not is_fired(self):
            refuse(self, "power", "this zone is unfired; expected a setpoint= or fuel= too")


def is_fired(zone: Zone) -> bool:
    return any(value is not None for value in (zone.setpoint, zone.pit_setpoint, zone.fuel))


def entry_and_exit(height: float | tuple[float, float] | None) -> tuple[float, float]:
    entry, exit_ = height if isinstance(height, tuple) else (height or 0.0,) * 2
    return float(entry), float(exit_)


@declaration
class Skids:
    """``count`` water-cooled pipes that carry the stock over every pit, and shade it.

    Lagging lowers their effective ``emissivity``; the default is for bare pipe.
    """

    count: Annotated[Checked[int], by(whole(1, 20))]
    diameter: Length
    emissivity: Fraction = default(0.8)


@declaration
class ContinuousFurnace:
    width: Length
    zones: Annotated[Checked[tuple[Zone, ...]], by(several(one_of(Zone), 1, 40))]
    lining: Lining
    heating: Annotated[Checked[Burners], by(one_of(Burners))]
    ambient: AbsoluteTemperature = default("20 degC")
    convection: OptionalConvection = default(None)
    gas_model: GasModel = default("wsgg")

    _walls: ClassVar = ("hearth", "roof", "side")

    def __post_init__(self) -> None:
        unique(self, "zones", (zone.name for zone in self.zones))
        check_lining(self, self._walls)
        fired = [zone for zone in self.zones if is_fired(zone)]
        if not fired:
            refuse(
                self,
                "zones",
                "none is fired; expected a setpoint= or fuel= on one",
                [z.name for z in self.zones],
            )
        spare = self.heating.power - sum(zone.power or 0 for zone in fired)
        if spare < -1e-6 or (spare < 1e-6 and not all(zone.power for zone in fired)):
            refuse(self.heating, "power", "the zones' own ratings take it all; expected more")
        per_mass = bool(self.heating.fuel.analysis)
        for zone in self.zones:
            if zone.fuel and units.parse_unit(units.split(zone.fuel)[1]).measures(
                "m^3/s" if per_mass else "kg/s"
            ):
                refuse(
                    zone,
                    "fuel",
                    f"expected {'kg/h' if per_mass else 'Nm3/h'} of this fuel, or its power",
                )
        skids = getattr(self, "skids", None)
        pits = [depth for zone in self.zones if zone.pit for depth in entry_and_exit(zone.pit)]
        if skids and not pits:
            refuse(self, "skids", "no zone has a pit for them to cross; expected None")
        if skids and (
            2 * skids.diameter > min(pits) or 2 * skids.count * skids.diameter > self.width
        ):
            refuse(
                skids,
                "diameter",
                "expected under half of each pit's depth, and of the pipes' spacing",
            )


_Skids = Annotated[Checked[Skids | None], by(one_of(Skids), True)]


@declaration
class PusherFurnace(ContinuousFurnace):
    """Touching stock, pushed over a solid hearth and across pits.

    ``zones`` run from the charging door, where the flue is. The burners' power is shared by the
    fired zones that state none, in proportion to their length, with a pit counting as much again.
    ``lining`` is a list of layers, or a mapping to one from ``hearth``, ``roof``, ``side``,
    ``all``.
    """

    skids: _Skids = default(None)


@declaration
class WalkingFurnace(ContinuousFurnace):
    """Spaced stock on a walking hearth, or on beams (``skids``) where a zone has a pit.

    The fields are those of ``PusherFurnace``.
    """

    skids: _Skids = default(None)


@declaration
class RingFurnace(ContinuousFurnace):
    """Spaced stock on a rotary hearth, unrolled; ``width`` is the hearth's.

    ``wear`` is the depth of the grooves that the stock lies in, and ``contact`` their conductance
    (an assumption by default). With ``firing="even"`` the fuel is spread evenly all round, and
    follows the last set point. The other fields are those of ``PusherFurnace``.
    """

    wear: Distance = default("0 mm")
    contact: Annotated[Checked[float], by(units.CONVECTION)] = default("300 W/(m^2 K)")
    firing: Annotated[Checked[str], by(choice("zones", "even"))] = default("zones")

    def __post_init__(self) -> None:
        super().__post_init__()
        for zone in self.zones:
            if zone.pit:
                refuse(zone, "pit", "a ring furnace has a solid hearth; expected None")
