"""Fits the anchors' positions and the range offset and scale to a drive of known positions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from csrukf_ros.filtering.square_root import Array

MIN_RANGES = 30  # to an anchor
BLOCK = 3.0  # s; errors within a block are not independent
BIAS_SCALE = 8.0  # a typical NLOS bias, in standard deviations
# A value is kept as given if the drive knows it no better than this, and cannot refute it.
PLANE_LIMIT, HEIGHT_LIMIT, OFFSET_LIMIT, SCALE_LIMIT = 0.5, 0.1, 0.05, 0.005
REFUTED = 4.0  # standard deviations
SIDE_MARGIN = 0.15  # nats a range by which one side of the path must beat the other
_PRIOR_STDS = (100.0, 100.0, 1.0), (1.0, 0.1)  # of an anchor, and of the offset and scale


class Drive(NamedTuple):
    """A row a range: when, to which anchor, from where (x, y, z) and how long."""

    times: Array
    anchors: NDArray[np.int64]
    tags: Array
    ranges: Array

    def where(self, rows: NDArray[np.bool_]) -> "Drive":
        return Drive._make(column[rows] for column in self)


class AnchorFit(NamedTuple):
    """`values` are each anchor's x, y and z, then offset and scale. A kept value's std is NaN."""

    values: Array
    stds: Array
    side_unknown: list[int]
    range_std: float
    los_share: float


def fit_anchors(drive: Drive, given: Array, offset: float, scale: float) -> AnchorFit:
    origin = np.append(drive.tags[:, :2].mean(axis=0), 0.0)
    drive, given = drive._replace(tags=drive.tags - origin), given - origin
    heard = np.bincount(drive.anchors, minlength=len(given)) >= MIN_RANGES
    drive = drive.where(heard[drive.anchors])
    prior = np.array([*given.ravel(), offset, scale])
    start, side_unknown = prior.copy(), []
    for index in np.flatnonzero(heard):
        own = drive.where(drive.anchors == index)
        start[3 * index : 3 * index + 2], is_unknown = _place(own, given[index], offset, scale)
        side_unknown += [int(index)] * is_unknown

    limits = np.array(
        [PLANE_LIMIT, PLANE_LIMIT, HEIGHT_LIMIT] * len(given) + [OFFSET_LIMIT, SCALE_LIMIT]
    )
    free = np.append(np.repeat(heard, 3), [True, True])
    is_height = np.append(np.tile([False, False, True], len(given)), [False, False])
    is_plane = np.append(np.tile([True, True, False], len(given)), [False, False])
    # Heights come last: far from an anchor they only trade against its distance.
    start = _refine(drive, start, prior, free & ~is_height, anneal=True).values
    fit = _refine(drive, start, prior, free)
    for group in (
        is_height,
        np.arange(len(free)) == len(free) - 1,
        np.arange(len(free)) == len(free) - 2,
        is_plane,
    ):
        unsure = (fit.stds > limits) & (np.abs(fit.values - prior) < REFUTED * fit.stds)
        unsure = (unsure | (fit.stds > 4 * limits)) & group & free
        if group is is_plane:
            unsure[:-2] = np.repeat(unsure[:-2].reshape(-1, 3).any(axis=1), 3)
        if unsure.any():
            free &= ~unsure
            fit = _refine(drive, np.where(free, start, prior), prior, free)
    values = fit.values + np.append(np.tile(origin, len(given)), [0.0, 0.0])
    return fit._replace(values=values, side_unknown=side_unknown)


def _clearness(residuals: Array, std: float, blocked: Array | float) -> tuple[Array, Array]:
    """Each residual's probability of LOS, and its likelihood."""
    z = residuals / std
    los = (1 - blocked) * np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)
    longer = 0.5 + 0.5 * np.tanh(0.85 * z)
    total = los + (blocked * longer + 1e-3) * BIAS_SCALE / (BIAS_SCALE + np.abs(z)) ** 2
    return los / total, total / std


def _refine(
    drive: Drive, values: Array, prior: Array, free: NDArray[np.bool_], anneal: bool = False
) -> AnchorFit:
    """Expectation-maximization over LOS and NLOS, with a Gauss-Newton step each round."""
    count, values = (len(values) - 2) // 3, values.copy()
    stiffness = np.array([*_PRIOR_STDS[0] * count, *_PRIOR_STDS[1]])[free] ** -2.0
    rows = np.repeat(np.arange(len(drive.ranges)), 5)
    shared = np.broadcast_to([3 * count, 3 * count + 1], (len(drive.ranges), 2))
    columns = np.hstack([3 * drive.anchors[:, None] + np.arange(3), shared]).ravel()
    blocked, std = np.full(count, 0.3), 0.0
    for round_number in range(60 if anneal else 30):
        lines = values[:-2].reshape(-1, 3)[drive.anchors] - drive.tags
        distances = np.linalg.norm(lines, axis=1) + 1e-9
        residuals = drive.ranges - values[-1] * distances - values[-2]
        if not round_number:
            std = max(float(np.median(np.abs(residuals))), 1e-3) * (3 if anneal else 1)
        clear, _ = _clearness(residuals, std, blocked[drive.anchors])
        std = max(float(np.sqrt(clear @ residuals**2 / (clear.sum() + 1e-9))), 1e-3)
        shares = np.bincount(drive.anchors, clear, count) / np.bincount(
            drive.anchors, None, count
        ).clip(1)
        blocked = np.clip(1 - shares, 0.02, 0.8)
        slopes = np.column_stack(
            [values[-1] * lines / distances[:, None], np.ones_like(clear), distances]
        )
        jacobian = sparse.csc_matrix((slopes.ravel(), (rows, columns)), (len(clear), len(values)))[
            :, free
        ]
        weighted = sparse.diags(clear / std**2) @ jacobian
        covariance = np.linalg.inv((jacobian.T @ weighted).toarray() + np.diag(stiffness))
        values[free] += covariance @ (weighted.T @ residuals - stiffness * (values - prior)[free])

    # A sandwich estimate over blocks of time, since errors that last do not average out.
    blocks = np.unique(drive.times // BLOCK, return_inverse=True)[1]
    pulls = (sparse.csr_matrix((residuals, (blocks, np.arange(len(blocks))))) @ weighted).toarray()
    variances = np.maximum(((pulls @ covariance) ** 2).sum(axis=0), np.diag(covariance))
    stds = np.full(len(values), np.nan)
    stds[free] = np.sqrt(variances)
    return AnchorFit(values, stds, [], std, float(clear.mean()))


def _place(drive: Drive, given: Array, offset: float, scale: float) -> tuple[Array, bool]:
    """One anchor's start, even if `given` is in another frame, and whether its side is open."""
    stride = len(drive.ranges) // 1000 + 1
    tags, ranges = drive.tags[::stride], (drive.ranges[::stride] - offset) / scale
    centre = tags[:, :2].mean(axis=0)
    across = np.linalg.eigh(np.cov(tags[:, :2].T))[1][:, 0]

    def settle(start: Array) -> tuple[Array, Array]:
        at = np.append(start, given[2])
        for _ in range(30):
            distances = np.linalg.norm(at - tags, axis=1) + 1e-9
            residuals, slopes = ranges - distances, (at - tags)[:, :2] / distances[:, None]
            weights = 1 / (1 + (residuals / (np.median(np.abs(residuals)) + 1e-3)) ** 2)
            normal = slopes.T @ (weights[:, None] * slopes) + 1e-3 * weights.sum() * np.eye(2)
            at[:2] += np.linalg.solve(normal, slopes.T @ (weights * residuals))
        return at[:2], residuals

    def mirrored(at: Array) -> Array:
        return np.array(at - 2 * across * ((at - centre) @ across))

    near = settle(given[:2])
    reach = np.median(ranges)
    compass = [centre + reach * np.array([np.cos(a), np.sin(a)]) for a in np.arange(6) * np.pi / 3]
    options = [near, *map(settle, [mirrored(near[0]), *compass])]
    std = max(min(float(np.median(np.abs(residuals))) for _, residuals in options), 0.01) * 1.5
    costs = [-np.log(_clearness(residuals, std, 0.3)[1]).mean() for _, residuals in options]
    good = [
        at for (at, _), cost in zip(options, costs, strict=True) if cost < min(costs) + SIDE_MARGIN
    ]
    chosen = min(good, key=lambda at: float(np.linalg.norm(at - given[:2])))
    sides = {(at - centre) @ across > 0 for at in good if abs((at - centre) @ across) > 5 * std}
    return chosen, len(sides) > 1
