"""What every kind of result can do."""

import json
import re
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import xarray as xr

from thermoforge.model import codec
from thermoforge.model.base.earlier_result import EarlierResult
from thermoforge.results import checksum, netcdf
from thermoforge.runtime import writing
from thermoforge.runtime.printing import printable
from thermoforge.runtime.versions import installed_versions
from thermoforge.units import Quantity, result_quantity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 2  # the version of the stored file
_VALID_NETCDF_NAME = re.compile(r"[^\W_]([^/]*[^/\s])?")


class Assumption(str):
    """A remark on a run that calls for no action. Any other remark is a warning."""


class Result(ABC):
    """What ``run`` returns and ``load`` reads back.

    ``case`` is the input, and ``data`` the whole xarray dataset. ``warnings`` call for action.
    ``assumptions`` say what the model leaves out that bears on this case, and by how much.
    ``versions`` maps thermoforge and its libraries to the versions that made the result.
    """

    _kind: ClassVar[str]  # the name that a file stores

    def __init_subclass__(cls, kind: str | None) -> None:
        super().__init_subclass__()
        if kind:
            cls._kind = kind

    def __init__(
        self, case: Any, data: xr.Dataset, warnings: Iterable[str] = (), **about: Any
    ) -> None:
        """Any ``Assumption`` among the ``warnings`` is set apart. ``about`` is whatever else this
        kind of result stores, as plain data for JSON."""
        self.case = case
        self.data = data
        distinct = dict.fromkeys(warnings)
        self.warnings = [text for text in distinct if not isinstance(text, Assumption)]
        self.assumptions = [str(text) for text in distinct if isinstance(text, Assumption)]
        self.versions = dict(installed_versions())
        self._metadata = about
        self._parts: dict[str, Result] = {}  # results within this one, stored with it

    @abstractmethod
    def _summary(self) -> dict[str, Quantity]:
        """The answer, as quantities by name."""

    @abstractmethod
    def _csv_rows(self) -> Iterable[Sequence[object]]:
        """The rows of the CSV file, with the header first."""

    def _study_measures(self) -> dict[str, Quantity]:
        """The values that a study records for one run."""
        return self._summary()

    def _remarks(self) -> list[str]:
        """The warnings and the assumptions, for a result that is built on this one."""
        return [*self.warnings, *map(Assumption, self.assumptions)]

    def _failed(self) -> bool:
        """Whether a check or a run within it failed, for the command's exit status."""
        return False

    def _final_state(self) -> EarlierResult:
        raise ValueError("expected the result of heating or cooling bodies")

    def save(self, path: str | Path) -> None:
        """Write a netCDF file, which ``load`` reads. An earlier one is replaced only on success."""
        writing.write_bytes(Path(path), checksum.with_checksum(self._netcdf_bytes()))

    def _netcdf_bytes(self) -> bytes:
        # Made in memory: HDF5 does not recover from a full disk, and a plain write does.
        # A user's arguments may have names that netCDF refuses, or that the blobs below use.
        invalid_names = [
            name for name in self.data.variables if not _VALID_NETCDF_NAME.fullmatch(str(name))
        ]
        renamed = {f"argument {index}": name for index, name in enumerate(invalid_names)}
        remarks = {"warnings": self.warnings, "assumptions": self.assumptions}
        metadata = json.dumps(
            remarks | {"about": self._metadata, "renamed": renamed, "versions": self.versions}
        )
        blobs = {"case": codec.to_json(self.case).encode(), "about": metadata.encode()}
        blobs |= {name: part._netcdf_bytes() for name, part in self._parts.items()}
        stored = self.data.rename({name: stand_in for stand_in, name in renamed.items()}).assign(
            {
                f"_{name}": (f"_{name}_byte", np.frombuffer(blob, np.uint8))
                for name, blob in blobs.items()
            }
        )
        stored.attrs = {"thermoforge_format": FORMAT, "thermoforge_kind": self._kind}
        return netcdf.to_bytes(stored)

    def report(self, path: str | Path, title: str | None = None, units: str = "si") -> None:
        """Write one self-contained HTML page, in ``"si"`` or ``"us"`` units."""
        writing.write_text(Path(path), report_lookup().report(self, title, units))

    def to_csv(self, path: str | Path) -> None:
        """Write the histories, or a study's table, with units in the header."""
        writing.write_csv(Path(path), self._csv_rows())

    def to_latex(self, path: str | Path) -> None:
        """Write the main table as a LaTeX ``tabular``, which needs the package booktabs."""
        writing.write_text(Path(path), report_lookup().latex_table(self))

    def plot(self, words: str | None = None) -> "Figure":
        """A chart of the report, as a matplotlib figure: the main one, or that whose caption has
        these ``words``, such as ``"field"``. Its ``savefig`` writes PDF, SVG or PNG."""
        return report_lookup().figure(self, words)

    def _repr_html_(self) -> str:
        return report_lookup().summary_html(self)

    def __repr__(self) -> str:
        return printable(report_lookup().summary_text(self), sys.stdout)


def report_lookup() -> ModuleType:
    """``report.lookup``, imported late because ``report`` itself imports the results."""
    from thermoforge.report import lookup

    return lookup


def quantity_of(array: xr.DataArray) -> Quantity:
    return result_quantity(array.to_numpy()[()], array.attrs["units"])


def csv_heading(name: str, array: xr.DataArray) -> str:
    unit = array.attrs.get("units", "dimensionless")
    unit = "K" if unit == "delta_degC" else unit
    return name if unit == "dimensionless" else f"{name} ({unit})"
