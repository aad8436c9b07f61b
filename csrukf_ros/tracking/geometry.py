"""Uncertainty that the filter cannot see: errors that last, and the mirror image."""

from math import atan2, cos, hypot, sin

from csrukf_ros.tracking.link import Link

Covariance = tuple[float, float, float]

MIRROR_TOLD_APART = 25.0  # χ² of the ranges' difference between a position and its image
NEAR_THE_LINE = 2.5  # standard deviations


def lasting_shortfall(
    x: float, y: float, own: Covariance, links: list[Link], variance: float
) -> Covariance:
    """What `own` lacks of the error left by a bias on each link, however long one averages."""
    if len(links) < 3:
        shortfall = max(variance - (own[0] + own[2]) / 2, 0.0)
        return shortfall, 0.0, shortfall
    xx = yy = 1e-3  # caps the dilution of precision
    xy = 0.0
    for link in links:
        dx, dy = x - link.anchor.x, y - link.anchor.y
        square = dx * dx + dy * dy + 1e-12
        xx, xy, yy = xx + dx * dx / square, xy + dx * dy / square, yy + dy * dy / square
    scale = max(variance / (xx * yy - xy * xy) - (own[0] + own[2]) / (xx + yy), 0.0)
    return scale * yy, -scale * xy, scale * xx


class Mirror:
    """Ranges to anchors in a line fit both sides of it. Only the track's past can choose."""

    def __init__(self, in_doubt: bool) -> None:
        self.in_doubt = in_doubt

    def covariance(
        self, x: float, y: float, own: Covariance, links: list[Link], std: float, steered: bool
    ) -> Covariance:
        """What to add for the other side. A `steered` track can cross the line and know it."""
        if len(links) < 2:
            return 0.0, 0.0, 0.0
        nx, ny, across = _line(x, y, links)
        sx, sy = -2 * across * nx, -2 * across * ny
        misfit = 0.0
        for link in links:
            dx, dy = x - link.anchor.x, y - link.anchor.y
            misfit += (hypot(dx + sx, dy + sy) - hypot(dx, dy)) ** 2
        variance = nx * nx * own[0] + 2 * nx * ny * own[1] + ny * ny * own[2]
        if misfit > MIRROR_TOLD_APART * std * std:
            self.in_doubt = False
        elif not steered and across * across < NEAR_THE_LINE**2 * variance:
            # On the line of well-spread anchors the image is close by, but no less told apart.
            self.in_doubt |= variance > 4 * std * std
        share = 0.5 if self.in_doubt else 0.0
        return share * sx * sx, share * sx * sy, share * sy * sy


def _line(x: float, y: float, links: list[Link]) -> tuple[float, float, float]:
    """The normal of the line nearest the anchors, and the position's distance from that line."""
    count = len(links)
    cx, cy = sum([k.anchor.x for k in links]) / count, sum([k.anchor.y for k in links]) / count
    xx = xy = yy = 0.0
    for link in links:
        dx, dy = link.anchor.x - cx, link.anchor.y - cy
        xx, xy, yy = xx + dx * dx, xy + dx * dy, yy + dy * dy
    angle = atan2(2 * xy, xx - yy) / 2
    nx, ny = -sin(angle), cos(angle)
    return nx, ny, (x - cx) * nx + (y - cy) * ny
