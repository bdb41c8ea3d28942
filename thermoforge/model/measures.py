"""One vocabulary for results, stop conditions, limits, objectives and CSV columns."""

import re
from collections.abc import Collection
from typing import NamedTuple

from thermoforge.errors import suggest


class Quantity(NamedTuple):
    of: str  # "metal", "furnace" or "run"
    unit: str  # as results give it; a total may also come per length, per area or per time
    meaning: str


VOCABULARY = {
    "time": Quantity("run", "s", "Time"),
    "coldest": Quantity("metal", "degC", "Coldest metal"),
    "hottest": Quantity("metal", "degC", "Hottest metal"),
    "mean": Quantity("metal", "degC", "Mean temperature, by mass"),
    "centre": Quantity("metal", "degC", "Centre of the coldest body"),
    "surface_min": Quantity("metal", "degC", "Coldest surface"),
    "surface_max": Quantity("metal", "degC", "Hottest surface"),
    "surface_spread": Quantity("metal", "K", "Unevenness of the surface"),
    "section_spread": Quantity("metal", "K", "Difference over the section"),
    "mass": Quantity("metal", "kg", "Mass, as charged"),
    "scale": Quantity("metal", "mm", "Thickest scale (an estimate)"),
    "scale_loss": Quantity("metal", "", "Metal lost to scale (an estimate)"),
    "stress": Quantity("metal", "MPa", "Greatest tension in brittle metal"),
    "stress_ratio": Quantity("metal", "", "Greatest tension over strength in brittle metal"),
    "furnace": Quantity("furnace", "degC", "Furnace thermocouple"),
    "hot_face": Quantity("furnace", "degC", "Hot face of the lining, mean by area"),
    "casing": Quantity("furnace", "degC", "Outside of the lining, mean by area"),
    "gas": Quantity("furnace", "degC", "Gas, mean by volume"),
    "flue": Quantity("furnace", "degC", "Flue gas at the exit"),
    "power": Quantity("furnace", "kW", "Firing or electric power"),
    "fuel": Quantity("furnace", "Nm3", "Fuel"),
    "energy": Quantity("furnace", "GJ", "Energy of fuel or electricity"),
    "specific_energy": Quantity("furnace", "GJ/t", "Energy per tonne"),
    "coal_equivalent": Quantity("furnace", "kg/t", "Coal equivalent, at 29.3 MJ/kg"),
    "efficiency": Quantity("furnace", "", "Heat gained by the metal over energy"),
    "co2": Quantity("furnace", "kg", "CO2 emitted"),
    "throughput": Quantity("furnace", "t/h", "Throughput"),
    "flux": Quantity("furnace", "kW/m^2", "Mean flux into the metal"),
    "k_q": Quantity("furnace", "", "Greatest over mean flux along the flame"),
    "sigma_1": Quantity("furnace", "K", "Deviation of thermocouple less surface along the flame"),
    "sigma_2": Quantity("furnace", "K", "Deviation of surface less centre along the flame"),
    "energy_error": Quantity("run", "", "Error of the heat balance"),
}
METAL = tuple(name for name, quantity in VOCABULARY.items() if quantity.of == "metal")
STRESSES = ("stress", "stress_ratio")
TEMPERATURES = tuple(name for name, quantity in VOCABULARY.items() if quantity.unit == "degC")
_OTHER_SPELLINGS = {"center": "centre", "average": "mean", "core": "centre"}


class Measure(NamedTuple):
    """``name``, perhaps of one ``body``, perhaps its ``max`` or ``min`` ``over`` time."""

    name: str
    body: str | None = None
    over: str | None = None

    @classmethod
    def parse(cls, text: object) -> "Measure":
        """Raises ``ValueError`` with the nearest name."""
        if not isinstance(text, str) or len(text) > 300:
            raise ValueError("expected a measure, such as 'coldest' or 'top.coldest'")
        over, inner = None, text.strip()
        if match := re.fullmatch(r"(max|min)\s*\((.*)\)", inner):
            over, inner = match[1], match[2].strip()
        body, _, name = inner.rpartition(".")
        if name not in VOCABULARY:
            meant = _OTHER_SPELLINGS.get(name, name)
            raise ValueError(f"unknown measure {name!r}; {suggest(meant, VOCABULARY)}")
        if body and name not in METAL:
            raise ValueError(f"{name!r} is not a measure of one body; write it without {body!r}")
        return cls(name, body or None, over)

    def check_body(self, names: Collection[str]) -> None:
        if self.body is not None and self.body not in names:
            known = suggest(self.body, names) if names else "no body here has a name"
            raise ValueError(f"unknown body {self.body!r}; {known}")

    @property
    def instant(self) -> "Measure":
        """The same measure at one moment."""
        return Measure(self.name, self.body)

    def __str__(self) -> str:
        text = f"{self.body}.{self.name}" if self.body else self.name
        return f"{self.over}({text})" if self.over else text
