"""Ray paths between zones of any shape, by ray tracing alone. Batch furnaces use them.

A *ray path* joins two surface zones. It has a weight w, the part of their direct exchange area
(m²) that it stands for, and a length in each gas zone that it crosses. ``RayPaths`` turns the paths
into exchange areas for any gas. Zone i, of area A_i, emits N_i diffuse rays. The rays from both
ends of a pair sample the same exchange area, so each ray between zones i and j has

    w = 1 / (N_i/A_i + N_j/A_j)

and counts in both directions, which gives reciprocity. The summation rule (closure) asks that the
weights at each zone add up to its area. They are scaled toward that, within bounds, and a path
from the zone to itself takes what is still missing.

The zones are numbered: the surfaces, one zone for the surroundings, the gases, and the *sensors*.
A sensor is a small black sphere, such as a thermocouple, that is irradiated but emits nothing.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thermoforge.model.bodies.hull import unit_normals
from thermoforge.radiation import gas_crossings, gas_reach, hammersley, tracer
from thermoforge.radiation.ray_paths import SENSOR_RAYS, RayPaths
from thermoforge.radiation.rays import trace_in_batches
from thermoforge.runtime import cache

_MIN_RAYS = 500_000
_MAX_RAYS = 3_000_000
_RAYS_PER_ZONE = 2000
_LOG_LENGTH_BIN = 0.25  # the width of a bin of ln(length), within which paths are merged
_EMPTY_ZONE_AREA = 1e-9  # m², for a zone with no triangles, so that nothing divides by zero
_SCALING_ITERATIONS = 60
_MIN_OPEN_VIEW = 0.01  # an upright wall with less view of the open chamber may be part of a pocket
_POCKET_REACH = 0.5  # where the open gas's reach falls below this, a pocket's own gas begins


class TriangleScene(NamedTuple):
    """Surface zones made of triangles, with the gas zones and the sensors between them."""

    corners: np.ndarray  # m, [triangle, corner, xyz]; each radiates along its right-hand normal
    zone_of: np.ndarray  # [triangle]
    on_body: np.ndarray  # [triangle]; true on a body that is being heated, and false on a wall
    gases: Sequence[np.ndarray]  # each is the points p with n·p + d ≤ 0, for all its rows (n, d)
    sensors: Sequence[np.ndarray]  # each reads the mean over its points, [point, xyz] in m
    open: bool  # whether rays may leave for the surroundings
    solved_at: np.ndarray  # as ``corners``; but for a body in 2-D, drawn in to its middle section
    roof: np.ndarray  # [zone]; whether it is on the roof
    upright: np.ndarray  # [zone]; whether it is on an upright wall
    joint_gaps: np.ndarray  # m, [zone]; see ``joint_fraction``


def joint_fraction(widths: np.ndarray, joint_gaps: np.ndarray) -> np.ndarray:
    """The fraction of the radiation across gaps of these ``widths`` that is left out of the zones.

    A *joint* is a narrow gap between two insulators, whose radiation the caller takes from node to
    node. Each surface has a joint gap, which is 0 if it is no insulator, and the lesser of the two
    counts. The fraction is 1 up to that width, and falls to 0 at twice it.
    """
    return (2 - widths / joint_gaps.clip(1e-300)).clip(0, 1) * (joint_gaps > 0)


class _Paths(NamedTuple):
    """A set of paths. A *segment* is the part of a path within one gas zone."""

    source: np.ndarray  # [path]; the zone where it starts
    target: np.ndarray  # [path]; the zone where it ends
    weight: np.ndarray  # [path]; w in m²
    segment_counts: np.ndarray  # [path]
    crossed: np.ndarray  # [segment]; its gas zone
    lengths: np.ndarray  # [segment], in m


def _concatenate(parts: Sequence[_Paths]) -> _Paths:
    return _Paths(*map(np.concatenate, zip(*parts, strict=True)))


def sample_ray_paths(
    scene: TriangleScene, areas: np.ndarray, ray_fraction: float = 1.0
) -> RayPaths:
    """The scene's paths, which are cached. A zone that has no triangles sees only itself.

    ``areas`` is each zone's true area in m², which for a curved surface is not its triangles'.
    ``ray_fraction`` multiplies the number of rays for each zone.
    """
    triangles = scene.corners, scene.zone_of, scene.on_body, scene.solved_at, scene.joint_gaps
    key = (
        *triangles,
        scene.roof,
        scene.upright,
        *scene.gases,
        "sensors",
        *scene.sensors,
        scene.open,
        areas,
        ray_fraction,
    )
    arrays = dict(
        cache.cached("radiation", key, lambda: _SceneSampler(scene, areas, ray_fraction).trace())
    )
    defect = float(arrays.pop("defect"))
    return RayPaths(gases=len(scene.gases), sensors=len(scene.sensors), defect=defect, **arrays)


class _SceneSampler:
    """Traces one scene, once."""

    def __init__(self, scene: TriangleScene, areas: np.ndarray, ray_fraction: float) -> None:
        self.scene = scene
        self.ambient = len(areas)  # the surroundings' index, and so the number of surfaces
        self.tree = tracer.BoundingVolumeHierarchy.from_triangles(scene.corners)
        has_triangles = np.bincount(scene.zone_of, minlength=len(areas)) > 0
        self.areas = areas * has_triangles
        wanted = ray_fraction * _RAYS_PER_ZONE * has_triangles.sum()
        ray_count = np.clip(wanted, _MIN_RAYS, _MAX_RAYS)
        # Most rays are allotted equally and the rest by area, so that small zones have enough.
        fractions = 0.8 * has_triangles / has_triangles.sum() + 0.2 * self.areas / self.areas.sum()
        self.ray_counts = np.ceil(ray_count * fractions).astype(np.int64)
        self.areas[~has_triangles] = _EMPTY_ZONE_AREA
        self.gas_planes, self.plane_starts = gas_crossings.stack_planes(scene.gases)

    def trace(self) -> cache.Arrays:
        """The array fields of ``RayPaths``, by name."""
        paths, open_areas, in_joints = self._surface_paths()
        areas = (self.areas - in_joints).clip(_EMPTY_ZONE_AREA)
        reach = self._reach(paths)
        # The open gas radiates only where it is. The surroundings, listed last, are open.
        presence = np.append(reach / _POCKET_REACH, 1).clip(max=1)
        in_gas = np.maximum(presence[paths.source], presence[paths.target])
        paths = paths._replace(lengths=paths.lengths * in_gas.repeat(paths.segment_counts))
        if len(self.scene.gases) < 2:
            paths = _merge_similar(paths)
        weight, remainder, defect = _enforce_closure(paths, areas)
        sensors = [self._sensor_paths(*sensor) for sensor in enumerate(self.scene.sensors)]
        paths = _concatenate([paths._replace(weight=weight), _self_paths(remainder), *sensors])
        return {
            "areas": areas,
            "exposed": open_areas * reach,
            "unreached": open_areas * (1 - reach),
            "defect": np.array(defect),
            "source": paths.source.astype(np.int16),
            "target": paths.target.astype(np.int16),
            "weight": paths.weight,
            "offsets": np.append(0, np.cumsum(paths.segment_counts)),
            "crossed": paths.crossed,
            "lengths": paths.lengths.astype(np.float32),
        }

    def _surface_paths(self) -> tuple[_Paths, np.ndarray, np.ndarray]:
        """The paths of the surfaces' rays, and their m² outside narrow gaps, and in joints.

        The first area is A times the mean, over the zone's rays, of their ``gas_reach.openness``.
        A ray that reaches the surroundings counts as 1, and a dropped ray as 0. A closed scene
        drops every ray that hits no front; an open scene drops only those from inside a body.
        In an open scene, a ray reaches the surroundings if it hits the back of a wall, or if it
        escapes. An escaped ray has the length 0, and so crosses no gas.
        """
        scene = self.scene
        ray_density = np.append(self.ray_counts / self.areas, 0)  # N/A; the surroundings emit none
        openness_sums = np.zeros(self.ambient)
        joint_sums = np.zeros(self.ambient)
        joint_gaps = np.append(scene.joint_gaps, 0)
        normals = unit_normals(scene.corners)
        batches = []
        for rays in trace_in_batches(
            self.tree, scene.corners, scene.zone_of, self.ray_counts, "Tracing rays"
        ):
            source = rays.group
            target = np.where(rays.hit_front, scene.zone_of[rays.hit], self.ambient)
            # A ray that hits the back of a body began inside it, where two bodies just overlap.
            buried = ~rays.hit_front & (rays.hit != tracer.ESCAPED) & scene.on_body[rays.hit]
            arrives = ~buried if scene.open else rays.hit_front
            openness_sums += np.bincount(source, gas_reach.openness(rays) * arrives, self.ambient)
            widths = -rays.distance * np.vecdot(rays.directions, normals[rays.hit])
            in_joint = joint_fraction(widths, np.minimum(joint_gaps[source], joint_gaps[target]))
            joint_sums += np.bincount(source, in_joint, self.ambient)
            arrives = arrives & (in_joint < 1)
            weight = (1 - in_joint) / (ray_density[source] + ray_density[target])
            columns = source, target, weight, rays.origins, rays.directions, rays.distance
            batches.append(self._paths_of_rays(*(column[arrives] for column in columns)))
        area_per_ray = self.areas / self.ray_counts.clip(1)
        return _concatenate(batches), area_per_ray * openness_sums, area_per_ray * joint_sums

    def _reach(self, paths: _Paths) -> np.ndarray:
        """The open gas's reach, [zone].

        It sweeps the roof, and the upright walls that see the roof or see across the chamber. So it
        is on both sides of a slab that spans the furnace.
        """
        scene = self.scene
        is_roof = np.append(scene.roof, False)  # with the surroundings
        is_upright = np.append(scene.upright, False)
        path_of = np.arange(len(paths.source)).repeat(paths.segment_counts)
        span = np.ptp(scene.corners[..., ::2], axis=(0, 1)).min()  # the lesser of x and z
        is_long = np.bincount(path_of, paths.lengths, len(paths.source)) > span / 2
        open_view = np.zeros(len(is_roof))  # m²
        for one_end, other_end in ((paths.source, paths.target), (paths.target, paths.source)):
            is_open = is_roof[other_end] | (is_upright[other_end] & is_long)
            open_view += np.bincount(one_end, paths.weight * is_open, len(is_roof))
        is_swept = scene.roof | (scene.upright & (open_view[:-1] > _MIN_OPEN_VIEW * self.areas))
        return gas_reach.reach_of_zones(
            self.tree, scene.corners, scene.solved_at, scene.zone_of, is_swept, scene.open
        )

    def _sensor_paths(self, index: int, points: np.ndarray) -> _Paths:
        """Paths in all directions from one sensor, with weights that add up to one."""
        origins, directions = hammersley.sphere_rays(points, SENSOR_RAYS)
        hit, hit_front, distance = self.tree.trace(origins, directions)
        arrives = hit_front | self.scene.open
        target = np.where(hit_front, self.scene.zone_of[hit], self.ambient)[arrives]
        source = np.full(len(target), self.ambient + 1 + len(self.scene.gases) + index)
        weight = np.full(len(target), 1 / len(target))
        return self._paths_of_rays(
            source, target, weight, origins[arrives], directions[arrives], distance[arrives]
        )

    def _paths_of_rays(
        self,
        source: np.ndarray,
        target: np.ndarray,
        weight: np.ndarray,
        origins: np.ndarray,
        directions: np.ndarray,
        distance: np.ndarray,
    ) -> _Paths:
        """Cut traced rays into their segments."""
        offsets, crossed, lengths, _ = gas_crossings.gas_segments(
            origins, directions, distance, self.gas_planes, self.plane_starts, self.tree.tolerance
        )
        ends = source.astype(np.int32), target.astype(np.int32)
        return _Paths(*ends, weight, np.diff(offsets).astype(np.int16), crossed, lengths)


def _merge_similar(paths: _Paths) -> _Paths:
    """Merge paths that join the same zones and are of about one length, to save time and memory.

    This needs at most one gas zone, so that a path has at most one segment. A merged path has the
    sum of the weights, and the weighted mean of the lengths.
    """
    lengths = np.zeros(len(paths.source))
    lengths[paths.segment_counts > 0] = paths.lengths
    # Bin 0 is for a path through no gas. The others run from 9 to 101, and so fit in 8 bits.
    bins = np.where(lengths > 0, np.log(lengths.clip(1e-5, 1e5) / 1e-6) / _LOG_LENGTH_BIN, 0)
    lower_zone = np.minimum(paths.source, paths.target).astype(np.int64)
    upper_zone = np.maximum(paths.source, paths.target).astype(np.int64)
    # One integer for each path: the lower zone, then 16 bits of upper zone, then 8 bits of bin.
    keys = ((lower_zone << 24) | (upper_zone << 8)) + bins.astype(np.int64)
    keys, merged_into = np.unique(keys, return_inverse=True)
    weight = np.bincount(merged_into, paths.weight)
    in_gas = (keys & 0xFF) > 0
    mean_lengths = (np.bincount(merged_into, paths.weight * lengths) / weight)[in_gas]
    return _Paths(
        source=keys >> 24,
        target=(keys >> 8) & 0xFFFF,
        weight=weight,
        segment_counts=in_gas.astype(int),
        crossed=np.zeros(len(mean_lengths), np.int16),
        lengths=mean_lengths,
    )


def _enforce_closure(paths: _Paths, areas: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Scale the weights toward the summation rule, by Sinkhorn's iteration in its symmetric form.

    With s_ij the summed weights between two zones, it seeks factors f with Σ_j f_i s_ij f_j = A_i:

        f_i ← f_i √(A_i / Σ_j f_i s_ij f_j),        clipped to ½ ≤ f_i ≤ 2

    The surroundings keep f = 1. Returns the scaled weights; the remainder of each zone's area that
    they still miss, in m²; and the relative error of the sums before scaling,
    as a mean by area.
    """
    from scipy.sparse import coo_array

    size = len(areas) + 1  # with the surroundings
    one_way = coo_array((paths.weight, (paths.source, paths.target)), shape=(size, size)).tocsr()
    exchange_areas = one_way + one_way.T
    factors = np.ones(size)
    defect = np.abs((exchange_areas @ factors)[:-1] - areas).sum() / areas.sum()
    for _ in range(_SCALING_ITERATIONS):
        sums = (factors * (exchange_areas @ factors))[:-1]
        factors[:-1] *= np.sqrt(np.divide(areas, sums, out=np.ones(len(areas)), where=sums > 0))
        # The bounds keep a zone that is buried in another body shaded: without them, its few rays
        # would be inflated to its whole area.
        factors = factors.clip(0.5, 2)
    # No sum may pass its area: a negative view of itself would chill a zone's coldest nodes.
    sums = (factors * (exchange_areas @ factors))[:-1]
    factors[:-1] *= areas / np.maximum(sums, areas)
    remainder = areas - (factors * (exchange_areas @ factors))[:-1]
    return paths.weight * factors[paths.source] * factors[paths.target], remainder, float(defect)


def _self_paths(areas: np.ndarray) -> _Paths:
    """A path through no gas from each zone to itself, which adds ``areas`` (m²) to its sum.

    It completes the summation rule, and carries no heat to any other zone.
    """
    zones = np.arange(len(areas))
    no_segments = np.empty(0, np.int16)
    weight = areas / 2  # a path counts in both directions
    return _Paths(zones, zones, weight, np.zeros(len(areas), int), no_segments, no_segments)
