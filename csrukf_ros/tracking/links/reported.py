"""What a link's labels and signal powers say of its being blocked."""

from csrukf_ros.tracking.settings import Stages

LABEL_RATE, FLICKER_RATE, POWER_RATE = 0.1, 0.02, 0.2  # per range
STEADY_LABELS = 4  # that a new link is taken to have had already
LABEL_ODDS, DECISIVE_ODDS = 4.0, 30.0  # nats: a label is wrong now and then
NOISY_FLICKER = 0.15  # share of labels that differ from the one before
CLEAR_MAJORITY = 1 / 3  # the mean label that counts in full
WIDEST_GAP = 50.0  # dB
# Received over first-path power, from the labelled samples of Sang et al. Radios differ, so it
# counts for little.
POWER_GAP_EVEN, POWER_SLOPE, POWER_LIMIT = 6.5, 0.3, 0.7  # dB, nats per dB, nats


class Reported:
    """Labels are from -1 for LOS to 1 for NLOS. `label` is their running mean, or zero."""

    def __init__(self) -> None:
        self.label = self._last_label = 0.0
        self._labels = 0
        self._flicker = 0.0  # running mean of the label's change from range to range
        self._power_gap: float | None = None  # running mean, in dB

    def hear(self, nlos: float | None, power_gap: float | None) -> None:
        if nlos is not None:
            self._hear_label(2 * nlos - 1)
        elif self._labels:
            self.label *= 1 - LABEL_RATE
            self._last_label *= 1 - LABEL_RATE
        if power_gap is not None:
            mean = power_gap if self._power_gap is None else self._power_gap
            self._power_gap = mean + POWER_RATE * (_within(power_gap, WIDEST_GAP) - mean)

    def odds(self, stages: Stages) -> float:
        """The log odds of NLOS."""
        if not stages.identification:
            return DECISIVE_ODDS if self.label and self._last_label >= 0.0 else -DECISIVE_ODDS
        # Labels that flicker give way to their majority.
        majority = _within(self.label / CLEAR_MAJORITY, 1.0)
        doubt = min((self._flicker / NOISY_FLICKER) ** 2, 1.0)
        odds = LABEL_ODDS * (self._last_label + doubt * (majority - self._last_label))
        if stages.powers and self._power_gap is not None:
            odds += _within(POWER_SLOPE * (self._power_gap - POWER_GAP_EVEN), POWER_LIMIT)
        return odds

    def _hear_label(self, label: float) -> None:
        flip = abs(label - self._last_label) / 2 if self._labels else 0.0
        self._labels += 1
        rate = max(FLICKER_RATE, 1 / (self._labels + STEADY_LABELS))
        self._flicker += rate * (flip - self._flicker)
        self._last_label = label
        self.label += max(LABEL_RATE, 1 / self._labels) * (label - self.label)


def _within(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
