"""A trajectory from a bag's topic of poses, points or transforms."""

from array import array
from math import nan
from typing import Any

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.bags.bag import Bag
from csrukf_ros.inputs.messages.frames import FrameTree, spatial, stamp_of
from csrukf_ros.inputs.recordings.recording import Trajectory, last_pass
from csrukf_ros.tracking.spatial import Pose3D


class PoseCollector:
    """Of TF, it takes the pose of `child` in `frame`."""

    def __init__(self, frame: str, child: str) -> None:
        self._frames, self._names = FrameTree(), (frame.lstrip("/"), child.lstrip("/"))
        self._stamps, self._poses = array("q"), array("d")

    def add(self, message: Any, arrival: int, static: bool) -> None:
        if static:
            for transform in message.transforms:
                self._frames.add(transform, static=True)
            return
        if hasattr(message, "transforms"):
            poses = self._frames.follow(message.transforms, *self._names)
        else:
            poses = [(stamp_of(message.header.stamp), _pose_in(message))]
        for stamp, pose in poses:
            self._stamps.append(stamp or arrival)
            self._poses.extend(pose)

    def trajectory(self, topic: str, advice: str = "") -> Trajectory:
        if len(self._stamps) < 2:
            frame, child = self._names
            raise CsrukfError(
                f"{topic} gives no trajectory; if it is a TF topic, check that it leads from "
                f"{frame} to {child}{advice}"
            )
        stamps = np.array(self._stamps)
        poses = np.reshape(self._poses, (-1, len(Pose3D._fields)))
        start = last_pass(stamps)
        return Trajectory.in_order(stamps[start:], poses[start:])


def track_on(bag: Bag, topic: str, static: str | None, frames: tuple[str, str]) -> Trajectory:
    collector = PoseCollector(*frames)
    for source, arrival, message in bag.messages({topic, static or ""}):
        collector.add(message, arrival, static=source == static)
    return collector.trajectory(topic)


def _pose_in(message: Any) -> Pose3D:
    if hasattr(message, "transform"):
        return spatial(message.transform.translation, message.transform.rotation)
    if hasattr(message, "point"):
        return Pose3D(message.point.x, message.point.y, nan, message.point.z, nan, nan)
    pose = getattr(message.pose, "pose", message.pose)
    return spatial(pose.position, pose.orientation)
