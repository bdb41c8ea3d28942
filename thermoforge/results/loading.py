"""Reading a stored result. It holds only numbers and JSON, so reading it runs no code."""

import importlib
import io
import json
import pkgutil
from pathlib import Path

import xarray as xr

from thermoforge.errors import CaseError
from thermoforge.files import read_bytes
from thermoforge.model import codec
from thermoforge.results.base import FORMAT, KINDS, Result

MAX_RESULT_BYTES = 8_000_000_000


def load(path: str | Path) -> Result:
    """The result that ``Result.save`` wrote to this file, in this or any earlier version."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        importlib.import_module(f"{__package__}.{module.name}")
    raw = read_bytes(Path(path), MAX_RESULT_BYTES)
    try:
        return _from_netcdf(raw)
    except CaseError as error:
        raise CaseError(f"{path}: {error}") from None
    except Exception as error:  # HDF5 has many ways to complain of a damaged file
        raise CaseError(f"{path} is damaged, or is not a thermoforge result ({error})") from None


def _from_netcdf(raw: bytes) -> Result:
    data = xr.load_dataset(
        io.BytesIO(raw), engine="h5netcdf", decode_times=False, decode_timedelta=False
    )
    version, kind = data.attrs.pop("thermoforge_format"), data.attrs.pop("thermoforge_kind")
    if version > FORMAT or kind not in KINDS:
        raise CaseError(
            f"it was written by a newer thermoforge (format {version}, kind {kind!r}), and this "
            f"one reads formats up to {FORMAT}; upgrade thermoforge"
        )
    names = [str(name) for name in data if str(name).startswith("_")]
    blobs = {name[1:]: data[name].to_numpy().tobytes() for name in names}
    case, notes = codec.from_json(blobs.pop("case").decode()), json.loads(blobs.pop("about"))
    result = KINDS[kind](case, data.drop_vars(names), notes["warnings"], **notes["about"])
    result._parts = {name: _from_netcdf(blob) for name, blob in blobs.items()}
    return result
