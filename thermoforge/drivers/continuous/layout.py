"""The radiation zones of a continuous furnace, and their direct exchange areas (Hottel's method).

Tracing rays among all the pieces of stock would cost too much. So the furnace is split in two, by a
device of this project's own:

- The *channel* is the furnace's inside in 3-D, with the stock as a plane. Its gas is cut lengthwise
  into well-stirred zones, the *bays*.
- The plane is cut into equal *stations*. Each has a *cell*: the 2-D section of a piece between its
  neighbours, with the floor under it.

A *window* is the imaginary surface between a station's cell and the channel. Each station has one
on top. Over a *pit*, the chamber under the stock, the cell's floor is a second window.

The zones are numbered with the cells' first, station by station, each with its stock's zones and
then its floor's. The channel's surfaces follow. The windows are eliminated, and are not zones.
``furnace.zones`` are another thing: the lengths that the user declares, such as the soaking zone.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from thermoforge.drivers.continuous.stock import stock_of
from thermoforge.geometry.channel import Channel, bays_of, profile_steps
from thermoforge.model.base.declaration import refuse
from thermoforge.model.base.numerics import zone_size_field
from thermoforge.model.bodies.shapes import length_of
from thermoforge.model.cases.enclosure import MAX_GAS_ZONES, MAX_ZONES
from thermoforge.model.cases.production import Continuous
from thermoforge.radiation.ray_paths import trace_scene

# The resolution and the numbers of rays are this project's own choices.
_DEFAULT_BAY_COUNT = 24  # along the furnace
_STATIONS_PER_BAY = 1.25
_MIN_STATIONS = 4
_MAX_FINENESS = 2
_RAYS_PER_ZONE = 1500
_MAX_RAYS = 400 * _RAYS_PER_ZONE


class ChannelLayout:
    """The zones of one case. Their areas are known only after ``trace_rays``."""

    reciprocal = False  # through the windows, s_ij = s_ji holds only nearly

    def __init__(self, case: Continuous, thermocouples: Sequence[tuple[int, bool]]) -> None:
        """A thermocouple is given by an index in ``furnace.zones``, and whether it is in a pit."""
        furnace = case.furnace
        self.length = sum(zone.length for zone in furnace.zones)  # m
        default_bay_length = self.length / _DEFAULT_BAY_COUNT
        unrefined_bay_length = case.numerics.zone_size or default_bay_length
        bay_length = unrefined_bay_length / case.numerics.refine
        # How much finer than by default the cells' zones and the lining's nodes are.
        self.fineness = min(default_bay_length / bay_length, _MAX_FINENESS)
        # The 1e-9 keeps rounding from adding a station when the product is a whole number.
        station_count = math.ceil(self.length / bay_length * _STATIONS_PER_BAY - 1e-9)
        self.station_count = max(station_count, _MIN_STATIONS)
        _check_count(case, self.station_count, MAX_GAS_ZONES, "stations")
        self.bays = bays_of(profile_steps(furnace), unrefined_bay_length, case.numerics.refine)
        self.gases = len(self.bays)  # the number of gas zones
        _check_count(case, len(self.bays), MAX_GAS_ZONES, "gas zones")

        self.station_edges = np.linspace(0, self.length, self.station_count + 1)  # m
        # m: the width that the stock covers. ``rows`` pieces lie end to end across the furnace.
        # It is 0 if the pieces have no declared length.
        covered_width = case.rows * float(length_of(case.stock.shape) or 0)
        channel = Channel(furnace, self.bays, self.station_edges, covered_width)
        channel.scene.sensors = [
            channel.thermocouple(zone, pit, furnace.zones[zone].thermocouple)
            for zone, pit in thermocouples
        ]
        self.channel = channel
        stock = stock_of(case, channel.stock_width * self.station_edges[1], self.fineness)
        self.stock = stock  # one station's: its zones, and its cell's direct exchange areas

        self.first_channel_zone = self.station_count * stock.zone_count
        floor_zone_count = stock.zone_count - stock.metal_zone_count
        cell_kinds = ["stock"] * stock.metal_zone_count + ["floor"] * floor_zone_count
        channel_kinds = [surface.kind for surface in channel.surfaces]
        self.kinds = np.array(cell_kinds * self.station_count + channel_kinds)
        _check_count(case, (self.kinds != "floor").sum(), MAX_ZONES, "zones besides the floor's")
        # [zone, 2]: where each zone starts and ends, in m from the charging door.
        station_spans = np.column_stack([self.station_edges[:-1], self.station_edges[1:]])
        cell_spans = station_spans.repeat(stock.zone_count, axis=0)
        self.spans = np.vstack([cell_spans, [surface.span for surface in channel.surfaces]])

    def trace_rays(self) -> None:
        """Trace the channel's rays, and find the zones' areas for radiation and convection."""
        scene = self.channel.scene
        self.ray_paths = trace_scene(scene, min(_RAYS_PER_ZONE * len(scene.zones), _MAX_RAYS))
        self.defect = self.ray_paths.defect  # the closure error of the view factors
        # Methods, which give each thermocouple's bays, their volumes and the mean beam length.
        self.sensor_gases = self.ray_paths.sensor_gases
        self.volumes = self.ray_paths.volumes
        self.beam_length = self.ray_paths.beam_length
        self._cell_direct_areas = self._direct_areas_of_cells()
        # By the summation rule, a zone's area is the sum of its direct exchange areas.
        cell_zone_areas = self._cell_direct_areas[: self.first_channel_zone].sum(axis=1)
        self.areas = np.append(cell_zone_areas, self.ray_paths.areas[self.channel.window_count :])
        self._wetted_areas = self._find_wetted_areas()
        self.exposed = self._wetted_areas.sum(axis=1)  # m² open to convection, [zone]

    def _direct_areas_of_cells(self) -> np.ndarray:
        """m², square: all the cells' zones, then the top windows, then the windows onto pits."""
        stock = self.stock
        pit_fractions = self.channel.pit_fraction  # of each station's length
        # A cell's matrix lists its zones, and lastly its top window, which is no floor.
        is_floor = np.append(self.kinds[: stock.zone_count] == "floor", False)
        matrices = []
        for pit_fraction in pit_fractions.clip(0, 1 - 1e-9):  # so that no zone's area is zero
            # [new zone, old zone]. Each floor zone gives this fraction of its area to an extra,
            # last zone: the window onto the pit. Every other zone is kept whole.
            split = np.vstack([np.diag(1 - pit_fraction * is_floor), pit_fraction * is_floor])
            matrices.append(split @ stock.direct_areas @ split.T)
        size = stock.zone_count + 2  # with the two windows
        rows = np.arange(self.station_count * size).reshape(self.station_count, size)
        order = np.concatenate([rows[:, :-2].ravel(), rows[:, -2], rows[pit_fractions > 0, -1]])
        return block_diag(*matrices)[np.ix_(order, order)]

    def _find_wetted_areas(self) -> np.ndarray:
        """m², [zone, bay]: the area on which each bay's gas convects.

        A cell's zone is assumed to be swept by the gas beyond a window over the fraction
        min(2 F, 1) of its area, where F is its view factor to that window.
        """
        in_cells = self.first_channel_zone  # the number of the cells' zones
        windows = self.channel.window_count
        areas = self.areas[:in_cells, None]
        openness = (2 * self._cell_direct_areas[:in_cells, in_cells:] / areas).clip(0, 1)
        openness /= openness.sum(axis=1, keepdims=True).clip(1)  # two windows sweep no more than 1
        channel_wetted = self.ray_paths.wetted_areas()
        # [window, bay]: the fraction of each window that lies against each bay.
        bay_fractions = channel_wetted[:windows] / self.ray_paths.areas[:windows, None]
        return np.vstack([areas * openness @ bay_fractions, channel_wetted[windows:]])

    def wetted_areas(self) -> np.ndarray:
        """m², [zone, bay]: the area on which each bay's gas convects."""
        return self._wetted_areas

    def direct_areas(self, absorption: np.ndarray) -> np.ndarray:
        """The direct exchange areas s, in m², for one grey gas's ``absorption`` (1/m, [bay]).

        Its columns are the emitters: the surface zones, the surroundings (one zone, for rays that
        escape) and the bays. Its rows are the emitters and then the thermocouples.

        A window has two faces, one in its cell and one in the channel. Each face gives out,
        diffusely, all that falls on the other. Let w stand for the faces, whose areas are A, and z
        for all the rest. With J a surface's radiosity or a bay's black-body emissive power,

            A J_w = X (s_wz J_z + s_ww J_w),

        where X exchanges the two faces of each window. Eliminating J_w gives

            s = s_zz + s_zw (I - X s_ww / A)⁻¹ X s_wz / A.
        """
        channel = self.ray_paths.direct_areas(absorption)  # its windows come first
        cells = self._cell_direct_areas  # its windows come last
        windows = self.channel.window_count
        in_cells = self.first_channel_zone  # the number of the cells' zones
        # Among the zones and among the faces alike, the cells' come before the channel's.
        s_zz = block_diag(cells[:in_cells, :in_cells], channel[windows:, windows:])
        s_wz = block_diag(cells[in_cells:, :in_cells], channel[:windows, windows:])
        s_zw = block_diag(cells[:in_cells, in_cells:], channel[windows:, :windows])
        s_ww = block_diag(cells[in_cells:, in_cells:], channel[:windows, :windows])
        areas = np.append(cells[in_cells:].sum(axis=1), self.ray_paths.areas[:windows])[:, None]
        other_face = np.roll(np.arange(2 * windows), windows)
        face_radiosities = np.linalg.solve(  # for a unit radiosity of each zone
            np.eye(2 * windows) - s_ww[other_face] / areas, s_wz[other_face] / areas
        )
        return s_zz + s_zw @ face_radiosities

    def contact_conductance(self) -> np.ndarray:
        """W/K, [zone, zone]: between the stock and the floor on which it rests."""
        without_window = self.stock.contact_conductance[:-1, :-1]
        all_cells = np.kron(np.diag(1 - self.channel.pit_fraction.clip(0, 1)), without_window)
        return np.pad(all_cells, (0, len(self.kinds) - self.first_channel_zone))

    def zone_fractions(self, spans: np.ndarray, zone_edges: np.ndarray) -> np.ndarray:
        """The fraction of each span that lies in each of ``furnace.zones``, [furnace's zone, span].

        ``spans`` [span, 2] and those zones' ``zone_edges`` are in m from the charging door.
        """
        overlap = np.diff(zone_edges[:, None].clip(spans[:, 0], spans[:, 1]), axis=0)
        return overlap / np.diff(spans).T


def _check_count(case: Continuous, count: int, limit: int, what: str) -> None:
    if count > limit:
        refuse(
            case.numerics,
            zone_size_field(case.numerics),
            f"there would be {count} {what}, and the limit is {limit}; expected coarser zones",
        )
