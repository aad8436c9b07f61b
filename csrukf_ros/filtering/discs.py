"""Bounds on a position in the plane or in space: a blocked link's, and a floor's or ceiling's."""

from collections.abc import Sequence
from math import sqrt
from typing import NamedTuple

Point = Sequence[float]
Disc = tuple[float, ...]  # the centre, and then the radius; in space, a ball


class HalfSpace(NamedTuple):
    """The points x with `normal` · x ≤ `limit`. The normal has unit length."""

    normal: Point
    limit: float

    def excess(self, point: Point) -> float:
        return sum(n * x for n, x in zip(self.normal, point, strict=True)) - self.limit


def sphere_cut(x: float, y: float, rise: float, reach: float) -> Disc:
    """A sphere of radius `reach`, cut `rise` below its centre. A radius of zero is a miss."""
    return x, y, sqrt(reach * reach - rise * rise) if reach > abs(rise) else 0.0


def bound(anchor: Point, reach: float, dimensions: int) -> Disc:
    """The ball around an anchor, or in the plane its cut. There the anchor's z is above the tag."""
    x, y, z = anchor
    return sphere_cut(x, y, z, reach) if dimensions == 2 else (x, y, z, max(reach, 0.0))
