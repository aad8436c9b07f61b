"""What one link's raw ranges and labels show. It rests on no position."""

from collections import deque
from math import inf
from statistics import median_low
from typing import NamedTuple

from csrukf_ros.tracking.admission.anchors import Anchor
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.models.renewal import Renewal
from csrukf_ros.tracking.models.rig import link_name
from csrukf_ros.tracking.models.table import Column

LABEL_RATE, FLICKER_RATE, POWER_RATE = 0.1, 0.02, 0.2  # per range
RECENT, RECENT_IF_SLOW = 2 * SECOND, 8 * SECOND
RANGES_KEPT, CREDIBLE_AMONG, NEAR_ENOUGH = 32, 4, 1.0  # ranges, ranges and m
AGREEING, AGREEING_MARGIN = 2.5, 0.08  # times the noise, and m that the tag may move
WIDEST_GAP = 50.0  # dB


class Reading(NamedTuple):
    """A range for the filter. `std` is the driver's or zero, and `interval` is since the last."""

    stamp: Column
    range: Column
    std: Column
    interval: Column  # s, up to one
    is_new: Column  # and not the same value again
    pooled: Column = 1  # ranges, of which it is the mean
    spikes: Column = 0  # that were left out of that


class Link:
    def __init__(self, anchor: Anchor, tag: str, stamp: int) -> None:
        self.anchor, self.tag, self.stamp = anchor, tag, stamp
        self.name = link_name(tag, anchor.name)
        self.range = 0.0
        self._interval = inf  # s between the last two ranges
        self.label = 0.0  # running mean of 2·label - 1; zero without labels
        self.last_label = 0.0  # on the same scale
        self.flicker = 0.0  # running mean of the label's change from range to range
        self.power_gap: float | None = None  # running mean, in dB
        self.renewal, self.heard_at = Renewal(), stamp
        self._labels = 0
        self._ranges: deque[Reading] = deque(maxlen=RANGES_KEPT)
        self._unpooled, self._pooled_at = 0, stamp - SECOND

    def hear(
        self,
        stamp: int,
        length: float,
        std: float,
        label: float | None,
        power_gap: float | None,
        noise: float | None,
    ) -> None:
        self._hear_label(label)
        if power_gap is not None:
            mean = power_gap if self.power_gap is None else self.power_gap
            self.power_gap = mean + POWER_RATE * (
                max(-WIDEST_GAP, min(WIDEST_GAP, power_gap)) - mean
            )
        self.heard_at = stamp
        self.renewal.hear(stamp, length, noise)
        if not self.renewal.is_measurement:
            return
        std = max(std, self.renewal.staleness)
        self._interval = (stamp - self.stamp) / SECOND or self._interval
        self.stamp, self.range = stamp, length
        self._ranges.append(Reading(stamp, length, std, 1.0, self.renewal.has_changed))
        self._unpooled += 1

    def pooled(self, noise: float) -> Reading:
        """The mean of the ranges since the last call that are near their median."""
        latest = list(self._ranges)[-self._unpooled :]
        tolerance = AGREEING * noise + AGREEING_MARGIN
        middle = median_low([each.range for each in latest])
        agreeing = [each for each in latest if abs(each.range - middle) <= tolerance]
        spikes = sum([each.range > middle + tolerance for each in latest])
        count, last = len(agreeing), agreeing[-1]
        stamp = sum([each.stamp for each in agreeing]) // count
        length = sum([each.range for each in agreeing]) / count
        interval = min((self.stamp - self._pooled_at) / SECOND, 1.0)
        self._unpooled, self._pooled_at = 0, self.stamp
        return Reading(stamp, length, last.std, interval, last.is_new, count, spikes)

    def is_recent(self, stamp: int) -> bool:
        age = stamp - self.stamp
        return age <= RECENT or age <= min(2.5 * self._interval * SECOND, RECENT_IF_SLOW)

    def credible(self) -> Reading:
        """The latest range if the one before confirms it, or else one near the shortest of late."""
        fresh = [k for k in self._ranges if k.is_new and self.stamp - k.stamp < SECOND]
        fresh = fresh[-CREDIBLE_AMONG:] or [self._ranges[-1]]
        if len(fresh) > 1 and abs(fresh[-1].range - fresh[-2].range) < NEAR_ENOUGH:
            return fresh[-1]
        shortest = min(each.range for each in fresh)
        return max(each for each in fresh if each.range <= shortest + NEAR_ENOUGH)

    def _hear_label(self, label: float | None) -> None:
        if label is None:
            self.label *= 1 - LABEL_RATE
            self.last_label *= 1 - LABEL_RATE
            return
        flip = abs(2 * label - 1 - self.last_label) / 2 * (self._labels > 0)
        self._labels += 1
        self.flicker += max(FLICKER_RATE, 1 / (self._labels + 4)) * (flip - self.flicker)
        self.last_label = 2 * label - 1
        self.label += max(LABEL_RATE, 1 / self._labels) * (self.last_label - self.label)
