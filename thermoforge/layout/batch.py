"""The geometry of a batch for Hottel's zonal method: its bodies, zones, gas and thermocouples.

A *piece* is one meshed body of the charge, and its *nodes* are its control volumes. A surface
*zone* is an area that has one irradiation. A *panel* is the largest zone that a wall may have.
A *placement* is a body with its position, and its *hull* is its closed outer surface. A furnace's
``gas_zones`` are one well-stirred volume, a ``Flame`` (slices along x), or ``UpperAndLower``.
``numerics`` holds the user's settings, of which ``refine`` divides every size. A *mirror* is a
plane of symmetry. To *fold* a piece that it cuts is to give mirrored points one node between them.

Lengths are in m and areas in m². The origin is the middle of the hearth, with x across the
furnace's width, y up, and z along its length toward the door, which is the front wall.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from thermoforge.blocks.piece import Piece
from thermoforge.blocks.zones import ZonedPiece
from thermoforge.geometry.chamber import Panel, default_zone_size, floor_panels, panels_of
from thermoforge.geometry.scene import box_region
from thermoforge.geometry.strips import Patch, girth
from thermoforge.layout import charging, symmetry
from thermoforge.layout.configuration import Configuration
from thermoforge.layout.zoning import (
    INSULATOR_CONDUCTIVITY,
    MAX_ZONES,
    Zoning,
    ZoningInputs,
    ray_fraction,
    zoning_of,
)
from thermoforge.meshes.meshing import mesh_of
from thermoforge.model.base.declaration import describe_field, refuse
from thermoforge.model.base.numerics import solver_of, zone_size_field
from thermoforge.model.bodies.hull import area_vectors
from thermoforge.model.bodies.shapes import Meshed
from thermoforge.model.furnaces.heating import HotWalls
from thermoforge.model.furnaces.places import (
    ChamberFurnace,
    Flame,
    Furnace,
    OpenAirOrBath,
    UpperAndLower,
    floor_of,
    width_of,
)
from thermoforge.radiation.ray_paths import RayPaths
from thermoforge.radiation.sampled_paths import TriangleScene, sample_ray_paths

_MIN_CLEARANCE = 0.03  # of the furnace's height; a thermocouple nearer the charge reads the charge
_JUST_UNDER_ROOF = 1 - 1e-5  # of the furnace's height
_JOINT_GAP = 0.01  # of an insulator's thickness
_MAX_JOINT_GAP = 2e-3  # m
_MIDDLE_SECTION = 0.01  # of the length of a body that is solved in 2-D
_ZONES_ROUND_A_BODY = 32  # in the open air, ``zone_size`` defaults to the largest girth over this
_MAX_CROWDING = 2.2  # as far as its effect on the zones has been measured
_MAX_FINENESS_IN_FURNACE = 20  # a finer zone size is refused
_MAX_FINENESS_IN_OPEN_AIR = 100
# The worst zone's estimated error over the allowed error. This much costs about 2 % of a heating
# time, and more gives a warning. The ratio is above 1 only if the limit on zones was reached.
_MAX_ERROR_RATIO = 30


class BatchLayout:
    """The constructor meshes and places the bodies. The slow ``draw_zones`` is a second step."""

    gases: list[np.ndarray]  # a gas zone is the points p with n·p + d ≤ 0 for all its rows (n, d)
    sensors: list[np.ndarray]  # the thermocouples, each as its position [1, xyz]
    zone_size: float  # the side of the largest zones; in the open air or a bath, 1/16 of that side
    fineness: float  # the default zone size over ``zone_size``
    # The rest are set by ``draw_zones``. The pieces' zones are numbered before the walls'.
    zoning: Zoning
    zone_count: int
    wall_zones: np.ndarray  # the numbers of the walls' zones
    wall_names: list[str]  # for each wall zone, the wall that it lies on
    wall_areas: np.ndarray  # [wall zone]
    front_zones: np.ndarray  # the numbers of the door's zones
    faceted_areas: np.ndarray  # [piece]; the area of the flat triangles that rays see
    charge: list[ZonedPiece]

    def __init__(self, configuration: Configuration) -> None:
        self.configuration = configuration
        self.place = configuration.furnace  # a furnace, the open air or a bath
        self.placements = charging.placements_of(configuration)
        self.gases = self._gas_zones()
        self.sensors = self._thermocouples()
        pieces = charging.pieces_of(configuration, self.placements)
        self._choose_zone_size(pieces)
        self._crowding = min(charging.crowding_of(configuration), _MAX_CROWDING)
        self.mirrors = symmetry.mirrors_of(configuration, pieces)
        self.pieces = symmetry.fold_pieces(pieces, self.mirrors)
        uses_fipy = solver_of(configuration.numerics) == "fipy"  # which has cells for every piece
        self.images = {} if uses_fipy else symmetry.images_of(self.pieces, self.mirrors)

    def _choose_zone_size(self, pieces: Sequence[Piece]) -> None:
        numerics = self.configuration.numerics
        if isinstance(self.place, OpenAirOrBath):
            # The girth (a 2-D mesh's perimeter) is taken from the shape's default mesh, so that the
            # zones do not depend on mesh_size. A ``Meshed`` shape has only the mesh of its file.
            meshes = (
                piece.mesh if isinstance(piece.body.shape, Meshed) else mesh_of(piece.body.shape)
                for piece in pieces
            )
            default_size = max(map(girth, meshes)) / _ZONES_ROUND_A_BODY
            max_fineness = _MAX_FINENESS_IN_OPEN_AIR
        else:
            default_size = default_zone_size(self.place)
            max_fineness = _MAX_FINENESS_IN_FURNACE
        self.zone_size = (numerics.zone_size or default_size) / numerics.refine
        self.fineness = default_size / self.zone_size
        if self.fineness > max_fineness:
            self._refuse_zone_size()

    def _refuse_zone_size(self) -> None:
        problem = f"it gives more than the limit of {MAX_ZONES} zones; expected coarser ones"
        refuse(self.configuration.numerics, zone_size_field(self.configuration.numerics), problem)

    def draw_zones(self) -> None:
        """Divide the surfaces into zones that follow the shadows, which needs ray tracing."""
        place = self.place
        max_span = np.full(3, self.zone_size)  # of a piece's zone, along x, y and z
        if isinstance(place, OpenAirOrBath):
            panels = self._floor_panels() if floor_of(place) else []
            max_span *= _ZONES_ROUND_A_BODY / 2  # by default, half the largest girth
        else:
            panels = panels_of(place, self.zone_size)
            if isinstance(place.gas_zones, Flame):  # by default, three zones to each gas zone
                along_flame = place.width / place.gas_zones.zones / 3 / self.fineness
                max_span[0] = min(max_span[0], along_flame)
        # By rule of thumb, the walls may take 80 % of the zones, and each mirror plane divides the
        # count of their zones by 1.6.
        if len(panels) > 0.8 * MAX_ZONES * 1.6 ** len(self.mirrors):
            self._refuse_zone_size()
        # A piece that was taken out before the zones were drawn casts no shadow. If all were, all
        # count, since the estimate of the shade needs a body. Hot walls are held at the set point.
        present = tuple(piece.name not in self.configuration.zoned_without for piece in self.pieces)
        inputs = ZoningInputs(
            pieces=self.pieces,
            hulls=[placement.hull for placement in self.placements],
            panels=panels,
            mirrors=self.mirrors,
            present=present if any(present) else (True,) * len(present),
            max_span=max_span,
            fineness=self.fineness,
            heated_walls=self._has_hot_walls(),
            crowding=self._crowding,
        )
        self.zoning = zoning = zoning_of(inputs)
        self.zone_count = int(zoning.zone_of.max()) + 1
        self.wall_names = [panels[panel].wall for panel in zoning.panel_of]
        self.wall_zones = np.arange(self.zone_count - len(self.wall_names), self.zone_count)
        self.front_zones = self.wall_zones[[wall == "front" for wall in self.wall_names]]

        triangle_areas = np.linalg.norm(area_vectors(zoning.corners), axis=1)
        self.faceted_areas = np.bincount(zoning.owner + 1, triangle_areas)[1:]  # walls' owner is -1
        # A piece's triangles are shrunk a little and cut across its curves. So a zone that has
        # nodes takes the sum of the nodes' areas instead, which is ``link_area`` summed by zone.
        areas_of_triangles = np.bincount(zoning.zone_of, triangle_areas)
        areas_of_nodes = np.bincount(zoning.link_zone, zoning.link_area, self.zone_count)
        self._zone_areas = np.where(areas_of_nodes > 0, areas_of_nodes, areas_of_triangles)
        self.wall_areas = areas_of_triangles[self.wall_zones]
        self.charge = list(self._zoned_pieces())

    def _floor_panels(self) -> list[Panel]:
        points = np.vstack([placement.hull.points for placement in self.placements])
        return floor_panels(points.min(axis=0), points.max(axis=0), min(self.fineness, 4))

    def warnings(self) -> Iterator[str]:
        """Where the limit on zones, or solving a piece in 2-D, may have spoilt the answer."""
        numerics = self.configuration.numerics
        if self.zoning.error_ratio > 1 and self.fineness > 1:
            yield (
                f"{describe_field(numerics, zone_size_field(numerics))} is not kept "
                f"everywhere: the zones ran out at {self.zone_count}, and those that the lining "
                "takes are lacking on the charge. A coarser one may be nearer the truth."
            )
        elif self.zoning.error_ratio > _MAX_ERROR_RATIO:
            yield (
                f"The charge casts more shadows than {self.zone_count} zones can follow closely, "
                "which shortens the time. Check it on a part of the charge."
            )
        for piece, placement in zip(self.pieces, self.placements, strict=True):
            if piece.in_3d:
                continue
            form = piece.mesh.form
            others = [other for other in self.placements if other is not placement]
            if numerics.bodies == "auto":  # 2-D was either chosen, or forced by the limit on nodes
                if not charging.is_2d_sufficient(self.configuration, form, placement, others):
                    yield (
                        f"{piece.name!r} is solved in 2-D, since its mesh is too fine for 3-D. "
                        "With a larger mesh_size its ends and its shadows would count."
                    )
            elif charging.is_partly_shaded(form, placement, others):
                yield (
                    f"{piece.name!r} is solved in 2-D, but its neighbours shade only a part of it. "
                    "Use Numerics(bodies='auto')."
                )

    def _zoned_pieces(self) -> Iterator[ZonedPiece]:
        """Each piece with its zones, and for each zone a patch: its nodes and their areas in it."""
        # Row i of the zoning's table gives node link_node[i] the area link_area[i] in zone
        # link_zone[i]. It is sorted by zone, and numbers the nodes of all the pieces in turn.
        zoning = self.zoning
        first_node = 0
        for piece in self.pieces:
            rows = np.flatnonzero(
                (zoning.link_node >= first_node) & (zoning.link_node < first_node + piece.size)
            )
            zones, starts = np.unique(zoning.link_zone[rows], return_index=True)
            patches = [
                Patch(
                    np.empty(0),  # no outline: the rays use the zoning's triangles
                    zoning.link_node[zone_rows] - first_node,
                    zoning.link_area[zone_rows] / piece.extent,  # per metre, for a 2-D section
                )
                for zone_rows in np.split(rows, starts[1:])
            ]
            yield ZonedPiece(piece, patches, zones.tolist())
            first_node += piece.size

    def _gas_zones(self) -> list[np.ndarray]:
        """The region of each gas zone, in the order of the flow."""
        if isinstance(self.place, OpenAirOrBath):
            return []
        zones = self.place.gas_zones
        inf = np.inf
        if isinstance(zones, Flame):  # equal slices along x
            cuts = np.linspace(-1, 1, zones.zones + 1) * width_of(self.place) / 2
            return [
                box_region((left, -inf, -inf), (right, inf, inf))
                for left, right in zip(cuts, cuts[1:], strict=False)
            ]
        if isinstance(zones, UpperAndLower):
            upper = box_region((-inf, zones.height, -inf), (inf, inf, inf))
            lower = box_region((-inf, -inf, -inf), (inf, zones.height, inf))
            return [upper, lower] if zones.fired == "upper" else [lower, upper]
        return [np.empty((0, 4))]  # one well-stirred zone, which only the walls bound

    def _thermocouples(self) -> list[np.ndarray]:
        """The control thermocouple, and then one in each gas zone along a flame.

        By default the control thermocouple is over the middle of the hearth. It is at 90 % of the
        height, or half way from the top of the charge to the roof if that is higher. If that point
        is too near a body, it moves to the ``_clearest_point``. A user may instead give x and y.
        A flame's thermocouples are at z = 0, in the middle of their zones. They are at the default
        or the user's height, but at least half way from the charge to the roof.
        """
        place = self.place
        if isinstance(place, OpenAirOrBath):
            return [np.array([[0, 1e5, 0.0]])]  # so far above that it sees only the surroundings
        roof = place.height
        top_of_charge = max([0, *(placement.hull.high[1] for placement in self.placements)])
        above_charge = (top_of_charge + roof) / 2
        x, y = place.thermocouple or (0, max(0.9 * roof, above_charge))
        control = np.array([[x, min(y, roof * _JUST_UNDER_ROOF), 0.0]])
        if place.thermocouple:
            for placement in self.placements:
                if placement.hull.contains(control[0]):
                    problem = f"it is inside {placement.name!r}; expected it in the gas"
                    refuse(place, "thermocouple", problem)
        elif self._clearance(control).min() < _MIN_CLEARANCE * roof:
            control = self._clearest_point(place)
        if not isinstance(place.gas_zones, Flame):
            return [control]
        height = min(max(y, above_charge), roof * _JUST_UNDER_ROOF)
        count = place.gas_zones.zones
        middles = ((np.arange(count) + 0.5) / count - 0.5) * width_of(place)
        return [control, *(np.array([[middle, height, 0.0]]) for middle in middles)]

    def _clearance(self, points: np.ndarray) -> np.ndarray:
        """The distance from each of ``points`` [point, xyz] to the nearest body's bounding box."""
        clearance = np.full(len(points), np.inf)
        for placement in self.placements:
            outside = np.maximum(placement.hull.low - points, points - placement.hull.high).clip(0)
            clearance = np.minimum(clearance, np.linalg.norm(outside, axis=1))
        return clearance

    def _clearest_point(self, furnace: Furnace) -> np.ndarray:
        """The point [1, xyz] at 90 % of the height that is furthest from the charge and walls."""
        length = furnace.length if isinstance(furnace, ChamberFurnace) else furnace.diameter
        half_sides = np.array([width_of(furnace), length]) / 2
        steps = np.linspace(0.98, -0.98, 51)
        grid = half_sides * np.dstack(np.meshgrid(steps, steps)).reshape(-1, 2)  # [point, xz]
        if isinstance(furnace, ChamberFurnace):
            to_walls = (half_sides - np.abs(grid)).min(axis=1)
        else:
            to_walls = half_sides[0] - np.hypot(*grid.T)
        points = np.insert(grid, 1, 0.9 * furnace.height, axis=1)
        tie_breaker = 1e-3 * np.abs(grid[:, 1])  # favours the middle of the furnace's length
        clearance = np.minimum(self._clearance(points), to_walls) - tie_breaker
        return points[[clearance.argmax()]]

    def ray_paths(self, present: Sequence[bool], hearth_out: bool) -> RayPaths:
        """Trace the rays between the zones, from which the direct exchange areas follow.

        The zones of a piece that is not ``present`` see only themselves. With ``hearth_out``, the
        hearth is a car that has been drawn out: it stands in the open with its charge, and the
        furnace is open and holds no radiating gas.
        """
        zoning = self.zoning
        in_scene = np.array([*present, True])[zoning.owner]  # [triangle]; a wall's owner is -1
        if not in_scene.any():  # the open air with nothing left in it; the tracer needs a triangle
            in_scene[0] = True
        corners = zoning.corners
        if hearth_out and not isinstance(self.place, OpenAirOrBath):
            corners = self._corners_with_hearth_out()
        wall_of = self._wall_of_zones()
        joint_gaps = np.zeros(self.zone_count)
        joint_gaps[zoning.zone_of] = self.joint_gaps()[zoning.owner]
        scene = TriangleScene(
            corners[in_scene],
            zoning.zone_of[in_scene],
            on_body=zoning.owner[in_scene] >= 0,
            gases=[] if hearth_out else self.gases,
            sensors=self.sensors,
            open=hearth_out,
            solved_at=self._at_middle_sections(corners)[in_scene],
            roof=wall_of == "roof",
            upright=~np.isin(wall_of, ("hearth", "roof")),
            joint_gaps=joint_gaps * (wall_of == "hearth"),
        )
        return sample_ray_paths(scene, self._zone_areas, ray_fraction(self._crowding))

    def joint_gaps(self) -> np.ndarray:
        """For each piece and then the hearth, the widest gap that is a joint between insulators."""
        gaps = []
        for piece, placement in zip(self.pieces, self.placements, strict=True):
            is_insulator = charging.rough_conductivity(piece.body) <= INSULATOR_CONDUCTIVITY
            thickness = (placement.hull.high - placement.hull.low).min()
            gaps.append(min(_JOINT_GAP * thickness, _MAX_JOINT_GAP) if is_insulator else 0.0)
        return np.array([*gaps, 0.0 if self._has_hot_walls() else _MAX_JOINT_GAP])

    def _has_hot_walls(self) -> bool:
        return not isinstance(self.place, OpenAirOrBath) and isinstance(
            self.place.heating, HotWalls
        )

    def _wall_of_zones(self) -> np.ndarray:
        """The wall that each zone is on. A piece rides on the hearth, and counts as part of it."""
        return np.array(["hearth"] * (self.zone_count - len(self.wall_names)) + self.wall_names)

    def _at_middle_sections(self, corners: np.ndarray) -> np.ndarray:
        """The triangles, with each section that is solved in 2-D shortened to its middle."""
        corners = corners.copy()
        for index, piece in enumerate(self.pieces):
            if piece.mesh.form == "section" and not piece.in_3d:
                on_piece = self.zoning.owner == index
                axis = piece.pose.rotate(np.eye(3)[2])
                along = corners[on_piece] @ axis
                from_middle = along - (along.min() + along.max()) / 2
                corners[on_piece] -= (1 - _MIDDLE_SECTION) * from_middle[..., None] * axis
        return corners

    def _corners_with_hearth_out(self) -> np.ndarray:
        """The triangles, with the door moved far up, and the hearth and its charge far forward."""
        zoning = self.zoning
        wall_of = self._wall_of_zones()[zoning.zone_of]
        distance = 10 * np.ptp(zoning.corners, axis=(0, 1)).max()
        directions = np.column_stack(  # [triangle, xyz]: +y for the door, +z for the hearth, or 0
            [np.zeros(len(wall_of)), wall_of == "front", wall_of == "hearth"]
        )
        return zoning.corners + distance * directions[:, None]
