"""Compares a gyro's turns with the wheels'."""

from collections import deque
from math import pi, remainder

from csrukf_ros.tracking.admission.inertial import SAMPLES_KEPT, TIMEOUT
from csrukf_ros.tracking.estimate import Estimate
from csrukf_ros.tracking.events import SECOND, Imu

TURN = 0.4  # rad, by either sensor, for a vote
LONGEST_TURN = 4 * SECOND  # a slower one may be the gyro's drift
# Skid-steered wheels report up to 1.5 times each turn. A wrong full scale is a factor of 2 or more.
LEAST_RATIO, MOST_RATIO = 0.6, 1.6
CLOSE = 1.2  # to be trusted at first, it must be within this factor of what the ranges show
DOUBT = -0.2  # of a vote, for a turn that skid steering may yet explain
TRUSTED, REFUTED = 2, -3  # votes
MOST_VOTES = 50  # so wheels may slip through 20 rad before a proven gyro is doubted
PROPORTIONAL = 0.8  # the squared correlation of two sensors that differ by a factor


class GyroAndWheels:
    """Each turn is a vote for the gyro or against it."""

    def __init__(self) -> None:
        self._votes = 0.0
        self._samples: deque[Imu] = deque(maxlen=SAMPLES_KEPT)
        self._sampled_at = self._began = 0
        self._wheels_yaw: float | None = None
        self._by_gyro = self._by_wheels = 0.0  # rad, since `_began`
        self._disputed: deque[tuple[float, float]] = deque(maxlen=MOST_VOTES)

    @property
    def agree(self) -> bool:
        return self._votes >= TRUSTED

    @property
    def fault(self) -> str:
        if self._votes > REFUTED:
            return ""
        product = sum(gyro * wheels for gyro, wheels in self._disputed)
        of_gyro, of_wheels = (sum(x * x for x in own) for own in zip(*self._disputed, strict=True))
        if product**2 > PROPORTIONAL * of_gyro * of_wheels:
            return (
                f"the IMU's gyro reports {product / of_wheels:.2g} times the wheels' turns "
                "(check its sign and its full scale)"
            )
        return "the IMU's gyro does not follow the wheels' turns (it must give rates, in rad/s)"

    def hear(self, imu: Imu) -> None:
        self._samples.append(imu)

    def is_vote_due(self, estimate: Estimate) -> bool:
        """Adds up both sensors' turns until the estimate's time."""
        stamp, before = estimate.stamp, self._wheels_yaw
        self._wheels_yaw = estimate.odometry.yaw if estimate.odometry else None
        is_unbroken = self._add_samples_until(stamp)
        if before is None or self._wheels_yaw is None or not is_unbroken:
            self._begin(stamp)
            return False
        self._by_wheels += remainder(self._wheels_yaw - before, 2 * pi)
        if abs(stamp - self._began) > LONGEST_TURN:
            self._begin(stamp)
        return max(abs(self._by_gyro), abs(self._by_wheels)) >= TURN

    def vote(self, stamp: int, turn_gain: float) -> None:
        """`turn_gain` is what the ranges have shown of the wheels: true over reported turns."""
        ratio = self._by_gyro / self._by_wheels if self._by_wheels else 0.0
        if not LEAST_RATIO * min(turn_gain, 1.0) < ratio < MOST_RATIO * max(turn_gain, 1.0):
            vote = -1.0
        elif self.agree or turn_gain / CLOSE < ratio < turn_gain * CLOSE:
            vote = 1.0
        else:
            vote = DOUBT
        self._votes = max(-MOST_VOTES, min(self._votes + vote, MOST_VOTES))
        if vote < 0:
            self._disputed.append((self._by_gyro, self._by_wheels))
        self._begin(stamp)

    def _add_samples_until(self, stamp: int) -> bool:
        is_unbroken = True
        while self._samples and not 0 < self._samples[0].stamp - stamp < LONGEST_TURN:
            sample = self._samples.popleft()
            gap, self._sampled_at = sample.stamp - self._sampled_at, sample.stamp
            is_unbroken &= 0 <= gap <= TIMEOUT
            self._by_gyro += sample.gz * gap / SECOND
        return is_unbroken and abs(stamp - self._sampled_at) <= TIMEOUT

    def _begin(self, stamp: int) -> None:
        self._began, self._by_gyro, self._by_wheels = stamp, 0.0, 0.0
