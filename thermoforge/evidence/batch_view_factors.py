"""A batch's view factors, which come from rays alone, against those of ``view_factor``."""

from collections.abc import Callable, Sequence

import numpy as np

from thermoforge.evidence.benchmarks import Benchmark
from thermoforge.layout.batch import BatchLayout
from thermoforge.layout.configuration import Configuration
from thermoforge.model.base.numerics import Numerics
from thermoforge.model.bodies.body import Body
from thermoforge.model.bodies.shapes import Cylinder
from thermoforge.model.furnaces.heating import HotWalls
from thermoforge.model.furnaces.places import ChamberFurnace, OpenAir, Place, RoundFurnace
from thermoforge.radiation.view_factors import view_factor
from thermoforge.units import Q

_WIDTH, _HEIGHT, _LENGTH = 2.3, 1.7, 4.1  # m
_DIAMETER = 0.13  # m, of the bars
_BAR_LENGTH = 40.0  # m; long enough to stand for an endless bar
_PITCHES = (0.15, 0.29)  # m
_BARS_IN_ROW = 9
_TOLERANCE = 3e-3


def _traced(place: Place, charge: Sequence[Body] = ()) -> Callable[[str, str], float]:
    """The view factor from one wall or body to another, by name, as a batch finds it."""
    numerics = Numerics(bodies="section")
    layout = BatchLayout(Configuration(place, tuple(charge), False, numerics, hot_face=300.0))
    layout.draw_zones()
    paths = layout.ray_paths([True] * len(charge), hearth_out=isinstance(place, OpenAir))
    areas = paths.direct_areas(np.zeros(paths.gases))
    zones = {str(each.piece.name): list(each.zones) for each in layout.charge}
    for name, zone in zip(layout.wall_names, layout.wall_zones, strict=True):
        zones.setdefault(name, []).append(zone)

    def factor(source: str, target: str) -> float:
        rows, columns = np.unique(zones[source]), np.unique(zones[target])
        return float(areas[np.ix_(rows, columns)].sum() / paths.areas[rows].sum())

    return factor


def _black_chamber(width: float, height: float, length: float) -> ChamberFurnace:
    return ChamberFurnace(Q(width, "m"), Q(height, "m"), Q(length, "m"), [], HotWalls())


def _chamber() -> list[float]:
    factor = _traced(_black_chamber(_WIDTH, _HEIGHT, _LENGTH))
    return [factor("hearth", "roof"), factor("hearth", "left"), factor("left", "hearth")]


def _round_furnace() -> list[float]:
    furnace = RoundFurnace(Q(_WIDTH, "m"), Q(_HEIGHT, "m"), lining=[], heating=HotWalls())
    return [_traced(furnace)("hearth", "roof")]


def _bars(count: int, pitch: float, height: float) -> list[Body]:
    """A row about x = 0. Each has its own temperature, so that none is another's mirror image."""
    shape = Cylinder(Q(_DIAMETER, "m"), Q(_BAR_LENGTH, "m"))
    places = [(Q((i - (count - 1) / 2) * pitch, "m"), Q(height, "m")) for i in range(count)]
    return [
        Body(shape, "45", Q(300 + i, "K"), at=at, name=f"bar{i}") for i, at in enumerate(places)
    ]


def _two_bars(pitch: float) -> float:
    return _traced(OpenAir(), _bars(2, pitch, 1.0))("bar0", "bar1")


def _row_over_a_hearth(pitch: float) -> float:
    """From the hearth to the row, by reciprocity from its middle bar."""
    furnace = _black_chamber(3 * _BARS_IN_ROW * pitch, 1.0, _BAR_LENGTH + 1)
    factor = _traced(furnace, _bars(_BARS_IN_ROW, pitch, 0.6 * _DIAMETER))
    return factor(f"bar{_BARS_IN_ROW // 2}", "hearth") * np.pi * _DIAMETER / pitch


def _exact(kind: str, **lengths: float) -> float:
    return float(view_factor(kind).subs(lengths))


def _benchmarks() -> tuple[Benchmark, ...]:
    source = "tf.view_factor"
    walls = [
        _exact("parallel rectangles", a=_WIDTH, b=_LENGTH, c=_HEIGHT),
        _exact("perpendicular rectangles", a=_WIDTH, b=_HEIGHT, c=_LENGTH),
        _exact("perpendicular rectangles", a=_HEIGHT, b=_WIDTH, c=_LENGTH),
    ]
    discs = [_exact("coaxial discs", r1=_WIDTH / 2, r2=_WIDTH / 2, h=_HEIGHT)]
    return (
        Benchmark("A batch's rays: a chamber's walls", source, _chamber, walls, _TOLERANCE, ""),
        Benchmark(
            "A batch's rays: a round hearth and roof", source, _round_furnace, discs, _TOLERANCE, ""
        ),
        Benchmark(
            "A batch's rays: two long bars",
            source,
            lambda: [_two_bars(pitch) for pitch in _PITCHES],
            [_exact("parallel cylinders", d=_DIAMETER, s=pitch) for pitch in _PITCHES],
            _TOLERANCE,
            "",
        ),
        Benchmark(
            "A batch's rays: a row of bars over a hearth",
            source,
            lambda: [_row_over_a_hearth(pitch) for pitch in _PITCHES],
            [_exact("row of cylinders", d=_DIAMETER, s=pitch) for pitch in _PITCHES],
            _TOLERANCE,
            "",
        ),
    )


BATCH_VIEW_FACTORS = _benchmarks()
