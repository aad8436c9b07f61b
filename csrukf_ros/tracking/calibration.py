"""Decides when a range offset and scale are known well enough to use."""

from collections import deque
from math import hypot
from operator import attrgetter

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.fix import Snapshot
from csrukf_ros.tracking.places import PRIOR_STDS, Fit, Place, Places, place

PLACES_KEPT = 200
FIRST_FIT = 6  # places
PLACE_SPACING = 3.0  # standard deviations of a LOS range
TERM_PENALTY = 9.0  # χ² that the offset or the scale must explain to be used
LEAP_PENALTY = 2.5  # nats by which a distant calibration must beat the present one
ALL_FIT = 0.9  # links that misfit: fewer than one, allowing for noise that is not yet learnt
AGREEMENTS_TO_SETTLE = 4  # reviews
EAGER_RESTS = 30  # reviews during which a fit at rest is tried often
MOST_DOUBT = 1.0  # m
_ONE_TERM = np.array([[1.0, 1e-4], [1e-4, 1.0]]) * PRIOR_STDS
_COST = attrgetter("cost")


class Calibration:
    """range = (1 + stretch) × distance + offset.

    Terms that were fitted at rest may be two blocked links instead. `doubt` is their size in
    metres, until motion confirms or corrects them.
    """

    def __init__(self) -> None:
        self.offset = self.stretch = self.doubt = 0.0
        self._places: deque[Place] = deque(maxlen=PLACES_KEPT)
        self._resting: deque[Place] = deque(maxlen=FIRST_FIT)
        self._rests = 0
        self._last_position = np.inf, np.inf
        self._until_fit = FIRST_FIT
        self._agreements = 0
        self._has_moved = self._is_unsettled = False

    @property
    def is_settled(self) -> bool:
        """Whether four ranges have agreed, so that a disagreement now is an obstacle."""
        return self._agreements >= AGREEMENTS_TO_SETTLE

    def corrected(self, snapshot: Snapshot) -> Snapshot:
        return snapshot._replace(ranges=(snapshot.ranges - self.offset) / (1 + self.stretch))

    def wants(self, x: float, y: float, los_std: float, links: int, disagreement: bool) -> bool:
        """Whether this review's ranges should be given to `add`."""
        if links >= 4 and not disagreement and not self.doubt:
            self._agreements += 1
        moved = hypot(x - self._last_position[0], y - self._last_position[1])
        self._has_moved = moved > PLACE_SPACING * los_std
        self._is_unsettled = links >= 4 and disagreement and not self.is_settled
        return self._has_moved or self._is_unsettled

    def add(self, position: Array, snapshot: Snapshot, lasting_std: float) -> None:
        """Remember a place, and refit now and then."""
        if len(snapshot.ranges) < 3:
            return
        here = place(position, snapshot)
        if self._is_unsettled:
            self._resting.append(here)
            self._rests += 1
            if self._rests >= 4 and not self._rests % (2 if self._rests < EAGER_RESTS else 12):
                self._fit_at_rest(Places(self._resting, lasting_std))
        if self._has_moved:
            self._last_position = position[0], position[1]
            self._places.append(here)
            self._until_fit -= 1
            if self._until_fit <= 0:
                self._until_fit = max(4, len(self._places) // 3)
                self._fit_moving(Places(self._places, lasting_std))

    def _fit_moving(self, places: Places) -> None:
        if places.views <= 1:
            return
        present = np.array([self.offset, self.stretch])
        stay = places.refine(present, PRIOR_STDS)
        leap = places.refine(present, PRIOR_STDS, trusting=True)
        if present.any() and len(self._places) < PLACES_KEPT:
            leap = min(leap, places.refine(np.zeros(2), PRIOR_STDS), key=_COST)
        best = leap if leap.cost + LEAP_PENALTY < stay.cost else stay
        terms = _significant(best, places.usual_std / places.usual_range)
        (self.offset, self.stretch), self.doubt = terms.tolist(), 0.0
        if places.views >= 2:
            self._agreements = AGREEMENTS_TO_SETTLE

    def _fit_at_rest(self, places: Places) -> None:
        """At one place two terms can explain any link away. One may, if every range then fits."""
        zero = np.zeros(2)
        plain = min((places.refine(zero, None, trusting) for trusting in (False, True)), key=_COST)
        leap = min((places.refine(zero, term, trusting=True) for term in _ONE_TERM), key=_COST)
        if leap.misfits < ALL_FIT and leap.cost + LEAP_PENALTY < plain.cost:
            self.offset, self.stretch = leap.terms.round(5).tolist()
            self.doubt = min(abs(self.offset + self.stretch * places.usual_range), MOST_DOUBT)
        elif self.doubt and plain.misfits < ALL_FIT:
            self.offset = self.stretch = self.doubt = 0.0


def _significant(fit: Fit, harmless: float) -> Array:
    """The best of no term, either term and both, with a penalty for each one used.

    The second term is free if the scale is known so well that its error is `harmless`.
    """
    both = 1 if np.linalg.inv(fit.information)[1, 1] < harmless**2 else 2
    pull = fit.information @ fit.terms
    alone = np.diag(pull / np.diag(fit.information))
    options = [(np.zeros(2), 0), (alone[0], 1), (alone[1], 1), (fit.terms, both)]
    return max(options, key=lambda option: option[0] @ pull - TERM_PENALTY * option[1])[0]
