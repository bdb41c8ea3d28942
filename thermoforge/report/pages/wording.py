"""Values as a reader expects to see them."""

import math
from typing import Any

from thermoforge.model.measures import VOCABULARY, Measure
from thermoforge.report.page import Fact, number, pretty_unit
from thermoforge.units import HOUR, unit_text


def time_unit(seconds: float) -> tuple[str, float]:
    return ("h", HOUR) if seconds >= 2 * HOUR else ("min", 60) if seconds >= 300 else ("s", 1)


def duration(seconds: float) -> str:
    seconds = float(seconds)
    if seconds >= HOUR:
        return "{} h {:02} min".format(*divmod(round(seconds / 60), 60))
    return f"{number(seconds / 60, 3)} min" if seconds >= 300 else f"{number(seconds, 3)} s"


def unit_of(quantity: Any) -> str:
    return pretty_unit(unit_text(quantity))


def shown(quantity: Any) -> str:
    unit = unit_of(quantity)
    if unit in ("°C", "K"):
        return f"{round(float(quantity.magnitude), 1) + 0:.1f} {unit}"
    return f"{number(quantity.magnitude)} {unit}".strip()


def measured(measure: str, quantity: Any) -> str:
    name = measure.removesuffix(")").rpartition(".")[2].rpartition("(")[2]
    if not math.isfinite(quantity.magnitude):
        return "–"
    if name in ("time", "soak"):
        return duration(quantity.m_as("s"))
    if name in ("efficiency", "scale_loss", "flue_oxygen", "energy_error"):
        return f"{number(100 * quantity.magnitude, 3)} %"
    return shown(quantity)


def fact(result: Any, measure: str, label: str = "", note: str = "") -> Fact:
    label = label or VOCABULARY[Measure.parse(measure).name].meaning
    return Fact(label, measured(measure, result[measure]), note)
