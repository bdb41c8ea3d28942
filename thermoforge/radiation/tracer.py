"""The ray tracer: finds the first triangle that each ray hits.

The triangles are sorted into a bounding volume hierarchy, a binary tree of axis-aligned boxes, so
that a ray is tested only against the triangles in the boxes that it passes through. The tree is
built by the binned surface area heuristic. A ray is tested against a box by the slab method, and
against a triangle by the Möller-Trumbore algorithm.

A ray is the points o + t d, for t ≥ 0. A box is [lower or upper corner, xyz]. A triangle's *front*
is the side of its right-hand normal, which is the side that radiates. Lengths are in m.
"""

from typing import NamedTuple

import numpy as np

from thermoforge.runtime.compiled import compiled, inner
from thermoforge.runtime.threads import run_in_threads

ESCAPED = -1  # in place of a triangle's index, for a ray that hits nothing
_MAX_LEAF_TRIANGLES = 4  # a node with more is split, if it can be
_MAX_DEPTH = 64  # of the tree, which bounds the stack of a ray's search
_ENTRIES_PER_RAY = 100  # a ray takes as long as so many entries of an array, to judge threads by
_BINS = 16  # along each axis of a box; a split is tried between each two
_RELATIVE_TOLERANCE = 1e-9  # of the scene's size
_EDGE_MARGIN = 1e-9  # in barycentric coordinates, so that no ray slips between two triangles


class BoundingVolumeHierarchy(NamedTuple):
    """A tree of boxes round triangles. Node 0 is the root, and a leaf's triangles are adjacent."""

    triangles: np.ndarray  # [triangle, 3, xyz]: the first corner, and the two sides from it
    boxes: np.ndarray  # [node, 2, xyz]
    # [node, 3]. A branch has its lower child, its upper child and the axis that it is split on.
    # A leaf has minus its number of triangles (the sign marks it), and the index of the first.
    nodes: np.ndarray
    order: np.ndarray  # for each of ``triangles``, its index as the caller gave them
    tolerance: float  # m; surfaces that are nearer than this touch

    @classmethod
    def from_triangles(cls, corners: np.ndarray) -> "BoundingVolumeHierarchy":
        """``corners`` is [triangle, corner, xyz]."""
        order = np.arange(len(corners))
        nodes = np.zeros((2 * len(corners), 3), np.int64)
        boxes = np.empty((len(nodes), 2, 3))
        count = _build_tree(corners.min(axis=1), corners.max(axis=1), boxes, nodes, order)
        triangles = corners[order]
        triangles[:, 1:] -= triangles[:, :1]
        scene_size = float(np.ptp(boxes[0], axis=0).max())
        return cls(triangles, boxes[:count], nodes[:count], order, _RELATIVE_TOLERANCE * scene_size)

    def trace(
        self, origins: np.ndarray, directions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each ray: the first triangle hit or ``ESCAPED``, whether on its front, and t there.

        ``origins`` and ``directions`` are [ray, xyz]. With unit directions, t is the distance.
        It is 0 for a ray that escapes.
        """
        hit = np.full(len(origins), ESCAPED)
        hit_front = np.zeros(len(origins), bool)
        distance = np.zeros(len(origins))
        tree = self.triangles, self.boxes, self.nodes, self.tolerance
        arguments = origins, directions, *tree, hit, hit_front, distance
        run_in_threads(_first_hits, len(origins), *arguments, entries_per_item=_ENTRIES_PER_RAY)
        return np.where(hit == ESCAPED, ESCAPED, self.order[hit]), hit_front, distance


@compiled
def _build_tree(
    low: np.ndarray, high: np.ndarray, boxes: np.ndarray, nodes: np.ndarray, order: np.ndarray
) -> int:
    """Fill the tree's ``boxes`` and ``nodes``, and sort its ``order``. Returns the nodes' count.

    ``low`` and ``high`` are the corners [triangle, xyz] of each triangle's box.

    The chance that a ray meets a box is proportional to its surface area A. So each node is split
    where this cost is least, with N the number of triangles on each side:

        cost = N_below A_below + N_above A_above
    """
    depths = np.empty(len(nodes), np.int64)
    depths[0] = 0
    node = 0
    node_count = 1
    bin_boxes = np.empty((_BINS + 1, 2, 3))  # the last is scratch, for a union of bins
    bin_counts = np.empty(_BINS + 1)
    costs = np.empty(_BINS)  # of a split just above each bin
    nodes[0, 0] = -len(low)  # every node begins as a leaf
    while node < node_count:
        start, end = nodes[node, 1], nodes[node, 1] - nodes[node, 0]
        _clear_box(boxes[node])
        for k in range(start, end):
            _grow_box(boxes[node], low[order[k]], high[order[k]])

        best_cost = np.inf
        best_axis = 0
        best_split = 0
        if end - start > _MAX_LEAF_TRIANGLES and depths[node] < _MAX_DEPTH - 2:
            for axis in range(3):
                for b in range(_BINS):
                    _clear_box(bin_boxes[b])
                    bin_counts[b] = 0.0
                    costs[b] = 0.0
                for k in range(start, end):
                    b = _bin_of(boxes[node], low[order[k], axis], high[order[k], axis], axis)
                    _grow_box(bin_boxes[b], low[order[k]], high[order[k]])
                    bin_counts[b] += 1
                # Sweep up the bins for the term N_below A_below, and then down for the other.
                for downward in range(2):
                    _clear_box(bin_boxes[_BINS])
                    swept = 0.0  # N; a split that leaves one side empty costs infinity
                    for step in range(_BINS - 1):
                        b = _BINS - 1 - step if downward else step
                        _grow_box(bin_boxes[_BINS], bin_boxes[b, 0], bin_boxes[b, 1])
                        swept += bin_counts[b]
                        # Going down, bin b lies above the split b - 1.
                        costs[b - downward] += (
                            swept * _half_area(bin_boxes[_BINS]) if swept else np.inf
                        )
                for split in range(_BINS - 1):
                    if costs[split] < best_cost:
                        best_cost = costs[split]
                        best_axis = axis
                        best_split = split

        if best_cost < np.inf:  # otherwise the node stays a leaf
            # Move the triangles below the split to the front, and make a leaf of each part.
            middle = start
            for k in range(start, end):
                triangle = order[k]
                b = _bin_of(
                    boxes[node], low[triangle, best_axis], high[triangle, best_axis], best_axis
                )
                if b <= best_split:
                    order[k] = order[middle]
                    order[middle] = triangle
                    middle += 1
            lower_child = node_count
            upper_child = node_count + 1
            nodes[lower_child, 0] = start - middle
            nodes[lower_child, 1] = start
            nodes[upper_child, 0] = middle - end
            nodes[upper_child, 1] = middle
            nodes[node, 0] = lower_child
            nodes[node, 1] = upper_child
            nodes[node, 2] = best_axis
            depths[lower_child] = depths[upper_child] = depths[node] + 1
            node_count += 2
        node += 1
    return node_count


@inner
def _clear_box(box: np.ndarray) -> None:
    for axis in range(3):
        box[0, axis] = np.inf
        box[1, axis] = -np.inf


@inner
def _grow_box(box: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
    """Enlarge ``box`` to hold the box from ``low`` to ``high``."""
    for axis in range(3):
        box[0, axis], box[1, axis] = min(box[0, axis], low[axis]), max(box[1, axis], high[axis])


@inner
def _half_area(box: np.ndarray) -> float:
    x, y, z = box[1, 0] - box[0, 0], box[1, 1] - box[0, 1], box[1, 2] - box[0, 2]
    return x * y + y * z + z * x


@inner
def _bin_of(box: np.ndarray, low: float, high: float, axis: int) -> int:
    """The bin of ``box`` that holds the midpoint of ``low`` and ``high``."""
    # The 1e-300 avoids 0/0 on an axis along which the box is flat.
    fraction = ((low + high) / 2 - box[0, axis]) / (box[1, axis] - box[0, axis] + 1e-300)
    return min(int(fraction * _BINS), _BINS - 1)


@compiled
def _first_hits(
    start: int,
    stop: int,
    origins: np.ndarray,
    directions: np.ndarray,
    triangles: np.ndarray,
    boxes: np.ndarray,
    nodes: np.ndarray,
    tolerance: float,
    hit: np.ndarray,
    hit_front: np.ndarray,
    distance: np.ndarray,
) -> None:
    """``BoundingVolumeHierarchy.trace`` for a range of rays, with the tree's order of triangles.

    A ray meets the plane of a triangle with the corner c and the sides a and b where
    o + t d = c + u a + v b. By Cramer's rule, with s = o - c, p = d × b and q = s × a,

        (t, u, v) = (b·q, s·p, d·q) / (a·p)

    The point is in the triangle if u ≥ 0, v ≥ 0 and u + v ≤ 1. The determinant a·p is positive if
    the ray meets the front.

    A front counts even at t = 0, so that a ray from a covered surface hits what covers it. A back
    counts only beyond ``tolerance``, so that a ray does not hit the surface that it leaves. Where a
    front and a back coincide, the front is hit.
    """
    stack = np.empty(_MAX_DEPTH + 1, np.int64)  # the nodes that are still to be visited
    for ray in range(start, stop):
        ox, oy, oz = origins[ray, 0], origins[ray, 1], origins[ray, 2]
        dx, dy, dz = directions[ray, 0], directions[ray, 1], directions[ray, 2]
        # 1/d, kept finite for a ray that is parallel to a box's face.
        ix, iy, iz = 1 / (dx + 1e-200), 1 / (dy + 1e-200), 1 / (dz + 1e-200)
        nearest = 1e30  # t of the best hit so far
        stack_size = 1
        stack[0] = 0
        while stack_size:
            stack_size -= 1
            node = stack[stack_size]
            # The slab method: t at the box's two faces on each axis. The ray is in the box where
            # it is between all three pairs.
            x0 = (boxes[node, 0, 0] - tolerance - ox) * ix
            x1 = (boxes[node, 1, 0] + tolerance - ox) * ix
            y0 = (boxes[node, 0, 1] - tolerance - oy) * iy
            y1 = (boxes[node, 1, 1] + tolerance - oy) * iy
            z0 = (boxes[node, 0, 2] - tolerance - oz) * iz
            z1 = (boxes[node, 1, 2] + tolerance - oz) * iz
            t_entry = max(min(x0, x1), min(y0, y1), min(z0, z1), -tolerance)
            if t_entry > min(max(x0, x1), max(y0, y1), max(z0, z1), nearest):
                continue
            if nodes[node, 0] >= 0:  # a branch; its nearer child is visited first
                nearer = int(directions[ray, nodes[node, 2]] < 0)  # 0: the lower child; 1: upper
                stack[stack_size] = nodes[node, 1 - nearer]
                stack[stack_size + 1] = nodes[node, nearer]
                stack_size += 2
                continue
            for k in range(nodes[node, 1], nodes[node, 1] - nodes[node, 0]):  # a leaf's triangles
                ax, ay, az = triangles[k, 1, 0], triangles[k, 1, 1], triangles[k, 1, 2]
                bx, by, bz = triangles[k, 2, 0], triangles[k, 2, 1], triangles[k, 2, 2]
                px, py, pz = dy * bz - dz * by, dz * bx - dx * bz, dx * by - dy * bx
                determinant = ax * px + ay * py + az * pz
                sx = ox - triangles[k, 0, 0]
                sy = oy - triangles[k, 0, 1]
                sz = oz - triangles[k, 0, 2]
                u = (sx * px + sy * py + sz * pz) / determinant
                if not -_EDGE_MARGIN <= u <= 1 + _EDGE_MARGIN:
                    continue
                qx, qy, qz = sy * az - sz * ay, sz * ax - sx * az, sx * ay - sy * ax
                v = (dx * qx + dy * qy + dz * qz) / determinant
                t = (bx * qx + by * qy + bz * qz) / determinant
                if not (
                    v >= -_EDGE_MARGIN
                    and u + v <= 1 + _EDGE_MARGIN
                    and t > (-tolerance if determinant > 0 else tolerance)
                ):
                    continue
                t_ranked = t if determinant > 0 else t + tolerance  # a front wins a tie
                if t_ranked < nearest:
                    nearest = t_ranked
                    hit[ray] = k
                    hit_front[ray] = determinant > 0
                    distance[ray] = max(t, 0.0)
