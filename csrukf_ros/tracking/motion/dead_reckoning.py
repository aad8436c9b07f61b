"""Holds the wheels and the gyro to the ranges.

The recent path is dead-reckoned in several ways: with the wheels' turns times each of many gains,
and with the gyro's turns. Each path is shifted, turned and scaled onto the ranges by least squares.
The filter follows errors of a few percent by itself. This finds those that it would take for slip.
"""

from collections import deque
from collections.abc import Sequence
from math import hypot, isnan, log, sqrt
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering import stacked
from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.tracking.events import SECOND

STEPS_KEPT, FEWEST_STEPS = 100, 5
FITS_AN_AGE = 5  # a young path still gains much from each step, so it is fitted more often
SHORTEST_INTERVAL, LONGEST_INTERVAL = SECOND // 2, 4 * SECOND
LARGEST_RESIDUAL = 2.0  # m; past that a range is wild, or the filter's linearization is
SHORTEST_PATH = 0.3  # m
LARGEST_FACTOR = 8.0  # a robot that is stuck or carried has no wrong scale
TURN_GAINS = 2.0 ** (np.arange(-15, 16) / 6)
# Skid-steered wheels report up to 1.5 times each turn, which the filter's own turn gain follows.
IS_USUAL_GAIN = (TURN_GAINS > 0.6) & (TURN_GAINS < 1.3)
LASTING_ERROR = 0.05  # m by which even clear links shift a position, after a metre
LATENESS = 0.2  # s by which ranges may lag the odometry before that is learnt
BEARABLE_ERROR = 0.16  # of the scale, which the filter follows by itself
SIGNIFICANT = 4.0  # standard deviations
BETTER = 3.0  # times less squared misfit, with which one path beats another


class Sighting(NamedTuple):
    """One step's ranges, linearized at `position`. Points and directions are x + iy."""

    position: complex
    directions: Array  # in which each range grows
    residuals: Array  # m


class Reckoning(NamedTuple):
    """The wheels at one step, in their own frame. `gyro_yaw` is NaN with no gyro."""

    stamp: int
    base: complex
    lever: complex  # from the base to the tag
    yaw: float  # not wrapped
    gyro_yaw: float
    speed: float


class Finding(NamedTuple):
    """The factors by which the odometry is to be corrected, and whose turns fit clearly better."""

    scale: float = 1.0
    turn_gain: float = 1.0
    favours_gyro: bool = False
    favours_wheels: bool = False


class DeadReckoning:
    """A wrong scale is a mistake of configuration. Once that is ruled out, a misfit is slip."""

    def __init__(self) -> None:
        self._steps: deque[tuple[Reckoning, Sighting]] = deque(maxlen=STEPS_KEPT)
        self._fitted_at = 0
        self._is_scale_proven = self._is_turn_gain_proven = False

    def interrupt(self) -> None:
        """The next step does not follow on from the last."""
        self._steps.clear()

    def hear(self, reckoning: Reckoning, sighting: Sighting, noise: float) -> Finding | None:
        """Give it the steps at which the wheels move. Now and then it has a finding."""
        self._steps.append((reckoning, sighting))
        if not self._is_fit_due(reckoning):
            return None
        self._fitted_at = reckoning.stamp
        reckonings, sightings = zip(*self._steps, strict=True)
        wheels = Reckoning._make(map(np.array, zip(*reckonings, strict=True)))
        yaws = np.outer(TURN_GAINS, wheels.yaw)
        if np.isfinite(wheels.gyro_yaw).all():
            yaws = np.vstack([yaws, wheels.gyro_yaw])
        paths = _paths(wheels, yaws)
        scales, misfits, dilutions = _fit(paths, sightings)
        lasting = np.maximum(misfits - noise**2, 0.0) + LASTING_ERROR**2
        best, found = self._judge_turns(lasting + noise**2)
        scale = float(scales[best])
        span = 2 * float(np.abs(paths[best] - paths[best].mean()).max())
        if scale * span < SHORTEST_PATH or abs(log(scale)) > log(LARGEST_FACTOR):
            return found._replace(turn_gain=1.0)

        # What white noise leaves unexplained is walls or slip, and either imitates a scale.
        wander = sqrt(lasting[best] * scale * span)
        scatter = noise * sqrt(12 / len(sightings))  # of a line's rise, through even points
        lag = LATENESS * np.ptp(wheels.speed) * min(scale, 1.0)
        std = hypot(dilutions[best] * hypot(wander, scatter), lag) / (max(scale, 1.0) * span)
        return found._replace(scale=self._judge_scale(scale, std))

    def _is_fit_due(self, latest: Reckoning) -> bool:
        if self._is_scale_proven and self._is_turn_gain_proven and isnan(latest.gyro_yaw):
            return False
        age = latest.stamp - self._steps[0][0].stamp
        interval = min(max(age // FITS_AN_AGE, SHORTEST_INTERVAL), LONGEST_INTERVAL)
        return len(self._steps) >= FEWEST_STEPS and abs(latest.stamp - self._fitted_at) >= interval

    def _judge_turns(self, misfits: Array) -> tuple[int, Finding]:
        """Which path to go by. There is a misfit for each gain, and then for the gyro if any."""
        by_gain = misfits[: len(TURN_GAINS)]
        usual = int(np.where(IS_USUAL_GAIN, by_gain, np.inf).argmin())
        unusual = int(np.where(IS_USUAL_GAIN, np.inf, by_gain).argmin())
        if BETTER * by_gain[usual] < by_gain[unusual]:
            self._is_turn_gain_proven = True
        has_gyro = len(misfits) > len(TURN_GAINS)
        if has_gyro and BETTER * misfits[-1] < by_gain[usual]:
            return -1, Finding(favours_gyro=True)
        if BETTER * by_gain[unusual] < by_gain[usual] and not self._is_turn_gain_proven:
            return unusual, Finding(turn_gain=float(TURN_GAINS[unusual]))
        return usual, Finding(favours_wheels=has_gyro and BETTER * by_gain[usual] < misfits[-1])

    def _judge_scale(self, scale: float, std: float) -> float:
        """The correction. `std` is a share of the longer of the true and the reported path."""
        error = 1 - min(scale, 1 / scale)
        if error + 2 * std < BEARABLE_ERROR:
            self._is_scale_proven = True
        if error > SIGNIFICANT * std and not self._is_scale_proven:
            return scale
        return 1.0


def _paths(wheels: Reckoning, yaws: Array) -> Array:
    """The tag's, had the base had each row of `yaws`."""
    turns = np.exp(1j * (yaws - wheels.yaw))
    bases = np.asarray(wheels.base)
    steps = np.diff(bases, prepend=bases[0]) * (turns + np.roll(turns, 1, axis=1)) / 2
    return np.asarray(steps.cumsum(axis=1) + turns * wheels.lever)


class _Fit(NamedTuple):
    """By path."""

    scale: Array
    misfit: Array  # the mean squared residual
    dilution: Array  # the scale's deviation, over what anchors on all sides would give


def _fit(paths: Array, sightings: Sequence[Sighting]) -> _Fit:
    step = np.repeat(np.arange(len(sightings)), [len(each.residuals) for each in sightings])
    positions = np.array([each.position for each in sightings])[step]
    residuals = np.concatenate([each.residuals for each in sightings])
    is_used = np.abs(residuals) < LARGEST_RESIDUAL
    along = is_used * np.concatenate([each.directions for each in sightings]).conj()
    targets = (along * (positions - positions[0])).real + is_used * residuals

    # The tag is at shift + factor × path, and both unknowns are complex.
    by_factor = along * paths[:, step]
    by_shift = np.broadcast_to(along, by_factor.shape)
    jacobian = np.stack([by_factor.real, -by_factor.imag, by_shift.real, -by_shift.imag], axis=1)
    information = jacobian @ jacobian.swapaxes(1, 2) + TINY * np.eye(4)
    pull = jacobian @ targets
    covariance = np.linalg.inv(information)
    solution = stacked.times(pull, covariance)
    squares = targets.dot(targets) - (solution * pull).sum(axis=1)
    scale = np.hypot(solution[:, 0], solution[:, 1])

    outward = solution[:, :2] / (scale[:, None] + TINY)
    variance = (stacked.times(outward, covariance[:, :2, :2]) * outward).sum(axis=1)
    ideal_information = is_used.sum() * paths[:, step].var(axis=1) / 2
    dilution = np.sqrt(np.maximum(variance * ideal_information, 1.0))
    return _Fit(scale, squares / max(is_used.sum() - 4, 1), dilution)
