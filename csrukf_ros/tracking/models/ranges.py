"""range = (1 + scale) × distance + the common, tag's and anchor's offsets + the link's bias."""

from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.sigma_points import SigmaPoints
from csrukf_ros.filtering.square_root import Array, solved

WIDEST_ARC = 0.1  # of the nearest anchor's distance, over which the sigma points may spread
SURROUNDED = 0.05  # the least variance of the directions to the anchors, along any axis


class Linearization(NamedTuple):
    """Distances near `centre`, by regression over the sigma points of a belief there.

    `bends` is how much their mean exceeds the distance at the centre.
    """

    centre: Array
    distances: Array
    directions: Array
    slopes: Array
    bends: Array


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
    return distances, lines / (distances[..., None] + 1e-9)


def surrounded(directions: Array) -> float:
    """From 0 to 1. Seen from one side, anchors' offsets look like a shift of the track."""
    return max(
        min(np.linalg.eigvalsh(np.cov(directions[:, :2].T, bias=True)).item(0) / SURROUNDED, 1.0),
        0.0,
    )


def drawn_in(factor: Array, nearest: float) -> Array:
    """Across a wide belief every range bends alike, and that would pass for a bias."""
    return factor * min(1.0, WIDEST_ARC * (nearest + 0.1) / float(np.abs(factor).max()))


def linearize(sigma: SigmaPoints, centre: Array, factor: Array, anchors: Array) -> Linearization:
    """`factor` is the position's."""
    distances = distances_from(sigma.around(centre, factor), anchors)
    mean, deviations = sigma.moments(distances)
    slopes = solved(factor, sigma.weighted_steps.T.dot(deviations)).T
    return Linearization(centre, *sight_from(centre, anchors), slopes, mean - distances[0])
