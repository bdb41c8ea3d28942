"""The result of a mill delay."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from thermoforge.errors import CaseError, suggest
from thermoforge.report.page import Page
from thermoforge.results.base import Result, heading, quantity

DISCHARGED = ("coldest", "hottest", "mean", "section_spread", "scale", "scale_loss")
_TOTALS = ("extra_fuel", "extra_energy", "energy_error")


class DelayResult(Result, kind="delay"):
    """Time counts from the moment that the stock stops."""

    @property
    def steady(self) -> Any:
        """The result of the steady state before the delay."""
        return self._parts["steady"]

    @property
    def pieces(self) -> xr.Dataset:
        """By ``piece``, in order of discharge: when it ``leaves``, its temperatures and scale."""
        return self.data[["leaves", *DISCHARGED]]

    def __getitem__(self, name: str) -> Any:
        """``extra_fuel``, ``extra_energy`` or ``energy_error``; or a measure of every piece.

        The extra is over what the same pieces would have taken in the steady state.
        ``max(...)`` and ``min(...)`` are over the pieces.
        """
        known = {each: self.data[each] for each in (*_TOTALS, *DISCHARGED)}
        for each in DISCHARGED:
            known[f"min({each})"] = self.data[each].min(keep_attrs=True)
            known[f"max({each})"] = self.data[each].max(keep_attrs=True)
        if name not in known:
            raise CaseError(f"unknown measure {name!r}; {suggest(name, known)}", value=name)
        return quantity(known[name])

    def _summary(self) -> dict[str, Any]:
        return {
            name: self[name]
            for name in (*_TOTALS, "min(coldest)", "max(hottest)", "max(scale_loss)")
        }

    def _rows(self) -> Iterator[Sequence[object]]:
        yield ["piece", *(heading(str(name), values) for name, values in self.pieces.items())]
        yield from np.column_stack([self.data["piece"], *self.pieces.values()]).tolist()

    def _page(self) -> Page:
        from thermoforge.results.pages.continuous import delay_page

        return delay_page(self)
