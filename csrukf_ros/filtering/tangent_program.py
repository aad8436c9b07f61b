"""The quadratic program that OSQP solves: one block a point, with discs replaced by tangents."""

import signal
from collections.abc import Sequence
from math import hypot, sqrt

import numpy as np
import osqp
from scipy import sparse

from csrukf_ros.filtering.discs import Contact, Disc, Point

BLOCKS = 5  # distinct positions among the sigma points
TANGENTS = 4  # a block's tightest discs; in the plane two at most are active
_FAR = 1e6


class _Block:
    """One point's step d: minimise gᵀd + ½ dᵀHd subject to the tangents.

    H adds the rims' curvature, weighted by their multipliers, to the cost's own. The block is
    whitened by H's Cholesky factor and scaled to a unit gradient and unit rows, so every block
    looks alike to OSQP whatever the covariance and the size of the site.
    """

    def __init__(self, point: Point, variances: Point, at: Contact, discs: Sequence[Disc]) -> None:
        x, y, multipliers = self.at = at
        self.indices: Sequence[int] = range(len(discs))
        if len(discs) > TANGENTS:
            slack = [radius - hypot(x - cx, y - cy) for cx, cy, radius in discs]
            tightest = sorted(self.indices, key=lambda i: (i not in multipliers, slack[i]))
            self.indices = tightest[:TANGENTS]

        hxx, hxy, hyy = 1 / variances[0], 0.0, 1 / variances[1]
        gx, gy = (x - point[0]) * hxx, (y - point[1]) * hyy
        for index, multiplier in multipliers.items():
            dx, dy = x - discs[index][0], y - discs[index][1]
            bend = multiplier / (hypot(dx, dy) ** 3 or 1.0)
            hxx, hxy, hyy = hxx + bend * dy * dy, hxy - bend * dx * dy, hyy + bend * dx * dx
        rxx = sqrt(hxx)
        rxy = hxy / rxx
        ryy = sqrt(max(hyy - rxy * rxy, 1e-15 * hyy))
        gx /= rxx
        gy = (gy - rxy * gx) / ryy
        scale = hypot(gx, gy) or 1.0
        self._whitening = rxx, rxy, ryy, scale
        self.gradient = gx / scale, gy / scale

        self.columns = columns = [0.0] * (2 * TANGENTS)
        self.bounds = bounds = [_FAR] * TANGENTS
        self.duals = duals = [0.0] * TANGENTS
        self._dual_units = units = [0.0] * TANGENTS
        for row, index in enumerate(self.indices):
            cx, cy, radius = discs[index]
            length = hypot(x - cx, y - cy)
            if length > 0.0:  # at the centre there is no tangent, and no need for one
                nx = (x - cx) / rxx
                ny = (y - cy - rxy * nx) / ryy
                norm = hypot(nx, ny)
                columns[row], columns[TANGENTS + row] = nx / norm, ny / norm
                units[row] = unit = scale * length / norm
                bound = (radius - length) * unit / (scale * scale)
                bounds[row] = bound if bound < _FAR else _FAR
                if index in multipliers:
                    duals[row] = multipliers[index] / unit

    def stepped(self, step_x: float, step_y: float, duals: Sequence[float]) -> Contact:
        rxx, rxy, ryy, scale = self._whitening
        dy = step_y * scale / ryy
        dx = (step_x * scale - rxy * dy) / rxx
        rows = zip(self.indices, duals, self._dual_units, strict=False)
        multipliers = {index: dual * unit for index, dual, unit in rows if dual > 1e-12}
        return Contact(self.at.x + dx, self.at.y + dy, multipliers)


class TangentProgram:
    """One OSQP problem, set up once and updated in place."""

    def __init__(self) -> None:
        self._solver = osqp.OSQP()
        self._no_step = np.zeros(2 * BLOCKS)
        self._solver.setup(
            sparse.identity(2 * BLOCKS, format="csc"),
            np.zeros(2 * BLOCKS),
            sparse.block_diag([sparse.coo_matrix(np.ones((TANGENTS, 2)))] * BLOCKS, format="csc"),
            np.full(TANGENTS * BLOCKS, -np.inf),
            np.ones(TANGENTS * BLOCKS),
            verbose=False,
            polishing=False,  # it prints despite verbose=False
            scaling=0,  # the blocks come scaled
            adaptive_rho=False,  # a result must not depend on earlier problems
            rho=1.0,
            eps_abs=1e-8,
            eps_rel=1e-8,
            check_termination=5,
            max_iter=200,
        )

    def solve(
        self,
        points: Sequence[Point],
        variances: Point,
        contacts: Sequence[Contact],
        discs: Sequence[Disc],
    ) -> list[Contact] | None:
        """Linearize at `contacts` and step. None if OSQP did not solve the program."""
        blocks = [_Block(p, variances, at, discs) for p, at in zip(points, contacts, strict=True)]
        gradient, columns = [0.0] * (2 * BLOCKS), [0.0] * (2 * TANGENTS * BLOCKS)
        bounds, duals = [_FAR] * (TANGENTS * BLOCKS), [0.0] * (TANGENTS * BLOCKS)
        for k, block in enumerate(blocks):
            gradient[2 * k : 2 * k + 2] = block.gradient
            columns[2 * TANGENTS * k : 2 * TANGENTS * (k + 1)] = block.columns
            bounds[TANGENTS * k : TANGENTS * (k + 1)] = block.bounds
            duals[TANGENTS * k : TANGENTS * (k + 1)] = block.duals
        if not abs(sum(gradient) + sum(columns) + sum(bounds) + sum(duals)) < 1e20:
            return None  # OSQP would ignore the update, and answer the previous problem
        self._solver.update(q=np.array(gradient), u=np.array(bounds), Ax=np.array(columns))
        self._solver.warm_start(self._no_step, np.array(duals))
        result = self._solver.solve(raise_error=False)
        if result.info.status_val == osqp.SolverStatus.OSQP_SIGINT:
            signal.raise_signal(signal.SIGINT)  # OSQP swallowed the user's Ctrl-C
        if result.info.status_val != osqp.SolverStatus.OSQP_SOLVED:
            return None
        steps, duals = result.x.tolist(), result.y.tolist()
        return [
            block.stepped(steps[2 * k], steps[2 * k + 1], duals[TANGENTS * k : TANGENTS * (k + 1)])
            for k, block in enumerate(blocks)
        ]
