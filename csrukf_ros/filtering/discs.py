"""The bound that a blocked link puts on a position in the plane."""

from collections.abc import Sequence
from math import sqrt

Point = Sequence[float]
Disc = tuple[float, float, float]  # centre x, centre y, radius


def sphere_cut(x: float, y: float, rise: float, reach: float) -> Disc:
    """A sphere of radius `reach`, cut `rise` below its centre. A radius of zero is a miss."""
    return x, y, sqrt(reach * reach - rise * rise) if reach > abs(rise) else 0.0
