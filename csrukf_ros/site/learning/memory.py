"""A bounded memory of the drive, second by second, with the rests cut out."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from heapq import merge
from itertools import groupby
from math import inf, isfinite, nan
from operator import attrgetter
from statistics import median
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.recordings.recording import Trajectory
from csrukf_ros.site.tracked import KNOWN_YAW
from csrukf_ros.tracking.admission.stamps import StampGuard
from csrukf_ros.tracking.estimate import Estimate, Pose, kinematics_of
from csrukf_ros.tracking.events import (
    SECOND,
    AnchorId,
    Event,
    Odometry,
    Odometry3D,
    RangeEpoch,
    TagRange,
)
from csrukf_ros.tracking.limits import MAX_ID_LENGTH, MAX_RANGE
from csrukf_ros.tracking.tally import Tally

MOST_RANGES, MOST_POSES = 300, 20  # that are kept of one second
MOST_WAITING = 5000  # rows of one second, until it is thinned
MOST_LINKS = 1000
MOST_SECONDS = 600  # which only data that comes faster than it can be fitted will reach
LATE, EARLY = 2, 30  # s behind and ahead of the ranges, between which other input is kept
AFTER_MOTION = 2  # s of a rest that are kept
LONGEST_GAP = 30  # s. Longer ones, and jumps of the clock, are shortened to this.
WHEELS_MOVE = 0.02  # m or rad
RANGES_MOVE, MOVING_LINKS = 0.15, 2  # m, by which so many links must change, without odometry

Link = tuple[AnchorId, AnchorId]  # the anchor's id and the tag's, as the driver gives them
Row = tuple[float, ...]


class Tables(NamedTuple):
    """Each row begins with its time in seconds."""

    ranges: Array  # the link's number, the range, and the label or NaN
    odometry: Array  # x, y and yaw
    poses: Array  # the tracker's x, y, yaw and z, and the sum of its variances in x and y
    reference: Array  # x, y and yaw


_WIDTHS = 4, 4, 6, 4


class Recollection(NamedTuple):
    """The memory at one moment. It is on a clock of its own, which stands still during rests."""

    tables: Tables
    links: list[Link]

    @property
    def track(self) -> Trajectory:
        return _trajectory(self.tables.poses[:, :-1])

    @property
    def reference(self) -> Trajectory | None:
        return _trajectory(self.tables.reference) if len(self.tables.reference) > 1 else None

    def events(self, wheel_scale: float = 1.0, since: float = -inf) -> Iterator[Event]:
        ranges, odometry = (each[each[:, 0] >= since].tolist() for each in self.tables[:2])
        epochs = [
            RangeEpoch(stamp, [self._range(*row[1:]) for row in rows])
            for stamp, rows in groupby(ranges, lambda row: round(row[0] * SECOND))
        ]
        samples = [
            Odometry(round(time * SECOND), wheel_scale * x, wheel_scale * y, yaw)
            for time, x, y, yaw in odometry
        ]
        streams: list[Sequence[Event]] = [samples, epochs]
        return merge(*streams, key=attrgetter("stamp"))

    def _range(self, link: float, length: float, label: float) -> TagRange:
        anchor, tag = self.links[int(link)]
        return TagRange(anchor, length, label if isfinite(label) else None, tag_id=tag)


@dataclass
class _Second:
    """Rows as in `Tables`, with their times from the second's beginning."""

    ranges: list[Row] = field(default_factory=list)
    odometry: list[Row] = field(default_factory=list)
    poses: list[Row] = field(default_factory=list)
    reference: list[Row] = field(default_factory=list)


class Memory:
    """`seconds` counts those that it holds. The owner must `forget` them now and then."""

    def __init__(self) -> None:
        self._kept: list[Tables] = []
        self._links: dict[Link, int] = {}
        self._open: dict[int, _Second] = defaultdict(_Second)  # by the stamps' whole second
        self._now: int | None = None  # that of the latest ranges
        self._last_closed: int | None = None
        self._clock = 0  # the memory's own, at the last second that was kept
        self._stamps = StampGuard[RangeEpoch]("ranges", Tally())
        self._motion = _Motion()

    @property
    def seconds(self) -> int:
        return len(self._kept)

    @property
    def anchor_ids(self) -> set[AnchorId]:
        return {anchor for anchor, _ in self._links}

    def hear_ranges(self, epoch: RangeEpoch) -> None:
        is_rewound, epochs = self._stamps.admit(epoch)
        if is_rewound:
            self._end_stretch()
        for each in epochs:
            self._now = each.stamp // SECOND
            self._close(before=self._now - LATE)
            for heard in each.ranges:
                number = self._number(heard.anchor_id, getattr(heard, "tag_id", ""))
                if number is not None and 0 < abs(heard.range) <= MAX_RANGE:
                    label = nan if heard.nlos is None else heard.nlos
                    self._add("ranges", each.stamp, number, heard.range, label)

    def hear_odometry(self, odometry: Odometry | Odometry3D) -> None:
        self._add("odometry", odometry.stamp, odometry.x, odometry.y, odometry.yaw)

    def hear_estimate(self, estimate: Estimate) -> None:
        yaw = estimate.yaw if estimate.var_yaw < KNOWN_YAW else nan
        z, variance = kinematics_of(estimate).z, estimate.var_x + estimate.var_y
        self._add("poses", estimate.stamp, estimate.x, estimate.y, yaw, z, variance)

    def hear_reference(self, stamp: int, pose: Pose) -> None:
        self._add("reference", stamp, *pose)

    def break_off(self) -> None:
        """What follows has nothing to do with what came before."""
        self._end_stretch()
        self._stamps = StampGuard[RangeEpoch]("ranges", Tally())

    def catch_up(self) -> None:
        """Wait for no more late input."""
        self._close(before=self._now or 0)

    def recollect(self) -> Recollection:
        empty = Tables(*(np.zeros((0, width)) for width in _WIDTHS))
        tables = Tables._make(map(np.concatenate, zip(empty, *self._kept, strict=True)))
        return Recollection(tables, list(self._links))

    def forget(self, seconds: int) -> None:
        """The oldest."""
        del self._kept[:seconds]

    def _end_stretch(self) -> None:
        self._close(before=inf)
        self._last_closed = None

    def _number(self, anchor: AnchorId, tag: AnchorId) -> int | None:
        has_room = len(self._links) < MOST_LINKS
        if (anchor, tag) not in self._links and has_room and len(str(anchor)) <= MAX_ID_LENGTH:
            self._links[anchor, tag] = len(self._links)
        return self._links.get((anchor, tag))

    def _add(self, table: str, stamp: int, *values: float) -> None:
        second, rest = divmod(stamp, SECOND)
        is_closed = self._last_closed is not None and second <= self._last_closed
        if self._now is None or is_closed or not -LATE <= second - self._now <= EARLY:
            return
        rows = getattr(self._open[second], table)
        if len(rows) < MOST_WAITING:
            rows.append((rest / SECOND, *values))

    def _close(self, before: float) -> None:
        for second in sorted(each for each in self._open if each < before):
            rows = self._open.pop(second)
            step = LONGEST_GAP if self._last_closed is None else second - self._last_closed
            self._last_closed = second
            self._clock += min(step, LONGEST_GAP) - 1
            if self._motion.is_worth_keeping(rows):
                self._clock += 1
                if self.seconds < MOST_SECONDS:
                    self._kept.append(_thinned(rows, self._clock))


class _Motion:
    """Compares each second with the last one in which the robot moved."""

    def __init__(self) -> None:
        self._pose = np.full(3, inf)
        self._ranges: dict[float, float] = {}
        self._resting = 0

    def is_worth_keeping(self, second: _Second) -> bool:
        has_moved = self._by_wheels(second) if second.odometry else self._by_ranges(second)
        self._resting = 0 if has_moved else self._resting + 1
        return self._resting <= AFTER_MOTION

    def _by_wheels(self, second: _Second) -> bool:
        poses = np.array(second.odometry)[:, 1:]
        poses = poses[np.isfinite(poses).all(axis=1)]
        has_moved = bool((np.abs(poses - self._pose) > WHEELS_MOVE).any())
        if has_moved:
            self._pose = poses[-1]
        return has_moved

    def _by_ranges(self, second: _Second) -> bool:
        by_link = defaultdict(list)
        for _, link, length, _ in second.ranges:
            by_link[link].append(length)
        ranges = {link: median(lengths) for link, lengths in by_link.items()}
        changes = [abs(new - self._ranges.get(link, inf)) for link, new in ranges.items()]
        has_moved = sum(each > RANGES_MOVE for each in changes) >= min(MOVING_LINKS, len(changes))
        if has_moved:
            self._ranges |= ranges
        return has_moved


def _thinned(second: _Second, clock: int) -> Tables:
    tables = []
    random = np.random.default_rng(clock)  # a fixed stride could fall on the same link each time
    limits = MOST_RANGES, MOST_POSES, MOST_POSES, MOST_POSES
    for name, width, most in zip(Tables._fields, _WIDTHS, limits, strict=True):
        table = np.reshape(getattr(second, name), (-1, width)).astype(float)
        table = table[table[:, 0].argsort(kind="stable")]
        if len(table) > most:
            evenly = np.linspace(0, len(table) - 1, most).round().astype(int)
            at_random = np.sort(random.choice(len(table), most, replace=False))
            table = table[at_random if name == "ranges" else evenly]
        table[:, 0] += clock
        tables.append(table)
    return Tables(*tables)


def _trajectory(table: Array) -> Trajectory:
    return Trajectory.in_order((table[:, 0] * SECOND).round().astype(np.int64), table[:, 1:])
