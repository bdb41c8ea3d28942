"""Keeps which spellings of a quantity a release reads, and as what.

python tests/released/spellings.py tests/released/<commit>
"""

import json
import sys
from pathlib import Path

import thermoforge as tf

NUMBERS = ["2", "+2", "-2", "2.", ".5", "2.5", "2,5", "0,125", "1 200", "1 200,5", "2e3", "2E3"]
NUMBERS += ["2e+03", "5e-3", "5E-3", "1e-05", "2.5e-3", "2,5e-3", "-2.5e-3", "2.e-3", "5e−3"]
NUMBERS += ["8,000,000", "2 1/2", "5/8", "2½"]
UNITS = ["", "m", "mm", "in", "ft", "мм", "m^2", "m2", "m²", "s", "min", "h", "hr", "degC", "°C"]
UNITS += ["°F", "K", "K/h", "degC/h", "deg", "°", "%", "kW", "MW", "kcal/h", "MMBtu/h", "Nm3/h"]
UNITS += ["scfh", "t/h", "kg/m^3", "kg/m3", "W/(m K)", "W/mK", "W/m2K", "W/(m²·K)", "J/kgK", "MPa"]
UNITS += ["1/m", "/m", "1/K", "m^-1", "W m-2 K-1", "ft 3 in", "h 30 min"]


def read(text):
    """Its value and unit in SI, or ``None`` if it is refused."""
    try:
        quantity = tf.Q(text).to_base_units()
    except tf.CaseError:
        return None
    return f"{quantity.magnitude:.9g} {quantity.units:~C}"


if __name__ == "__main__":
    texts = [f"{number} m" for number in NUMBERS] + [f"{number}m" for number in NUMBERS]
    texts += [f"{number} {unit}" for number in ("2", "2,5", "5e-3") for unit in UNITS]
    known = {text: value for text in texts if (value := read(text))}
    record = json.dumps(known, ensure_ascii=False, separators=(",", ":"))
    Path(sys.argv[1], "spellings.json").write_text(record + "\n", "utf-8")
