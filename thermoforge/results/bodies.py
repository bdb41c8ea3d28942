"""One body of a result: its mesh, and its fields at any time."""

import functools
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from thermoforge.errors import CaseError
from thermoforge.geometry.mesh import Mesh
from thermoforge.model.body import COORDINATES, Body, materials_of
from thermoforge.model.declaration import point as parse_point
from thermoforge.units import ZERO_CELSIUS

if TYPE_CHECKING:
    from thermoforge.metal.stress import Stresses


class StoredBody:
    def __init__(self, data: xr.Dataset, index: int, body: Body) -> None:
        key = f"body{index}"
        points = data[f"{key}_points"]
        self.index, self.body = index, body
        self.name: str = points.attrs["name"]
        self.at = np.array(points.attrs["at"])
        self.mesh = Mesh(points.attrs["form"], points.to_numpy(), data[f"{key}_cells"].to_numpy())
        self.made_of = data[f"{key}_material"].to_numpy().astype(int)
        self.final_scale = data[f"{key}_scale"].to_numpy()
        celsius = data[f"{key}_temperature"].to_numpy()
        present = int(np.isfinite(celsius[:, 0]).sum())
        self.times, self.celsius = data["time"].to_numpy()[:present], celsius[:present]

    def celsius_at(self, time: float | None, nodes: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Between stored times, by a cubic that cannot overshoot. By default, the last field."""
        if time is None:
            return self.celsius[-1, nodes].copy()
        if time > self.times[-1] * (1 + 1e-9):
            raise CaseError(
                f"time = {time!r}: expected no later than {self.times[-1]:.6g} s, "
                "when the run ended or the body was taken out"
            )
        after = int(np.searchsorted(self.times, time).clip(max=len(self.times) - 1))
        if self.times[after] <= time:
            return self.celsius[after, nodes].copy()
        from scipy.interpolate import PchipInterpolator

        near = slice(max(after - 2, 0), after + 2)
        return PchipInterpolator(self.times[near], self.celsius[near, nodes])(float(time))

    def probe(self, point: Any, times: np.ndarray) -> np.ndarray:
        """°C at one point, at many times."""
        from scipy.interpolate import PchipInterpolator

        nodes, weights = self.locate(point)
        return PchipInterpolator(self.times, self.celsius[:, nodes] @ weights)(
            times.clip(0, self.times[-1])
        )

    def locate(self, point: Any) -> tuple[np.ndarray, np.ndarray]:
        """The nodes round a user's point, and their weights."""
        mesh = self.mesh
        axes = COORDINATES[mesh.form][: mesh.dimension]
        try:
            if mesh.form == "slab":  # y alone, or (x, y)
                place = parse_point(1, 2)(point if isinstance(point, tuple | list) else [point])[
                    -1:
                ]
            else:
                place = parse_point(mesh.dimension)(point)
        except ValueError as error:
            raise CaseError(
                f"point = {point!r}, as ({', '.join(axes)}): {error}", value=point
            ) from None
        if (found := mesh.locate(np.array(place, dtype=float))) is None:
            spans = zip(axes, mesh.points.min(axis=0), mesh.points.max(axis=0), strict=True)
            extent = ", ".join(
                f"{axis} from {low:.4g} to {high:.4g} m" for axis, low, high in spans
            )
            raise CaseError(
                f"point = {point!r}: it is outside the body, which has {extent}", value=point
            )
        return found

    @functools.cached_property
    def stresses(self) -> "Stresses":
        from thermoforge.metal.stress import Stresses

        return Stresses(self.mesh, materials_of(self.body), self.made_of)

    def stress_fields(self, time: float | None) -> dict[str, np.ndarray]:
        """In MPa, but for the ratio."""
        fields = self.stresses.fields(self.celsius_at(time) + ZERO_CELSIUS)
        return {name: v if name == "stress_ratio" else v / 1e6 for name, v in fields.items()}

    def final_state(self) -> dict[str, Any]:
        return {
            "name": self.name or None,
            "form": self.mesh.form,
            "points": self.mesh.points,
            "cells": self.mesh.cells.astype(np.int64),
            "temperature": self.celsius[-1] + ZERO_CELSIUS,
            "scale": self.final_scale,
        }
