"""Declarations as JSON, to store and to hash. Reading one back runs no code from the file."""

import base64
import dataclasses
import importlib
import json
import pkgutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pydantic

from thermoforge.model.declaration import DECLARED, FrozenMap
from thermoforge.units import Scalar, Series


def to_json(declared: object) -> str:
    return json.dumps(_encode(declared), separators=(",", ":"))


def from_json(text: str) -> Any:
    """Raises ``ValueError`` if the text names anything but a declaration."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        importlib.import_module(f"{__package__}.{module.name}")
    return _decode(json.loads(text))


def _encode(value: Any) -> Any:
    if isinstance(value, Scalar):
        return {"$": "Scalar", "si": float(value), "number": value.magnitude, "unit": value.units}
    if isinstance(value, Series):
        return {"$": "Series", "numbers": value.magnitude, "unit": value.units}
    if isinstance(value, np.ndarray):
        dtype = "<i8" if value.dtype.kind in "iub" else "<f8"
        data = base64.b64encode(value.astype(dtype).tobytes()).decode()
        return {"$": "Array", "dtype": dtype, "shape": value.shape, "base64": data}
    if dataclasses.is_dataclass(value):
        fields = {f.name: _encode(getattr(value, f.name)) for f in dataclasses.fields(value)}
        return {"$": type(value).__name__, **fields}
    if isinstance(value, Mapping):
        return {"$": "Map", "items": [[key, _encode(item)] for key, item in value.items()]}
    if isinstance(value, tuple | list):
        return [_encode(item) for item in value]
    return value


def _decode(value: Any) -> Any:
    match value:
        case list():
            return tuple(_decode(item) for item in value)
        case {"$": "Scalar", "si": si, "number": number, "unit": unit}:
            return Scalar(si, number, unit)
        case {"$": "Series", "numbers": numbers, "unit": unit}:
            return Series(tuple(numbers), unit)
        case {"$": "Array", "dtype": "<i8" | "<f8" as dtype, "shape": shape, "base64": data}:
            return np.frombuffer(base64.b64decode(data), dtype).reshape(shape).copy()
        case {"$": "Map", "items": items}:
            return FrozenMap((key, _decode(item)) for key, item in items)
        case {"$": str(name), **stored} if name in DECLARED:
            return _restore(DECLARED[name], stored)
        case dict():
            raise ValueError(f"{value.get('$')!r} is not a declaration of this version")
    return value


def _restore(cls: Any, stored: dict[Any, Any]) -> Any:
    # Not checked again: a stored case must open when its mesh file is gone, or a rule is stricter.
    declared = object.__new__(cls)
    for field in dataclasses.fields(cls):
        if field.name in stored:
            value = _decode(stored[field.name])
        else:  # a field newer than the file
            value = pydantic.TypeAdapter(field.type).validate_python(field.default)
        object.__setattr__(declared, field.name, value)
    return declared
