"""The result of an ``Enclosure``."""

from collections.abc import Iterator, Sequence

import numpy as np

from thermoforge.errors import CaseError, suggest
from thermoforge.model.cases.enclosure import Enclosure
from thermoforge.results.base import Result, csv_heading, quantity_of
from thermoforge.units import Q, Quantity


class EnclosureResult(Result, kind="enclosure"):
    """Area-weighted means over each surface. ``data`` has the values of every zone."""

    case: Enclosure

    def view_factor(self, a: str, b: str) -> float:
        """The fraction of the radiation leaving ``a`` that would reach ``b`` with no gas.

        ``b`` may be ``"ambient"``.
        """
        emitters = self._surface_names()
        targets = emitters + self._ambient_names()
        return float(self.data["view_factor"][_index(a, emitters), _index(b, targets)])

    def net_flux(self, name: str) -> Quantity:
        """The mean flux that a surface absorbs, less what it emits."""
        return self._mean("zone_flux", name)

    def band_flux(self, name: str) -> Quantity:
        """A surface's ``net_flux`` in each band, as an array that adds up to it.

        With ``Bands`` or Edwards' model these are the ranges between the bands' edges, shortest
        first, the clear ones too: see ``data["band_lower"]`` and ``data["band_upper"]``. With
        ``"wsgg"`` they are its grey gases, and with any other gas there is one.
        """
        if "zone_band_flux" not in self.data:
            raise CaseError("this result was stored without its bands; run tf.run(result.case)")
        return self._mean("zone_band_flux", name)

    def surface_temperature(self, name: str) -> Quantity:
        """A surface's mean temperature."""
        return self._mean("zone_temperature", name)

    def heat_flow(self, name: str) -> Quantity:
        """The power that a surface, a gas zone or ``"ambient"`` gains; per metre in 2-D."""
        gases = self._metadata["gases"]
        _index(name, self._surface_names() + gases + self._ambient_names())  # raises if unknown
        if name in self._surface_names():
            gained = (self.data["zone_flux"] * self.data["zone_area"])[self._zones(name)].sum()
            return Q(float(gained), self.data["ambient_gain"].attrs["units"])
        return quantity_of(
            self.data["gas_gain"][gases.index(name)] if name in gases else self.data["ambient_gain"]
        )

    def gas_temperature(self, name: str = "gas") -> Quantity:
        """A gas zone's temperature. Zones without names are ``"gas 1"``, ``"gas 2"`` and so on."""
        return quantity_of(self.data["gas_temperature"][_index(name, self._metadata["gases"])])

    def _surface_names(self) -> list[str]:
        return [surface.name for surface in self.case.surfaces]

    def _ambient_names(self) -> list[str]:
        """``["ambient"]`` for an open enclosure, and empty for a closed one."""
        return [] if self.case.ambient is None else ["ambient"]

    def _zones(self, name: str) -> np.ndarray:
        """A mask of the zones that make up a surface."""
        return self.data["zone_surface"].to_numpy() == _index(name, self._surface_names())

    def _mean(self, variable: str, name: str) -> Quantity:
        values = self.data[variable]
        zones = self._zones(name)
        areas = self.data["zone_area"].to_numpy()[zones]
        mean = np.average(values.to_numpy()[zones], axis=0, weights=areas)
        return Q(mean if mean.ndim else float(mean), values.attrs["units"])

    def _summary(self) -> dict[str, Quantity]:
        values = {}
        for name in self._surface_names():
            values[f"{name}.net_flux"] = self.net_flux(name)
            values[f"{name}.temperature"] = self.surface_temperature(name)
        return values | {
            f"{name}.temperature": self.gas_temperature(name) for name in self._metadata["gases"]
        }

    def _csv_rows(self) -> Iterator[Sequence[object]]:
        names = self._surface_names()
        columns = ("area", "temperature", "flux")
        positions = self.data["zone_place"].to_numpy()[:, : len(self.case.surfaces[0].points[0])]
        axes = [f"{axis} (m)" for axis in "xyz"[: positions.shape[1]]]
        yield [
            "surface",
            *axes,
            *(csv_heading(name, self.data[f"zone_{name}"]) for name in columns),
        ]
        values = np.column_stack([positions, *(self.data[f"zone_{name}"] for name in columns)])
        for surface, row in zip(self.data["zone_surface"].to_numpy(), values.tolist(), strict=True):
            yield [names[surface], *row]


def _index(name: str, names: list[str]) -> int:
    if name not in names:
        raise CaseError(f"unknown name {name!r}; {suggest(name, names)}", value=name)
    return names.index(name)
