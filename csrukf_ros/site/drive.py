"""A recording, read whole into arrays."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.errors import CsrukfError
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.inputs.configuration.anchor_parameters import id_map
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.messages.intake import opening_events
from csrukf_ros.inputs.recordings.recording import Recording
from csrukf_ros.site.wheels import Wheels
from csrukf_ros.tracking.admission.mounts import Mounts
from csrukf_ros.tracking.admission.odometry import OdometryTrack
from csrukf_ros.tracking.admission.screening import Screen
from csrukf_ros.tracking.admission.stamps import StampGuard
from csrukf_ros.tracking.events import (
    SECOND,
    Event,
    Labels,
    OccupancyMap,
    Odometry,
    Odometry3D,
    RangeEpoch,
    TagHeight,
    TagMount,
    Tags,
)
from csrukf_ros.tracking.limits import MAX_COORDINATE, MAX_TAGS
from csrukf_ros.tracking.tally import Tally

BETWEEN_DRIVES = 100.0  # s


class Ranges(NamedTuple):
    """A row a raw range. A label is from -1 for LOS to 1 for NLOS, and 0 if there is none."""

    times: Array
    anchors: Index
    tags: Index
    ranges: Array
    labels: Array

    @property
    def links(self) -> Index:
        return MAX_TAGS * self.anchors + self.tags

    def where(self, rows: Any) -> "Ranges":
        return Ranges._make(column[rows] for column in self)

    @staticmethod
    def joined(parts: Sequence["Ranges"]) -> "Ranges":
        return Ranges._make(map(np.concatenate, zip(*parts, strict=True)))


class _Row(NamedTuple):
    stamp: int
    anchor: int
    tag: str
    range: float
    label: float


class Drive:
    """Its times are seconds from `start`, its first range's, so that drives can follow each other.

    If its stamps jumped back, only the last pass is kept. `grid` is its last map.
    """

    def __init__(
        self,
        recording: Recording,
        configuration: Configuration,
        start: float,
        drops: Tally,
        progress: Callable[[float], None],
    ) -> None:
        self.recording, self.settings, self.start = recording, configuration.settings, start
        self.grid: OccupancyMap | None = None
        self._mounts, self._odometry = Mounts(), OdometryTrack(Tally())
        self._screen = Screen(id_map(configuration.anchors), drops, self.settings.range_offsets)
        self._numbers = {name: number for number, name in enumerate(configuration.anchors)}
        self._range_stamps = StampGuard[RangeEpoch]("ranges", drops)
        self._odometry_stamps = StampGuard[Odometry | Odometry3D]("odometry", drops)
        self._ranges: list[_Row] = []
        self._samples: list[tuple[int, complex, float, int]] = []
        for event in self.events(progress):
            self._take(event, drops)
        self.tags = self._mounts.rig(self.settings).tags
        self._ranges = [row for row in self._ranges if row.tag in self.tags]
        if not self._ranges:
            why = "; ".join([*recording.findings().values(), *drops.latest.values()])
            raise CsrukfError(f"the drive has no usable range: {why or 'it is empty'}")
        self.origin = self._ranges[0].stamp - round(start * SECOND)  # the stamp of time zero
        self.ranges = self._range_table()
        self.end = float(self.ranges.times.max())
        self.wheels = self._wheel_table()
        del self._ranges, self._samples

    def events(self, progress: Callable[[float], None]) -> Iterator[Event]:
        return chain(opening_events(self.settings), self.recording.events(progress))

    def spans(self, times: Array) -> NDArray[np.bool_]:
        """Whether each is this drive's, and not that of the one before or after."""
        margin = BETWEEN_DRIVES / 3
        return (times > self.start - margin) & (times < self.end + margin)

    def times_of(self, stamps: Any) -> Array:
        return (np.asarray(stamps, dtype=np.int64) - self.origin) / SECOND

    def stamps_of(self, times: Array) -> Any:
        return self.origin + np.round(times * SECOND).astype(np.int64)

    def _take(self, event: Event, drops: Tally) -> None:
        if isinstance(event, RangeEpoch):
            self._take_ranges(event)
        elif isinstance(event, Odometry | Odometry3D):
            self._take_odometry(event)
        elif isinstance(event, Labels):
            self._screen.add_labels(event)
        elif isinstance(event, TagMount | Tags):
            try:
                self._mounts.take(event)
            except CsrukfError as error:
                drops.add("bad_mount", str(error))
            self._screen.expect_tags(list(self._mounts.tags))
        elif isinstance(event, TagHeight) and abs(event.z) <= MAX_COORDINATE:
            self.settings = replace(self.settings, tag_height=event.z)
        elif isinstance(event, OccupancyMap):
            self.grid = event

    def _take_ranges(self, event: RangeEpoch) -> None:
        is_rewound, epochs = self._range_stamps.admit(event)
        if is_rewound:
            self._ranges.clear()
            self._screen.forget_stamps()
        for epoch in epochs:
            for each in self._screen.observations(epoch, self.settings):
                label = 0.0 if each.label is None else 2 * each.label - 1
                anchor = self._numbers[each.anchor.name]
                length = self._screen.as_reported(each, self.settings)
                self._ranges.append(_Row(epoch.stamp, anchor, each.tag, length, label))

    def _take_odometry(self, event: Odometry | Odometry3D) -> None:
        if not all(abs(each) <= MAX_COORDINATE for each in (event.x, event.y, event.yaw)):
            return
        is_rewound, samples = self._odometry_stamps.admit(event)
        if is_rewound:
            self._samples.clear()
            self._odometry.clear()
        for each in samples:
            self._odometry.add(each, self.settings.odometry_timeout)
            if sample := self._odometry.at(each.stamp, 0.0):
                x, y, yaw = sample.pose
                self._samples.append((sample.stamp, complex(x, y), yaw, sample.run))

    def _range_table(self) -> Ranges:
        stamps, anchors, tags, ranges, labels = zip(*self._ranges, strict=True)
        numbers = {tag: number for number, tag in enumerate(self.tags)}
        columns = anchors, [numbers[tag] for tag in tags], ranges, labels
        return Ranges(self.times_of(stamps), *map(np.array, columns))

    def _wheel_table(self) -> Wheels:
        stamps, places, yaws, runs = list(zip(*self._samples, strict=True)) or [()] * 4
        times = self.times_of(stamps)
        columns = times, np.array(places, complex), np.unwrap(yaws), np.array(runs, np.intp)
        return Wheels._make(column[self.spans(times)] for column in columns)
