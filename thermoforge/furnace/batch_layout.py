"""The zones of a batch: who sees whom, with the hearth in or out, and with bodies taken away."""

from collections.abc import Sequence

import numpy as np
import shapely

from thermoforge.furnace.lined import Charged
from thermoforge.furnace.piece import Piece
from thermoforge.furnace.single import piece_of
from thermoforge.geometry import zoning
from thermoforge.geometry.chamber import default_zone_size, wall_zones
from thermoforge.geometry.scene import Polygons, Scene, area_of, box_region, middle_of
from thermoforge.model.batch import Batch, check_length, names_of
from thermoforge.model.declaration import refuse
from thermoforge.model.enclosure import MAX_ZONES
from thermoforge.model.furnaces import Flame, OpenAir, UpperAndLower, width_of
from thermoforge.model.placing import Footprint, check_fit, footprint
from thermoforge.model.shapes import outline
from thermoforge.radiation.sightlines import Sightlines, sightlines

_STRIPS = 32  # round a body
_RAYS_PER_ZONE = 2000


class BatchLayout:
    def __init__(self, case: Batch) -> None:
        self.place, size = case.furnace, case.numerics.zone_size
        names = names_of(case)
        self.pieces = [
            piece_of(b, case.numerics, n) for b, n in zip(case.charge, names, strict=True)
        ]
        self.footprints = [self._footprint(piece, index) for index, piece in enumerate(self.pieces)]
        check_fit(self.place, self.footprints)
        if isinstance(self.place, OpenAir):
            usual = max(zoning.girth(piece.mesh) for piece in self.pieces) / _STRIPS
        else:
            usual = default_zone_size(self.place)
        self.zone_size = (size or usual) / case.numerics.refine
        self.fineness = usual / self.zone_size
        if self.fineness > (100 if isinstance(self.place, OpenAir) else 20):
            refuse(
                case.numerics,
                "zone_size",
                f"it would give more than the limit of {MAX_ZONES} zones",
            )

        self.scene, self.owner = Scene(), []  # each zone's piece, or -1 for the lining
        self.charge = [self._add(index, piece) for index, piece in enumerate(self.pieces)]
        self.wall_names: list[str] = []
        first = len(self.scene.zones)
        if not isinstance(self.place, OpenAir):
            for wall, polygons in wall_zones(self.place, self.zone_size):
                self.scene.add(wall, polygons)
                self.wall_names.append(wall)
        self.owner += [-1] * len(self.wall_names)
        if len(self.owner) > MAX_ZONES:
            problem = (
                f"it gives {len(self.owner)} zones, and the limit is {MAX_ZONES}; expected a "
                "larger one"
            )
            refuse(case.numerics, "zone_size", problem)
        self.wall_zones = np.arange(first, len(self.owner))
        self.wall_areas = np.array([area_of(zone) for zone in self.scene.zones[first:]])
        self.wall_places = np.reshape(
            [middle_of(zone[:1]) for zone in self.scene.zones[first:]], (-1, 3)
        )
        self._add_gas()

    def _footprint(self, piece: Piece, index: int) -> Footprint:
        mesh, body = piece.mesh, piece.body
        check_length(body, mesh.form)
        lengths = {"section": piece.extent, "solid": np.ptp(mesh.points[:, -1])}
        seen = outline(body.shape) or zoning.region_of(mesh)
        found = footprint(body, index, seen, lengths.get(mesh.form))
        piece.at = found.at
        return found

    def _add(self, index: int, piece: Piece) -> Charged:
        mesh, name = piece.mesh, piece.name or ""
        strips = np.clip(10 * _STRIPS / len(self.pieces), 8, _STRIPS) * self.fineness
        patches = zoning.patches(mesh, zoning.girth(mesh) / strips)
        zones = [
            self.scene.add(name, zoning.in_space(mesh, p, piece.extent, piece.at)) for p in patches
        ]
        if mesh.form == "section":
            self.scene.add(name, zoning.end_faces(mesh, piece.extent, piece.at))
        self.owner += [index] * (len(self.scene.zones) - len(self.owner))
        return Charged(piece, patches, zones)

    def _add_gas(self) -> None:
        """The gas zones, in the order of the flow, and the thermocouples."""
        place, scene, far = self.place, self.scene, np.inf
        if isinstance(place, OpenAir):
            scene.sensors = [np.array([[0, 1e5, 0.0]])]  # it reads the surroundings
            return
        half, zones = width_of(place) / 2, place.gas_zones
        top = max([0, *(each.outline.bounds[3] for each in self.footprints)])
        x, y = place.thermocouple or (0, max(0.9 * place.height, (top + place.height) / 2))
        y = min(y, place.height * (1 - 1e-5))
        for each in self.footprints if place.thermocouple else ():
            if each.outline.contains(shapely.Point(x, y)):
                refuse(place, "thermocouple", f"it is inside {each.name!r}; expected it in the gas")
        scene.sensors = [np.array([[x, y, 0.0]])]
        if isinstance(zones, Flame):
            cuts = np.linspace(-half, half, zones.zones + 1)
            scene.gases = [
                box_region((a, -far, -far), (b, far, far))
                for a, b in zip(cuts, cuts[1:], strict=False)
            ]
            high = min(max(y, (top + place.height) / 2), place.height * (1 - 1e-5))
            scene.sensors += [
                np.array([[middle, high, 0.0]]) for middle in (cuts[1:] + cuts[:-1]) / 2
            ]
        elif isinstance(zones, UpperAndLower):
            spans = [(zones.height, far), (-far, zones.height)][
                :: 1 if zones.fired == "upper" else -1
            ]
            scene.gases = [box_region((-far, a, -far), (far, b, far)) for a, b in spans]
        else:
            scene.gases = [np.empty((0, 4))]

    def sightlines(self, present: Sequence[bool], drawn: bool) -> Sightlines:
        """``drawn`` is with the hearth out. Zones of absent bodies see only themselves."""
        kept = np.flatnonzero([owner < 0 or present[owner] for owner in self.owner])
        scene = Scene(
            [self._drawn(int(zone)) if drawn else self.scene.zones[zone] for zone in kept],
            [self.scene.names[zone] for zone in kept],
            [] if drawn else self.scene.gases,
            self.scene.sensors,
            open=drawn,
        )
        return sightlines(scene, _RAYS_PER_ZONE * min(len(kept), 400)).among(kept, len(self.owner))

    def _drawn(self, zone: int) -> Polygons:
        """The hearth and its charge go well away from the furnace, and so does the door."""
        polygons, name = self.scene.zones[zone], self.scene.names[zone]
        if isinstance(self.place, OpenAir):
            return polygons
        away = 10 * max(np.ptp(self.wall_places, axis=0).max(), width_of(self.place))
        if self.owner[zone] >= 0 or name == "hearth":
            return [polygon + (0, 0, away) for polygon in polygons]
        return [polygon + (0, away, 0) for polygon in polygons] if name == "front" else polygons
