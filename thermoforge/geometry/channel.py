"""The radiating surfaces and the gas zones of a continuous furnace, which is a long channel.

x runs along the furnace from the charging door, y is up from the stock, and z is across, from the
centre line. Lengths are in m. A sloping roof is drawn as level *steps*.

station   one of the equal lengths into which the stock is divided along x
window    a station's part of the plane y = 0, which stands for the stock here; what happens
          between the pieces, behind that plane, is the business of ``cell.py``
pit       a chamber under the stock, which then lies on water-cooled pipes, the *skids*
bay       a gas zone: a length of one step, either over the stock or in a pit

Surface and gas zones are those of Hottel's zonal method. A *furnace zone*, as in ``furnace.zones``
and ``Bay.zone``, is a length of the furnace that the user declares, such as the soaking zone.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thermoforge.geometry.scene import Polygons, Scene, box_region, oriented_towards
from thermoforge.geometry.tiles import COINCIDENCE_TOLERANCE
from thermoforge.meshes import gmsh_model
from thermoforge.meshes.coincidence import snap_points
from thermoforge.meshes.gmsh_process import run_in_gmsh
from thermoforge.model.furnaces.continuous import ContinuousFurnace, Skids, entry_and_exit, skids_of
from thermoforge.runtime import cache

Span = tuple[float, float]  # the start and the end of an interval

# m; y of a pit's ceiling, just under the plane of the stock. Two faces that stand back to back
# in one plane are taken to touch, and would see each other in place of their chambers.
_PIT_CEILING = -1e-3
_STEPS_PER_SLOPE = 3  # by default
_THERMOCOUPLE_HEIGHT = 0.85  # of the way from the stock to the roof, or to a pit's floor
_UP = (0, 1, 0)
_DOWN = (0, -1, 0)


class Bay(NamedTuple):
    """A gas zone, or a whole step before it is cut into gas zones."""

    zone: int  # the index of the furnace zone that it lies in
    start: float  # x
    end: float  # x
    height: float  # y of the roof; or of a pit's floor, which is negative


def profile_steps(furnace: ContinuousFurnace) -> list[Bay]:
    """The steps of the long section: those over the stock, and then the pits', each along x.

    They are the rectangles that gmsh draws from the script ``geometries/channel.geo``.
    """
    # The roof's height and the pit's depth, at the two ends of each furnace zone.
    roofs = [entry_and_exit(zone.roof) for zone in furnace.zones]
    pits = [entry_and_exit(zone.pit) for zone in furnace.zones]
    step_counts = []
    for zone, roof, pit in zip(furnace.zones, roofs, pits, strict=True):
        is_sloped = roof[0] != roof[1] or pit[0] != pit[1]
        step_counts.append(zone.sections or (_STEPS_PER_SLOPE if is_sloped else 1))
    parameters = {
        "length": [float(zone.length) for zone in furnace.zones],
        "sections": step_counts,
        "roof_entry": [roof[0] for roof in roofs],
        "roof_exit": [roof[1] for roof in roofs],
        "pit_entry": [pit[0] for pit in pits],
        "pit_exit": [pit[1] for pit in pits],
    }

    def draw() -> cache.Arrays:
        return {"boxes": run_in_gmsh(gmsh_model.surface_boxes, "channel", parameters)}

    key = ("channel", parameters, gmsh_model.scripts_text(), cache.code_version("meshes"))
    # Each rectangle's furnace zone, counted from 1, and the two corners of its bounding box.
    zone_numbers, starts, bottoms, _, ends, tops, _ = cache.cached("geometry", key, draw)["boxes"].T
    # One step's end must be exactly the next one's start.
    starts, ends = snap_points(np.array([starts, ends])[..., None], COINCIDENCE_TOLERANCE)[..., 0]
    heights = bottoms + tops  # one of the two is the plane y = 0
    rows = np.column_stack([zone_numbers - 1, starts, ends, heights]).tolist()
    steps = [Bay(int(zone), start, end, height) for zone, start, end, height in rows]
    return sorted(steps, key=lambda step: (step.height < 0, step.start))


def bays_of(steps: Sequence[Bay], size: float, refine: float) -> list[Bay]:
    """Cut each step into equal bays that are no longer than ``size`` / ``refine``.

    Unrefined, a step has one bay or an even number. So a study of convergence halves them exactly.
    """
    bays = []
    for step in steps:
        count = math.ceil((step.end - step.start) / size - 1e-9)  # round-off must not add a bay
        if count > 1:
            count += count % 2
        count = math.ceil(count * refine - 1e-9)
        edges = np.linspace(step.start, step.end, count + 1).tolist()
        bays += [step._replace(start=start, end=end) for start, end in itertools.pairwise(edges)]
    return bays


def _rectangle(
    x: Sequence[float], y: Sequence[float], z: Sequence[float], normal: Sequence[float]
) -> np.ndarray:
    """The corners of a rectangle that faces ``normal``. Two axes have two bounds, the third one."""
    corners = np.array(list(itertools.product(x, y, z)), dtype=float)
    return oriented_towards(corners[[0, 1, 3, 2]], normal)  # in order round the edge


class Surface(NamedTuple):
    """A surface zone that is not a window. Its ``kind`` is one of:

    "roof", "side"   the lining; a side may also be an end wall, or the riser between two steps
    "hearth"         the floor of a pit
    "margin"         the solid hearth beside the stock
    "passive"        either face of the plane beside the stock over a pit, which only reflects
    "skid"           the skids in one bay
    """

    kind: str
    span: Span  # along x
    bay: int | None = None  # the bay that it belongs to; None in the plane of the stock


class Channel:
    """The furnace's scene. Its zones are the windows' upper faces, their lower faces over the pits,
    and then ``surfaces``. Its gas zones are the bays."""

    def __init__(
        self,
        furnace: ContinuousFurnace,
        bays: Sequence[Bay],
        station_edges: np.ndarray,
        stock_width: float,
    ) -> None:
        self.scene = Scene()
        self.bays = bays
        self.surfaces: list[Surface] = []
        self._half_width = furnace.width / 2
        # The stock's edges are at z = ±edge, and the margins lie between them and the side walls.
        edge = self._half_width
        margins: list[Span] = []
        if stock_width < furnace.width * (1 - 1e-6):  # no margins of mere round-off
            edge = stock_width / 2
            margins = [(-self._half_width, -edge), (edge, self._half_width)]
        self.stock_width = 2 * edge

        stations = list(itertools.pairwise(station_edges.tolist()))
        self.pit_fraction = np.zeros(len(stations))  # of each station's length, over a pit
        self._add_windows(stations, (-edge, edge))
        self.window_count = len(self.scene.zones)

        if margins:
            for span, pit_fraction in zip(stations, self.pit_fraction, strict=True):
                kind = "passive" if pit_fraction > 0.5 else "margin"
                self._add(kind, span, [_rectangle(span, [0], z, _UP) for z in margins])
        for index, bay in enumerate(bays):
            self._add_bay(index, bay)
            span = bay.start, bay.end
            is_pit = bay.height < 0
            if is_pit and margins:
                ceiling = [_rectangle(span, [_PIT_CEILING], z, _DOWN) for z in margins]
                self._add("passive", span, ceiling)
            skids = skids_of(furnace) if is_pit else None
            if skids:
                half_width = max(edge, skids.count * skids.diameter)  # so no two skids overlap
                self._add("skid", span, _skid_pipes(skids, span, half_width), index)

    def _add_windows(self, stations: Sequence[Span], across: Span) -> None:
        """Add both faces of the windows to the scene, and fill in ``pit_fraction``."""
        for span in stations:
            self.scene.add("stock", [_rectangle(span, [0], across, _UP)])
        pits = self._pit_spans()
        for station, (start, end) in enumerate(stations):
            overlaps = [(max(start, a), min(end, b)) for a, b in pits]
            overlaps = [(a, b) for a, b in overlaps if b - a > 1e-7 * (end - start)]  # no slivers
            if overlaps:
                faces = [_rectangle(span, [_PIT_CEILING], across, _DOWN) for span in overlaps]
                self.scene.add("stock", faces)
                self.pit_fraction[station] = sum(b - a for a, b in overlaps) / (end - start)

    def _pit_spans(self) -> list[Span]:
        """The span of each unbroken run of bays under the stock."""
        pits: list[Span] = []
        for bay in self.bays:
            if bay.height >= 0:
                continue
            if pits and pits[-1][1] == bay.start:
                pits[-1] = (pits[-1][0], bay.end)
            else:
                pits.append((bay.start, bay.end))
        return pits

    def _add(self, kind: str, span: Span, polygons: Polygons, bay: int | None = None) -> None:
        self.scene.add(kind, polygons)
        self.surfaces.append(Surface(kind, span, bay))

    def _add_bay(self, index: int, bay: Bay) -> None:
        """Add the bay's roof or floor, its two side walls as one zone, its ends, and its gas."""
        span = (bay.start, bay.end)
        across = (-self._half_width, self._half_width)
        sign = math.copysign(1, bay.height)  # 1 over the stock, and -1 in a pit
        roof_or_floor = _rectangle(span, [bay.height], across, (0, -sign, 0))
        self._add("roof" if sign > 0 else "hearth", span, [roof_or_floor], index)
        stock_level = 0.0 if sign > 0 else _PIT_CEILING
        walls = [_rectangle(span, (stock_level, bay.height), [z], (0, 0, -z)) for z in across]
        self._add("side", span, walls, index)
        for x, inward, neighbour in ((bay.start, 1, index - 1), (bay.end, -1, index + 1)):
            # This end is open as far as the height of a bay that adjoins it on the same side of the
            # stock. The rest is a riser between two steps, or an end wall.
            open_to = stock_level
            if 0 <= neighbour < len(self.bays):
                other = self.bays[neighbour]
                if x in (other.start, other.end) and other.height * sign > 0:
                    open_to = other.height
            if abs(open_to) < abs(bay.height) - 1e-9:
                end_wall = _rectangle([x], (open_to, bay.height), across, (inward, 0, 0))
                self._add("side", span, [end_wall], index)
        low, high = (0, np.inf) if sign > 0 else (-np.inf, 0)
        self.scene.gases.append(box_region((bay.start, low, -np.inf), (bay.end, high, np.inf)))

    def thermocouple(self, zone: int, pit: bool, along: float | None) -> np.ndarray:
        """The points, [point, xyz], whose mean a furnace zone's thermocouple reads.

        They are just under the roof, or low in the ``pit``. There is one at the fraction ``along``
        of the zone's length; or, if that is None, one in the middle of each of the zone's bays.
        """
        bays = [bay for bay in self.bays if bay.zone == zone and (bay.height < 0) == pit]
        if along is None:
            return np.array(
                [[(bay.start + bay.end) / 2, _THERMOCOUPLE_HEIGHT * bay.height, 0] for bay in bays]
            )
        x = bays[0].start + along * (bays[-1].end - bays[0].start)
        bay = next((bay for bay in bays if x <= bay.end), bays[-1])
        inset = 0.01 * (bay.end - bay.start)  # so that the point is in no wall
        x = np.clip(x, bay.start + inset, bay.end - inset)
        return np.array([[x, _THERMOCOUPLE_HEIGHT * bay.height, 0]])


def _skid_pipes(skids: Skids, span: Span, half_width: float) -> Polygons:
    """Square pipes with the round ones' perimeter, evenly spaced within z = ±``half_width``."""
    side = skids.diameter * math.pi / 4
    gap = 1e-4  # m; it keeps a pipe from touching the ceiling, or the next bay's pipe
    top = _PIT_CEILING - gap
    polygons = []
    for z in (np.arange(skids.count) + 0.5) * 2 * half_width / skids.count - half_width:
        box = [(span[0] + gap, span[1] - gap), (top - side, top), (z - side / 2, z + side / 2)]
        for axis, end in itertools.product(range(3), range(2)):  # the box's six faces
            face: list[Sequence[float]] = list(box)
            face[axis] = [box[axis][end]]
            outward = np.eye(3)[axis] * (2 * end - 1)
            polygons.append(_rectangle(face[0], face[1], face[2], outward))
    return polygons
