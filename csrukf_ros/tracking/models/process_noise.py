"""Learns how much process noise the tag's motion needs."""

from math import exp, sqrt

TREND_MEMORY = 1.0  # s
POWER_RATE = 0.05
GAIN_RATE = 1.0  # per second
# The agreement at which the gain settles, and how much more lasting range errors alone produce.
WHITE_AGREEMENT, LASTING_AGREEMENT = -0.05, 0.25


class NoiseGain:
    """A gain on the process noise, which settles where the filter's corrections are white.

    Corrections that keep pointing one way mean that the filter lags; ones that alternate mean
    that it follows noise.
    """

    def __init__(self, low: float, high: float) -> None:
        self.gain = 1.0
        self._low, self._high = low, high
        self._trend, self._power, self._trend_power = 0j, 0.0, 0.0

    def learn(self, correction: complex, dt: float, lasting_share: float) -> None:
        """`lasting_share` is the part of the ranges' variance that does not average out."""
        trend = self._trend
        self._power += POWER_RATE * (abs(correction) ** 2 - self._power)
        self._trend_power += POWER_RATE * (abs(trend) ** 2 - self._trend_power)
        overlap = (correction * trend.conjugate()).real
        agreement = overlap / (sqrt(self._power * self._trend_power) + 1e-18)
        self._trend += min(dt / TREND_MEMORY, 0.5) * (correction - trend)
        push = max(-3.0, min(3.0, agreement - WHITE_AGREEMENT - LASTING_AGREEMENT * lasting_share))
        gain = self.gain * exp(GAIN_RATE * min(dt, 0.1) * push)
        self.gain = max(self._low, min(self._high, gain))

    def relax(self, dt: float) -> None:
        """Return towards the given noise."""
        self.gain **= exp(-GAIN_RATE * dt)
