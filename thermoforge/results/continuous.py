"""The result of a continuous furnace."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from thermoforge.model.body import Body
from thermoforge.report.page import Page
from thermoforge.results.heating import HeatingResult

ZONE_GAINS = ("fuel", "air", "oxidation", "gas_in", "exchange")
ZONE_TERMS = (
    *ZONE_GAINS,
    "charge",
    "lining_storage",
    "lining_loss",
    "gas_out",
    "openings",
    "cooling",
)


class ContinuousResult(HeatingResult, kind="continuous"):
    """Time follows one piece from door to door. Fuel, energy and CO2 are rates."""

    @property
    def zones(self) -> xr.Dataset:
        """By ``zone``: set points, temperatures reached, ``status``, power, fuel and heat
        ``balance``.

        In the balance, ``gas_in`` comes from the next zone and ``gas_out`` goes to the one before;
        ``exchange`` is what radiation brings from the others.
        """
        names = [str(name) for name, values in self.data.items() if "zone" in values.dims]
        table = self.data[names].rename({name: name.removeprefix("zone_") for name in names})
        return table.assign(status=("zone", np.array(self._about["status"], object)))

    def _declared_bodies(self) -> Sequence[Body]:
        return (self.case.stock,)

    def _page(self) -> Page:
        from thermoforge.results.pages.continuous import page

        return page(self)
