"""Divides the surfaces of a batch furnace into radiation zones that follow the charge's shadows.

In Hottel's zonal method a *zone* has one irradiation, so no zone should lie partly in a shadow.
The zones are drawn in four steps, by this project's own method:

1. Cut every surface into small *tiles*, each made of triangles. The surfaces are those of the
   *pieces* (the meshed bodies: the *stock* that is to be heated, and its supports) and of the
   *panels* (the rectangles or rings that the walls are first divided into).
2. Merge each tile with its mirror images into one *folded tile*, if the batch is symmetric.
3. Estimate each folded tile's *shade* s, by a rough model of a heating (``shadows.py``). The shade
   is the irradiation deficit: 0 if the tile is irradiated as by the furnace alone, and about 1 if
   only by cold bodies. Shadows change as the bodies heat, so s is found early, half way and late.
   The last two are divided by the temperature difference that still heats the piece in view, as a
   fraction of the initial difference, so that they do not fade as the piece warms.
4. Start with a zone for each piece and each panel, and bisect the worst zone (``grouping.py``)
   until none is too long or too curved, and each has a small error or a small σ:

       error = (Σ W) σ²,    σ² = Σ_c var(f_c) + g² Σ_a var(x_a)
       f = (0.7 s_early, 0.7 s_half way, 1.6 s_late, 0.3 v)

   The sum of W and the variances are over the zone's folded tiles. The error has no unit.

   W   a tile's *weight*: the fraction of a body's heating that an error on the tile affects
   f   its four features. v is its *view signature*: the sum of its view factors to the pieces, each
       times an arbitrary label of the piece. It separates tiles that see different pieces.
   x   its position in m, along the axes a
   g   the zone's mean *gradient uncertainty*, in 1/m: a gradient of the shade that the rough model
       may have missed. It gives a large zone an error even if its estimated shade is uniform.

   ``_ZoneBuilder._tile_properties`` has the formulae for W and g.

A piece's *nodes* are its control volumes, and ``piece.size`` is their number. Its *pose* is its
origin in the furnace and its rotation about that point. The *form* of its mesh is "solid",
"section" (a 2-D cross-section) or "revolved" (a 2-D profile). A piece is ``in_3d`` if it is a
solid, or if its 2-D mesh is repeated at several *stations* along its length or round its axis.

Lengths are in m and areas in m², and y is up. An ``owner`` is the index of a piece, or -1 on a
wall; so a table that is indexed by owner has a last entry for the walls.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thermoforge.blocks.piece import Piece
from thermoforge.geometry.chamber import Panel
from thermoforge.geometry.contact import Occluder, split_at_contacts
from thermoforge.geometry.tiles import (
    NodeAreas,
    Tiles,
    body_tiles,
    concatenate_tiles,
    shrink_surface,
)
from thermoforge.geometry.wall_tiles import sample_points, wall_tiles
from thermoforge.layout.charging import rough_conductivity
from thermoforge.layout.gaps import Gaps, gaps_between
from thermoforge.layout.grouping import (
    TileProperties,
    ZoningTolerance,
    cluster_zones,
    group_into_zones,
)
from thermoforge.layout.shadows import (
    RADIATIVE_COEFFICIENT,
    ConductingBody,
    ShadeEstimate,
    TiledScene,
    estimate_shade,
)
from thermoforge.layout.symmetry import MIRROR_TOLERANCE, Mirror
from thermoforge.meshes.coincidence import point_labels
from thermoforge.meshes.volumes import ControlVolumes
from thermoforge.model.bodies.hull import Hull, area_vectors
from thermoforge.runtime import cache

MAX_ZONES = 6000
_DEFAULT_MAX_ZONES = 3600  # the limit at a fineness of 1
_SAMPLE_POINTS = 24  # on each wall zone; a later run, with other zones, maps temperatures by them

# The rest were found by trial, against refined zones on the random layouts of the benchmarks.
# The first three are for a fineness of 1.
_ALLOWED_ERROR = 1e-5  # in one zone
_MIN_SHADE_DEVIATION = 0.02  # a zone with a smaller σ is not split, whatever its error
_MAX_NORMAL_DEVIATION = 0.25  # radians; the standard deviation of the normals in one zone
_MOMENT_WEIGHTS = np.array([0.7, 0.7, 1.6])  # the factors in f on the three shades
_VIEW_SIGNATURE_WEIGHT = 0.3  # the factor in f on v
_SHADE_UNCERTAINTY = 0.07  # the relative change that the estimate may miss in a spreading length
_UNSHADED_UNCERTAINTY = 0.2  # added to the shade in g, so that an unshaded tile is uncertain too
_FULL_WEIGHT_VIEW_FACTOR = 0.25  # a tile with this view factor to the stock has an importance of 1
_DEEP_SHADE_WEIGHT = 0.06  # the importance of a tile in full shade with no stock in view
_WALL_TILE_PER_CELL = 0.6  # the smallest tile of a wall, over the cell size of the piece beside it
INSULATOR_CONDUCTIVITY = 8.0  # W/(m K); up to this, a piece's tiles are cut where others touch it


class ZoningInputs(NamedTuple):
    """What the zones are drawn for."""

    pieces: Sequence[Piece]
    hulls: Sequence[Hull]  # each piece's true surface, in the furnace
    panels: Sequence[Panel]  # none in the open air
    mirrors: Sequence[Mirror]  # the planes of symmetry, x = 0 or z = 0, with each piece's image
    present: tuple[bool, ...]  # for each piece; one that has been taken out casts no shadow
    max_span: np.ndarray  # [xyz]; the greatest length of a piece's zone, along the furnace's axes
    fineness: float  # the default size of a zone over the size asked for
    heated_walls: bool  # whether the walls are held at the furnace's temperature
    crowding: float  # from 1 up; among many pieces, each zone's error and noise count for less


class Zoning(NamedTuple):
    """The zones. Those of the pieces are numbered first, and then those of the walls."""

    corners: np.ndarray  # [triangle, corner, xyz]
    zone_of: np.ndarray  # [triangle]
    owner: np.ndarray  # [triangle]
    # A sparse table, sorted by zone: node ``link_node[i]`` has the area ``link_area[i]`` in zone
    # ``link_zone[i]``. The nodes of all the pieces are numbered in turn.
    link_zone: np.ndarray
    link_node: np.ndarray
    link_area: np.ndarray
    panel_of: np.ndarray  # [zone of the walls]
    sample_points: np.ndarray  # [zone of the walls, point, xyz]
    # A scalar, which is above 1 only if the zones ran out. It is the worst zone's error or σ² over
    # its limit, whichever ratio is less; or above 1e9, if a zone is still too long or too curved.
    error_ratio: np.ndarray
    cluster_of: np.ndarray  # [zone]; see ``_ZoneBuilder._clusters``
    # The fields of ``Gaps``. The zones of the walls are numbered as nodes, after the pieces'.
    gap_nodes: np.ndarray
    gap_areas: np.ndarray
    gap_widths: np.ndarray


def ray_fraction(crowding: float) -> float:
    """The fraction of the usual number of rays that a charge so crowded needs."""
    return 1 / crowding**2


def zoning_of(inputs: ZoningInputs) -> Zoning:
    """The zones for these inputs, from the cache if they have been drawn before."""
    key: list[object] = []
    for piece in inputs.pieces:
        key += [piece.mesh.points, piece.mesh.cells, piece.stations.bounds, piece.stations.node_of]
        key += [piece.pose, rough_conductivity(piece.body), piece.is_support]
    for panel in inputs.panels:
        key += panel
    key += [inputs.mirrors, inputs.present, inputs.max_span, inputs.fineness, inputs.heated_walls]
    key += [inputs.crowding, *(hull.digest for hull in inputs.hulls)]
    key += map(cache.code_version, ("blocks", "meshes", "geometry", "radiation", "model"))

    def draw() -> cache.Arrays:
        return _ZoneBuilder(inputs).zoning()._asdict()

    return Zoning(**cache.cached("layout", tuple(key), draw))


class _ZoneBuilder:
    """The constructor does the module's steps 1 and 2, and ``zoning`` does steps 3 and 4."""

    tiles: Tiles  # their triangles, listed tile by tile, and their nodes' areas
    owner: np.ndarray  # [tile]
    panel_of: np.ndarray  # [tile]; -1 on a piece
    areas: np.ndarray  # [tile]
    centroids: np.ndarray  # [tile, xyz]
    normals: np.ndarray  # [tile, xyz]; the mean of its triangles' unit normals
    folded_of: np.ndarray  # [tile]; the folded tile that it belongs to
    representatives: np.ndarray  # [folded tile]; the tile that stands for it
    emits_rays: np.ndarray  # [tile]; whether it is on its representative's side of every mirror

    def __init__(self, inputs: ZoningInputs) -> None:
        self.inputs = inputs
        self.first_nodes = np.cumsum([0, *(piece.size for piece in inputs.pieces)])
        surfaces = [body_tiles(piece.stations, piece.pose.upright) for piece in inputs.pieces]
        # The shortest side of each piece's bounding box, in the piece's own coordinates.
        self.shortest_sides = [np.ptp(surface.corners, axis=(0, 1)).min() for surface in surfaces]
        self.exact_corners = self._place_tiles(surfaces)
        self._measure_tiles(self.exact_corners)
        self._fold_tiles(self.exact_corners)

    def _place_tiles(self, surfaces: Sequence[Tiles]) -> np.ndarray:
        """Move the pieces' tiles into the furnace's coordinates, and add those of the walls.

        Sets ``tiles``, ``owner`` and ``panel_of``. In ``tiles`` the pieces are shrunk a little, so
        that no ray starts inside a neighbour. Returns the unshrunk corners [triangle, corner, xyz].
        """
        inputs = self.inputs
        surfaces = [
            surface._replace(corners=piece.pose.to_furnace(surface.corners))
            for piece, surface in zip(inputs.pieces, surfaces, strict=True)
        ]
        occluders = [
            _occluder(piece, surface.corners, inputs.fineness)
            for piece, surface in zip(inputs.pieces, surfaces, strict=True)
        ]
        parts = []
        exact_corners = []
        for index, (piece, surface) in enumerate(zip(inputs.pieces, surfaces, strict=True)):
            # A tile that another piece half covers would carry heat to its covered half. Metal does
            # that anyway by conduction, so only an insulator's tiles are cut at the contact's edge.
            if piece.in_3d and rough_conductivity(piece.body) <= INSULATOR_CONDUCTIVITY:
                points = piece.pose.to_furnace(piece.stations.points()).reshape(-1, 3)
                others = occluders[:index] + occluders[index + 1 :]
                surface = split_at_contacts(surface, points, piece.stations.node_of.ravel(), others)
            exact_corners.append(surface.corners)
            nodes = surface.node_areas.node + self.first_nodes[index]
            shrunk = shrink_surface(surface.corners, 2 * inputs.hulls[index].contact_tolerance)
            parts.append(Tiles(shrunk, surface.tile_of, surface.node_areas._replace(node=nodes)))
        owners = [np.full(part.size, index) for index, part in enumerate(parts)]
        self.panel_of = np.full(sum(part.size for part in parts), -1)
        if inputs.panels:
            walls, panel_of = wall_tiles(inputs.panels, occluders, inputs.fineness)
            parts.append(walls)
            exact_corners.append(walls.corners)
            owners.append(np.full(len(panel_of), -1))
            self.panel_of = np.append(self.panel_of, panel_of)
        self.tiles = concatenate_tiles(parts)
        self.owner = np.concatenate(owners)
        return np.concatenate(exact_corners)

    def _measure_tiles(self, corners: np.ndarray) -> None:
        """Find each tile's area, centroid and normal, from the ``corners`` of the triangles."""
        tile_of = self.tiles.tile_of
        vectors = area_vectors(corners)
        triangle_areas = np.linalg.norm(vectors, axis=1)
        self.areas = np.bincount(tile_of, triangle_areas)
        # The tiles of a body of revolution in 2-D are whole rings, whose centroids would all lie on
        # the axis. So a ring's first triangle stands for it.
        has_rings = [
            piece.mesh.form == "revolved" and not piece.stations.is_multiple
            for piece in self.inputs.pieces
        ]
        in_ring = np.array([*has_rings, False])[self.owner[tile_of]]
        first_in_tile = np.diff(tile_of, prepend=-1) > 0
        is_counted = ~in_ring | first_in_tile  # [triangle]; the others weigh nothing in the means
        counted_areas = triangle_areas * is_counted
        fractions = counted_areas / np.bincount(tile_of, counted_areas)[tile_of]

        def tile_means(values: np.ndarray) -> np.ndarray:
            return np.column_stack([np.bincount(tile_of, fractions * xyz) for xyz in values.T])

        self.centroids = tile_means(corners.mean(axis=1))
        self.normals = tile_means(vectors / triangle_areas[:, None])

    def _fold_tiles(self, corners: np.ndarray) -> None:
        """Merge the tiles whose bounding boxes coincide, once reflected to the side of +x and +z.

        They must also lie on one wall, or on one piece and its images, and have about the same
        y component of the normal. Sets ``folded_of``, ``representatives`` and ``emits_rays``.
        """
        inputs = self.inputs
        count = len(self.areas)
        first_triangles = np.searchsorted(self.tiles.tile_of, np.arange(count))
        low = np.minimum.reduceat(corners.min(axis=1), first_triangles)
        high = np.maximum.reduceat(corners.max(axis=1), first_triangles)
        box_centres = (low + high) / 2
        lowest_image = np.arange(len(inputs.pieces))  # the least index of a piece and its images
        quadrant = np.zeros(count)  # [tile]; a binary digit for each mirror, 1 on its negative side
        for axis, image in inputs.mirrors:
            quadrant = 2 * quadrant + (box_centres[:, axis] < -MIRROR_TOLERANCE)
            box_centres[:, axis] = np.abs(box_centres[:, axis])
            lowest_image = np.minimum(lowest_image, lowest_image[image])
        _, wall_of_panel = np.unique([panel.wall for panel in inputs.panels], return_inverse=True)
        # A tile's surface is -1, -2, ... for a wall, or its piece's ``lowest_image``. The appended
        # zeros only make the index -1 valid when there are no panels, or no pieces.
        surface_label = np.where(
            self.owner < 0,
            -1 - np.append(wall_of_panel, 0)[self.panel_of],
            np.append(lowest_image, 0)[self.owner],
        )
        # The factor is irrational so that no common tilt lies on a boundary of the rounding.
        tilt_label = np.round(self.normals[:, 1] * math.e)
        labels = point_labels(  # [tile]; equal for the tiles that agree in all eight columns
            np.column_stack([surface_label, tilt_label, box_centres, high - low]), MIRROR_TOLERANCE
        )
        order = np.argsort(quadrant, kind="stable")  # so that the representatives are at +x and +z
        _, first, group_of = np.unique(labels[order], return_index=True, return_inverse=True)
        # Number the groups in the order of their representatives, which keeps neighbours together.
        self.representatives, number_of_group = np.unique(order[first], return_inverse=True)
        self.folded_of = np.empty(count, np.int64)
        self.folded_of[order] = number_of_group[group_of]
        self.emits_rays = quadrant == quadrant[self.representatives][self.folded_of]

    def _estimate_shade(self) -> ShadeEstimate:
        """The shade of the folded tiles."""
        bodies = [
            ConductingBody(
                _control_volumes(piece), rough_conductivity(piece.body), first, not piece.is_support
            )
            for piece, first in zip(self.inputs.pieces, self.first_nodes, strict=False)
        ]
        node_areas = self.tiles.node_areas
        scene = TiledScene(
            corners=self.tiles.corners,
            tile_of=self.folded_of[self.tiles.tile_of],
            emits_rays=self.emits_rays[self.tiles.tile_of],
            owner=self.owner[self.representatives],
            node_areas=node_areas._replace(tile=self.folded_of[node_areas.tile]),
            heated_walls=self.inputs.heated_walls,
            ray_fraction=ray_fraction(self.inputs.crowding),
        )
        return estimate_shade(scene, bodies, np.array(self.inputs.present))

    def _tile_properties(self) -> TileProperties:
        """What the grouping needs to know of each folded tile, including its f, W and g:

            W = I A / A_affected
            I = clip(F / 0.25, 0.06 s_early², 1)
            g = 0.07 (0.2 + s_late) / L

        A is the folded tile's area, and F its view factor to the stock, taken as 1 on the stock.
        The *importance* I discounts a tile that sees little stock. Its floor keeps some weight in
        deep shade, from where an error reaches the stock through a support.

        L and A_affected are the ``_spreading_scales`` of the tile's ``body_seen``: the piece that
        it lies on if that is stock, or else the stock most in view, or else a support.
        """
        inputs = self.inputs
        count = len(self.representatives)
        owner = self.owner[self.representatives]
        areas = np.bincount(self.folded_of, self.areas)
        positions = self.centroids[self.representatives]
        # Only its panel limits a wall's zone, so walls get zero normals and an infinite span.
        normals = self.normals[self.representatives] * (owner >= 0)[:, None]
        max_span = np.full(positions.shape, np.inf)
        for index, piece in enumerate(inputs.pieces):  # a piece's zones are cut along its own axes
            on_piece = owner == index
            positions[on_piece] = piece.pose.rotate_back(positions[on_piece] - piece.pose.origin)
            normals[on_piece] = piece.pose.rotate_back(normals[on_piece])
            nearest_furnace_axes = np.abs(piece.pose.axes).argmax(axis=1)
            max_span[on_piece] = inputs.max_span[nearest_furnace_axes]

        # Tiles with equal labels start in one zone. Piece p has the label 2p, but 2p + 1 on its
        # tiles without nodes, which are the ends of a section in 2-D. The panels' labels follow.
        has_nodes = np.bincount(self.folded_of[self.tiles.node_areas.tile], minlength=count) > 0
        panel_label = 2 * len(inputs.pieces) + self.panel_of[self.representatives]
        initial_zone = np.where(owner < 0, panel_label, 2 * owner + ~has_nodes)
        features = np.empty((count, 0))  # an empty furnace has no shadows
        weights = np.zeros(count)
        uncertainty = np.zeros(count)
        if inputs.pieces:
            estimate = self._estimate_shade()
            early_shade = estimate.shade[:, 0]
            late_shade = estimate.shade[:, -1]
            features = np.column_stack(
                [_MOMENT_WEIGHTS * estimate.shade, _VIEW_SIGNATURE_WEIGHT * estimate.view_signature]
            )
            importance = estimate.stock_view_factor / _FULL_WEIGHT_VIEW_FACTOR
            importance = importance.clip(_DEEP_SHADE_WEIGHT * early_shade**2, 1)
            lengths, affected_areas = self._spreading_scales(areas)
            weights = importance * areas / affected_areas[estimate.body_seen]
            missed_change = _SHADE_UNCERTAINTY * (_UNSHADED_UNCERTAINTY + late_shade)
            uncertainty = missed_change / lengths[estimate.body_seen]
            # Label n becomes 2n, or 2n + 1 on the *covered* tiles, which see little but bodies.
            initial_zone = 2 * initial_zone + estimate.covered
        return TileProperties(
            initial_zone, features, uncertainty, positions, normals, areas, weights, max_span
        )

    def _spreading_scales(self, folded_areas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each piece: how far conduction spreads an error in its flux, and over what area.

            spreading length   L = max(t, √(k t / h))
            affected area      A_affected = min(S, 12 L² n) in 3-D, and S in 2-D

        t is the thickness in m, k the conductivity in W/(m K), and h the radiative heat transfer
        coefficient in W/(m² K), so the root is the decay length of a fin. S is the surface area of
        the piece and its images. 12 L² is a rule of thumb, about a disc of radius 2 L. A folded
        tile is n tiles on average, each with such a disc.

        Both arrays end in an infinite entry, which gives W = g = 0 to a tile that sees no piece.
        """
        lengths = np.full(len(self.inputs.pieces) + 1, np.inf)
        affected_areas = np.full(len(self.inputs.pieces) + 1, np.inf)
        for index, piece in enumerate(self.inputs.pieces):
            on_piece = self.owner == index
            volume = _control_volumes(piece).volumes.sum()
            # The bounding box overstates a hollow piece. 6 V / A does not, and is a cube's side.
            thickness = min(self.shortest_sides[index], 6 * volume / self.areas[on_piece].sum())
            conductivity = rough_conductivity(piece.body)
            length = max(thickness, math.sqrt(conductivity * thickness / RADIATIVE_COEFFICIENT))
            folded = np.unique(self.folded_of[on_piece])
            area = folded_areas[folded].sum()
            if piece.in_3d:  # in 2-D a zone runs the whole way along or round, and affects it all
                images = area / self.areas[self.representatives[folded]].sum()
                area = min(area, 12 * length**2 * images)
            lengths[index] = length
            affected_areas[index] = area
        return lengths, affected_areas

    def zoning(self) -> Zoning:
        """Group the folded tiles into zones, with tolerances that the fineness tightens.

        A zone's side should go as 1 / fineness, and so their number as fineness². Its error goes as
        side² across a sharp edge and as side⁴ in smooth shade; the power 3 is a choice between.
        The powers of the crowding were found by trial, on loads of 120 cylinders and 125 discs.
        """
        fineness = self.inputs.fineness
        crowding = self.inputs.crowding
        tolerance = ZoningTolerance(
            error=_ALLOWED_ERROR * crowding**4 / fineness**3,
            min_deviation=_MIN_SHADE_DEVIATION / fineness,
            normal_deviation=_MAX_NORMAL_DEVIATION * min(crowding, 2) / fineness,
            max_zones=int(
                np.clip(_DEFAULT_MAX_ZONES * fineness**2, _DEFAULT_MAX_ZONES / 4, MAX_ZONES)
            ),
        )
        properties = self._tile_properties()
        zone_of_folded, error_ratio = group_into_zones(properties, tolerance)
        zone_of_tile = zone_of_folded[self.folded_of]
        zone_of_triangle = zone_of_tile[self.tiles.tile_of]

        first_tiles = self.representatives[np.unique(zone_of_folded, return_index=True)[1]]
        wall_zones = np.flatnonzero(self.owner[first_tiles] < 0)
        order = np.argsort(zone_of_triangle, kind="stable")
        triangles_in = np.split(order, np.flatnonzero(np.diff(zone_of_triangle[order])) + 1)
        points = [
            sample_points(self.tiles.corners[triangles_in[zone]], _SAMPLE_POINTS)
            for zone in wall_zones
        ]

        # Add up the nodes' areas by (zone, node). Each pair is packed as zone × base + node.
        node_areas = self.tiles.node_areas
        base = int(self.first_nodes[-1]) + 1
        pairs, pair_of = np.unique(
            zone_of_tile[node_areas.tile] * base + node_areas.node, return_inverse=True
        )
        link_zone, link_node = np.divmod(pairs, base)
        gaps = self._gaps(zone_of_tile - (len(first_tiles) - len(wall_zones)))
        return Zoning(
            corners=self.tiles.corners,
            zone_of=zone_of_triangle,
            owner=self.owner[self.tiles.tile_of],
            link_zone=link_zone,
            link_node=link_node,
            link_area=np.bincount(pair_of, node_areas.area),
            panel_of=self.panel_of[first_tiles[wall_zones]],
            sample_points=np.reshape(points, (-1, _SAMPLE_POINTS, 3)),
            error_ratio=np.array(error_ratio),
            cluster_of=self._clusters(properties, zone_of_folded),
            gap_nodes=gaps.nodes,
            gap_areas=gaps.areas,
            gap_widths=gaps.widths,
        )

    def _gaps(self, wall_zone_of: np.ndarray) -> Gaps:
        """The narrow gaps among the pieces and the hearth. ``wall_zone_of`` is [tile]."""
        is_hearth = np.array([panel.wall == "hearth" for panel in self.inputs.panels] + [False])
        hearth = np.flatnonzero(is_hearth[self.panel_of])
        on_hearth = hearth, self.first_nodes[-1] + wall_zone_of[hearth], self.areas[hearth]
        node_areas = NodeAreas(*map(np.append, self.tiles.node_areas, on_hearth))
        kept = ((self.owner >= 0) | is_hearth[self.panel_of])[self.tiles.tile_of]
        tiles = Tiles(self.exact_corners[kept], self.tiles.tile_of[kept], node_areas)
        return gaps_between(tiles, self.owner[tiles.tile_of], self.inputs.hulls)

    def _clusters(self, properties: TileProperties, zone_of_folded: np.ndarray) -> np.ndarray:
        """Group the zones that are near each other, face the same way and are about as shaded.

        Returns each zone's cluster. Weak exchange areas are later pooled into one for each pair of
        clusters. The factors that weight the four kinds of likeness are rules of thumb.
        """
        tiles = self.representatives
        scene_size = np.ptp(self.tiles.corners, axis=(0, 1)).mean()
        positions = self.centroids[tiles] / scene_size
        on_piece = self.owner[tiles] >= 0
        traits = np.column_stack(  # [folded tile, column]; ``properties.shade`` is f
            [2 * positions, 0.2 * self.normals[tiles], 0.5 * properties.shade, on_piece]
        )
        zone_areas = np.bincount(zone_of_folded, properties.areas)
        zone_means = [
            np.bincount(zone_of_folded, properties.areas * trait) / zone_areas for trait in traits.T
        ]
        cluster_count = int(np.clip(len(zone_areas) / 16, 64, 160))  # about 16 zones in each
        return cluster_zones(np.transpose(zone_means), zone_areas, cluster_count)


def _occluder(piece: Piece, corners: np.ndarray, fineness: float) -> Occluder:
    """The piece as a caster of shadows, with the smallest tile that is of use on a wall nearby."""
    mesh = piece.mesh
    if mesh.form == "solid":
        cell_size = mesh.spacing
    else:  # the median length of the sides on its outline
        cell_size = np.median(np.linalg.norm(np.diff(mesh.points[mesh.facets], axis=1), axis=2))
    is_section = mesh.form == "section"
    axis = piece.pose.rotate(np.eye(3)[2]) if is_section else np.zeros(3)
    # However fine the mesh, tiles are no smaller than ``max_squares`` × fineness² squares that
    # would cover the piece. Tiles beside a section are long along its axis, so may be narrower.
    max_squares = 100_000 if is_section else 12_000
    area = np.linalg.norm(area_vectors(corners), axis=1).sum()
    min_size = math.sqrt(area / max_squares) / fineness
    return Occluder(corners, max(_WALL_TILE_PER_CELL * float(cell_size), min_size), axis)


def _control_volumes(piece: Piece) -> ControlVolumes:
    """The whole piece's conduction network, joined from its regions, one for each material."""
    regions = piece.regions
    volumes = [np.bincount(region.nodes, region.volumes, piece.size) for region in regions]
    return ControlVolumes(
        np.sum(volumes, axis=0),
        np.vstack([region.nodes[region.edges] for region in regions]),
        np.concatenate([region.weights for region in regions]),
    )
