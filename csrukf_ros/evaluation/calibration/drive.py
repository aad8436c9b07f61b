"""Recorded ranges beside the places that they were taken at."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from csrukf_ros.errors import CsrukfError
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.configuration import Configuration
from csrukf_ros.inputs.intake import opening_events
from csrukf_ros.inputs.recording import Recording, Trajectory, last_pass
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.admission.mounts import Mounts
from csrukf_ros.tracking.admission.screening import Screen
from csrukf_ros.tracking.events import (
    SECOND,
    Labels,
    OccupancyMap,
    RangeEpoch,
    TagHeight,
    TagMount,
    Tags,
)
from csrukf_ros.tracking.tally import Tally

MIN_RANGES = 30  # to an anchor
MIN_TRAVEL = 0.3  # m, as the standard deviation of the positions
LOOK_LENGTH, LOOK_TIME = 1.5, 60.0  # m or s, over which a link's ranges are one measurement
SPAN = SECOND // 5  # to either side, over which a velocity is taken
BETWEEN_DRIVES = 100.0  # s


class Drive(NamedTuple):
    """A row a range: when, to which anchor, from where (x, y, z) at what velocity, and how long.

    `looks` is the share of an independent measurement that it is worth.
    """

    times: Array
    anchors: NDArray[np.int64]
    tags: Array
    velocities: Array
    ranges: Array
    is_labelled_nlos: NDArray[np.bool_]
    looks: Array

    def where(self, rows: NDArray[np.bool_] | NDArray[np.int64]) -> "Drive":
        return Drive._make(column[rows] for column in self)


class Heard:
    """One recording's raw ranges, its reference trajectory, and its last map if it has one."""

    def __init__(
        self,
        recording: Recording,
        configuration: Configuration,
        drops: Tally,
        progress: Callable[[float], None],
    ) -> None:
        self.recording = recording
        self.grid: OccupancyMap | None = None
        self._mounts, self._settings = Mounts(), configuration.settings
        self._tags: dict[str, int] = {}
        self._stamps, self._table = self._read(configuration, drops, progress)
        reference = recording.truth()
        if reference is None:
            raise CsrukfError("calibration needs a reference trajectory: give one with --truth")
        self.reference: Trajectory = reference
        self.start = int(self._stamps[0]) if len(self._stamps) else 0
        self.duration = float(self._stamps.max(initial=self.start) - self.start) / SECOND
        drive = self.drive(configuration.settings.range_delay)
        if np.bincount(drive.anchors).max(initial=0) < MIN_RANGES:
            why = "; ".join(drops.latest.values()) or "see --time-offset"
            raise CsrukfError(
                f"no anchor has {MIN_RANGES} ranges within the reference trajectory: {why}"
            )

    @property
    def height(self) -> float:
        return self._settings.tag_height

    def drive(self, delay: float) -> Drive:
        """With each range taken `delay` before its stamp."""
        taken = self._stamps - round(delay * SECOND)
        before, tags, after = (self._tags_at(taken + step) for step in (-SPAN, 0, SPAN))
        velocities = np.nan_to_num(after - before) * SECOND / (2 * SPAN)
        times, anchors = (self._stamps - self.start) / SECOND, self._table[:, 0].astype(int)
        intervals = np.zeros(len(times))
        for own in (anchors == index for index in np.unique(anchors)):
            intervals[own] = np.diff(times[own], prepend=times[own][0]).clip(0, 2.0)
        looks = intervals * (np.linalg.norm(velocities, axis=1) / LOOK_LENGTH + 1 / LOOK_TIME)
        ranges, labels = self._table[:, 1], self._table[:, 2] >= 0.5
        drive = Drive(times, anchors, tags, velocities, ranges, labels, looks.clip(1e-4, 1.0))
        return drive.where(np.isfinite(tags[:, 0]))

    def _tags_at(self, stamps: NDArray[np.int64]) -> Array:
        """NaN where the reference has no pose, or the range's tag had no place yet."""
        poses, places = self.reference.at(stamps), self._mounts.rig(self._settings).tags
        mounts = np.reshape([places.get(tag, (np.nan,) * 3) for tag in self._tags], (-1, 3))
        arms, known = mounts[self._table[:, 3].astype(int)], poses[np.isfinite(poses[:, 0])]
        if np.nan_to_num(mounts[:, :2]).any() and np.isnan(known[:, 2]).any():
            raise CsrukfError("the tag is off-centre, so the reference trajectory needs a yaw")
        if self._settings.dimensions == 2:
            poses[:, 3:] = 0.0
        elif np.isnan(known[:, 3]).any():
            raise CsrukfError("dimensions is 3, so the reference trajectory needs a z")
        if not len(poses):
            return np.zeros((0, 3))
        turns = Rotation.from_euler("xyz", np.nan_to_num(poses[:, [4, 5, 2]]))
        return np.asarray(poses[:, [0, 1, 3]] + turns.apply(arms))

    def _read(
        self, configuration: Configuration, drops: Tally, progress: Callable[[float], None]
    ) -> tuple[NDArray[np.int64], Array]:
        settings, anchors = configuration
        screen = Screen(AnchorMap(anchors), drops, {})
        index = {name: i for i, name in enumerate(anchors)}
        raw, stamps, rows = replace(settings, range_offset=0.0, range_scale=1.0), [], []
        for event in chain(opening_events(settings), self.recording.events(progress)):
            if isinstance(event, TagMount | Tags):
                self._mounts.take(event)
                screen.expect_tags(list(self._mounts.tags))
            elif isinstance(event, TagHeight):
                self._settings = replace(self._settings, tag_height=event.z)
            elif isinstance(event, OccupancyMap):
                self.grid = event
            elif isinstance(event, Labels):
                screen.add_labels(event)
            elif isinstance(event, RangeEpoch):
                for anchor, length, label, _, _, tag in screen.observations(event, raw):
                    stamps.append(event.stamp)
                    own = self._tags.setdefault(tag, len(self._tags))
                    rows.append((index[anchor.name], length, label or 0.0, own))
        times = np.array(stamps, dtype=np.int64)
        return times[last_pass(times) :], np.reshape(rows, (-1, 4))[last_pass(times) :]


def starts_of(recordings: Sequence[Heard]) -> list[float]:
    """When each begins, if they are laid end to end."""
    return [0.0, *accumulate(each.duration + BETWEEN_DRIVES for each in recordings[:-1])]


def joined(recordings: Sequence[Heard], delay: float) -> Drive:
    drives = [each.drive(delay) for each in recordings]
    drives = [
        drive._replace(times=drive.times + start)
        for drive, start in zip(drives, starts_of(recordings), strict=True)
    ]
    drive = Drive._make(map(np.concatenate, zip(*drives, strict=True)))
    if np.linalg.norm(drive.tags.std(axis=0)) < MIN_TRAVEL:
        raise CsrukfError("the robot hardly moved, so the drive determines no anchor")
    # Much of a link's error is the same on every visit to a place.
    places = np.column_stack([drive.anchors, np.floor(drive.tags / LOOK_LENGTH)])
    places = np.unique(places, axis=0, return_inverse=True)[1].ravel()
    visits = np.maximum(np.bincount(places, drive.looks), 1.0)
    return drive._replace(looks=drive.looks / np.sqrt(visits[places]))
