"""What is remembered of one anchor's link."""

from math import inf, sqrt

from csrukf_ros.tracking.anchors import Anchor
from csrukf_ros.tracking.estimate import Verdict
from csrukf_ros.tracking.events import SECOND

BLOCKED_PRIOR = 0.2
ERRATIC = 3.5  # jitter, in standard deviations of a LOS range, that marks a link as blocked
JITTER_RATE = 0.02
LABEL_RATE, FLICKER_RATE = 0.1, 0.02
RECENT, RECENT_IF_SLOW = 2 * SECOND, 8 * SECOND
LONG_REPEAT = 20  # ranges
MAX_JITTER_SPAN = 12.0  # s
MEAN_ABS_TO_STD = 1.2533  # of a Gaussian


class Jitter:
    """A running estimate of white noise, which no single outlier can move far."""

    def __init__(self, start: float) -> None:
        self.value, self.samples = start, 0

    def add(self, size: float) -> None:
        self.samples += 1
        size, ceiling = MEAN_ABS_TO_STD * size, 3 * self.value + 1e-6
        rate = JITTER_RATE + 1 / (self.samples + 3)
        self.value += rate * ((size if size < ceiling else ceiling) - self.value)


class Link:
    def __init__(self, anchor: Anchor, stamp: int, range_std: float) -> None:
        self.anchor, self.stamp = anchor, stamp
        self.range = 0.0
        self.interval = inf  # s between the last two ranges
        self.period = 1.0  # its running mean
        self.slope: float | None = None  # m/s between them
        self.jitter = Jitter(range_std)  # from the ranges' second differences
        self._residual_jitter = Jitter(range_std)  # from the residuals' differences
        self.quantum = inf  # the smallest change seen
        self.repeats = 0
        self.changed_at = stamp
        self.frozen_from: float | None = None  # the predicted range when the repeats began
        self.label = 0.0  # running mean of 2·label - 1; zero without labels
        self.labels, self.last_label = 0, 0.0
        self.flicker = 0.0  # running mean of the label's change from range to range
        self.short_at = -inf  # the stamp of the last range that was too short
        self.blocked = BLOCKED_PRIOR
        self.excess = 0.0  # mean NLOS bias
        self.swing = 0.0  # mean change of the residual from one NLOS range to the next
        self.residual = 0.0
        self.persistence = 0.0  # product of the last two residuals, if both were LOS
        self.age = 0  # NLOS ranges seen
        self.verdict = Verdict.LOS

    def hear(self, stamp: int, length: float, label: float | None) -> None:
        """Take in a range. Nothing here depends on the filter, so nothing locks in with it."""
        if label is not None:
            self.labels += 1
            flip = abs(label - self.last_label) if self.labels > 1 else 0.0
            self.flicker += max(FLICKER_RATE, 1 / (self.labels + 4)) * (flip - self.flicker)
            self.last_label = label
            self.label += max(LABEL_RATE, 1 / self.labels) * (2 * label - 1 - self.label)
        elif self.label:
            self.label *= 1 - LABEL_RATE
        change, dt = length - self.range, (stamp - self.stamp) / SECOND
        self.stamp, self.range = stamp, length
        if dt <= 0.0:
            return
        before, self.interval = self.interval, dt
        self.period += 0.3 * (min(dt, 1.0) - self.period)
        if not change:
            self.repeats += 1
            self.slope = None
            return
        if self.verdict is Verdict.FROZEN:
            self.verdict = Verdict.LOS
        if abs(change) < self.quantum:
            self.quantum = abs(change)
        slope = change / dt
        if self.slope is not None and dt + before < MAX_JITTER_SPAN:
            ratio = dt / before
            self.jitter.add(abs(slope - self.slope) * dt / sqrt(2 + 2 * ratio * (1 + ratio)))
        self.repeats, self.slope, self.changed_at = 0, slope, self.stamp

    def leave(self, residual: float) -> None:
        if self.residual and not self.repeats:
            self._residual_jitter.add(abs(residual - self.residual) * 0.7071)
        self.residual = residual

    @property
    def noise(self) -> float:
        """The lesser jitter: the tag's turning inflates one, and the filter's error the other."""
        jitters = self.jitter, self._residual_jitter
        return min((jitter.value for jitter in jitters if jitter.samples > 2), default=inf)

    def is_erratic(self, los_std: float) -> bool:
        return self.jitter.value > ERRATIC * los_std < self._residual_jitter.value

    def is_recent(self, stamp: int) -> bool:
        age = stamp - self.stamp
        return age <= RECENT or age <= min(2.5 * self.interval * SECOND, RECENT_IF_SLOW)

    def is_frozen(self, predicted: float, std: float) -> bool:
        """A coarse range at rest may repeat for ever. A noisy one may not, nor one that moves."""
        if self.frozen_from is None:
            self.frozen_from = predicted
        is_long = self.repeats >= LONG_REPEAT and self.stamp - self.changed_at > RECENT
        is_noisy = self.jitter.samples > 10 and self.noise > max(2 * self.quantum, 0.15 * std)
        if self.verdict is Verdict.FROZEN or (is_long and is_noisy):
            return True
        step = self.quantum if self.quantum < 5 * std else 0.0
        return self.repeats > 1 and abs(predicted - self.frozen_from) > 2 * std + step
