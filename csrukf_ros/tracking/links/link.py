"""What the links' raw ranges and labels show. It rests on no position."""

from collections import deque
from math import inf
from typing import NamedTuple

from csrukf_ros.tracking.admission.anchors import Anchor
from csrukf_ros.tracking.admission.screening import Observation
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.links.renewal import Renewal
from csrukf_ros.tracking.links.reported import Reported
from csrukf_ros.tracking.models.rig import link_name
from csrukf_ros.tracking.models.table import Column

RECENT, RECENT_IF_SLOW, RECENT_INTERVALS = 2 * SECOND, 8 * SECOND, 2.5
FORGET_AFTER = 20 * SECOND
RANGES_KEPT = 32
CREDIBLE_AMONG, NEAR_ENOUGH = 4, 1.0  # ranges, and m
AGREEING, AGREEING_MARGIN = 2.5, 0.08  # times the noise, and m that the tag may move
LONGEST_INTERVAL = 1.0  # s


class Reading(NamedTuple):
    """A range for the filter."""

    age: Column  # s before the step
    range: Column
    std: Column  # the least that it has, or zero
    interval: Column  # s since the last reading
    is_new: Column  # and not the same value again
    pooled: Column = 1  # ranges, of which it is the mean
    spikes: Column = 0  # that were left out of that


class _Measured(NamedTuple):
    stamp: int
    range: float
    std: float
    is_new: bool


class Link:
    """`stamp` and `range` are of its last measurement. A stale value changes only `heard_at`."""

    def __init__(self, anchor: Anchor, tag: str, stamp: int) -> None:
        self.anchor, self.tag, self.name = anchor, tag, link_name(tag, anchor.name)
        self.stamp = self.heard_at = stamp
        self.range = 0.0
        self.renewal, self.reported = Renewal(), Reported()
        self._interval = inf  # ns between the last two measurements
        self._ranges: deque[_Measured] = deque(maxlen=RANGES_KEPT)
        self._unpooled, self._pooled_at = 0, stamp - SECOND

    def hear(self, stamp: int, observation: Observation, noise: float | None) -> None:
        """`noise` is as for `Renewal.hear`."""
        renewal, self.heard_at = self.renewal, stamp
        self.reported.hear(observation.label, observation.power_gap)
        renewal.hear(stamp, observation.range, noise)
        if not renewal.is_measurement:
            return
        if stamp != self.stamp:
            self._interval = stamp - self.stamp
        self.stamp, self.range = stamp, observation.range
        std = observation.std if renewal.has_changed else max(observation.std, renewal.staleness)
        self._ranges.append(_Measured(stamp, observation.range, std, renewal.has_changed))
        self._unpooled += 1

    def pooled(self, now: int, noise: float) -> Reading:
        """The mean of the ranges since the last call that are near their median."""
        latest = list(self._ranges)[-self._unpooled :]
        tolerance = AGREEING * noise + AGREEING_MARGIN
        middle = sorted([each.range for each in latest])[(len(latest) - 1) // 2]
        count = spikes = ages = 0
        total, last = 0.0, latest[-1]
        for each in latest:
            if abs(each.range - middle) <= tolerance:
                count += 1
                ages += now - each.stamp
                total += each.range
                last = each
            elif each.range > middle:
                spikes += 1
        interval = min((self.stamp - self._pooled_at) / SECOND, LONGEST_INTERVAL)
        self._unpooled, self._pooled_at = 0, self.stamp
        age = ages / count / SECOND
        return Reading(age, total / count, last.std, interval, last.is_new, count, spikes)

    def is_recent(self, stamp: int) -> bool:
        age = stamp - self.stamp
        return age <= RECENT or age <= min(RECENT_INTERVALS * self._interval, RECENT_IF_SLOW)

    def credible(self, now: int) -> Reading:
        """The latest range if the one before confirms it, or else one near the shortest of late."""
        fresh = [each for each in self._ranges if each.is_new and self.stamp - each.stamp < SECOND]
        fresh = fresh[-CREDIBLE_AMONG:] or [self._ranges[-1]]
        chosen = fresh[-1]
        if len(fresh) > 1 and abs(chosen.range - fresh[-2].range) >= NEAR_ENOUGH:
            shortest = min(each.range for each in fresh)
            chosen = max(each for each in fresh if each.range <= shortest + NEAR_ENOUGH)
        age = (now - chosen.stamp) / SECOND
        return Reading(age, chosen.range, chosen.std, LONGEST_INTERVAL, chosen.is_new)


class LinkTable:
    """Only links that are heard are kept, so no cost grows with the anchors configured."""

    def __init__(self) -> None:
        self._links: dict[tuple[str, str], Link] = {}  # by tag and anchor
        self._unpooled: dict[Link, None] = {}

    def hear(self, stamp: int, observations: list[Observation], noise: float | None) -> list[Link]:
        heard = []
        for each in observations:
            link = self._links.get((each.tag, each.anchor.name))
            if link is None:
                link = self._links[each.tag, each.anchor.name] = Link(each.anchor, each.tag, stamp)
            link.hear(stamp, each, noise)
            heard.append(link)
            if link.renewal.is_measurement:
                self._unpooled[link] = None
        return heard

    def pooled(self, stamp: int, noise: float) -> dict[Link, Reading]:
        """One reading of each link that was measured since the last call."""
        self._forget(stamp)
        measured, self._unpooled = self._unpooled, {}
        return {link: link.pooled(stamp, noise) for link in measured}

    def recent(self, stamp: int) -> list[Link]:
        self._forget(stamp)
        return [link for link in self._links.values() if link.is_recent(stamp)]

    def _forget(self, stamp: int) -> None:
        self._links = {
            key: link for key, link in self._links.items() if stamp - link.heard_at <= FORGET_AFTER
        }
