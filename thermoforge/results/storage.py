"""Reading a stored result. It holds only numbers and JSON, so reading it runs no code."""

import io
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from thermoforge.errors import CaseError
from thermoforge.model import codec
from thermoforge.results import checksum, netcdf
from thermoforge.results.base import FORMAT, Result
from thermoforge.results.continuous import ContinuousResult, DelayResult
from thermoforge.results.enclosure import EnclosureResult
from thermoforge.results.fastest import FastestResult
from thermoforge.results.heating import HeatingResult
from thermoforge.results.joined import JoinedResult
from thermoforge.results.route import RouteResult
from thermoforge.runtime.files import read_bytes

MAX_RESULT_BYTES = 8_000_000_000
CASE_RESULT_KINDS = (
    HeatingResult,
    JoinedResult,
    RouteResult,
    ContinuousResult,
    DelayResult,
    FastestResult,
    EnclosureResult,
)


def read(
    path: Path, kinds: Sequence[type[Result]] = CASE_RESULT_KINDS, require_checksum: bool = False
) -> Result:
    """The result in a file. With ``require_checksum``, a file that has none is refused."""
    return from_file_bytes(path, read_bytes(path, MAX_RESULT_BYTES), kinds, require_checksum)


def from_file_bytes(
    path: Path, raw: bytes, kinds: Sequence[type[Result]], require_checksum: bool = False
) -> Result:
    with reading_errors(path, "result"):
        is_ours = checksum.check_integrity(raw)
        if require_checksum and not is_ours:
            raise ValueError("it has no checksum")
        return from_netcdf(raw, kinds, is_ours)


@contextmanager
def reading_errors(path: Path, kind: str) -> Iterator[None]:
    """Turn any error in reading a file into a ``CaseError`` that names the file."""
    try:
        yield
    except CaseError as error:
        raise CaseError(f"{path}: {error}") from None
    except Exception as error:  # HDF5 has many ways to complain of a damaged file
        raise CaseError(f"{path} is damaged, or is not a thermoforge {kind} ({error})") from None


def from_netcdf(
    raw: bytes, kinds: Sequence[type[Result]] = CASE_RESULT_KINDS, is_ours: bool = True
) -> Result:
    """``is_ours`` is false if another program may have rewritten the file, in its own way."""
    class_by_kind = {kind._kind: kind for kind in kinds}
    if is_ours:
        data = netcdf.from_bytes(raw)
    else:
        data = xr.load_dataset(
            io.BytesIO(raw), engine="h5netcdf", decode_times=False, decode_timedelta=False
        )
    version = data.attrs.pop("thermoforge_format")
    kind = data.attrs.pop("thermoforge_kind")
    if version > FORMAT or kind not in class_by_kind:
        raise CaseError(
            f"it was written by a newer thermoforge (format {version}, kind {kind!r}), and this "
            f"one reads formats up to {FORMAT}; upgrade thermoforge"
        )
    # Variables named with an underscore are bytes: the case, the metadata and nested results.
    names = [str(name) for name in data if str(name).startswith("_")]
    blobs = {name[1:]: data[name].to_numpy().tobytes() for name in names}
    case = codec.from_json(blobs.pop("case").decode())
    metadata = json.loads(blobs.pop("about"))
    data = data.drop_vars(names).rename(metadata.get("renamed"))
    result = class_by_kind[kind](case, data, metadata["warnings"], **metadata["about"])
    result.assumptions = metadata.get("assumptions", [])  # earlier releases stored none
    result.versions = metadata.get("versions", {})  # nor these
    result._parts = {name: from_netcdf(blob, kinds, is_ours) for name, blob in blobs.items()}
    return result
