"""How well one account of the site explains the ranges, with the tag's places left free."""

from math import e, exp, log, pi, sqrt
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.tracking.diagnosis.evidence import Places

# The noise that each iteration assumes, as a multiple of the ranges' own. Then it is estimated.
ANNEALING, LATER_ITERATIONS = (20.0, 10.0, 5.0, 2.5, 1.5), 4
LEAST_NOISE = 0.3  # of the ranges' own
# A range may be blocked or wild. Such errors have a share, and a typical size in m.
LONG_SHARE, SHORT_SHARE, GROSS_ERROR = 0.1, 0.005, 1.0
MOVE_STD, RISE_STD = 8.0, 1.5  # m, of what is free to move, and of a free height
BEARINGS = np.linspace(0, 2 * pi, 72, endpoint=False)


class Radios(NamedTuple):
    """Standard deviations: of an offset that all anchors share, of each one's own, and of scale."""

    shared: float
    own: float
    scale: float


class Account(NamedTuple):
    """Where the anchors are, and what else may be fitted."""

    anchors: Array
    radios: Radios
    moved: int | None = None  # the anchor whose x and y are free
    has_free_height: bool = False  # of all anchors together
    corrections: Array | float = 0.0  # added to each anchor's ranges


class Fit(NamedTuple):
    """`evidence` is the log marginal likelihood."""

    evidence: float
    anchors: Array
    fitting: float  # the share of the ranges that are neither blocked nor wild
    roughness: float  # m: the noise that would give the same evidence, with no such ranges


def fit(places: Places, account: Account) -> Fit:
    """From two starts, since the track may have been led astray by the mistake."""
    starts = places.tracked[:, :2], trilaterated(places, account)
    return max((_refine(places, account, start) for start in starts), key=lambda f: f.evidence)


def first_misfit(places: Places, account: Account) -> float:
    """A cheap guide to which accounts are worth fitting."""
    sights = _sights(trilaterated(places, account), places, account.anchors)
    misses = places.ranges + account.corrections - np.linalg.norm(sights, axis=2)
    misses = misses if account.moved is None else np.delete(misses, account.moved, axis=1)
    return float(np.log1p((np.nan_to_num(misses) / places.std) ** 2).sum())


def trilaterated(places: Places, account: Account) -> Array:
    """Each place by linear least squares on the squared ranges, without an anchor that is free."""
    used = np.isfinite(places.ranges) & (np.arange(len(places.names)) != account.moved)
    centre = account.anchors[:, :2].mean(axis=0)
    level, rises = account.anchors[:, :2] - centre, account.anchors[:, 2] - places.tracked[:, 2:]
    squares = np.nan_to_num(places.ranges + account.corrections) ** 2 - rises**2
    rows = used[..., None] * np.column_stack([-2 * level, np.ones(len(level))])
    normal = rows.swapaxes(1, 2) @ rows + 1e-6 * np.eye(3)
    targets = rows.swapaxes(1, 2) @ (squares - (level**2).sum(axis=1))[..., None]
    return np.asarray(centre + np.linalg.solve(normal, targets)[:, :2, 0])


def _refine(places: Places, account: Account, positions: Array) -> Fit:
    """Gauss–Newton with reweighting. Each term is in standard deviations of its prior."""
    count, radios = len(places.names), account.radios
    is_heard, measured = np.isfinite(places.ranges), np.nan_to_num(places.ranges)
    motions = np.zeros((count, 3, 3))  # of each anchor, for each of the last three terms
    motions[:, 2, 2] = RISE_STD * account.has_free_height
    if account.moved is not None:
        motions[account.moved, :2, :2] = MOVE_STD * np.eye(2)
    offsets = np.column_stack([radios.own * np.eye(count), np.full(count, radios.shared)])
    offsets = np.broadcast_to(offsets, (len(positions), *offsets.shape))
    terms, noise = np.zeros(count + 5), places.std
    if account.moved is not None:
        terms[-3:-1] = _likely_move(places, account, positions) / MOVE_STD
    for looseness in (*ANNEALING, *[1.0] * LATER_ITERATIONS):
        anchors = account.anchors + motions @ terms[-3:]
        sights = _sights(positions, places, anchors)
        distances = np.linalg.norm(sights, axis=2) + TINY
        directions = sights / distances[..., None]
        by_radio = np.concatenate([offsets, radios.scale * distances[..., None]], axis=2)
        misses = measured + account.corrections - distances - by_radio @ terms[:-3]
        stds = np.hypot(looseness * noise, places.blur)
        likelihoods, is_clear = _likelihoods(misses, stds)
        weights = is_heard * is_clear / stds**2
        by_term = np.concatenate(
            [by_radio, -np.einsum("pai,aij->paj", directions, motions)], axis=2
        )
        moves, step, volume = _step(directions[..., :2], by_term, weights, misses, terms)
        evidence = np.log(likelihoods)[is_heard].sum() - terms.dot(terms) / 2 + volume
        positions, terms = positions + moves, terms + step
        if looseness == 1.0:
            noise = _noise(misses, is_heard * is_clear, places.std)
    spare = is_heard.sum() - 2 * len(positions)  # each place takes up two ranges
    roughness = exp(-evidence / spare) / sqrt(2 * pi * e)
    return Fit(float(evidence), anchors, float(np.mean(is_clear[is_heard] > 0.5)), roughness)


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


def _sights(positions: Array, places: Places, anchors: Array) -> Array:
    """From each anchor to each place."""
    return np.asarray(np.column_stack([positions, places.tracked[:, 2]])[:, None] - anchors)


def _likelihoods(misses: Array, stds: Array) -> tuple[Array, Array]:
    """Of each miss, and the probability that it is only noise."""
    clear = np.exp(-((misses / stds) ** 2) / 2) / (sqrt(2 * pi) * stds)
    shares = np.where(misses > 0, LONG_SHARE, SHORT_SHARE)
    gross = shares * GROSS_ERROR / (GROSS_ERROR + np.abs(misses)) ** 2
    return clear + gross, clear / (clear + gross)


def _step(
    by_place: Array, by_term: Array, weights: Array, misses: Array, terms: Array
) -> tuple[Array, Array, float]:
    """The places' and the terms' steps, and the log volume of their posterior.

    The places are independent of one another, so they are eliminated first (Schur complement).
    """
    weighted = (by_place * weights[..., None]).swapaxes(1, 2)
    of_places = weighted @ by_place + np.eye(2) / MOVE_STD**2
    coupling, pull = weighted @ by_term, weighted @ misses[..., None]
    spread = np.linalg.inv(of_places)
    rows, row_weights = by_term.reshape(weights.size, -1), weights.ravel()
    passed_on = coupling.swapaxes(1, 2) @ spread
    of_terms = (
        (rows.T * row_weights) @ rows - (passed_on @ coupling).sum(axis=0) + np.eye(len(terms))
    )
    gradient = (
        rows.T @ (row_weights * misses.ravel()) - (passed_on @ pull).sum(axis=0)[:, 0] - terms
    )
    step = np.linalg.solve(of_terms, gradient)
    moves = (spread @ (pull - coupling @ step[:, None]))[..., 0]
    log_determinant = np.linalg.slogdet(of_places)[1].sum() + np.linalg.slogdet(of_terms)[1]
    return moves, step, float(len(misses) * log(2 * pi) - log_determinant / 2)


def _noise(misses: Array, is_clear: Array, most: float) -> float:
    """Each place takes up two ranges. A few misses cannot show that the noise is small."""
    spare, doubt = max(is_clear.sum() - 2 * len(misses), 0.0), 4.0
    variance = ((is_clear * misses**2).sum() + doubt * most**2) / (spare + doubt)
    return float(np.clip(sqrt(variance), LEAST_NOISE * most, most))
