"""Fits the anchors' positions and the range offset and scale to a drive of known positions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.ndimage import uniform_filter1d

from csrukf_ros.evaluation.anchor_start import place_anchor
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimation.fix import link_costs

Mask = NDArray[np.bool_]

MIN_RANGES = 30  # to an anchor
BLOCK = 6.0  # s; errors within a block are not independent
NEIGHBOURS = 11  # ranges of a link that tell how likely the middle one is to be blocked
LOW_QUANTILE = 0.15  # of a link's ranges that must be clear for the first fit to find them
ROUNDS = 30
LEVEL = 0.1  # m
# A value is kept as given if the drive knows it no better than this, and cannot refute it.
PLANE_LIMIT, HEIGHT_LIMIT, OFFSET_LIMIT, SCALE_LIMIT = 0.5, 0.1, 0.05, 0.005
REFUTED = 4.0  # standard deviations
_X, _Y, _Z, _OFFSET, _SCALE = range(5)
_LIMITS = np.array([PLANE_LIMIT, PLANE_LIMIT, HEIGHT_LIMIT, OFFSET_LIMIT, SCALE_LIMIT])
_PRIOR_STDS = np.array([100.0, 100.0, 1.0, 1.0, 0.1])


class Drive(NamedTuple):
    """A row a range: when, to which anchor, from where (x, y, z) and how long."""

    times: Array
    anchors: NDArray[np.int64]
    tags: Array
    ranges: Array

    def where(self, rows: Mask | NDArray[np.int64]) -> "Drive":
        return Drive._make(column[rows] for column in self)


class AnchorFit(NamedTuple):
    """`values` are each anchor's x, y and z, then offset and scale. A kept value's std is NaN."""

    values: Array
    stds: Array
    side_unknown: list[int]
    assumed_above: list[int]
    range_std: float
    los_share: float


def fit_anchors(drive: Drive, given: Array, offset: float, scale: float) -> AnchorFit:
    heard = np.bincount(drive.anchors, minlength=len(given)) >= MIN_RANGES
    drive = drive.where(heard[drive.anchors])
    problem = _Problem(drive.where(np.lexsort((drive.times, drive.anchors))), given, offset, scale)
    start, side_unknown = problem.given.copy(), []
    for index in np.flatnonzero(heard):
        own = drive.where(drive.anchors == index)
        at, is_unknown = place_anchor(own.tags, (own.ranges - offset) / scale, given[index])
        start[3 * index : 3 * index + 2] = at
        side_unknown += [int(index)] * is_unknown

    kinds, free = problem.kinds, np.append(np.repeat(heard, 3), [True, True])
    # Heights come last: far from an anchor, they only trade against its distance.
    start = problem.fit_shortest(start, free & (kinds != _Z))
    start = problem.fit_clear(start, free & (kinds != _Z)).values
    # Level with the tag, a range does not change with height, so the fit could never leave.
    level = free & (kinds == _Z) & (np.abs(start - drive.tags[0, 2]) < LEVEL)
    fit = problem.fit_clear(start + level, free)
    agreement = fit.range_std, fit.los_share  # before any value is held at a rough guess
    for group in ([_Z], [_SCALE], [_OFFSET], [_X, _Y]):
        doubt, limit = fit.stds, _LIMITS[kinds]
        refuted = (np.abs(fit.values - problem.given) > REFUTED * doubt) & (doubt < 4 * limit)
        unsure = (doubt > limit) & ~refuted & np.isin(kinds, group)
        if _X in group:
            unsure[:-2] = np.repeat(unsure[:-2].reshape(-1, 3).any(axis=1), 3)
        if unsure.any():
            free &= ~unsure
            fit = problem.fit_clear(np.where(free, start + level, problem.given), free)
    above = np.flatnonzero(level & free) // 3
    return AnchorFit(fit.values, fit.stds, side_unknown, above.tolist(), *agreement)


class _Problem:
    def __init__(self, drive: Drive, given: Array, offset: float, scale: float) -> None:
        """`drive` is in order of anchor, then time."""
        self._drive = drive
        self.given = np.array([*given.ravel(), offset, scale])
        self.kinds = np.array([_X, _Y, _Z] * len(given) + [_OFFSET, _SCALE])
        shared = np.broadcast_to(given.size + np.arange(2), (len(drive.ranges), 2))
        columns = np.hstack([3 * drive.anchors[:, None] + np.arange(3), shared])
        self._entries = np.repeat(np.arange(len(columns)), 5), columns.ravel()

    def fit_shortest(self, values: Array, free: Mask) -> Array:
        """Quantile regression. NLOS only lengthens ranges, so the clear ones are the shortest."""
        for _ in range(2 * ROUNDS):
            residuals, jacobian = self._linearize(values, free)
            sides = np.where(residuals > 0, LOW_QUANTILE, 1 - LOW_QUANTILE)
            weights = sides / np.maximum(np.abs(residuals), 0.01)
            values = self._step(values, free, residuals, jacobian, weights)[0]
        return values

    def fit_clear(self, values: Array, free: Mask) -> AnchorFit:
        """Expectation-maximization over LOS and NLOS, with a Gauss-Newton step each round."""
        residuals = self._linearize(values, free)[0]
        # Neighbours share their bias, so their differences show the noise alone.
        std = max(float(np.median(np.abs(np.diff(residuals)))), 1e-3)
        blocked = np.full(len(residuals), 0.3)
        for _ in range(ROUNDS):
            residuals, jacobian = self._linearize(values, free)
            clear = link_costs(residuals, np.array(std), blocked)[1]
            blocked = np.clip(uniform_filter1d(1 - clear, NEIGHBOURS), 0.02, 0.98)
            # From the short side, which NLOS cannot widen.
            short = clear * (residuals < 0)
            std = max(float(np.sqrt(short @ residuals**2 / (short.sum() + 1e-9))), 1e-3)
            values, covariance = self._step(values, free, residuals, jacobian, clear / std**2)

        # A sandwich estimate over blocks of time, since errors that last do not average out.
        blocks = np.unique(self._drive.times // BLOCK, return_inverse=True)[1]
        by_block = sparse.csr_matrix((clear * residuals / std**2, (blocks, np.arange(len(blocks)))))
        sandwich = (((by_block @ jacobian).toarray() @ covariance) ** 2).sum(axis=0)
        stds = np.full(len(values), np.nan)
        stds[free] = np.sqrt(np.maximum(sandwich, np.diag(covariance)))
        return AnchorFit(values, stds, [], [], std, float(clear.mean()))

    def _linearize(self, values: Array, free: Mask) -> tuple[Array, sparse.csc_matrix]:
        drive, (offset, scale) = self._drive, values[-2:]
        lines = values[:-2].reshape(-1, 3)[drive.anchors] - drive.tags
        distances = np.linalg.norm(lines, axis=1, keepdims=True) + 1e-9
        slopes = np.hstack([scale * lines / distances, np.ones_like(distances), distances])
        jacobian = sparse.csc_matrix((slopes.ravel(), self._entries), (len(lines), len(values)))
        return drive.ranges - scale * distances[:, 0] - offset, jacobian[:, free]

    def _step(
        self,
        values: Array,
        free: Mask,
        residuals: Array,
        jacobian: sparse.csc_matrix,
        weights: Array,
    ) -> tuple[Array, Array]:
        stiffness = _PRIOR_STDS[self.kinds[free]] ** -2.0
        weighted = (sparse.diags(weights) @ jacobian).T
        covariance = np.linalg.inv((weighted @ jacobian).toarray() + np.diag(stiffness))
        values = values.copy()
        values[free] += covariance @ (
            weighted @ residuals - stiffness * (values - self.given)[free]
        )
        return values, covariance
