"""A planar laser scanner that sees a site's walls."""

from collections.abc import Sequence
from math import pi

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.simulation.world import Segment
from csrukf_ros.tracking.estimate import Pose

BEAMS = 360
BEARINGS = np.linspace(-pi, pi, BEAMS, endpoint=False)
MIN_RANGE, MAX_RANGE = 0.05, 12.0  # m
NOISE = 0.01  # m


class Laser:
    def __init__(self, walls: Sequence[Segment], seed: int) -> None:
        starts, ends = np.array(walls).dot([1, 1j]).T
        self._starts, self._spans = starts, ends - starts
        self._random = np.random.default_rng(seed)

    def scan(self, pose: Pose) -> Array:
        """A range for each of `BEARINGS`. It is infinite where no wall is in reach."""
        beams = np.exp(1j * (pose.yaw + BEARINGS))[:, None]
        to_starts = self._starts - complex(pose.x, pose.y)
        with np.errstate(divide="ignore", invalid="ignore"):  # a beam may be parallel to a wall
            distances = _cross(to_starts, self._spans) / _cross(beams, self._spans)
            along_walls = _cross(to_starts, beams) / _cross(beams, self._spans)
        hits = (distances > 0) & (distances < MAX_RANGE) & (along_walls >= 0) & (along_walls <= 1)
        ranges: Array = np.where(hits, distances, np.inf).min(axis=1)
        return ranges + self._random.normal(0.0, NOISE, BEAMS)


def _cross(first: Array, second: Array) -> Array:
    """Of plane vectors, which are given as complex numbers."""
    return (first.conj() * second).imag
