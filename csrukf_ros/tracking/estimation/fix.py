"""A position from one set of ranges, with no prior and no trust in any single range."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.filtering.square_root import Array

MAX_LINKS = 8
REFINEMENTS = 4
BIAS_SCALE = 8.0  # a typical NLOS bias, in standard deviations of a LOS range
WILD_DENSITY = 1e-4  # per standard deviation
RIVAL_MARGIN = 2.5  # nats


class Snapshot(NamedTuple):
    """One range an anchor. Anchors' rows are x, y and the height above the tag."""

    anchors: Array
    ranges: Array
    stds: Array
    blocked: Array  # each link's prior probability of NLOS
    bias: float = BIAS_SCALE
    # For the tracked position, rows of the chance that the survey holds, its bias and deviation.
    surveyed: Array | None = None
    place_costs: Callable[[Array], Array] = lambda positions: np.zeros(len(positions))


class Fix(NamedTuple):
    """`covariance` is that of the best position alone; `scatter` adds its rivals'."""

    position: Array
    covariance: Array
    scatter: Array
    cost: float
    agreeing: int
    ambiguous: bool


class Candidates(NamedTuple):
    """Places where the tag may be, a row each. `information` has the rows xx, xy and yy."""

    positions: Array
    costs: Array
    information: Array
    los: Array
    residuals: Array


def link_costs(
    residuals: Array, stds: Array, blocked: Array, bias: float = BIAS_SCALE
) -> tuple[Array, Array]:
    """-log likelihood of each residual as LOS, NLOS or wild, and its probability of LOS."""
    z = residuals / stds
    los = (1 - blocked) * 0.3989 * np.exp(-0.5 * z * z)
    longer = 0.5 + 0.5 * np.tanh(0.85 * z)
    total = los + blocked * longer * bias / (bias + np.abs(z)) ** 2
    total += WILD_DENSITY * BIAS_SCALE / (BIAS_SCALE + np.abs(z))
    return -np.log(total), los / total


def sight_lines(positions: Array, anchors: Array) -> tuple[Array, Array, Array]:
    """Slant distances, and their derivatives in x and y. The last axis runs over anchors."""
    dx, dy = positions[..., :1] - anchors[..., 0], positions[..., 1:] - anchors[..., 1]
    distances = np.sqrt(dx * dx + dy * dy + anchors[..., 2] ** 2) + 1e-9
    return distances, dx / distances, dy / distances


def candidates(snapshot: Snapshot) -> Candidates | None:
    """Every crossing of two range circles, refined. None if the anchors are all at one spot."""
    anchors, ranges, stds, blocked, bias, _, place_costs = snapshot
    radii = _radii(snapshot)
    if np.ptp(anchors[:, :2], axis=0).max() < 1e-3:
        return None
    positions = _crossings(anchors[:, :2], radii)
    ridge = 1 / radii.min() ** 2  # where the ranges say nothing, the tag is still within reach
    for refinement in range(REFINEMENTS + 1):
        distances, ux, uy = sight_lines(positions, anchors)
        residuals = ranges - distances
        # The first pass is tolerant, since a crossing carries the noise of its two ranges.
        costs, los = link_costs(residuals, stds if refinement else 3 * stds, blocked, bias)
        wx, wy = los * ux / stds**2, los * uy / stds**2
        xx, xy, yy = (wx * ux).sum(1) + ridge, (wx * uy).sum(1), (wy * uy).sum(1) + ridge
        if refinement < REFINEMENTS:
            gx, gy = (wx * residuals).sum(1), (wy * residuals).sum(1)
            step = np.array([yy * gx - xy * gy, xx * gy - xy * gx])
            positions = positions + (step / np.maximum(xx * yy - xy * xy, ridge**2)).T
    totals = costs.sum(1) + place_costs(positions)
    return Candidates(positions, totals, np.array([xx, xy, yy]), los, residuals)


def solve(snapshot: Snapshot) -> Fix:
    """The likeliest of the candidates."""
    found, stds = candidates(snapshot), snapshot.stds
    if found is None:
        ring = np.eye(2) * _radii(snapshot).max() ** 2 / 2
        return Fix(snapshot.anchors[0, :2], ring, ring, np.inf, 0, True)
    positions, totals, (xx, xy, yy), los, residuals = found
    best = totals.argmin()
    information = np.array([[xx[best], xy[best]], [xy[best], yy[best]]])
    offsets = positions - positions[best]
    distinct = ((offsets @ information) * offsets).sum(1) > 25
    rivals = offsets[distinct & (totals < totals[best] + RIVAL_MARGIN)]
    covariance = np.linalg.pinv(information, hermitian=True) + np.eye(2) * (stds.min() / 10) ** 2
    agreeing = int((los[best] > 0.5).sum())
    if agreeing < 2:  # bounds alone: the tag may be anywhere in their overlap
        covariance += np.eye(2) * np.median(np.abs(residuals[best])) ** 2
    scatter = covariance + rivals.T @ rivals / (len(rivals) + 1)
    return Fix(positions[best], covariance, scatter, float(totals[best]), agreeing, len(rivals) > 0)


def _radii(snapshot: Snapshot) -> Array:
    level = snapshot.ranges**2 - snapshot.anchors[:, 2] ** 2
    return np.sqrt(np.maximum(level, snapshot.stds**2))


@lru_cache(maxsize=MAX_LINKS)
def _pairs(count: int) -> tuple[NDArray[np.intp], ...]:
    return np.nonzero(~np.eye(count, dtype=bool))


def _crossings(centres: Array, radii: Array) -> Array:
    """Both crossings of each pair of circles, or the point between those that miss."""
    first, second = _pairs(len(radii))
    origin = centres @ [1, 1j]
    baseline = origin[second] - origin[first]
    gap = np.maximum(np.abs(baseline), 1e-3)
    reach = radii[first]
    along = np.clip((reach**2 - radii[second] ** 2 + gap**2) / (2 * gap), -reach, reach)
    points = origin[first] + baseline / gap * (along + 1j * np.sqrt(reach**2 - along**2))
    return np.column_stack([points.real, points.imag])
