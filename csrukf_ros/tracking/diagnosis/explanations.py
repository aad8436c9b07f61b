"""Fits the ranges from many places at once, to see which lasting mistake explains them."""

from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.diagnosis.survey import Sample, spread_out
from csrukf_ros.tracking.models.ranges import sight_from

PLACES, ITERATIONS = 24, 8
FIRST_HEIGHT, LEAST_HEIGHT = 2.0, 1.0  # m
FITS = 1.0  # standard deviations
BETTER = 1.3  # times, by which a height must fit more closely than offsets do
MOVING_IS_BETTER = 1.07  # and likewise another place for an anchor, which has fewer unknowns
LEAST_SHIFT = 0.5  # m


class _Fit(NamedTuple):
    misfit: float  # in standard deviations
    height: float
    offsets: Array
    shift: Array  # of the anchor that is moved


def offsets_explain(samples: list[Sample], largest: float) -> bool:
    """Whether a constant for each anchor, at most `largest` apart, leaves only noise."""
    if not (samples := spread_out(samples, PLACES)):
        return False
    fit = _fit(samples)
    return bool(fit.misfit < FITS and np.ptp(fit.offsets) < largest)


def moved_anchor(samples: list[Sample], suspects: list[str]) -> tuple[str, Array] | None:
    """The anchor whose ranges fit another place more closely than any offsets, and that place."""
    if not (samples := spread_out(samples, PLACES)):
        return None
    fits = {name: _fit(samples, moved=name) for name in suspects}
    name = min(fits, key=lambda each: fits[each].misfit)
    fit = fits[name]
    if fit.misfit > FITS or np.hypot(*fit.shift) < LEAST_SHIFT:
        return None
    listed = next(s.snapshot.anchors[s.names.index(name), :2] for s in samples if name in s.names)
    is_better = _fit(samples).misfit > MOVING_IS_BETTER * fit.misfit
    return (name, listed + fit.shift) if is_better else None


def missing_height(samples: list[Sample]) -> float | None:
    """How far above the tag the anchors seem to be, though they are given level with it."""
    if not (samples := spread_out(samples, PLACES)):
        return None
    misfit, height, *_ = _fit(samples, with_height=True)
    if height < LEAST_HEIGHT or misfit > FITS:
        return None
    return height if _fit(samples).misfit > BETTER * misfit else None


def _fit(samples: list[Sample], with_height: bool = False, moved: str | None = None) -> _Fit:
    """With every place free.

    The mistake is an offset for each anchor. Or else it is an offset that they share, with a height
    or with one anchor's x and y.
    """
    anchors, ranges, stds = (np.concatenate([s.snapshot[k] for s in samples]) for k in range(3))
    places = np.eye(len(samples)).repeat([len(sample.names) for sample in samples], axis=0)
    names = np.array([name for sample in samples for name in sample.names])
    is_shared, is_moved = with_height or moved, (names == moved)[:, None]
    owners = np.ones((len(names), 1)) if is_shared else names[:, None] == np.unique(names)
    positions: Array = np.array([sample.position for sample in samples])
    offsets, square = np.zeros(owners.shape[1]), FIRST_HEIGHT**2 * with_height
    shift = np.zeros(2)
    for _ in range(ITERATIONS):
        if with_height:
            anchors[:, 2] = np.sqrt(square)
        distances, directions = sight_from(places.dot(positions), anchors[:, None])
        ux, uy, distances = directions[..., 0], directions[..., 1], distances + 1e-9
        misses = (ranges - distances[:, 0] - owners.dot(offsets)) / stds
        mistakes = [owners, with_height / (2 * distances), -ux * is_moved, -uy * is_moved]
        slopes = np.hstack([places * ux, places * uy, *mistakes]) / stds[:, None]
        normal = slopes.T.dot(slopes) + 1e-2 * np.eye(slopes.shape[1])  # for what they leave open
        step = np.linalg.solve(normal, slopes.T.dot(misses))
        *own, rise, shift_x, shift_y = step[positions.size :]
        positions += step[: positions.size].reshape(2, -1).T
        offsets += own
        square = max(square + rise, 0.0)
        anchors[:, :2] += is_moved * (shift_x, shift_y)
        shift += shift_x, shift_y
    unknowns = positions.size + len(offsets) + with_height + 2 * bool(moved)
    misfit = np.sqrt(misses.dot(misses) / max(len(misses) - unknowns, 1))
    return _Fit(float(misfit), float(np.sqrt(square)), offsets, shift)
