"""Turns each kind of message into events, alike for the node and for bags."""

from math import hypot, isfinite, sqrt
from typing import Any

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.frames import FrameTree, planar, stamp_of
from csrukf_ros.inputs.mapping import RangeMapping
from csrukf_ros.inputs.settings import NodeSettings
from csrukf_ros.tracking.events import Event, InitialPose, Labels, Odometry, TagMount
from csrukf_ros.tracking.limits import MAX_RANGE
from csrukf_ros.tracking.odometry import compose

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

    def __init__(self, settings: NodeSettings) -> None:
        self._global, self._odom, self._base = (
            name.lstrip("/")
            for name in (settings.global_frame_id, settings.odom_frame_id, settings.base_frame_id)
        )
        self._tag_frame = settings.tag_frame_id.lstrip("/")
        self._tag_frame_is_given = bool(self._tag_frame)
        self._frames = FrameTree()
        self.mount: TagMount | None = None

    def ranges(self, mapping: RangeMapping, message: Any, arrival: int) -> list[Event]:
        epoch = mapping.epoch(message, arrival)
        if epoch is None:
            return []
        if not self._tag_frame_is_given and hasattr(getattr(message, "header", None), "frame_id"):
            frame = message.header.frame_id.lstrip("/")
            if frame != self._tag_frame:
                self._tag_frame = frame
                return [*self._mount_change(), epoch]
        return [epoch]

    def labels(self, topic: str, message: Any, arrival: int) -> list[Event]:
        links = [(link.anchor_id, link.probability) for link in message.links]
        return [Labels(stamp_of(message.header.stamp) or arrival, links, topic)]

    def odometry(self, message: Any, arrival: int) -> list[Event]:
        pose = planar(message.pose.pose.position, message.pose.pose.orientation)
        frame = message.child_frame_id.lstrip("/")
        if frame != self._base and (offset := self._frames.fixed(frame, self._base)):
            pose = compose(pose, offset)
        return [Odometry(stamp_of(message.header.stamp) or arrival, *pose, arrival)]

    def transforms(self, message: Any, arrival: int) -> list[Event]:
        poses = self._frames.follow(message.transforms, self._odom, self._base)
        return [Odometry(stamp or arrival, *pose, arrival) for stamp, pose in poses]

    def static_transforms(self, message: Any, _arrival: int) -> list[Event]:
        for transform in message.transforms:
            self._frames.add(transform, static=True)
        return self._mount_change()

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

    def _mount_change(self) -> list[Event]:
        # The base's own frame says nothing of where the tag is, so tag_offset stands.
        is_own_frame = self._tag_frame not in ("", self._base)
        tag = self._frames.fixed(self._base, self._tag_frame) if is_own_frame else None
        if tag is None or (tag.x, tag.y) == self.mount:
            return []
        self.mount = TagMount(tag.x, tag.y)
        return [self.mount]
