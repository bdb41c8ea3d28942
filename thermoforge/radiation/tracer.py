"""The one ray tracer: deterministic, in 3-D, keeping each ray's path through each gas zone."""

import functools

import numpy as np

from thermoforge.compiled import compiled

ESCAPED = -1
_LEAF = 4
_DEPTH = 64


def build_tree(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Nested boxes. A link is two children, or minus a count and the first triangle."""
    low, high = triangles.min(axis=1), triangles.max(axis=1)
    order = np.arange(len(triangles))
    boxes: list[list[np.ndarray]] = []
    links: list[tuple[int, int]] = []

    def cost(sorted_members: np.ndarray) -> np.ndarray:  # surface area times count, for each cut
        span = np.maximum.accumulate(high[sorted_members]) - np.minimum.accumulate(
            low[sorted_members]
        )
        return (span * span[:, [1, 2, 0]]).sum(axis=1) * np.arange(1, len(span) + 1)

    def add(start: int, end: int, depth: int) -> int:
        node, members = len(boxes), order[start:end].copy()
        boxes.append([low[members].min(axis=0), high[members].max(axis=0)])
        links.append((start - end, start))
        if end - start > _LEAF and depth < _DEPTH - 2:
            ranked = members[np.argsort(low[members] + high[members], axis=0, kind="stable").T]
            costs = np.array([cost(row)[:-1] + cost(row[::-1])[-2::-1] for row in ranked])
            axis, cut = np.unravel_index(costs.argmin(), costs.shape)
            order[start:end], middle = ranked[axis], start + int(cut) + 1
            links[node] = (add(start, middle, depth + 1), add(middle, end, depth + 1))
        return node

    add(0, len(triangles), 0)
    return np.array(boxes), np.array(links), order


@compiled
def trace(
    origins: np.ndarray,
    directions: np.ndarray,
    edges: np.ndarray,
    boxes: np.ndarray,
    links: np.ndarray,
    slack: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each ray's first triangle, whether it met its front, and how far away.

    ``edges`` holds each triangle's first corner and two sides, in the tree's order. Where two
    faces touch, the one that looks at the ray wins.
    """
    count = len(origins)
    hit, front, distance = np.full(count, ESCAPED), np.zeros(count, np.bool_), np.zeros(count)
    stack = np.empty(_DEPTH + 1, np.int64)
    for ray in range(count):
        ox, oy, oz = origins[ray, 0], origins[ray, 1], origins[ray, 2]
        dx, dy, dz = directions[ray, 0], directions[ray, 1], directions[ray, 2]
        ix, iy, iz = 1 / (dx + 1e-200), 1 / (dy + 1e-200), 1 / (dz + 1e-200)
        best, top, stack[0] = 1e30, 1, 0
        while top:
            top -= 1
            n = stack[top]
            x0, x1 = (boxes[n, 0, 0] - slack - ox) * ix, (boxes[n, 1, 0] + slack - ox) * ix
            y0, y1 = (boxes[n, 0, 1] - slack - oy) * iy, (boxes[n, 1, 1] + slack - oy) * iy
            z0, z1 = (boxes[n, 0, 2] - slack - oz) * iz, (boxes[n, 1, 2] + slack - oz) * iz
            enter = max(min(x0, x1), min(y0, y1), min(z0, z1), -slack)
            if enter > min(max(x0, x1), max(y0, y1), max(z0, z1), best):
                continue
            if links[n, 0] >= 0:
                stack[top], stack[top + 1] = links[n, 0], links[n, 1]
                top += 2
                continue
            for k in range(links[n, 1], links[n, 1] - links[n, 0]):  # Möller and Trumbore
                ax, ay, az = edges[k, 1, 0], edges[k, 1, 1], edges[k, 1, 2]
                bx, by, bz = edges[k, 2, 0], edges[k, 2, 1], edges[k, 2, 2]
                px, py, pz = dy * bz - dz * by, dz * bx - dx * bz, dx * by - dy * bx
                facing = ax * px + ay * py + az * pz
                sx, sy, sz = ox - edges[k, 0, 0], oy - edges[k, 0, 1], oz - edges[k, 0, 2]
                u = (sx * px + sy * py + sz * pz) / facing
                if not -1e-9 <= u <= 1 + 1e-9:
                    continue
                qx, qy, qz = sy * az - sz * ay, sz * ax - sx * az, sx * ay - sy * ax
                v = (dx * qx + dy * qy + dz * qz) / facing
                t = (bx * qx + by * qy + bz * qz) / facing
                if not (v >= -1e-9 and u + v <= 1 + 1e-9 and t > (-slack if facing > 0 else slack)):
                    continue
                rank = t if facing > 0 else t + slack
                if rank < best:
                    best, hit[ray], front[ray], distance[ray] = rank, k, facing > 0, max(t, 0.0)
    return hit, front, distance


@compiled
def gas_paths(
    origins: np.ndarray,
    directions: np.ndarray,
    distance: np.ndarray,
    planes: np.ndarray,
    first: np.ndarray,
    slack: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The gas zones that each ray crosses, in order: offsets, zones, lengths; and an overlap."""
    count, zones = len(origins), len(first) - 1
    offsets, overlap = np.zeros(count + 1, np.int64), np.full(2, -1)
    crossed, lengths = np.empty(count + zones, np.int16), np.empty(count + zones, np.float32)
    enters, leaves, which = np.empty(zones), np.empty(zones), np.empty(zones, np.int16)
    for ray in range(count):
        found = 0
        for zone in range(zones):
            enter, leave = 0.0, distance[ray]
            for k in range(first[zone], first[zone + 1]):
                height, climb = planes[k, 3], 0.0
                for axis in range(3):
                    height += planes[k, axis] * origins[ray, axis]
                    climb += planes[k, axis] * directions[ray, axis]
                if climb > 0:
                    leave = min(leave, -height / climb)
                elif climb < 0:
                    enter = max(enter, -height / climb)
                elif height > 0:
                    leave = -1.0
                if leave - enter <= slack:
                    break
            if leave - enter > slack:
                place = found
                while place and enters[place - 1] > enter:
                    enters[place], leaves[place] = enters[place - 1], leaves[place - 1]
                    which[place] = which[place - 1]
                    place -= 1
                enters[place], leaves[place], which[place] = enter, leave, zone
                found += 1
        used = offsets[ray]
        if used + found > len(crossed):
            crossed, lengths = (
                np.concatenate((crossed, crossed)),
                np.concatenate((lengths, lengths)),
            )
        for k in range(found):
            crossed[used + k], lengths[used + k] = which[k], leaves[k] - enters[k]
            if k and leaves[k - 1] - enters[k] > 1e-3 * distance[ray] + 1e4 * slack:
                overlap[0], overlap[1] = which[k - 1], which[k]
        offsets[ray + 1] = used + found
    return offsets, crossed[: offsets[-1]].copy(), lengths[: offsets[-1]].copy(), overlap


@functools.lru_cache(maxsize=2)
def even_points(count: int) -> np.ndarray:
    """Hammersley's points in the unit 4-cube, centred in their cells."""
    columns = [(np.arange(count) + 0.5) / count]
    for base in (2, 3, 5):
        index, value, weight = np.arange(count), np.zeros(count), 1.0
        while index.any():
            weight /= base
            index, digit = np.divmod(index, base)
            value += weight * digit
        columns.append(value + weight / 2)
    return np.column_stack(columns)


def diffuse_rays(triangles: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Origins spread evenly over the triangles, and directions by Lambert's law."""
    place, turn, tilt, across = even_points(count).T
    a, b = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    normals = np.cross(a, b)
    areas = np.linalg.norm(normals, axis=1)
    normals /= areas[:, None]
    along = a / np.linalg.norm(a, axis=1)[:, None]
    frames = np.stack([along, np.cross(normals, along), normals], axis=1)

    ends = np.cumsum(areas) / areas.sum()
    k = np.searchsorted(ends, place).clip(max=len(ends) - 1)
    out = np.sqrt(((ends[k] - place) * areas.sum() / areas[k]).clip(1e-12, 1 - 1e-9))
    origins = (
        triangles[k, 0] + (out * (1 - across))[:, None] * a[k] + (out * across)[:, None] * b[k]
    )
    sine, angle = np.sqrt(tilt), 2 * np.pi * turn
    local = np.column_stack([sine * np.cos(angle), sine * np.sin(angle), np.sqrt(1 - tilt)])
    return origins, np.einsum("ni,nij->nj", local, frames[k])


def sphere_rays(points: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Rays spread evenly over all directions, shared among the points."""
    place, turn, rise, _ = even_points(count).T
    y, angle = 2 * rise - 1, 2 * np.pi * turn
    sine = np.sqrt(1 - y**2)
    directions = np.column_stack([sine * np.cos(angle), y, sine * np.sin(angle)])
    return points[(place * len(points)).astype(int)], directions
