"""The quadratic program that OSQP solves: one block a point, with balls replaced by tangents."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import osqp
from scipy import sparse

from csrukf_ros.filtering.balls import Iterate, Problem
from csrukf_ros.filtering.square_root import Array

# A row's length acts as its own ρ. ADMM is quickest with binding rows long and the others short.
SLACK_ROW = 0.3
ITERATIONS, PATIENT_ITERATIONS = 100, 3000
_FAR, _TINY = 1e9, 1e-300
_LEAST_DUAL = 1e-12  # of a row that binds
_OSQP_INFINITY = 1e20
_EMPTY = (
    osqp.SolverStatus.OSQP_PRIMAL_INFEASIBLE,
    osqp.SolverStatus.OSQP_PRIMAL_INFEASIBLE_INACCURATE,
)
_UNFINISHED = osqp.SolverStatus.OSQP_SOLVED_INACCURATE, osqp.SolverStatus.OSQP_MAX_ITER_REACHED


class Tangents(NamedTuple):
    """By point and constraint: the outward unit normal, and how far inside the point is."""

    normals: Array
    slacks: Array

    @staticmethod
    def at(positions: Array, problem: Problem) -> "Tangents":
        offsets = positions[:, None] - problem.centres
        lengths = np.hypot.reduce(offsets, axis=2) + _TINY
        normals, slacks = offsets / lengths[..., None], problem.radii - lengths
        if len(problem.limits):
            flat = np.tile(problem.normals, (len(positions), 1, 1))
            normals = np.hstack((normals, flat))
            slacks = np.hstack((slacks, problem.limits - positions.dot(problem.normals.T)))
        return Tangents(normals, slacks)


class TangentProgram:
    """One OSQP problem, set up once and updated in place.

    A block minimises gᵀd + ½ dᵀHd over one point's step d, where H is the Lagrangian's Hessian.
    It is whitened by H and scaled to a unit gradient, so every block looks alike to OSQP whatever
    the covariance and the size of the site.
    """

    def __init__(self, dimensions: int) -> None:
        # The sigma points have this many distinct positions. At most half of the rows can bind.
        self._shape = blocks, _, rows = 2 * dimensions + 1, dimensions, 2 * dimensions
        self._no_step = np.zeros(blocks * dimensions)
        block = sparse.coo_matrix(np.ones((rows, dimensions)))
        self._solver = osqp.OSQP()
        self._solver.setup(
            sparse.identity(blocks * dimensions, format="csc"),
            self._no_step.copy(),
            sparse.block_diag([block] * blocks, format="csc"),
            np.full(blocks * rows, -np.inf),
            np.ones(blocks * rows),
            verbose=False,
            polishing=False,  # it prints despite verbose=False
            scaling=0,  # the blocks come scaled
            adaptive_rho=False,  # a result must not depend on earlier problems
            rho=1.0,
            alpha=1.0,
            eps_abs=1e-7,
            eps_rel=1e-7,
            eps_prim_inf=1e-14,  # a thin wedge would pass for an empty one
            check_dualgap=False,
            check_termination=5,
            max_iter=ITERATIONS,
        )

    @contextmanager
    def patient(self) -> Iterator[None]:
        self._solver.update_settings(max_iter=PATIENT_ITERATIONS)
        try:
            yield
        finally:
            self._solver.update_settings(max_iter=ITERATIONS)

    def step(
        self, problem: Problem, at: Iterate, tangents: Tangents, stiffness: float
    ) -> tuple[Iterate, bool] | None:
        """The next iterate, and whether OSQP converged. Binding rows get the length `stiffness`."""
        blocks, dimensions, rows = self._shape
        count, used = at.multipliers.shape
        normals, slacks = tangents
        multipliers, slopes = at.multipliers, problem.slopes
        kept: Any = slice(None)
        if used > rows:  # those that bind, and then the tightest
            order = np.lexsort((slacks, multipliers <= 0), axis=1)[:, :rows]
            kept, used, slopes = (np.arange(count)[:, None], order), rows, slopes[order]
            normals, slacks, multipliers = normals[kept], slacks[kept], multipliers[kept]
        whitening = (problem.weights + problem.curvature(at.multipliers)) ** -0.5
        gradient = (at.positions - problem.points) * problem.weights * whitening
        scale = np.hypot.reduce(gradient, axis=1, keepdims=True) + _TINY
        normals = normals * whitening[:, None]
        stretch = np.where(multipliers > np.minimum(slacks, 0.0), stiffness, SLACK_ROW)
        stretch /= np.hypot.reduce(normals, axis=2) + 1e-30
        dual_units = scale * stretch / slopes

        linear, columns = np.zeros((blocks, dimensions)), np.zeros(self._shape)
        bounds, duals = np.ones((blocks, rows)), np.zeros((blocks, rows))
        linear[:count] = gradient / scale
        columns[:count, :, :used] = normals.swapaxes(1, 2) * stretch[:, None]
        bounds[:count, :used] = np.minimum(slacks * stretch / scale, _FAR)
        duals[:count, :used] = multipliers / dual_units
        result = self._solve(linear.ravel(), columns.ravel(), bounds.ravel(), duals.ravel())
        if result is None:
            return None
        steps, duals, is_solved = result
        steps = steps.reshape(blocks, -1)[:count] * scale * whitening
        duals = duals.reshape(blocks, -1)[:count, :used]
        multipliers = np.zeros(at.multipliers.shape)
        multipliers[kept] = np.where(duals > _LEAST_DUAL, duals * dual_units, 0.0)
        return Iterate(at.positions + steps, multipliers), is_solved

    def _solve(
        self, linear: Array, columns: Array, bounds: Array, duals: Array
    ) -> tuple[Array, Array, bool] | None:
        if not np.abs(np.concatenate((linear, columns, bounds, duals))).max() < _OSQP_INFINITY:
            return None  # OSQP would ignore the update, and answer the previous problem
        self._solver.update(q=linear, u=bounds, Ax=columns)
        self._solver.warm_start(self._no_step, duals)
        result = self._solver.solve(raise_error=False)
        status = result.info.status_val
        if status == osqp.SolverStatus.OSQP_SIGINT:
            signal.raise_signal(signal.SIGINT)  # OSQP swallowed the user's Ctrl-C
        if status in _EMPTY:  # its certificate weighs the balls as multipliers do
            return self._no_step, result.prim_inf_cert, False
        is_solved = status == osqp.SolverStatus.OSQP_SOLVED
        return (result.x, result.y, is_solved) if is_solved or status in _UNFINISHED else None
