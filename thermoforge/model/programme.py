"""The stages of a batch's programme.

Any stage takes ``limits``: conditions that the firing is held back to keep true.
"""

from typing import Annotated, Any

from thermoforge import units
from thermoforge.model.conditions import Conditions, Until
from thermoforge.model.declaration import (
    AbsoluteTemperature,
    Checked,
    Name,
    OptionalTemperature,
    by,
    declaration,
    default,
    one_of,
    refuse,
)
from thermoforge.model.values import Table, varying


@declaration
class Pulsed:
    """The burners go to full power when the thermocouple falls to ``low``, and off at ``high``."""

    low: AbsoluteTemperature
    high: AbsoluteTemperature

    def __post_init__(self) -> None:
        if self.high < self.low + 1:
            refuse(self, "high", f"expected at least 1 K more than low, {self.low}")


@declaration
class Ramp:
    """Bring the furnace ``to`` a temperature, at a ``rate``; with none, as fast as it can go."""

    to: AbsoluteTemperature
    rate: Annotated[Checked[float | None], by(units.RATE, True)] = default(None)
    limits: Conditions = default(())


@declaration
class Hold:
    """Keep the furnace ``at`` a temperature, by default the last set point, ``until`` the end.

    ``firing=Pulsed(low, high)`` switches the burners on and off instead of turning them down.
    """

    until: Until
    at: OptionalTemperature = default(None)
    limits: Conditions = default(())
    firing: Annotated[Checked[Pulsed | None], by(one_of(Pulsed), True)] = default(None)

    def __post_init__(self) -> None:
        if self.firing and self.at is not None:
            refuse(self, "at", "expected None, as pulsed firing has its own two temperatures")


def _curve(value: Any) -> Table:
    if not isinstance(value, Table):
        raise ValueError("expected a tf.Table of temperature against time")
    if not 0 < value.x.si[-1] <= units.MAX_DURATION:
        raise ValueError("expected its last time to be above 0 and within 10,000 h")
    return varying(units.TEMPERATURE, "t")(value)


@declaration
class Follow:
    """Follow a ``table`` of set points to its end. Its times count from the start of the stage."""

    table: Annotated[Checked[Table], by(_curve)]
    limits: Conditions = default(())


@declaration
class Cool:
    """Draw the hearth out into the air, with the heating off and the door open."""

    until: Until
    limits: Conditions = default(())


@declaration
class Remove:
    """Take the body of this ``name`` out of the furnace, at once."""

    name: Name
    limits: Conditions = default(())


Stage = Ramp | Hold | Follow | Cool | Remove
