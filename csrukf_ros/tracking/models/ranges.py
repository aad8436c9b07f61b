"""Distances to anchors, and their slopes."""

import numpy as np

from csrukf_ros.filtering.square_root import TINY, Array


def distances_from(points: Array, anchors: Array) -> Array:
    """A row for each point. Anchors' rows are x, y and z, which in the plane is above the tag."""
    level = np.hypot(points[..., :1] - anchors[..., 0], points[..., 1:2] - anchors[..., 1])
    rises = anchors[..., 2] - points[..., 2:] if points.shape[-1] == 3 else anchors[..., 2]
    distances: Array = np.hypot(level, rises)
    return distances


def sight_from(points: Array, anchors: Array) -> tuple[Array, Array]:
    """The distances, and along one more axis their derivatives in the position."""
    distances = distances_from(points, anchors)
    lines = points[..., None, :] - anchors[..., : points.shape[-1]]
    return distances, lines / (distances[..., None] + TINY)
