"""Where bodies lie: stacking them, and checking that they fit."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import shapely
from shapely import affinity

from thermoforge import units
from thermoforge.errors import CaseError
from thermoforge.model.body import Body
from thermoforge.model.declaration import label, refuse, several, whole
from thermoforge.model.furnaces import ChamberFurnace, Furnace, OpenAir, width_of
from thermoforge.model.shapes import Cylinder, Tube, length_of, outline

MAX_BODIES = 200
_TOUCH = 2e-5  # of a body's size: less overlap than this is contact


class Footprint(NamedTuple):
    """A body in its place: as seen along the furnace, and how far it reaches along it."""

    body: Body
    name: str
    at: tuple[float, float]
    outline: shapely.Geometry
    length: float
    upright: bool  # a body of revolution


def footprint(body: Body, index: int, seen: shapely.Geometry, length: float | None) -> Footprint:
    """``length`` is ``None`` for a body of revolution. Without ``at`` it rests mid-hearth."""
    left, bottom, right, _ = seen.bounds
    x, y = map(float, body.at or (-(left + right) / 2, -bottom))
    name = body.name or f"body {index + 1}"
    placed = affinity.translate(seen, x, y)
    return Footprint(body, name, (x, y), placed, length or right - left, length is None)


def check_fit(place: Furnace | OpenAir, prints: Sequence[Footprint]) -> None:
    for each in prints if not isinstance(place, OpenAir) else ():
        if problem := _misfit(place, each):  # type: ignore[arg-type]
            refuse(each.body, "at", f"{each.name!r} does not fit: {problem}", _place(each))
    for a, b in itertools.combinations(prints, 2):
        if a.outline.intersects(b.outline):
            slack = _TOUCH * math.sqrt(min(a.outline.envelope.area, b.outline.envelope.area))
            if a.outline.buffer(-slack).intersects(b.outline):
                advice = "expected them apart or touching; give each an at=, or use tf.stack"
                refuse(b.body, "at", f"{b.name!r} and {a.name!r} overlap; {advice}", _place(b))


def _place(each: Footprint) -> tuple[str, ...]:
    return tuple(f"{coordinate + 0:.4g} m" for coordinate in each.at)


def _misfit(furnace: Furnace, each: Footprint) -> str | None:
    left, bottom, right, top = each.outline.bounds
    slack, reach = _TOUCH * min(right - left, top - bottom), max(-left, right)
    if bottom < -slack:
        return f"it reaches {-bottom:.4g} m below the hearth; at= is the place of its centre"
    if top > furnace.height + slack:
        return f"its top is at {top:.4g} m, and the furnace's height is {furnace.height}"
    if isinstance(furnace, ChamberFurnace):
        if each.length > furnace.length + slack:
            return f"it is {each.length:.4g} m long, and the furnace's length is {furnace.length}"
    elif not each.upright:
        reach = math.hypot(reach, each.length / 2)
    if reach > width_of(furnace) / 2 + slack:
        return (
            f"it reaches {reach:.4g} m from the middle, and the furnace is {width_of(furnace)} wide"
        )
    return None


def declared_footprints(charge: Sequence[Body]) -> list[Footprint]:
    """Of the bodies whose outline is known without meshing."""
    outlines = [(index, body, outline(body.shape)) for index, body in enumerate(charge)]
    return [
        footprint(b, i, seen, length_of(b.shape)) for i, b, seen in outlines if seen is not None
    ]


def stack(
    body: Body, rows: Sequence[int], gap: Any, lift: Any, names: Sequence[str] | None = None
) -> tuple[Body, ...]:
    """Copies of ``body``, placed in ``rows`` from the bottom and centred on the hearth.

    ``gap`` is the clear distance within a row, and ``lift`` that above the hearth. Upper rows
    rest on lower ones. ``names`` run left to right, from the bottom row.
    """
    gap, lift = units.DISTANCE.read(gap, "stack: gap"), units.DISTANCE.read(lift, "stack: lift")
    counts = _argument("rows", rows, several(whole(1, MAX_BODIES), least=1))
    if sum(counts) > MAX_BODIES:
        raise CaseError(f"stack: rows = {rows!r:.80}: the limit is {MAX_BODIES} bodies")
    seen = outline(body.shape) if isinstance(body, Body) else None
    if seen is None:
        raise CaseError("stack: body: expected a tf.Body of a built-in shape other than Slab")
    if names is None:
        names = [f"{body.name or 'body'} {number + 1}" for number in range(sum(counts))]
    names = _argument("names", names, several(label, sum(counts), sum(counts)))

    left, bottom, right, _ = seen.bounds
    places: list[tuple[float, float]] = []
    for row, count in enumerate(counts):
        across = [
            (i - (count - 1) / 2) * (right - left + gap) - (left + right) / 2 for i in range(count)
        ]
        below = places[len(places) - counts[row - 1] :]
        for x in across:
            rests = [y + rise for at, y in below if (rise := _rise(body, seen, x - at)) is not None]
            if row and not rests:
                raise CaseError(
                    f"stack: rows = {rows!r}, gap = {gap!r}: a body of row {row + 1} has nothing "
                    "to rest on; expected a smaller gap, or no more bodies than the row below",
                    value=gap,
                )
            places.append((x, max([*rests, lift - bottom])))
    return tuple(
        dataclasses.replace(body, name=name, at=(units.Q(x, "m"), units.Q(y, "m")))
        for name, (x, y) in zip(names or (), places, strict=True)
    )


def _argument(name: str, value: Any, parse: Any) -> Any:
    try:
        return parse(value)
    except ValueError as error:
        raise CaseError(f"stack: {name} = {value!r:.80}: {error}", value=value) from None


def _rise(body: Body, seen: shapely.Geometry, offset: float) -> float | None:
    """How much higher a body lies when it rests on its like, ``offset`` to one side."""
    left, bottom, right, top = seen.bounds
    if abs(offset) >= (right - left) * (1 - 1e-9):
        return None
    if isinstance(body.shape, Cylinder | Tube):
        return math.sqrt((right - left) ** 2 - offset**2)
    solid, low, high = seen.convex_hull, 0.0, top - bottom
    for _ in range(45):
        middle = (low + high) / 2
        touching = solid.intersects(affinity.translate(solid, offset, middle))
        low, high = (middle, high) if touching else (low, middle)
    return high
