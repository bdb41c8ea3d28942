"""Tells which points coincide within a tolerance, where they were computed separately.

Rounding cannot do that: however close two numbers are, they may lie on either side of a rounding
boundary. So the coordinates are sorted, and divided into groups only at gaps wider than the
tolerance. This is single-linkage clustering, along each axis separately.
"""

import numpy as np


def value_labels(values: np.ndarray, tolerance: float) -> np.ndarray:
    """The number of each value's group. The groups count from 0, in ascending order."""
    order = np.argsort(values)
    starts_group = np.diff(values[order], prepend=values[order[:1]]) > tolerance
    labels = np.empty(len(values), np.int64)
    labels[order] = np.cumsum(starts_group)
    return labels


def point_labels(points: np.ndarray, tolerance: float) -> np.ndarray:
    """A number for each of ``points`` [point, axis], equal where they coincide along every axis.

    The numbers count from 0, in lexicographic order: by the first axis, and then by the next.
    """
    labels = np.zeros(len(points), np.int64)
    for coordinates in points.T:
        # Pack the labels so far with this axis's into one integer, which must not overflow.
        if int(labels.max(initial=0)) * len(points) > 2**62:
            labels = value_labels(labels, 0)
        along_axis = value_labels(coordinates, tolerance)
        labels = labels * (along_axis.max(initial=0) + 1) + along_axis
    return value_labels(labels, 0)


def snap_points(points: np.ndarray, tolerance: float) -> np.ndarray:
    """``points`` [..., axis], with coordinates that are within the tolerance made exactly equal."""
    snapped = points.reshape(-1, points.shape[-1]) + 0.0  # a copy, with no negative zero
    for coordinates in snapped.T:
        group_of = value_labels(coordinates, tolerance)
        _, first_in_group = np.unique(group_of, return_index=True)
        coordinates[:] = coordinates[first_in_group[group_of]]
    return snapped.reshape(points.shape)
