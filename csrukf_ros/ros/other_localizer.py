"""Another localizer's recent poses, from the transforms that it and the odometry send."""

from collections import deque
from collections.abc import Sequence
from math import isfinite
from typing import Any

from csrukf_ros.inputs.messages.frames import FrameTree, stamp_of
from csrukf_ros.tracking.estimate import Pose
from csrukf_ros.tracking.events import SECOND

STALE = 2 * SECOND  # by which its transform may trail the odometry's, or it has no pose
SAME_TIME = SECOND // 4
POSES_KEPT = 2000


class OtherLocalizer:
    """It goes by stamps alone, since a busy node may read TF long before or after the ranges."""

    def __init__(self, global_frame: str, base_frame: str) -> None:
        self.global_frame, self.base_frame = global_frame.lstrip("/"), base_frame.lstrip("/")
        self._frames = FrameTree()
        self._poses: deque[tuple[int, Pose]] = deque(maxlen=POSES_KEPT)
        self._corrected_at = 0

    @property
    def has_pose(self) -> bool:
        return bool(self._poses)

    def pose_at(self, stamp: int) -> tuple[int, Pose] | None:
        """The latest, with its own stamp. None if TF has not told of that time."""
        for then, pose in reversed(self._poses):
            if then <= stamp:
                return (then, pose) if stamp - then <= SAME_TIME else None
        return None

    def add_static(self, transforms: Sequence[Any]) -> None:
        for transform in transforms:
            self._frames.add(transform, static=True)

    def add_moving(self, transforms: Sequence[Any]) -> None:
        for transform in transforms:
            if transform.header.frame_id.lstrip("/") == self.global_frame:
                self._corrected_at = stamp_of(transform.header.stamp)
        for stamp, pose in self._frames.follow(transforms, self.global_frame, self.base_frame):
            if stamp - self._corrected_at <= STALE and isfinite(pose.x + pose.y + pose.yaw):
                self._poses.append((stamp, Pose(pose.x, pose.y, pose.yaw)))
            else:
                self._poses.clear()
