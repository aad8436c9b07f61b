"""How well one account of the site explains the ranges, with the tag's places left free."""

from math import e, exp, hypot, log, pi, sqrt
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering import stacked
from csrukf_ros.filtering.normal_equations import NormalEquations
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import EVEN
from csrukf_ros.tracking.diagnosis.evidence import Places
from csrukf_ros.tracking.estimate import Z
from csrukf_ros.tracking.models.paths import PATHS, WALL
from csrukf_ros.tracking.models.radios import Radio
from csrukf_ros.tracking.models.ranges import (
    distances_from,
    gross_error_density,
    normal_density,
    range_at,
    sight_from,
)

# The noise that each iteration assumes, as a multiple of the ranges' own. Then it is estimated.
ANNEALING, LATER_ITERATIONS = (20.0, 10.0, 5.0, 2.5, 1.5), 4
LEAST_NOISE = 0.3  # of the ranges' own
# A range may be blocked or wild. Such errors have a share, and a typical size in m.
LONG_SHARE, SHORT_SHARE, GROSS_ERROR = 0.1, 0.005, 1.0
ERRATIC_SHARE = 0.3  # on either side
MOVE_STD, RISE_STD = 8.0, 1.5  # m, of what is free to move, and of a free height
WALL_STD = 1.5  # m of bias
WALL_WALK = hypot(PATHS[WALL].walk_per_metre, PATHS[WALL].growth_per_metre * WALL_STD)
FIRST_MISSES = 4.0  # that the ranges' own noise is worth, when it is estimated
BEARINGS = np.linspace(0, 2 * pi, 72, endpoint=False)


class Account(NamedTuple):
    """Where the anchors are, and what else may be fitted."""

    anchors: Array
    radio: Radio
    moved: int | None = None  # the anchor whose x and y are free
    has_free_height: bool = False  # of all anchors together
    corrections: Array | float = 0.0  # added to each anchor's ranges
    walled: int | None = None  # the anchor behind a wall, whose bias wanders from place to place
    erratic: int | None = None  # the anchor of which any range may be wild, as with an echo

    @property
    def doubted(self) -> int | None:
        """The anchor that cannot be trusted to place the tag."""
        return next((k for k in (self.moved, self.walled, self.erratic) if k is not None), None)


class Fit(NamedTuple):
    """`evidence` is the log marginal likelihood."""

    evidence: float
    anchors: Array
    fitting: Array  # by anchor, the share of its ranges that are neither blocked nor wild
    roughness: float  # m: the noise that would give the same evidence, with no such ranges
    offset: float  # m, that all anchors share
    wall_biases: Array  # m by place, of the walled anchor


def fit(places: Places, account: Account) -> Fit:
    """From two starts, since the track may have been led astray by the mistake."""
    starts = places.tracked[:, :2], trilaterated(places, account)
    return max((_refine(places, account, start) for start in starts), key=lambda f: f.evidence)


def first_misfit(places: Places, account: Account) -> float:
    """A cheap guide to which accounts are worth fitting."""
    distances = distances_from(_in_space(trilaterated(places, account), places), account.anchors)
    misses = places.ranges + account.corrections - distances
    if account.moved is not None:
        misses = np.delete(misses, account.moved, axis=1)
    return float(np.log1p((np.nan_to_num(misses) / places.std) ** 2).sum())


def trilaterated(places: Places, account: Account) -> Array:
    """Each place by linear least squares on the squared ranges, without an anchor that is free."""
    used = np.isfinite(places.ranges) & (np.arange(len(places.names)) != account.doubted)
    centre = account.anchors[:, :2].mean(axis=0)
    level, rises = account.anchors[:, :2] - centre, account.anchors[:, 2] - places.tracked[:, 2:]
    squares = np.nan_to_num(places.ranges + account.corrections) ** 2 - rises**2
    rows = used[..., None] * np.column_stack([-2 * level, np.ones(len(level))])
    normal = rows.swapaxes(1, 2) @ rows + 1e-6 * np.eye(3)
    targets = rows.swapaxes(1, 2) @ (squares - (level**2).sum(axis=1))[..., None]
    return np.asarray(centre + np.linalg.solve(normal, targets)[:, :2, 0])


def _refine(places: Places, account: Account, positions: Array) -> Fit:
    """Gauss–Newton with reweighting. Each term is in standard deviations of its prior.

    The terms are each anchor's offset, the shared one, the scale, three motions, and a wall's.
    """
    count, radio = len(places.names), account.radio
    is_heard, measured = np.isfinite(places.ranges), np.nan_to_num(places.ranges)
    offset_terms, scale_term, motion_terms = (
        slice(count + 1),
        count + 1,
        slice(count + 2, count + 5),
    )
    offsets = np.column_stack([radio.anchor_offset * np.eye(count), np.full(count, radio.offset)])
    motions = np.zeros((count, 3, 3))  # of each anchor along each axis, for each motion
    wandering, wall_terms = _wandering(places, account.walled), slice(count + 5, None)
    terms, noise = np.zeros(count + 5 + wandering.shape[-1]), places.std
    if account.has_free_height:
        motions[:, Z, Z] = RISE_STD
    if account.moved is not None:
        motions[account.moved, :2, :2] = MOVE_STD * np.eye(2)
        terms[motion_terms][:2] = _likely_move(places, account, positions) / MOVE_STD
    if account.walled is not None:
        misses = places.ranges - distances_from(_in_space(positions, places), account.anchors)
        own = np.nan_to_num(misses[:, account.walled])
        terms[wall_terms] = np.linalg.solve(wandering[:, account.walled], own)
    for looseness in (*ANNEALING, *[1.0] * LATER_ITERATIONS):
        anchors = account.anchors + motions @ terms[motion_terms]
        distances, directions = sight_from(_in_space(positions, places), anchors)
        scale = 1 + radio.scale * terms[scale_term]
        expected = range_at(distances, scale, offsets @ terms[offset_terms])
        expected += wandering @ terms[wall_terms]
        misses = measured + account.corrections - expected
        stds = np.hypot(looseness * noise, places.blur)
        likelihoods, is_clear = _likelihoods(misses, stds, account.erratic)
        by_term = np.empty((*misses.shape, len(terms)))
        by_term[..., offset_terms] = offsets
        by_term[..., scale_term] = radio.scale * distances
        by_term[..., motion_terms] = -np.einsum("pai,aij->paj", directions, motions)
        by_term[..., wall_terms] = wandering
        weights = is_heard * is_clear / stds**2
        moves, step, volume = _step(directions[..., :2], by_term, weights, misses, terms)
        evidence = np.log(likelihoods)[is_heard].sum() - terms.dot(terms) / 2 + volume
        positions, terms = positions + moves, terms + step
        if looseness == 1.0:
            noise = _noise(misses, is_heard * is_clear, places.std)
    spare = is_heard.sum() - 2 * len(positions)  # each place takes up two ranges
    roughness = exp(-evidence / spare) / sqrt(2 * pi * e)
    fitting = 1 - (is_heard & (is_clear <= EVEN)).sum(axis=0) / np.maximum(is_heard.sum(axis=0), 1)
    offset = np.mean(offsets @ terms[offset_terms])
    biases = (wandering @ terms[wall_terms]).sum(axis=1)
    return Fit(float(evidence), anchors, fitting, roughness, float(offset), biases)


def _wandering(places: Places, walled: int | None) -> Array:
    """By place, anchor and term: the root of a Gauss–Markov process over the floor."""
    if walled is None:
        return np.zeros((*places.ranges.shape, 0))
    apart = np.linalg.norm(places.tracked[:, None, :2] - places.tracked[:, :2], axis=2)
    covariance = WALL_STD**2 * np.exp(-apart * (WALL_WALK / WALL_STD) ** 2 / 2)
    root = np.zeros((*places.ranges.shape, len(apart)))
    root[:, walled] = stacked.cholesky(stacked.definite(covariance)).T
    return root


def _likely_move(places: Places, account: Account, positions: Array) -> Array:
    """Of the free anchor. It may be far from the list's, so it is sought all round one place."""
    anchor, ranges = account.anchors[account.moved], places.ranges[:, account.moved]
    if not len(rows := np.flatnonzero(np.isfinite(ranges))):
        return np.zeros(2)
    level = np.sqrt(np.maximum(ranges**2 - (anchor[2] - places.tracked[:, 2]) ** 2, 0.0))[rows]
    around = level[0] * np.column_stack([np.cos(BEARINGS), np.sin(BEARINGS)]) + positions[rows[0]]
    candidates = np.vstack([anchor[:2], around])
    misses = np.linalg.norm(candidates[:, None] - positions[rows], axis=2) - level
    return np.asarray(candidates[np.abs(misses).sum(axis=1).argmin()] - anchor[:2])


def _in_space(positions: Array, places: Places) -> Array:
    return np.column_stack([positions, places.tracked[:, Z]])


def _likelihoods(misses: Array, stds: Array, erratic: int | None) -> tuple[Array, Array]:
    """Of each miss, and the probability that it is only noise."""
    clear = normal_density(misses, stds**2)
    shares = np.where(misses > 0, LONG_SHARE, SHORT_SHARE)
    if erratic is not None:
        shares[:, erratic] = ERRATIC_SHARE
    gross = shares * gross_error_density(np.abs(misses), GROSS_ERROR)
    return clear + gross, clear / (clear + gross)


def _step(
    by_place: Array, by_term: Array, weights: Array, misses: Array, terms: Array
) -> tuple[Array, Array, float]:
    """The places' and the terms' steps, and the log volume of their posterior."""
    count, dense = len(misses), len(terms)
    by_places = np.zeros((*misses.shape, count, 2))  # a range depends on its own place alone
    by_places[np.arange(count), :, np.arange(count)] = by_place
    jacobian = np.hstack((by_term.reshape(misses.size, -1), by_places.reshape(misses.size, -1)))
    weighted = jacobian.T * weights.ravel()
    priors = np.concatenate((np.ones(dense), np.full(2 * count, MOVE_STD**-2)))
    equations = NormalEquations(weighted @ jacobian + np.diag(priors), dense)
    pull = weighted @ misses.ravel()
    pull[:dense] -= terms
    step = equations.solve(pull)
    volume = count * log(2 * pi) - equations.log_determinant() / 2
    return step[dense:].reshape(count, 2), step[:dense], volume


def _noise(misses: Array, is_clear: Array, most: float) -> float:
    """Each place takes up two ranges. A few misses cannot show that the noise is small."""
    spare = max(is_clear.sum() - 2 * len(misses), 0.0)
    variance = ((is_clear * misses**2).sum() + FIRST_MISSES * most**2) / (spare + FIRST_MISSES)
    return float(np.clip(sqrt(variance), LEAST_NOISE * most, most))
