"""A stage in words, for a result's table of stages."""

from thermoforge.model.declaration import fields_of
from thermoforge.model.programme import (
    Charge,
    Cool,
    Hold,
    OpenDoor,
    Ramp,
    Remove,
    Reshape,
    SimulationStep,
    Stage,
)


def describe(stage: Stage, outside: str = "air") -> str:
    def until(given: object) -> str:
        parts = given if isinstance(given, tuple) else (given,)
        return " and ".join(
            f"for {part!s}" if isinstance(part, float) else f"until {part}" for part in parts
        )

    match stage:
        case Ramp():
            text = f"Ramp to {stage.to!s} " + (
                f"at {stage.rate!s}" if stage.rate else "as fast as it can"
            )
        case Hold(firing=None):
            text = f"Hold {f'at {stage.at!s} ' if stage.at else ''}{until(stage.until)}"
        case Hold(firing=firing) if firing:
            text = f"Pulse between {firing.low!s} and {firing.high!s} {until(stage.until)}"
        case Cool():
            text = f"Cool in the {outside} {until(stage.until)}"
        case Remove():
            text = f"Remove {stage.name}"
        case OpenDoor():
            text = (
                f"Open {f'{stage.share:.0%} of ' * (stage.share < 1)}the door {until(stage.until)}"
            )
        case Charge():
            text = f"Charge {', '.join(each.name or 'a piece' for each in stage.body)}"
        case Reshape():
            sizes = (each for key, each in fields_of(stage.shape).items() if key != "length")
            section = " × ".join(str(each) for each in sizes if isinstance(each, float))
            text = f"Reshape to {type(stage.shape).__name__.lower()} {section}".strip()
        case SimulationStep():
            text = "Steps set from outside"
        case _:
            text = "Follow a table"
    return text + (f", keeping {' and '.join(stage.limits)}" if stage.limits else "")
