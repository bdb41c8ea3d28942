"""One body of a finished run: its mesh, and its temperature and stress at any point and time.

Between nodes a field is linear within each cell. Between stored times it follows a monotone
piecewise cubic (PCHIP), which cannot overshoot. Stress is not stored: the thermoelastic problem is
solved on request, from the temperature field.

A mesh has one of four *forms*: "slab" (1-D, in y), "section" (the cross-section of a long body, in
x and y), "revolved" (axisymmetric, in r and y) or "solid" (3-D). A 2-D mesh may have been solved in
3-D by repeating it at *stations*: positions z along a section's length, or angles round the axis.
The *solved nodes* are then those of all the stations, and the *mesh nodes* stand for the middle
section, or for the mean round the axis. With one station the two are the same.

*Scale* is the oxide on the surface. A *support* is a pier or the like, on which the charge rests.
Lengths are in metres and times in seconds. A ``time`` of ``None`` means the last stored time.
"""

import functools
import math
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from thermoforge.errors import CaseError, ModelWarning
from thermoforge.meshes.mesh import Mesh
from thermoforge.meshes.stations import Stations, station_weights
from thermoforge.meshes.whole import WholeBody
from thermoforge.model.base.declaration import point_parser
from thermoforge.model.base.earlier_result import EarlierResult
from thermoforge.model.bodies.body import COORDINATES, Body, Support, materials_of, orientation_of
from thermoforge.model.bodies.hull import Pose
from thermoforge.model.bodies.shapes import length_of, taper_of, widening_of
from thermoforge.model.codec import fingerprint
from thermoforge.model.materials.material import is_austenite
from thermoforge.units import ZERO_CELSIUS

if TYPE_CHECKING:
    from thermoforge.metal.stress import Stresses


class InterpolationPoint(NamedTuple):
    """Where a point lies in a mesh. A field's value there is ``field[nodes] @ weights``."""

    nodes: np.ndarray  # the corners of the cell that holds the point
    weights: np.ndarray  # the point's barycentric coordinates in that cell
    station: float | None = None  # z in m, or the angle in radians, of a 3-D point on a 2-D mesh


class StoredBody:
    """Body number ``index`` of a result's dataset, with ``body`` as the user declared it.

    ``in_batch`` says that it was part of a batch's charge, and so has a position in a furnace.
    """

    def __init__(
        self, dataset: xr.Dataset, index: int, body: Body | Support, in_batch: bool
    ) -> None:
        data = dataset.variables  # indexing the dataset itself takes time for each of its variables
        key = f"body{index}"
        points = data[f"{key}_points"]
        self.index = index
        self.body = body
        self.in_batch = in_batch
        self.is_support = isinstance(body, Support)
        self.name: str = points.attrs["name"]
        self.mesh = Mesh(points.attrs["form"], points.to_numpy(), data[f"{key}_cells"].to_numpy())
        orientation = orientation_of(body) if in_batch else Pose()
        self.pose = orientation._replace(origin=self._origin(points.attrs["at"]))
        self.made_of = data[f"{key}_material"].to_numpy().astype(int)  # [cell], material's index
        self.final_scale = data[f"{key}_scale"].to_numpy()  # thickness in m, [mesh node]

        # A body's temperatures are NaN after it is taken out, and those times are dropped.
        celsius = data[f"{key}_temperature"].to_numpy()
        time_count = int(np.isfinite(celsius[:, 0]).sum())
        self.times = data["time"].to_numpy()[:time_count]
        self.celsius = celsius[:time_count]  # [time, mesh node]
        self.final_mean = float(data["body_mean"][index, time_count - 1])  # °C
        self._final_mass_and_heat = {}  # kg, and specific enthalpy in J/kg
        if "body_heat" in data:
            for name in ("mass", "heat"):
                self._final_mass_and_heat[name] = float(data[f"body_{name}"][index, time_count - 1])

        # Only a section has a length, and an infinitely long one has none.
        self.length = length_of(body.shape) if self.mesh.form == "section" else None
        self.stations = Stations.single(self.mesh, self.length or 1)
        self._solved_celsius = self.celsius  # [time, solved node]
        self._solved_scale = self.final_scale  # m, [solved node]
        if f"{key}_stations" in data:
            positions = data[f"{key}_stations"].to_numpy()
            node_of = data[f"{key}_node_of"].to_numpy()  # [station, mesh node] -> solved node
            widening = widening_of(body.shape)
            self.stations = Stations(self.mesh, positions, self.stations.bounds, node_of, widening)
            self._solved_celsius = data[f"{key}_whole_temperature"].to_numpy()[:time_count]
            self._solved_scale = data[f"{key}_whole_scale"].to_numpy()

    def _origin(self, at: Any) -> tuple[float, float, float]:
        """The body's origin in the furnace's coordinates, from the position that was stored."""
        if len(at) == 3:
            return tuple(at)
        # A file of format 1 stores no z, and its bodies are centred on z = 0.
        if self.mesh.form != "solid":
            return at[0], at[1], 0.0
        z = self.mesh.points[:, -1]
        return at[0], at[1], -(z.min() + z.max()) / 2

    def celsius_at(self, time: float | None) -> np.ndarray:
        """The temperature field in °C, [mesh node]."""
        return self._interpolate_in_time(time, self.celsius)

    def _interpolate_in_time(self, time: float | None, history: np.ndarray) -> np.ndarray:
        """``history``, which is [time, node], at one time."""
        if time is None:
            return history[-1].astype(float)
        if time > self.times[-1] * (1 + 1e-9):
            raise CaseError(
                f"time = {time!r}: expected no later than {self.times[-1]:.6g} s, "
                "when the run ended or the body was taken out"
            )
        after = int(np.searchsorted(self.times, time).clip(max=len(self.times) - 1))
        if self.times[after] <= time:
            return history[after].astype(float)
        from scipy.interpolate import PchipInterpolator

        # The cubic over one interval depends only on two stored times on either side.
        near = slice(max(after - 2, 0), after + 2)
        return PchipInterpolator(self.times[near], history[near])(float(time))

    @functools.cached_property
    def whole(self) -> WholeBody:
        """The whole body as a mesh of tetrahedra, made by extruding or revolving a 2-D mesh."""
        if self.mesh.form == "slab" or (self.mesh.form == "section" and not self.length):
            raise CaseError("whole = True: this body is endless; expected a shape with a length")
        return WholeBody(self.stations)

    def whole_celsius_at(self, time: float | None) -> np.ndarray:
        """The temperature field in °C, at the points of ``whole``."""
        return self.whole.values(self._interpolate_in_time(time, self._solved_celsius))

    def _histories_and_weights(self, point: Any) -> tuple[np.ndarray, np.ndarray]:
        """The histories in °C, [time, node], of the nodes round a point, and their weights.

        With several stations, a node's weight is its weight in the cell times that of its station.
        """
        nodes, weights, station = self.locate(point)
        if station is None or not self.stations.is_multiple:
            self._warn_near_end(station)
            return self.celsius[:, nodes], weights
        (per_station,) = station_weights(self.mesh.form, self.stations.places, np.array([station]))
        is_used = per_station > 0
        solved_nodes = self.stations.node_of[is_used][:, nodes].ravel()
        solved_weights = np.outer(per_station[is_used], weights).ravel()
        return self._solved_celsius[:, solved_nodes], solved_weights

    def _warn_near_end(self, station: float | None) -> None:
        """Warn of a point within one width of the end of a body whose ends were not solved."""
        width = np.ptp(self.mesh.points, axis=0).min()
        if self.in_batch and self.length and station and abs(station) > self.length / 2 - width:
            warnings.warn(
                f"{self.name!r} was solved on its middle section, which this point near its end "
                "does not follow. Solve it with Numerics(bodies='solid').",
                ModelWarning,
                stacklevel=5,  # the user's call of ``temperature``
            )

    def celsius_at_point(self, point: Any, time: np.ndarray | float | None) -> Any:
        """°C at one point, at one time or at an array of times."""
        histories, weights = self._histories_and_weights(point)
        if not isinstance(time, np.ndarray):
            return self._interpolate_in_time(time, histories) @ weights
        from scipy.interpolate import PchipInterpolator

        last = self._interpolate_in_time(float(time.max()), histories)  # it refuses a late time
        if len(self.times) == 1:
            return last @ weights
        return PchipInterpolator(self.times, histories)(time.clip(max=self.times[-1])) @ weights

    def point_history(self, point: Any, times: np.ndarray) -> np.ndarray:
        """°C at one point, at many times. Times outside the stored range are clipped to it."""
        from scipy.interpolate import PchipInterpolator

        histories, weights = self._histories_and_weights(point)
        return PchipInterpolator(self.times, histories @ weights)(times.clip(0, self.times[-1]))

    def locate(self, point: Any) -> InterpolationPoint:
        """Find a user's point, which is a tuple of lengths in the body's own coordinates."""
        mesh = self.mesh
        position = self._parse_point(point)
        station = None
        if len(position) > mesh.dimension:  # a 3-D point on a 2-D mesh
            x, y, z = position
            if mesh.form == "section":
                # Clipped, since past the end of a taper the scale may reach zero.
                scale = self.stations.scale_at(np.clip(z, *self.stations.bounds[[0, -1]]))
                position = (x / scale, y / scale)
                station = z
            else:
                position = (math.hypot(x, z), y)
                station = math.atan2(z, x)
        nodes_and_weights = mesh.locate(np.array(position, dtype=float))
        is_past_end = self.length and abs(station or 0) > self.length / 2 * (1 + 1e-6)
        if nodes_and_weights is None or is_past_end:
            raise CaseError(
                f"point = {point!r}: it is outside the body, which has {self._describe_extent()}",
                value=point,
            )
        return InterpolationPoint(*nodes_and_weights, station)

    @property
    def _axis_names(self) -> Sequence[str]:
        return COORDINATES[self.mesh.form][: self.mesh.dimension]

    def _parse_point(self, point: Any) -> tuple[float, ...]:
        """The point's coordinates in metres: one for each of the mesh's axes, or (x, y, z)."""
        try:
            if self.mesh.form == "slab":  # y alone, or (x, y), of which only y matters
                coordinates = point if isinstance(point, tuple | list) else [point]
                return point_parser(1, 2)(coordinates)[-1:]
            allowed_counts = range(self.mesh.dimension, 4)
            return point_parser(*allowed_counts)(point)
        except ValueError as error:
            expected = f"({', '.join(self._axis_names)})"
            if self.mesh.dimension == 2:
                expected += " or (x, y, z)"
            raise CaseError(f"point = {point!r}, as {expected}: {error}", value=point) from None

    def _describe_extent(self) -> str:
        points = self.mesh.points
        spans = list(zip(self._axis_names, points.min(axis=0), points.max(axis=0), strict=True))
        if self.length:
            spans.append(("z", -self.length / 2, self.length / 2))
        extent = ", ".join(f"{axis} from {low:.4g} to {high:.4g} m" for axis, low, high in spans)
        return extent + (
            ", and tapers from that x and y at z = 0" if self.stations.widening else ""
        )

    @functools.cached_property
    def stresses(self) -> "Stresses":
        """The solver of thermoelastic stress on this mesh, assembled when first needed."""
        from thermoforge.metal.stress import Stresses

        return Stresses(self.mesh, materials_of(self.body), self.made_of)

    def stress_fields(self, time: float | None) -> dict[str, np.ndarray]:
        """Fields by name, each [mesh node].

        ``stress`` is the greatest principal stress in MPa, and ``stress_ratio`` that stress over
        the strength. The components, such as ``stress_axial``, follow in MPa.
        """
        fields = self.stresses.fields(self.celsius_at(time) + ZERO_CELSIUS)
        return {
            name: values if name == "stress_ratio" else values / 1e6
            for name, values in fields.items()
        }

    def _is_austenite(self) -> bool:
        """Whether the body ends as austenite, judged by the history of its hottest point."""
        earlier = self.body.initial
        began_as_austenite = isinstance(earlier, EarlierResult) and any(
            state.get("austenite") and state["name"] in (self.name, None)
            for state in earlier.bodies
        )
        return is_austenite(self.celsius.max(axis=1) + ZERO_CELSIUS, began_as_austenite)

    def final_state(self) -> dict[str, Any]:
        """What a later run needs in order to continue from this body. The keys are stored in files.

        Temperatures are in K. The ``whole_*`` arrays are [station, mesh node].
        """
        state = {
            "name": self.name or None,
            "form": self.mesh.form,
            "points": self.mesh.points,
            "cells": self.mesh.cells.astype(np.int64),
            "temperature": self.celsius[-1] + ZERO_CELSIUS,
            "scale": self.final_scale,
        }
        if self._final_mass_and_heat:
            materials = materials_of(self.body)
            if len(materials) == 1:  # enough to keep the mass and the heat in another shape
                state |= self._final_mass_and_heat
                state["length"] = float(self.length or 1)
                state["material"] = fingerprint(materials[0])
        if self._is_austenite():
            state["austenite"] = True
        if self.stations.is_multiple:
            node_of = self.stations.node_of
            state["stations"] = self.stations.places
            final_celsius = self._solved_celsius[-1, node_of].astype(float)  # stored as float32
            state["whole_temperature"] = final_celsius + ZERO_CELSIUS
            state["mean"] = self.final_mean + ZERO_CELSIUS
            state["whole_scale"] = self._solved_scale[node_of]
        if self.stations.widening:
            state["taper"] = taper_of(self.body.shape)
        if self.is_support:
            state["is_support"] = True
        return state
