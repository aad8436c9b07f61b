"""Turns each kind of message into events, alike for the node and for bags."""

from math import hypot, isfinite, sqrt
from typing import Any

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.frames import FrameTree, Rigid, planar, stamp_of
from csrukf_ros.inputs.mapping import RangeMapping
from csrukf_ros.inputs.mounting import Mounting
from csrukf_ros.inputs.settings import NodeSettings
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.events import Event, InitialPose, Labels, OccupancyMap, Odometry, TagMount
from csrukf_ros.tracking.limits import MAX_RANGE
from csrukf_ros.tracking.models.floor_plan import check_size

QUATERNION_TOLERANCE = 1e-2


def opening_events(settings: NodeSettings) -> list[Event]:
    """What the parameters tell a new tracker."""
    events: list[Event] = [TagMount(settings.tag_offset.x, settings.tag_offset.y)]
    if settings.set_initial_pose:
        start = settings.initial_pose
        events.append(InitialPose(start.x, start.y, start.yaw))
    return events


class Intake:
    """`arrival` is in nanoseconds, and stands in for a missing stamp."""

    def __init__(self, settings: NodeSettings, anchors: AnchorMap) -> None:
        self._global, self._odom, self._base = (
            name.lstrip("/")
            for name in (settings.global_frame_id, settings.odom_frame_id, settings.base_frame_id)
        )
        self._frames = FrameTree()
        self.mounting = Mounting(settings, anchors, self._frames)
        self._stray_frame = ""  # the odometry's child frame, if TF does not join it to the base

    @property
    def findings(self) -> dict[str, str]:
        findings = dict(self.mounting.findings)
        if self._stray_frame:
            findings["odometry_frame"] = (
                f"the odometry is of the frame {self._stray_frame}, which tf_static does not join "
                f"to {self._base}: they are taken to be the same; check base_frame_id"
            )
        return findings

    def ranges(self, mapping: RangeMapping, message: Any, arrival: int) -> list[Event]:
        epoch = mapping.epoch(message, arrival)
        if epoch is None:
            return []
        frame = getattr(getattr(message, "header", None), "frame_id", "").lstrip("/")
        if frame == self.mounting.ranges_frame:
            return [epoch]
        self.mounting.ranges_frame = frame
        return [*self.mounting.changes(), epoch]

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
            rigid = outer.then(rigid) if outer else rigid
            pose = (rigid.then(inner) if inner else rigid).flat()
        else:
            pose = planar(given.position, given.orientation)
        return [Odometry(stamp_of(message.header.stamp) or arrival, *pose, arrival)]

    def transforms(self, message: Any, arrival: int) -> list[Event]:
        poses = self._frames.follow(message.transforms, self._odom, self._base)
        return [Odometry(stamp or arrival, *pose, arrival) for stamp, pose in poses]

    def static_transforms(self, message: Any, _arrival: int) -> list[Event]:
        for transform in message.transforms:
            self._frames.add(transform, static=True)
        return self.mounting.changes()

    def occupancy(self, message: Any, _arrival: int) -> list[Event]:
        frame, info = message.header.frame_id.lstrip("/"), message.info
        if frame not in ("", self._global):
            raise CsrukfError(
                f"the map is in the frame {frame!r}, not {self._global!r}: set global_frame_id, "
                "or leave map_topic empty"
            )
        check_size(info.width, info.height)
        if len(message.data) != info.width * info.height:
            raise CsrukfError(
                f"the map has {len(message.data)} cells, but says {info.width} × {info.height}"
            )
        cells = np.asarray(message.data).reshape(info.height, info.width)  # not a copy
        return [
            OccupancyMap(
                cells, info.resolution, *planar(info.origin.position, info.origin.orientation)
            )
        ]

    def initial_pose(self, message: Any) -> InitialPose:
        """Raises for what AMCL refuses."""
        frame, pose, covariance = (
            message.header.frame_id,
            message.pose.pose,
            message.pose.covariance,
        )
        if frame.lstrip("/") != self._global:
            raise CsrukfError(f"an initial pose is in the frame {frame!r}, not {self._global!r}")
        at, q = pose.position, pose.orientation
        if not abs(hypot(q.w, q.x, q.y, q.z) - 1) <= QUATERNION_TOLERANCE:
            raise CsrukfError("an initial pose's orientation is not a unit quaternion")
        if not all(isfinite(value) for value in (at.x, at.y, at.z, *covariance)):
            raise CsrukfError("an initial pose has a value that is not finite")
        variances = max(covariance[0], covariance[7], 0.0), max(covariance[35], 0.0)
        return InitialPose(*planar(at, q), *(min(sqrt(each), MAX_RANGE) for each in variances))
