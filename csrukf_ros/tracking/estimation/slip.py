"""Tests of whether the tag moved as predicted.

Links change one by one. When all change as one displacement would make them, the tag moved.
"""

from cmath import phase, rect
from collections import deque
from enum import Enum
from math import log

import numpy as np

from csrukf_ros.filtering.square_root import Array, solved
from csrukf_ros.tracking.models.scatter import normal, step_density

LEAST_SLIP, SLIP_STD = 0.1, 0.3  # m in one window
SLIP_ODDS = 7.0  # nats
WALLED_ODDS = 10.0  # and more where all links are blocked: a doorway changes several at once
FORESEEN_STD = 0.03  # m
STEP_SHARE = 0.1  # of the windows in which a link's error steps
WINDOWS_COMPARED = 3
AGREEMENT, AGREEMENT_SHARE = 0.1, 0.25  # m, and of the way driven
LEAST_TURNED_WAY, TURNED = 0.4, 0.5  # m, rad
CARRIED = 1.0  # m past where the wheels led, which is more than a robot slides


def standstill(foreseen: Array, changes: Array, noises: Array, least: float) -> float:
    """How far the wheels went, if the raw ranges' `changes` say that the tag did not; else zero."""
    distance = float(np.abs(foreseen).max())
    if distance < max(LEAST_SLIP, least):
        return 0.0
    if_driven = _log_likelihood(changes - foreseen, noises + FORESEEN_STD**2)
    return distance if _log_likelihood(changes, noises) - if_driven > SLIP_ODDS else 0.0


def displacement(
    directions: Array, changes: Array, variances: Array, least: float, walled: float
) -> float:
    """The level length of a shift that explains the residuals' `changes` far better; else zero."""
    if np.abs(changes).max() < LEAST_SLIP / 2:
        return 0.0
    weighted = directions.T / variances
    information = weighted.dot(directions) + np.eye(size := len(weighted)) / SLIP_STD**2
    shift = solved(information, weighted.dot(changes))
    if (length := float(np.linalg.norm(shift[:2]))) ** 2 < LEAST_SLIP**2 + least**2:
        return 0.0
    odds = _log_likelihood(changes - directions.dot(shift), variances)
    odds -= (
        _log_likelihood(changes, variances)
        + log(np.linalg.det(information) * SLIP_STD ** (2 * size)) / 2
    )
    return length if odds > SLIP_ODDS + WALLED_ODDS * walled else 0.0


def _log_likelihood(changes: Array, variances: Array) -> float:
    return sum(
        log((1 - STEP_SHARE) * normal(change, variance) + STEP_SHARE * step_density(change))
        for change, variance in zip(changes.tolist(), variances.tolist(), strict=True)
    )


class Grip(Enum):
    SLIPPING = "slipping"
    REGAINED = "regained"
    TURNED = "turned"  # the wheels tell how far the robot goes, but not which way


class GripTest:
    """Compares the track, which follows the ranges alone meanwhile, with the odometry."""

    def __init__(self, tracked: complex = 0j, reported: complex = 0j) -> None:
        """From where the slip began."""
        self._start = tracked, reported
        self._places: deque[tuple[complex, complex]] = deque(maxlen=WINDOWS_COMPARED + 1)

    def was_carried(self, tracked: complex, reported: complex, heading: complex) -> bool:
        """Wheels that spin say too much. A tag that went farther than they say was moved."""
        seen, said = tracked - self._start[0], heading * (reported - self._start[1])
        return abs(seen - said) > CARRIED and abs(seen) > abs(said)

    def check(self, tracked: complex, reported: complex, heading: complex) -> Grip:
        """With a zero `heading`, only the lengths are compared."""
        self._places.append((tracked, reported))
        if len(self._places) <= WINDOWS_COMPARED:
            return Grip.SLIPPING
        seen, way = tracked - self._places[0][0], reported - self._places[0][1]
        said = heading * way if heading else rect(abs(way), phase(seen))
        allowed = AGREEMENT + AGREEMENT_SHARE * abs(said)
        if abs(seen - said) < allowed:
            return Grip.REGAINED
        if min(abs(seen), abs(said)) < LEAST_TURNED_WAY or abs(abs(seen) - abs(said)) > allowed:
            return Grip.SLIPPING
        return Grip.TURNED if abs(phase(seen / said)) > TURNED else Grip.SLIPPING
