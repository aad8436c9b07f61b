"""Turns each kind of message into events, alike for the node and for bags."""

from collections.abc import Mapping
from math import hypot, isfinite, sqrt
from typing import Any

import numpy as np

from csrukf_ros.errors import CsrukfError, LayoutError
from csrukf_ros.inputs.configuration.settings import InputSettings, NodeSettings
from csrukf_ros.inputs.messages.carried_anchors import CarriedAnchors
from csrukf_ros.inputs.messages.frames import FrameTree, Rigid, planar, spatial, stamp_of
from csrukf_ros.inputs.messages.heights import height_by_rangefinder, height_in_pose, is_rangefinder
from csrukf_ros.inputs.messages.mapping import RangeMapping
from csrukf_ros.inputs.messages.mounting import Mounting
from csrukf_ros.inputs.messages.naming import topic_words
from csrukf_ros.inputs.messages.selection import mixed_tags
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.events import (
    AnchorId,
    Event,
    Imu,
    ImuMount,
    InitialPose3D,
    Labels,
    OccupancyMap,
    Odometry,
    Odometry3D,
    RangeEpoch,
    TagHeight,
    TagMount,
    TagRange,
    Tags,
)
from csrukf_ros.tracking.limits import MAX_RANGE
from csrukf_ros.tracking.models.floor_plan import check_size
from csrukf_ros.tracking.spatial import Pose3D
from csrukf_ros.tracking.tally import Tally

QUATERNION_TOLERANCE = 1e-2
_MAX_YAW_STD = 100_000.0  # rad; as good as unknown, and still safe to square
_X_VARIANCE, _Y_VARIANCE, _YAW_VARIANCE = 0, 7, 35  # in a pose's 6 × 6 covariance


def opening_events(settings: NodeSettings) -> list[Event]:
    """What the parameters tell a new tracker."""
    events: list[Event] = [TagMount(settings.tag_offset.x, settings.tag_offset.y)]
    if settings.tags:
        events.append(Tags(settings.tags))
    if settings.imu_topic:
        events.append(ImuMount())
    if settings.has_tag_height:
        events.append(TagHeight(settings.tag_height))
    if settings.set_initial_pose:
        start = settings.initial_pose
        events.append(InitialPose3D(start.x, start.y, start.yaw, z=start.z))
    return events


class Intake:
    """`arrival` is in nanoseconds, and stands in for a missing stamp.

    If `anchors` is empty, it is filled with those that the ranges carry.
    """

    def __init__(self, settings: NodeSettings, anchors: AnchorMap, is_live: bool = False) -> None:
        self._global, self._odom, self._base = (
            name.lstrip("/")
            for name in (settings.global_frame_id, settings.odom_frame_id, settings.base_frame_id)
        )
        self._frames, self.anchors, self.drops = FrameTree(), anchors, Tally()
        # A recording can be read again without a kit's unusable positions, and a live kit cannot.
        are_optional = is_live and settings.finds_anchors
        self.carried = None if anchors.by_name else CarriedAnchors(self.drops, are_optional)
        self._tag_ids: set[AnchorId] = set()
        self.mounting = Mounting(settings, anchors, self._frames)
        self._stray_frame = ""  # the odometry's child frame, if TF does not join it to the base

    @property
    def findings(self) -> dict[str, str]:
        findings = dict(self.mounting.findings)
        if self.carried:
            findings |= self.carried.findings
        if not self.mounting.tags.positions:
            findings |= mixed_tags(self._tag_ids)
        if self._stray_frame:
            findings["odometry_frame"] = (
                f"the odometry is of the frame {self._stray_frame}, which tf_static does not join "
                f"to {self._base}: they are taken to be the same; check base_frame_id"
            )
        return findings

    def mapping(self, layout: InputSettings, topic: str, index: int) -> RangeMapping:
        return RangeMapping(layout, self.anchors, topic, index, self.drops, self.carried)

    def ranges(self, mapping: RangeMapping, message: Any, arrival: int) -> list[Event]:
        epoch = mapping.epoch(message, arrival)
        if epoch is None:
            return []
        frame = getattr(getattr(message, "header", None), "frame_id", "").lstrip("/")
        if self.mounting.settings.tracks_tags:
            return [*self._new_anchors(), of_free_tags(epoch, mapping.tag_in(frame))]
        self._tag_ids |= mapping.selection.tag_ids
        if mapping.is_nested and not self.mounting.settings.tags and len(self._tag_ids) > 1:
            names = ", ".join(sorted(map(str, self._tag_ids)))
            raise LayoutError(f"the messages hold the tags {names}: choose with input.tag")
        changes, tags = self.mounting.hear_ranges(frame), self.mounting.tags.positions
        if tags and (tag := _tag_of(mapping, frame, tags)):
            # Tags that are known by their frames are not those of a driver's own ids.
            keeps_ids = bool(self.mounting.settings.tags) and frame not in tags
            ranges = []
            for each in epoch.ranges:
                if not isinstance(each, TagRange):
                    ranges.append(TagRange(*each, tag_id=tag))
                elif keeps_ids:
                    ranges.append(each)
                else:
                    ranges.append(each._replace(tag_id=tag))
            epoch = epoch._replace(ranges=ranges)
        return [*self._new_anchors(), *changes, epoch]

    def _new_anchors(self) -> list[Event]:
        news = self.carried.take_news() if self.carried else None
        if news is None:
            return []
        self.anchors.place(news.positions)
        return [news, *self.mounting.changes()]

    def imu(self, message: Any, arrival: int) -> list[Event]:
        changes = self.mounting.hear_imu(message.header.frame_id.lstrip("/"))
        if message.angular_velocity_covariance[0] == -1:
            raise CsrukfError(
                "the IMU says that it has no rates: set imu_topic to its gyro's topic"
            )
        force, rates = (
            (v.x, v.y, v.z) for v in (message.linear_acceleration, message.angular_velocity)
        )
        if message.linear_acceleration_covariance[0] == -1:
            force = 0.0, 0.0, 0.0
        if self.mounting.imu:
            with np.errstate(all="ignore"):
                force, rates = np.dot([force, rates], self.mounting.imu.turn.T).tolist()
        stamp = stamp_of(message.header.stamp) or arrival
        return [*changes, Imu(stamp, *force, *rates, arrival)]

    def height(self, message: Any, arrival: int) -> list[Event]:
        if not is_rangefinder(message):
            return [height_in_pose(message, arrival)]
        rise = self.mounting.tag_above(message.header.frame_id.lstrip("/"))
        height = height_by_rangefinder(message, arrival, rise)
        return [height] if height else []

    def labels(self, topic: str, message: Any, arrival: int) -> list[Event]:
        links = [(link.anchor_id, link.probability) for link in message.links]
        return [Labels(stamp_of(message.header.stamp) or arrival, links, topic)]

    def odometry(self, message: Any, arrival: int) -> list[Event]:
        given = message.pose.pose
        parent = message.header.frame_id.lstrip("/") or self._odom
        child = message.child_frame_id.lstrip("/") or self._base
        outer = self._frames.fixed(self._odom, parent) if parent != self._odom else None
        inner = self._frames.fixed(child, self._base) if child != self._base else None
        self._stray_frame = child if child != self._base and not inner else ""
        if outer or inner:
            rigid = Rigid.of(given.position, given.orientation)
            if outer:
                rigid = outer.then(rigid)
            if inner:
                rigid = rigid.then(inner)
            pose = rigid.pose()
        else:
            pose = spatial(given.position, given.orientation)
        return [self._odometry(stamp_of(message.header.stamp), pose, arrival)]

    def transforms(self, message: Any, arrival: int) -> list[Event]:
        poses = self._frames.follow(message.transforms, self._odom, self._base)
        return [self._odometry(stamp, pose, arrival) for stamp, pose in poses]

    def _odometry(self, stamp: int, pose: Pose3D, arrival: int) -> Odometry | Odometry3D:
        stamp = stamp or arrival
        if self.mounting.settings.dimensions == 2:
            return Odometry(stamp, pose.x, pose.y, pose.yaw, arrival)
        return Odometry3D(stamp, pose.x, pose.y, pose.yaw, arrival, pose.z, pose.roll, pose.pitch)

    def static_transforms(self, message: Any, _arrival: int) -> list[Event]:
        for transform in message.transforms:
            self._frames.add(transform, static=True)
        return self.mounting.changes()

    def occupancy(self, message: Any, _arrival: int) -> list[Event]:
        frame = message.header.frame_id.lstrip("/")
        if frame not in ("", self._global):
            raise CsrukfError(
                f"the map is in the frame {frame!r}, not {self._global!r}: set global_frame_id, "
                "or leave map_topic empty"
            )
        return [grid_of(message)]

    def initial_pose(self, message: Any) -> InitialPose3D:
        """Raises for what AMCL refuses."""
        frame = message.header.frame_id
        pose, covariance = message.pose.pose, message.pose.covariance
        if frame.lstrip("/") != self._global:
            raise CsrukfError(f"an initial pose is in the frame {frame!r}, not {self._global!r}")
        at, q = pose.position, pose.orientation
        if not abs(hypot(q.w, q.x, q.y, q.z) - 1) <= QUATERNION_TOLERANCE:
            raise CsrukfError("an initial pose's orientation is not a unit quaternion")
        if not all(isfinite(value) for value in (at.x, at.y, at.z, *covariance)):
            raise CsrukfError("an initial pose has a value that is not finite")
        position_variance = max(covariance[_X_VARIANCE], covariance[_Y_VARIANCE], 0.0)
        yaw_variance = max(covariance[_YAW_VARIANCE], 0.0)
        position_std = min(sqrt(position_variance), MAX_RANGE)
        yaw_std = min(sqrt(yaw_variance), _MAX_YAW_STD)
        return InitialPose3D(*planar(at, q), position_std, yaw_std, at.z)


def grid_of(message: Any) -> OccupancyMap:
    info = message.info
    check_size(info.width, info.height)
    if len(message.data) != info.width * info.height:
        raise CsrukfError(
            f"the map has {len(message.data)} cells, but says {info.width} × {info.height}"
        )
    cells = np.asarray(message.data).reshape(info.height, info.width)  # not a copy
    corner = planar(info.origin.position, info.origin.orientation)
    return OccupancyMap(cells, info.resolution, *corner)


def of_free_tags(epoch: RangeEpoch, tag: str) -> RangeEpoch:
    """Ranges that name no tag are that one's."""
    ranges = [each if isinstance(each, TagRange) else TagRange(*each, tag) for each in epoch.ranges]
    return epoch._replace(ranges=ranges)


def _tag_of(mapping: RangeMapping, frame: str, tags: Mapping[str, Any]) -> str:
    """By `input.tag_ids`, the ranges' frame or the topic's name; else empty."""
    if mapping.topic_tag:
        return mapping.topic_tag
    if frame in tags:
        return frame
    words = [*mapping.topic_words, *topic_words(frame)]
    return next((tag for tag in tags if tag.lower() in words), "")
