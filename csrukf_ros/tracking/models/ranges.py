"""The range equation, and the density of a gross error: for the tracker, the fit and diagnosis.

    range = scale × distance + offset + bias + noise

The offset is the radios', and is the same everywhere. The bias is one link's at one place.
"""

from math import pi
from typing import Any

import numpy as np

from csrukf_ros.filtering.square_root import TINY, Array

MEDIAN_ABS = 0.6745  # of a standard Gaussian


def range_at(distance: Any, scale: Any, offset: Any) -> Any:
    """What a clear link reads. Each argument is a number or an array."""
    return scale * distance + offset


def distance_at(length: Any, scale: Any, offset: Any) -> Any:
    """The inverse of `range_at`."""
    return (length - offset) / scale


def normal_density(error: Array, variance: Array | float) -> Array:
    return np.asarray(np.exp(error * error / (-2 * variance)) / np.sqrt(2 * pi * variance))


def gross_error_density(size: Array, typical: Array | float) -> Array:
    """Of an error's absolute `size`. Half of them are over `typical`, and the tail is very long."""
    return typical / (typical + size) ** 2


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
