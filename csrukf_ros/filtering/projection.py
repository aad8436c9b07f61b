"""The paper's reduced QCQP, solved by sequential linearization of the balls in OSQP."""

from collections.abc import Sequence
from enum import Enum
from math import dist

import numpy as np
from scipy.linalg.lapack import dgesvd

from csrukf_ros.filtering.balls import Problem, proves_disjoint, start
from csrukf_ros.filtering.discs import HalfSpace, Point
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.tangent_program import TangentProgram, Tangents

MAX_LINEARIZATIONS = 40
# Shares of the largest radius. Convergence is quadratic, so the error is far below the last step.
RIM_TOLERANCE, STEP_TOLERANCE = 1e-7, 1e-4
# Soft rows let a wrong guess of the binding balls go. Stiff ones close in on a sharp corner.
FIRST_STIFFNESS, STIFFENING, MOST_STIFFNESS = 5.0, 1.2, 100.0


class Outcome(Enum):
    INSIDE = "inside"  # no point had to move
    PROJECTED = "projected"
    INFEASIBLE = "infeasible"  # the constraints have no common point
    FAILED = "failed"  # OSQP did not converge


class DiscProjector:
    """Moves up to 2·`dimensions` + 1 points into a convex region, by Mahalanobis distance."""

    def __init__(self, dimensions: int = 2) -> None:
        self._dimensions, self._program = dimensions, TangentProgram(dimensions)

    def project(
        self,
        points: Sequence[Point],
        factor: Array,
        balls: Sequence[Sequence[float]],
        half_spaces: Sequence[HalfSpace] = (),
    ) -> tuple[Outcome, Sequence[Point]]:
        """The outcome and the points, which are unmoved unless it is PROJECTED.

        A ball is its centre and then its radius. The top left block of `factor` is the paper's
        L₁₁ᵀ, and must have full rank. The half-spaces must have a point in common.
        """
        if not all(ball[-1] > 0 for ball in balls):
            return Outcome.INFEASIBLE, points
        farthest = {}  # the constraint that each point is farthest outside
        for row, point in enumerate(points):
            excess = [dist(point, ball[:-1]) - ball[-1] for ball in balls]
            excess += [each.excess(point) for each in half_spaces]
            if (most := max(excess, default=0.0)) > 0:
                farthest[row] = excess.index(most)
        if not farthest:
            return Outcome.INSIDE, points

        _, stds, axes, _ = dgesvd(factor[: self._dimensions, : self._dimensions])
        outside = np.array([points[row] for row in farthest])
        origin = outside[0]
        table = np.array(balls, dtype=float).reshape(-1, self._dimensions + 1)
        normals = np.reshape([each.normal for each in half_spaces], (-1, self._dimensions))
        problem = Problem(
            points=(outside - origin).dot(axes.T),
            weights=stds**-2,
            centres=(table[:, :-1] - origin).dot(axes.T),
            radii=table[:, -1],
            normals=normals.dot(axes.T),
            limits=np.array([-each.excess(origin) for each in half_spaces]),
        )
        solution = self._solve(problem, [*farthest.values()])
        if solution is Outcome.FAILED:  # unfinished steps can go round in a cycle
            with self._program.patient():
                solution = self._solve(problem, [*farthest.values()])
        if isinstance(solution, Outcome):
            return solution, points
        moved = dict(zip(farthest, (solution.dot(axes) + origin).tolist(), strict=True))
        return Outcome.PROJECTED, [moved.get(row, point) for row, point in enumerate(points)]

    def _solve(self, problem: Problem, farthest: list[int]) -> Array | Outcome:
        """From one constraint a point: replace every ball by its tangent, solve, and repeat."""
        size, at = problem.slopes.max(), start(problem, farthest)
        tangents = Tangents.at(at.positions, problem)
        for count in range(MAX_LINEARIZATIONS):
            stiffness = min(FIRST_STIFFNESS * STIFFENING**count, MOST_STIFFNESS)
            before, stepped = at.positions, self._program.step(problem, at, tangents, stiffness)
            if stepped is None:
                break
            at, is_solved = stepped
            tangents = Tangents.at(at.positions, problem)
            if tangents.slacks.min() < -RIM_TOLERANCE * size:
                if proves_disjoint(problem, at.multipliers):
                    return Outcome.INFEASIBLE
            elif is_solved and np.abs(at.positions - before).max() < STEP_TOLERANCE * size:
                return at.positions
        return Outcome.FAILED
