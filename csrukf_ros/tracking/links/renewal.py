"""Tells a new measurement from an old value that a driver sends again.

Many loggers write every anchor's latest range on a timer, and some drivers repeat a lost anchor's
last one. But a radio that rounds coarsely also gives the same value twice, and means it.
"""

from collections import deque
from math import inf, log

from csrukf_ros.tracking.events import SECOND

CHANGES_KEPT = 8
LONGEST_PERIOD = SECOND
EARLY = 0.9  # share of the period after which a renewal may come, since stamps jitter
STALE_ODDS, FROZEN_ODDS = 1.0, 9.0  # nats against the repeats being chance
FROZEN_AFTER, FROZEN_PERIODS = SECOND, 5  # a stall that is shorter than either is no fault


class Renewal:
    """One link's raw values. Its period is the shortest time between their recent changes."""

    def __init__(self) -> None:
        self._value: float | None = None
        self._quantum = inf  # m, the smallest change seen
        self._last_change = 0.0  # m
        self._changed_at = self._measured_at = 0
        self._intervals: deque[int] = deque(maxlen=CHANGES_KEPT)
        self._repeats = 0.0  # periods for which the value has lasted
        self.has_changed = False  # with the latest value
        self.is_measurement = False
        self.is_frozen = False

    @property
    def staleness(self) -> float:
        """The standard deviation in m that a repeat adds, since its renewal may have been lost."""
        if self.has_changed:
            return 0.0
        return max(self._last_change - self._quantum, 0.0) / max(self._repeats, 1.0)

    def hear(self, stamp: int, value: float, noise: float | None) -> None:
        """With None for the range `noise`, every value is taken for a measurement."""
        self.has_changed = value != self._value
        if self.has_changed:
            self._hear_change(stamp, value)
        else:
            self._hear_repeat(stamp, noise)
        if self.is_measurement:
            self._measured_at = stamp

    def _hear_change(self, stamp: int, value: float) -> None:
        if self._value is not None:
            self._last_change = abs(value - self._value)
            self._quantum = min(self._quantum, self._last_change)
            if stamp > self._changed_at:
                self._intervals.append(stamp - self._changed_at)
        self._value, self._changed_at = value, stamp
        self.is_measurement, self.is_frozen = True, False

    def _hear_repeat(self, stamp: int, noise: float | None) -> None:
        if noise is None or not self._intervals:  # a simulator's range may never change
            self.is_measurement = True
            return
        period, lasted = min(*self._intervals, LONGEST_PERIOD), stamp - self._changed_at
        self._repeats = lasted / period
        odds = self._repeats * log(max(noise / self._quantum, 1.0))
        is_due = stamp - self._measured_at >= EARLY * period
        self.is_measurement = is_due and odds < STALE_ODDS
        self.is_frozen = odds > FROZEN_ODDS and lasted >= max(FROZEN_AFTER, FROZEN_PERIODS * period)
