"""Plane geometry of discs, which gives the projection its linearization points.

Coordinates are along the principal axes of the position covariance, so that the cost of moving
a point by (dx, dy) is dx²/var_x + dy²/var_y.
"""

from collections.abc import Sequence
from math import hypot, inf, sqrt
from typing import NamedTuple

Point = tuple[float, float]
Disc = tuple[float, float, float]  # centre x, centre y, radius


class Contact(NamedTuple):
    """A point on the rim of one or two discs, and each one's Lagrange multiplier."""

    x: float
    y: float
    multipliers: dict[int, float]


def sphere_cut(x: float, y: float, rise: float, reach: float) -> Disc:
    """A sphere of radius `reach`, cut `rise` below its centre. A radius of zero is a miss."""
    return x, y, sqrt(reach * reach - rise * rise) if reach > abs(rise) else 0.0


def farthest_outside(x: float, y: float, discs: Sequence[Disc]) -> tuple[int, float]:
    """The disc that the point is farthest outside, and by how much; negative inside them all."""
    worst, most = 0, -inf
    for index, (cx, cy, radius) in enumerate(discs):
        excess = hypot(x - cx, y - cy) - radius
        if excess > most:
            worst, most = index, excess
    return worst, most


def crossings(first: Disc, second: Disc) -> tuple[Point, ...]:
    """Where two rims cross."""
    (x, y, radius), (other_x, other_y, other_radius) = first, second
    gap = hypot(other_x - x, other_y - y)
    if not abs(radius - other_radius) < gap < radius + other_radius:
        return ()
    ux, uy = (other_x - x) / gap, (other_y - y) / gap
    along = ((radius - other_radius) * (radius + other_radius) / gap + gap) / 2
    across = sqrt(max((radius - along) * (radius + along), 0.0))
    x, y = x + along * ux, y + along * uy
    return (x - across * uy, y + across * ux), (x + across * uy, y - across * ux)


def touch(point: Point, variances: Point, discs: Sequence[Disc], index: int) -> Contact:
    """Where the cost's ellipse around `point` first touches one disc.

    The contact is c + (I + μΣ)⁻¹(p - c). Newton's method on the reciprocal of its distance from
    the centre finds μ from below, without overshooting.
    """
    cx, cy, radius = discs[index]
    px, py = point[0] - cx, point[1] - cy
    var_x, var_y = variances
    x, y, mu = px, py, 0.0
    for _ in range(50):
        length = hypot(x, y)
        if length <= radius * (1 + 1e-10):
            break
        slope = x * x * var_x / (1 + mu * var_x) + y * y * var_y / (1 + mu * var_y)
        mu += (length / radius - 1) * length * length / slope
        x, y = px / (1 + mu * var_x), py / (1 + mu * var_y)
    return Contact(cx + x, cy + y, {index: mu * radius})


def admit(
    point: Point,
    variances: Point,
    discs: Sequence[Disc],
    held: Sequence[int],
    entering: int,
    tolerance: float,
) -> Contact | None:
    """The cheapest contact with disc `entering` that stays inside the (at most two) `held` discs.

    None proves that these discs have no common point.
    """
    contact = touch(point, variances, discs, entering)
    kept = [discs[index] for index in held]
    if farthest_outside(contact.x, contact.y, kept)[1] <= tolerance:
        return contact
    corners = [
        ((x - point[0]) ** 2 / variances[0] + (y - point[1]) ** 2 / variances[1], x, y, other)
        for other in held
        for x, y in crossings(discs[entering], discs[other])
        if len(kept) == 1 or farthest_outside(x, y, kept)[1] <= tolerance
    ]
    if not corners:
        return None
    _, x, y, other = min(corners)
    # The multipliers split the pull back towards the point between the two outward normals.
    pull_x, pull_y = (point[0] - x) / variances[0], (point[1] - y) / variances[1]
    (ax, ay, a_radius), (bx, by, b_radius) = discs[entering], discs[other]
    ax, ay, bx, by = x - ax, y - ay, x - bx, y - by
    area = (ax * by - ay * bx) or inf
    first = a_radius * (pull_x * by - pull_y * bx) / area
    second = b_radius * (ax * pull_y - ay * pull_x) / area
    return Contact(x, y, {entering: max(first, 0.0), other: max(second, 0.0)})
