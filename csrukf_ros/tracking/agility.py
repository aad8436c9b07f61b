"""Learns how much process noise the tag's motion needs."""

from math import exp, sqrt

TREND_MEMORY = 1.0  # s
POWER_RATE = 0.05
AGILITY_RATE = 1.0  # per second
LASTING_AGREEMENT = 0.05  # what slow range errors alone produce


class Agility:
    """A gain on the process noise, which settles where the filter's corrections are white.

    Corrections that keep pointing one way mean that the filter lags; ones that alternate mean
    that it follows noise.
    """

    def __init__(self, low: float, high: float) -> None:
        self.gain = 1.0
        self._low, self._high = low, high
        self._x = self._y = self._power = self._trend_power = 0.0

    def learn(self, correction: list[float], dt: float, clear_links: int) -> None:
        if clear_links < 2:  # too few to learn from: return to the given noise
            self.gain **= exp(-AGILITY_RATE * dt)
            return
        (dx, dy), x, y = correction, self._x, self._y
        self._power += POWER_RATE * (dx * dx + dy * dy - self._power)
        self._trend_power += POWER_RATE * (x * x + y * y - self._trend_power)
        agreement = (dx * x + dy * y) / (sqrt(self._power * self._trend_power) + 1e-18)
        blend = min(dt / TREND_MEMORY, 0.5)
        self._x, self._y = x + blend * (dx - x), y + blend * (dy - y)
        push = max(-3.0, min(3.0, agreement - LASTING_AGREEMENT))
        gain = self.gain * exp(AGILITY_RATE * min(dt, 0.1) * push)
        self.gain = max(self._low, min(self._high, gain))

    def startle(self) -> None:
        """The filter lost the tag, so its noise was too low."""
        self.gain = min(2 * self.gain, self._high)
