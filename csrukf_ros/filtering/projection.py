"""The paper's reduced QCQP, solved by sequential linearization of the discs in OSQP."""

from collections.abc import Sequence
from enum import Enum
from math import atan2, cos, hypot, sin

from csrukf_ros.filtering.discs import Contact, Disc, Point, admit, farthest_outside
from csrukf_ros.filtering.square_root import Array, position_covariance
from csrukf_ros.filtering.tangent_program import TangentProgram

MAX_LINEARIZATIONS = 6
QUICK_START_SWAPS = 2
RIM_TOLERANCE = 1e-8  # both tolerances are shares of the largest radius
STEP_TOLERANCE = 1e-6


class Outcome(Enum):
    INSIDE = "inside"  # no point had to move
    PROJECTED = "projected"
    INFEASIBLE = "infeasible"  # the discs have no common point
    FAILED = "failed"  # OSQP did not converge


class DiscProjector:
    """Moves up to five points into the discs' intersection, at least Mahalanobis distance."""

    def __init__(self) -> None:
        self._program = TangentProgram()

    def project(
        self, points: Sequence[Point], factor: Array, discs: Sequence[Disc]
    ) -> tuple[Outcome, Sequence[Point]]:
        """The outcome and the points, which are unmoved unless it is PROJECTED.

        The top left 2×2 block of `factor` is the paper's L₁₁ᵀ, and must have full rank.
        """
        if not all(disc[2] > 0 for disc in discs):
            return Outcome.INFEASIBLE, points
        outside = [k for k, (x, y) in enumerate(points) if farthest_outside(x, y, discs)[1] > 0]
        if not outside:
            return Outcome.INSIDE, points

        xx, xy, yy = position_covariance(factor)
        major = (xx + yy) / 2 + hypot((xx - yy) / 2, xy)
        minor = float(factor[0, 0] * factor[1, 1]) ** 2 / major
        angle = atan2(2 * xy, xx - yy) / 2
        c, s, (x0, y0) = cos(angle), sin(angle), points[0]

        def on_axes(x: float, y: float) -> Point:
            return c * (x - x0) + s * (y - y0), c * (y - y0) - s * (x - x0)

        outcome, contacts = self._solve(
            [on_axes(*points[k]) for k in outside],
            (major, minor),
            [(*on_axes(x, y), radius) for x, y, radius in discs],
        )
        moved = list(points)
        for k, (x, y, _) in zip(outside, contacts, strict=False):
            moved[k] = x0 + c * x - s * y, y0 + s * x + c * y
        return outcome, moved

    def _solve(
        self, points: list[Point], variances: Point, discs: list[Disc]
    ) -> tuple[Outcome, list[Contact]]:
        """Iterate from a quick start and, if that stalls or cycles, from a thorough one."""
        size = max(disc[2] for disc in discs)
        for swaps in (QUICK_START_SWAPS, 4 * len(discs)):
            starts = [_start(p, variances, discs, swaps, RIM_TOLERANCE * size) for p in points]
            contacts = [start for start in starts if start is not None]
            if len(contacts) < len(points):
                return Outcome.INFEASIBLE, []
            solution = self._iterate(points, variances, contacts, discs, STEP_TOLERANCE * size)
            if solution is not None:
                return Outcome.PROJECTED, solution
        return Outcome.FAILED, []

    def _iterate(
        self,
        points: list[Point],
        variances: Point,
        contacts: list[Contact],
        discs: list[Disc],
        tolerance: float,
    ) -> list[Contact] | None:
        """Replace the discs by their tangents, solve, and repeat until no point moves."""
        for _ in range(MAX_LINEARIZATIONS):
            stepped = self._program.solve(points, variances, contacts, discs)
            if stepped is None:
                break
            if all(
                hypot(x - old.x, y - old.y) <= tolerance >= farthest_outside(x, y, discs)[1]
                for old, (x, y, _) in zip(contacts, stepped, strict=True)
            ):
                return stepped
            contacts = stepped
        return None


def _start(
    point: Point, variances: Point, discs: list[Disc], swaps: int, tolerance: float
) -> Contact | None:
    """A first linearization point on the most violated rims. None if the discs are disjoint.

    Tangents taken at the sigma point itself overshoot and cycle when the covariance is thin.
    """
    contact: Contact | None = Contact(*point, {})
    for _ in range(swaps):
        if contact is None:
            break
        worst, excess = farthest_outside(contact.x, contact.y, discs)
        if excess <= tolerance and contact.multipliers:
            break
        contact = admit(point, variances, discs, list(contact.multipliers), worst, tolerance)
    return contact
