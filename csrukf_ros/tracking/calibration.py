"""Learns one range offset and one scale from places where more ranges were heard than needed.

Each place's position is fitted afresh and eliminated, so only the ranges' disagreement with one
another counts. The filter's motion model, which can make anything look observable, has no say.
"""

from collections import deque
from math import hypot
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.fix import MAX_LINKS, Snapshot, link_costs, sight_lines

PLACES_KEPT = 200
FIRST_FIT = 6  # places
RESTING_PLACES = 20  # taken without moving, while some link disagrees
PLACE_SPACING = 3.0  # standard deviations of a LOS range
PRIOR_STDS = np.array([0.5, 0.05])  # offset (m) and scale
# A link's lasting error averages out only over different views of the anchors.
SPREAD_A_VIEW, MOST_VIEWS = 0.06, 8.0  # the track's spread as a share of the ranges, and a cap
TERM_PENALTY = 9.0  # χ² that the offset or the scale must explain to be used
LEAP_PENALTY = 2.5  # nats by which a distant calibration must beat the present one
ALL_FIT = 0.85
_BOTH, _OFFSET, _SCALE = np.array([[1.0, 1.0], [1.0, 1e-4], [1e-4, 1.0]]) * PRIOR_STDS


class _Fit(NamedTuple):
    cost: float
    terms: Array
    information: Array
    los_share: float


_COST = attrgetter("cost")


class Calibration:
    """range = (1 + stretch) × distance + offset."""

    def __init__(self) -> None:
        self.offset = self.stretch = 0.0
        self._places: deque[tuple[Array, Array]] = deque(maxlen=PLACES_KEPT)
        self._last_position = np.inf, np.inf
        self._until_fit = FIRST_FIT

    def corrected(self, snapshot: Snapshot) -> Snapshot:
        return snapshot._replace(ranges=(snapshot.ranges - self.offset) / (1 + self.stretch))

    def wants(self, x: float, y: float, los_std: float, disagreement: bool) -> bool:
        moved = hypot(x - self._last_position[0], y - self._last_position[1])
        return moved > PLACE_SPACING * los_std or (
            disagreement and len(self._places) < RESTING_PLACES
        )

    def add(self, position: Array, snapshot: Snapshot, lasting_std: float) -> None:
        """Remember a place, and refit now and then."""
        count = len(snapshot.ranges)
        if count < 3:
            return
        self._last_position = position[0], position[1]
        table = np.zeros((MAX_LINKS, 7))
        table[:, :3], table[:, 3:6] = snapshot.anchors[0], (1.0, 1.0, 0.5)
        table[:count] = np.column_stack([*snapshot, np.ones(count)])
        self._places.append((position, table))
        self._until_fit -= 1
        if self._until_fit <= 0:
            self._until_fit = max(4, len(self._places) // 3)
            self.offset, self.stretch = self._fit(lasting_std).tolist()

    def _fit(self, lasting_std: float) -> Array:
        positions, tables = (np.array(part) for part in zip(*self._places, strict=True))
        tables = tables[:, : int(tables[..., 6].sum(1).max())]
        ranges, heard = tables[..., 3], tables[..., 6] > 0
        # Medians, so that the filter's jumps between rival positions are not taken for travel.
        spread = np.median(np.linalg.norm(positions - np.median(positions, axis=0), axis=1))
        views = float(spread / np.median(ranges[heard]) / SPREAD_A_VIEW)
        places = _Places(positions, tables, lasting_std, min(max(views, 1.0), MOST_VIEWS))
        present = np.array([self.offset, self.stretch])
        if views < 1:
            return _at_rest(places, present)
        stay, leap = places.refine(present, _BOTH), places.refine(present, _BOTH, trusting=True)
        if present.any() and len(tables) < PLACES_KEPT:
            leap = min(leap, places.refine(np.zeros(2), _BOTH), key=_COST)
        harmless = np.median(tables[..., 4][heard]) / np.median(ranges[heard])
        return _significant(leap if leap.cost + LEAP_PENALTY < stay.cost else stay, harmless)


class _Places(NamedTuple):
    """Each table has a row a link: the snapshot's columns, then 1, or 0 for padding."""

    positions: Array
    tables: Array
    lasting_std: float
    views: float

    def refine(self, terms: Array, prior_stds: Array | None, trusting: bool = False) -> _Fit:
        """Reweighted least squares over the positions and, given a prior, the terms.

        A `trusting` run begins by believing every range. It finds a large error, which the
        other would put down to NLOS.
        """
        positions, anchors = self.positions, self.tables[..., :3]
        ranges, stds, blocked, heard = np.moveaxis(self.tables[..., 3:], -1, 0)
        prior = np.diag((PRIOR_STDS if prior_stds is None else prior_stds) ** -2.0)
        repeats = max(len(positions) / self.views, 1.0)
        variances = stds**2 + self.lasting_std**2 * (repeats - 1)
        ridge = np.eye(2) * (1e-3 / variances.min())
        for widening in (30, 10, 4, 2, 1, 1, 1) if trusting else (1, 1, 1):
            distances, ux, uy = sight_lines(positions, anchors)
            residuals = ranges - (1 + terms[1]) * distances - terms[0]
            costs, los = link_costs(residuals, widening * stds, blocked)
            design = np.stack([ux, uy, np.ones_like(ux), distances, residuals], axis=-1)
            normal = (design * (heard * los / variances)[..., None]).swapaxes(1, 2) @ design
            gains = np.linalg.solve(normal[:, :2, :2] + ridge, normal[:, :2, 2:])
            reduced = (normal[:, 2:4, 2:] - normal[:, 2:4, :2] @ gains).sum(0)
            information = reduced[:, :2] + prior
            step = np.zeros(2)
            if prior_stds is not None:
                step = np.linalg.solve(information, reduced[:, 2] - prior @ terms)
            terms = np.clip(terms + step, -5 * PRIOR_STDS, 5 * PRIOR_STDS)
            positions = positions + gains[..., 2] - gains[..., :2] @ step
        cost = (heard * costs).sum() / repeats + terms @ prior @ terms / 2
        return _Fit(float(cost), terms, information, float((heard * los).sum() / heard.sum()))


def _at_rest(places: _Places, present: Array) -> Array:
    """At one place two terms can explain any NLOS link away. One may, if every range then fits."""
    stay = min((places.refine(present, None, trusting) for trusting in (False, True)), key=_COST)
    leap = min((places.refine(np.zeros(2), term, True) for term in (_OFFSET, _SCALE)), key=_COST)
    if leap.los_share > ALL_FIT and leap.cost + LEAP_PENALTY < stay.cost:
        return leap.terms.round(5)
    return present


def _significant(fit: _Fit, harmless: float) -> Array:
    """The best of no term, either term and both, with a penalty for each one used.

    The second term is free if the scale is known so well that its error is `harmless`.
    """
    both = 1 if np.linalg.inv(fit.information)[1, 1] < harmless**2 else 2
    pull = fit.information @ fit.terms
    alone = np.diag(pull / np.diag(fit.information))
    options = [(np.zeros(2), 0), (alone[0], 1), (alone[1], 1), (fit.terms, both)]
    return max(options, key=lambda option: option[0] @ pull - TERM_PENALTY * option[1])[0]
