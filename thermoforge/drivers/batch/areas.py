"""Checks that a batch's zones cover every body and the walls, and give it all to some node."""

from collections.abc import Iterator

from thermoforge.blocks.blocks import Blocks
from thermoforge.checks.invariants import unequal
from thermoforge.layout.batch import BatchLayout
from thermoforge.meshes.measuring import of_mesh
from thermoforge.model.furnaces import Outside, wall_area

_DRAWN = 5e-3  # of an area; flat triangles may cut this much off what is round


def lost_areas(layout: BatchLayout, blocks: Blocks) -> Iterator[str]:
    surfaces = blocks.surfaces
    for piece, drawn, points in zip(
        blocks.pieces, layout.drawn_areas, surfaces.points_of, strict=True
    ):
        bulk = of_mesh(piece.mesh)
        sides = bulk.area * piece.extent
        ends = 2 * bulk.volume if piece.mesh.form == "section" else 0.0
        heated = sides + ends if piece.stations.several else sides
        what = f"The surface of {piece.name!r}"
        yield from unequal(f"{what} that rays meet", drawn, sides + ends, _DRAWN)
        yield from unequal(f"{what} that takes heat", surfaces.areas[points].sum(), heated)
    if not isinstance(layout.place, Outside):
        yield from unequal(
            "The walls' area", layout.wall_areas.sum(), wall_area(layout.place), _DRAWN
        )
