"""First places for the anchors from ranges alone, as from a walk with the tag.

Two anchors are at least the difference of their ranges apart, and at most the sum. Layouts are
guessed within those bounds, each is fitted to some moments of the walk, and the best is kept.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.ndimage import median_filter

from csrukf_ros.errors import CsrukfError
from csrukf_ros.filtering.normal_equations import NormalEquations
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.site import layouts
from csrukf_ros.site.batch.factor import jacobian_of
from csrukf_ros.site.batch.problem import Problem
from csrukf_ros.site.batch.unknowns import OWN_OFFSET, Priors, X, Y, Z
from csrukf_ros.tracking.models.radios import AS_SOLD
from csrukf_ros.tracking.tracks.fix import FEWEST_ANCHORS

MOMENTS, GUESSES = 120, 12
NEIGHBOURS = 5  # readings, whose median no wild range moves
FRESH = 1.0  # s from a moment to an anchor's nearest reading
EXTREME = 0.03  # the share of moments that may break a bound
SCALES = [1.0] * 8 + [0.4] * 8 + [0.15] * 10  # m of misfit that is forgiven, in each step
SHORT = 2.0  # times as much is forgiven a range that is too short, as few are far so
DAMPING = 0.05  # per m², which also holds the frame
BEARINGS = np.exp(2j * np.pi * np.arange(24) / 24)
MOMENTS_A_PLACE = 5.0  # which share their biases, and so say no more of the offset than one
TOO_FEW = (
    "the anchors cannot be found, since three of them were seldom heard at once: record odometry "
    "as well, or give --truth, or measure the anchors"
)


class _Walk(NamedTuple):
    """`ranges` are by moment and anchor, and NaN if unheard. `rises` are above the tag."""

    ranges: Array
    rises: Array

    @property
    def level(self) -> Array:
        return np.asarray(np.sqrt(np.maximum(self.ranges**2 - self.rises**2, 0.0)))


class _Layout(NamedTuple):
    cost: float
    anchors: Array
    offset: float


def from_a_walk(problem: Problem, priors: Priors) -> Array:
    """Values with the heard anchors and the offset, in some frame. All else is as in the priors."""
    layout, values = problem.layout, priors.mean.copy()
    heard = layout.anchors[problem.is_heard]
    if len(heard) < FEWEST_ANCHORS:
        raise CsrukfError(TOO_FEW)
    offsets = values[layout.offset] + values[heard[:, OWN_OFFSET]]
    ranges = (_moments(problem) - offsets) / (1 + values[layout.scale])
    walk = _Walk(ranges, values[heard[:, Z]] - problem.mounts[:, Z].mean())
    guesses = _guesses(walk, _measured_distances(problem, walk))
    best = min((_fitted(walk, each) for each in guesses), key=lambda each: each.cost)
    values[layout.anchors[:, :Z]] = np.nan
    values[heard[:, X]], values[heard[:, Y]] = best.anchors.real, best.anchors.imag
    values[layout.offset] += best.offset
    return values


def _moments(problem: Problem) -> Array:
    """Spread evenly along the way, so that a long rest is no more than any other place."""
    readings, times = problem.readings, problem.knots.times
    columns = []
    for anchor in np.flatnonzero(problem.is_heard):
        own = readings.where(readings.anchors == anchor)
        own = own.where(own.times.argsort())
        nearest = np.interp(times, own.times, np.arange(len(own.times))).round().astype(int)
        ranges = np.interp(times, own.times, median_filter(own.ranges, NEIGHBOURS, mode="nearest"))
        columns.append(np.where(np.abs(own.times[nearest] - times) < FRESH, ranges, np.nan))
    table = np.column_stack(columns)
    table = table[np.isfinite(table).sum(axis=1) >= FEWEST_ANCHORS]
    if len(table) < NEIGHBOURS**2:
        raise CsrukfError(TOO_FEW)
    steps = np.median(np.nan_to_num(np.abs(table[NEIGHBOURS:] - table[:-NEIGHBOURS])), axis=1)
    way = (steps + steps.mean() / NEIGHBOURS + problem.noise / NEIGHBOURS).cumsum()
    return np.asarray(table[np.unique(np.searchsorted(way, np.linspace(0, way[-1], MOMENTS)))])


def _measured_distances(problem: Problem, walk: _Walk) -> Array:
    """In the plane, between the heard anchors. NaN is not measured."""
    distances = np.full((len(walk.rises),) * 2, np.nan)
    if problem.spans:
        spans = problem.spans.among(problem.is_heard)
        first, second = (problem.is_heard.cumsum() - 1)[spans.pairs.T]
        squares = spans.lengths**2 - (walk.rises[first] - walk.rises[second]) ** 2
        distances[first, second] = distances[second, first] = np.sqrt(np.maximum(squares, 0.0))
    return distances


def _guesses(walk: _Walk, measured: Array) -> Iterator[Array]:
    level, count = walk.level, len(walk.rises)
    least, most = np.full((2, count, count), np.nan)
    for first, second in zip(*np.triu_indices(count, 1), strict=True):
        pairs = level[np.isfinite(level[:, [first, second]]).all(axis=1)][:, [first, second]]
        if len(pairs):
            least[first, second] = np.quantile(np.abs(np.diff(pairs)), 1 - EXTREME)
            most[first, second] = np.quantile(pairs.sum(axis=1), EXTREME)
    random = np.random.default_rng(0)
    shares = [0.0, 0.5, 1.0, *random.random((GUESSES - 3, count, count))]
    for share in shares:
        upper = least + share * (most - least)
        yield layouts.scaled(np.where(np.isnan(measured), np.fmax(upper, upper.T), measured))


def _fitted(walk: _Walk, anchors: Array) -> _Layout:
    """By reweighted Gauss-Newton steps. The unknowns are the anchors, an offset and the places."""
    moment, anchor = np.nonzero(np.isfinite(walk.ranges))
    ranges, dense = walk.ranges[moment, anchor], 2 * len(anchors) + 1
    places, offset = _places(walk, anchors), 0.0
    stiffness = np.full(dense + 2 * len(places), DAMPING)
    stiffness[dense - 1] = MOMENTS_A_PLACE / AS_SOLD.offset**2
    for scale in SCALES:
        lines = places[moment] - anchors[anchor]
        distances = np.hypot(np.abs(lines), walk.rises[anchor]).clip(1e-6)
        excess, directions = ranges - distances - offset, lines / distances
        forgiven = np.where(excess > 0, scale, SHORT * scale)
        weights = 1 / (scale**2 * (1 + (excess / forgiven) ** 2))
        jacobian = jacobian_of(
            len(stiffness),
            (2 * anchor, -directions.real),
            (2 * anchor + 1, -directions.imag),
            (dense - 1, 1.0),
            (dense + 2 * moment, directions.real),
            (dense + 2 * moment + 1, directions.imag),
        )
        information = jacobian.T @ sparse.diags(weights) @ jacobian + sparse.diags(stiffness)
        pull = jacobian.T @ (weights * excess)
        pull[dense - 1] -= stiffness[dense - 1] * offset
        step = NormalEquations(information, dense).solve(pull)
        anchors = anchors + step[: dense - 1].reshape(-1, 2).dot((1, 1j))
        places = places + step[dense:].reshape(-1, 2).dot((1, 1j))
        offset += step[dense - 1]
    cost = ((forgiven / scale) ** 2 * np.log1p((excess / forgiven) ** 2)).sum()
    return _Layout(float(cost + stiffness[dense - 1] * offset**2), anchors, float(offset))


def _places(walk: _Walk, anchors: Array) -> Array:
    """Each on the circle around its nearest anchor, where the other ranges fit best."""
    level = walk.level
    nearest = np.nanargmin(level, axis=1)
    circles = anchors[nearest, None] + np.nanmin(level, axis=1)[:, None] * BEARINGS
    misfits = np.nansum(np.abs(np.abs(circles[..., None] - anchors) - level[:, None]), axis=2)
    return np.asarray(circles[np.arange(len(circles)), misfits.argmin(axis=1)])
