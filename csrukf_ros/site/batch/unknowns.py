"""Where each unknown is in the problem's vector, and what is believed of it beforehand."""

from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import Index

X, Y, Z = range(3)
OWN_OFFSET = HEADING = 3  # the last column of an anchor, and of a knot


class Unknowns:
    """Indices into the vector. The path comes last, so that a shorter one only cuts the vector.

    A knot's heading is the angle from the odometry's frame to the site's, as in the tracker.
    Without odometry, that is the base's yaw.
    """

    def __init__(self, anchors: int, tags: int, knots: int) -> None:
        self.size = 0
        self.anchors = self._block(anchors, 4)
        self.tag_offsets = self._block(tags)
        # `scale` is the part beyond one. `clock` is added to the reference's times.
        self.offset, self.scale, self.delay, self.clock = self._block(4).tolist()
        self.mount = self._block(2)  # how far the tags are from where they were said to be
        self.steering = self._block(3)  # the heading's error for each radian, metre and second
        self.wheel_scale = self._block(1).item()
        self.terms = self.size  # how many unknowns are not the path's
        self.path = self._block(knots, 4)

    def _block(self, *shape: int) -> Index:
        start, self.size = self.size, self.size + int(np.prod(shape))
        return np.arange(start, self.size).reshape(shape)


class Priors(NamedTuple):
    """Of every unknown. A `std` of zero holds it at its `mean`, and infinity leaves it free."""

    mean: Array
    std: Array

    def copy(self) -> "Priors":
        return Priors(self.mean.copy(), self.std.copy())


def planar(rows: Array) -> Array:
    """The first two columns, as x + iy."""
    return np.asarray(rows[..., X] + 1j * rows[..., Y])
