"""The page that shows a batch as it is charged, before anything is solved."""

from thermoforge.meshes.whole import WholeBody
from thermoforge.model.batch import Batch
from thermoforge.report.page import Block, Fact, Page
from thermoforge.report.pages.heating import how_solved, weight
from thermoforge.report.pages.section import Placed, layout_page
from thermoforge.report.pages.views import InPlace, picture, plan_and_elevation
from thermoforge.simulation.system import Plant
from thermoforge.units import ZERO_CELSIUS


def batch_page(case: Batch, plant: Plant, zones: int) -> Page:
    pieces, charge = plant.pieces, [piece for piece in plant.pieces if not piece.is_support]
    bodies = [
        InPlace(piece.name or "", declared, WholeBody(piece.stations), piece.pose)
        for piece, declared in zip(pieces, case.charge, strict=True)
    ]
    blocks: list[Block] = [*plan_and_elevation(case.furnace, bodies)]
    if pieces:
        start = plant.network.set_state(plant.start) - ZERO_CELSIUS
        celsius = [
            body.whole.values(start[nodes])
            for body, nodes in zip(bodies, plant.nodes_of, strict=True)
        ]
        blocks += [
            picture(case.furnace, bodies, celsius, "In 3-D, as charged."),
            how_solved([piece.stations for piece in pieces]),
        ]
    facts = [
        weight(sum(piece.gauge.mass for piece in charge)),
        Fact("Nodes", str(plant.metal.stop)),
        Fact("Zones", str(zones)),
    ]
    meshes = [Placed(piece.name, piece.mesh, piece.pose) for piece in charge]
    return layout_page(case, meshes, blocks, facts)
