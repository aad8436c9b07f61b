"""Decides which of the anchors' positions, offsets, the scale and the delay a drive refutes."""

from typing import NamedTuple

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation.calibration.anchor_start import place_anchor
from csrukf_ros.evaluation.calibration.drive import MIN_RANGES, Drive
from csrukf_ros.evaluation.calibration.range_fit import (
    DELAY,
    OFFSET,
    OWN,
    SCALE,
    Fit,
    Mask,
    RangeFit,
    X,
    Y,
    Z,
)
from csrukf_ros.filtering.square_root import Array

# Nats by which a fit must improve before an anchor is moved, or one more term is set free.
TO_MOVE, TO_FREE = 8.0, 3.0
TO_MOVE_ALL = 2.0  # for each anchor
LEVEL = 0.1  # m
# A value is kept as given if the drive knows it no better than this, and cannot refute it.
LIMITS = np.array([0.5, 0.5, 0.1, 0.15, 0.1, 0.005, 0.05])
REFUTED = 4.0  # standard deviations
ALIKE = 0.05  # m between the offsets of anchors of one kit
POOR_FIT = 0.6  # the residuals' spread over the ranges' own


class AnchorFit(NamedTuple):
    """The lists are of anchors' indices. `confirmed` ones fit where they were given."""

    fit: Fit
    confirmed: list[int]
    side_unknown: list[int]
    assumed_above: list[int]


def fit_anchors(drive: Drive, given: Array) -> AnchorFit:
    """`given` is as for `RangeFit`, and `drive` already allows for its delay."""
    heard = np.bincount(drive.anchors, minlength=len(given) // 4) >= MIN_RANGES
    problem = RangeFit(drive.where(heard[drive.anchors]), given)
    kinds = problem.kinds

    def terms(anchors: Mask, *chosen: int) -> Mask:
        return np.append(np.repeat(anchors, 4), [True] * 3) & np.isin(kinds, chosen)

    shared, own = terms(heard, OFFSET, SCALE, DELAY), terms(heard, OWN)
    # Longer links cross more walls, which a free scale could pass off as its own doing.
    scale = kinds == SCALE
    plain, scaled = (
        problem.clear(problem.shortest(given, free), free)
        for free in (shared & ~scale | own, shared | own)
    )
    in_place = scaled if problem.gains(plain, scaled).sum() > TO_FREE else plain
    start, side_unknown = _placed(problem, heard)
    # Heights come last: far from an anchor, they only trade against its distance.
    start = problem.shortest(start, shared | terms(heard, X, Y))
    # Level with the tag, a range does not change with height, so the fit could never leave.
    level = terms(heard, Z) & (np.abs(start - np.median(drive.tags[:, 2])) < LEVEL)
    start = problem.clear(start, shared | terms(heard, X, Y)).values + level
    anywhere = problem.clear(start, shared | terms(heard, X, Y, Z))
    freest = problem.clear(anywhere.values, shared | own | terms(heard, X, Y, Z))
    _check_fit(problem, freest if problem.gains(in_place, freest).sum() > 0 else in_place)

    move, both = problem.gains(in_place, anywhere), problem.gains(in_place, freest)
    gains = np.maximum(move, both - TO_FREE)
    moved = heard & (gains > TO_MOVE)
    if min(np.mean(gains[heard]), np.median(gains[heard])) > TO_MOVE_ALL:
        moved = heard  # the whole list is rough
    # An anchor's offset and its distance are hard to tell apart, so both are seldom freed.
    needs_both = moved & (both - move > TO_FREE)
    free = shared | terms(moved, X, Y, Z) | terms(heard & ~moved | needs_both, OWN)
    start = np.where(terms(needs_both, X, Y, Z, OWN), freest.values, anywhere.values)
    start = np.where(terms(moved, X, Y, Z, OWN) | (shared & moved.all()), start, in_place.values)
    fit, free = _hold_the_needless(problem, start, free)
    return AnchorFit(
        _without_walls(fit, free & own, given),
        np.flatnonzero(heard & ~moved).tolist(),
        [index for index in side_unknown if moved[index]],
        (np.flatnonzero(level & free) // 4).tolist(),
    )


def _without_walls(fit: Fit, offsets: Mask, given: Array) -> Fit:
    """An anchor that was seldom clear may never have been, and then its offset holds a wall."""
    values = fit.values.copy()
    if offsets.any():
        changes = (values - given)[offsets]
        excesses = np.maximum(changes - np.median(changes) - ALIKE, 0.0)
        values[offsets] -= (1 - fit.openness[np.flatnonzero(offsets) // 4]) * excesses
    return fit._replace(values=values)


def _placed(problem: RangeFit, heard: Mask) -> tuple[Array, list[int]]:
    start, side_unknown, (offset, scale, _) = problem.given.copy(), [], problem.given[-3:]
    for index in np.flatnonzero(heard).tolist():
        own = problem.drive.where(problem.drive.anchors == index)
        if len(own.times) > 2:
            guess = start[4 * index : 4 * index + 3]
            guess[:2], is_unknown = place_anchor(own.tags, (own.ranges - offset) / scale, guess)
            side_unknown += [index] * is_unknown
    return start, side_unknown


def _check_fit(problem: RangeFit, fit: Fit) -> None:
    drive, residuals = problem.drive, problem.residuals(fit.values)
    spreads = [
        [np.abs(each[own] - np.median(each[own])).mean() for each in (residuals, drive.ranges)]
        for own in (drive.anchors == index for index in np.unique(drive.anchors))
    ]
    left, whole = np.sum(spreads, axis=0)
    is_far = np.median(np.abs(residuals)) > 0.5 * np.median(drive.ranges)
    if is_far or not (left < POOR_FIT * whole and 0.5 < fit.values[-2] < 2):
        raise CsrukfError(
            "the ranges do not fit the reference trajectory; check input.unit and --time-offset"
        )


def _hold_the_needless(problem: RangeFit, start: Array, free: Mask) -> tuple[Fit, Mask]:
    """Put back what makes the fit little better, or is known too roughly."""
    kinds, given, fit = problem.kinds, problem.given, problem.clear(start, free)

    def holding(held: Mask) -> Fit:
        rest = free & ~held
        return problem.clear(problem.shortest(np.where(held, given, fit.values), rest), rest)

    for kind in (DELAY, SCALE):
        simpler = holding(kinds == kind)
        if problem.gains(simpler, fit).sum() < TO_FREE:
            fit, free = simpler, free & (kinds != kind)
    for group in ([Z], [SCALE], [X, Y]):
        doubt, limit = fit.stds, LIMITS[kinds]
        refuted = (np.abs(fit.values - given) > REFUTED * doubt) & (doubt < 4 * limit)
        unsure = (doubt > limit) & ~refuted & np.isin(kinds, group)
        if X in group:
            unsure[:-3] = np.repeat(unsure[:-3].reshape(-1, 4).any(axis=1), 4)
        if unsure.any():
            fit, free = holding(unsure), free & ~unsure
    return fit, free
