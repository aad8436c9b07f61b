"""What one link's raw ranges show. It rests on no position, so it cannot lock in with one."""

from math import inf, sqrt
from statistics import median

from csrukf_ros.tracking.admission.anchors import Anchor
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.models.rig import link_name

LASTING_SHARE = 0.4  # of range_std, by which a LOS range may be off however quiet it is
ERRATIC = 3.5  # standard deviations of a LOS range: a link that jitters more is blocked
JITTER_RATE = 0.02
LABEL_RATE, FLICKER_RATE, POWER_RATE = 0.1, 0.02, 0.2
RECENT, RECENT_IF_SLOW = 2 * SECOND, 8 * SECOND
LONG_REPEAT = 20  # ranges
MAX_JITTER_SPAN = 12.0  # s
FIRST_SAMPLES = 15
MEAN_ABS_TO_STD, MEDIAN_ABS = 1.2533, 0.6745  # of a Gaussian


class Jitter:
    """A running estimate of white noise, which no single outlier can move far."""

    def __init__(self, start: float) -> None:
        self.value, self.samples = start, 0
        self._first: list[float] = []

    def add(self, size: float) -> None:
        self.samples += 1
        if self.samples <= FIRST_SAMPLES:  # a median finds any scale at once
            self._first.append(size)
            self.value = median(self._first) / MEDIAN_ABS + 1e-6 if self.samples > 4 else self.value
            return
        size, ceiling = MEAN_ABS_TO_STD * size, 3 * self.value + 1e-6
        rate = JITTER_RATE + 1 / (self.samples + 3)
        self.value += rate * ((size if size < ceiling else ceiling) - self.value)


class Link:
    def __init__(self, anchor: Anchor, tag: str, stamp: int, range_std: float) -> None:
        self.anchor, self.tag, self.stamp = anchor, tag, stamp
        self.name = link_name(tag, anchor.name)
        self.range = 0.0
        self.label = 0.0  # running mean of 2·label - 1; zero without labels
        self.last_label = 0.0  # on the same scale
        self.flicker = 0.0  # running mean of the label's change from range to range
        self.power_gap: float | None = None  # running mean, in dB
        self.frozen = False
        self._labels = 0
        self._interval = inf  # s between the last two ranges
        self._slope: float | None = None  # m/s between them
        self._jitter = Jitter(range_std)  # from the ranges' second differences
        self._residual_jitter = Jitter(range_std)  # from the residuals' differences
        self._residual = 0.0
        self._quantum = inf  # the smallest change seen
        self._repeats, self._changed_at = 0, stamp
        self._repeated_from: float | None = None  # the predicted range when the repeats began

    def hear(self, stamp: int, length: float, label: float | None, power_gap: float | None) -> None:
        if label is not None or self.label:
            self._hear_label(label)
        if power_gap is not None:
            mean = power_gap if self.power_gap is None else self.power_gap
            self.power_gap = mean + POWER_RATE * (max(-50.0, min(50.0, power_gap)) - mean)
        change, dt = length - self.range, (stamp - self.stamp) / SECOND
        self.stamp, self.range = stamp, length
        if change:
            self.frozen = False
        if dt <= 0.0:
            return
        before, self._interval = self._interval, dt
        if not change:
            self._repeats += 1
            self._slope = None
            return
        if abs(change) < self._quantum:
            self._quantum = abs(change)
        slope = change / dt
        if self._slope is not None and dt + before < MAX_JITTER_SPAN:
            ratio = dt / before
            self._jitter.add(abs(slope - self._slope) * dt / sqrt(2 + 2 * ratio * (1 + ratio)))
        self._repeats, self._slope, self._changed_at = 0, slope, stamp

    def compare(self, predicted: float, std: float, may_freeze: bool) -> None:
        """Learn from how the prediction changes beside the range. Its level plays no part."""
        if self._repeats:
            self.frozen = may_freeze and (self.frozen or self._has_frozen(predicted, std))
            return
        residual = self.range - predicted
        if self._residual:
            self._residual_jitter.add(abs(residual - self._residual) * 0.7071)
        self._residual, self._repeated_from = residual, predicted

    def forget_predictions(self) -> None:
        self._residual, self._repeated_from, self.frozen = 0.0, None, False

    @property
    def noise(self) -> float:
        """The lesser jitter: the tag's turning inflates one, and the filter's error the other."""
        jitters = self._jitter, self._residual_jitter
        return min((jitter.value for jitter in jitters if jitter.samples > 2), default=inf)

    def is_erratic(self, los_std: float) -> bool:
        is_known = self._residual_jitter.samples > 6
        return is_known and self._jitter.value > ERRATIC * los_std < self._residual_jitter.value

    @property
    def is_repeated(self) -> bool:
        """Whether the last range is the one before again, on a link too noisy for chance."""
        return self._repeats > 0 and 5 * self._quantum < self.noise < inf

    @property
    def is_new(self) -> bool:
        return self._jitter.samples < 2 * FIRST_SAMPLES

    def is_recent(self, stamp: int) -> bool:
        age = stamp - self.stamp
        return age <= RECENT or age <= min(2.5 * self._interval * SECOND, RECENT_IF_SLOW)

    def _hear_label(self, label: float | None) -> None:
        if label is None:
            self.label *= 1 - LABEL_RATE
            self.last_label *= 1 - LABEL_RATE
            return
        self._labels += 1
        flip = abs(2 * label - 1 - self.last_label) / 2 if self._labels > 1 else 0.0
        self.flicker += max(FLICKER_RATE, 1 / (self._labels + 4)) * (flip - self.flicker)
        self.last_label = 2 * label - 1
        self.label += max(LABEL_RATE, 1 / self._labels) * (self.last_label - self.label)

    def _has_frozen(self, predicted: float, std: float) -> bool:
        """A coarse range at rest may repeat for ever. A noisy one may not, nor one that moves."""
        if self._repeated_from is None:
            self._repeated_from = predicted
        is_long = self._repeats >= LONG_REPEAT and self.stamp - self._changed_at > RECENT
        if (
            is_long
            and self._jitter.samples > 10
            and self.noise > max(2 * self._quantum, 0.15 * std)
        ):
            return True
        step = self._quantum if self._quantum < 5 * std else 0.0
        return self._repeats > 1 and abs(predicted - self._repeated_from) > 2 * std + step
