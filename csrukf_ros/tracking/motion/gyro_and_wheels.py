"""Compares a gyro's turns with the wheels'."""

from collections import deque

from csrukf_ros.tracking.events import SECOND

TURN = 0.4  # rad, by either sensor, for a vote
LONGEST_TURN = 4 * SECOND  # a slower one may be the gyro's drift
# Skid-steered wheels report up to 1.5 times each turn. A wrong full scale is a factor of 2 or more.
LEAST_RATIO, MOST_RATIO = 0.6, 1.6
CLOSE = 1.2  # to be trusted at first, it must be within this factor of what the ranges show
DOUBT = -0.2  # of a vote, for a turn that skid steering may yet explain
TRUSTED, REFUTED = 2, -3  # votes
MOST_VOTES = 50  # so wheels may slip through 20 rad before a proven gyro is doubted
DISPUTES_KEPT = 50
PROPORTIONAL = 0.8  # the squared correlation of two sensors that differ by a factor


class GyroAndWheels:
    """Each turn is a vote that the two agree, or that they do not. It says nothing of who errs."""

    def __init__(self) -> None:
        self._votes = 0.0
        self._began = 0
        self._by_gyro = self._by_wheels = 0.0  # rad, since `_began`
        self._disputed: deque[tuple[float, float]] = deque(maxlen=DISPUTES_KEPT)

    @property
    def agree(self) -> bool:
        return self._votes >= TRUSTED

    @property
    def disagree(self) -> bool:
        return self._votes <= REFUTED

    def ratio(self) -> float | None:
        """The gyro's turns over the wheels' where they disagreed, if that is one factor."""
        product = sum(gyro * wheels for gyro, wheels in self._disputed)
        gyro_squares = sum(gyro**2 for gyro, _ in self._disputed)
        wheel_squares = sum(wheels**2 for _, wheels in self._disputed)
        if product**2 > PROPORTIONAL * gyro_squares * wheel_squares:
            return product / wheel_squares
        return None

    def hear(self, stamp: int, by_gyro: float, by_wheels: float, turn_gain: float) -> None:
        """Both sensors' turns since the last call. `turn_gain` is what the ranges have shown."""
        self._by_gyro += by_gyro
        self._by_wheels += by_wheels
        if abs(stamp - self._began) > LONGEST_TURN:
            self._begin(stamp)
        elif max(abs(self._by_gyro), abs(self._by_wheels)) >= TURN:
            self._vote(turn_gain)
            self._begin(stamp)

    def _vote(self, turn_gain: float) -> None:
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

    def _begin(self, stamp: int) -> None:
        self._began, self._by_gyro, self._by_wheels = stamp, 0.0, 0.0
