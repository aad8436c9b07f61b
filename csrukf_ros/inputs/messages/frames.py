"""As much of TF as the tracker needs, from plain messages."""

from collections.abc import Iterable, Sequence
from math import hypot, nan
from typing import Any, NamedTuple

import numpy as np
from transforms3d.euler import euler2quat, quat2euler
from transforms3d.quaternions import quat2mat

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimate import Pose
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.spatial import Pose3D

MAX_FRAMES = 2000
MAX_DEPTH = 64
_LEAST_NORM, _MOST_NORM = 0.5, 2  # of a quaternion; beyond these it is unset or garbage


def stamp_of(time: Any) -> int:
    return int(time.sec) * SECOND + int(time.nanosec)


def _is_rotation(quaternion: Sequence[float]) -> bool:
    return _LEAST_NORM < hypot(*quaternion) < _MOST_NORM


def angles_of(quaternion: Sequence[float]) -> tuple[float, float, float]:
    """Roll, pitch and yaw from w, x, y, z. NaN if they are no rotation."""
    roll, pitch, yaw = quat2euler(quaternion) if _is_rotation(quaternion) else (nan, nan, nan)
    return roll, pitch, yaw


def quaternion_of(yaw: float, roll: float = 0.0, pitch: float = 0.0) -> list[float]:
    """w, x, y, z."""
    return list(euler2quat(roll, pitch, yaw).tolist())


def spatial(position: Any, rotation: Any) -> Pose3D:
    roll, pitch, yaw = angles_of((rotation.w, rotation.x, rotation.y, rotation.z))
    return Pose3D(position.x, position.y, yaw, position.z, roll, pitch)


def planar(position: Any, rotation: Any) -> Pose:
    pose = spatial(position, rotation)
    return Pose(pose.x, pose.y, pose.yaw)


class Rigid(NamedTuple):
    """One frame in another, in three dimensions. Compose these, and flatten last."""

    turn: Array
    at: Array

    @staticmethod
    def of(position: Any, rotation: Any) -> "Rigid":
        quaternion = rotation.w, rotation.x, rotation.y, rotation.z
        turn = quat2mat(quaternion) if _is_rotation(quaternion) else np.full((3, 3), nan)
        return Rigid(turn, np.array([position.x, position.y, position.z]))

    @np.errstate(all="ignore")
    def then(self, inner: "Rigid") -> "Rigid":
        return Rigid(self.turn @ inner.turn, self.turn @ inner.at + self.at)

    @np.errstate(all="ignore")
    def inverse(self) -> "Rigid":
        return Rigid(self.turn.T, -self.turn.T @ self.at)

    @np.errstate(all="ignore")
    def pose(self) -> Pose3D:
        return Pose3D.of(self.turn, self.at)


class _Edge(NamedTuple):
    parent: str
    transform: Any
    stamp: int | None  # None if static


class _Path(NamedTuple):
    """The edges from each end up to their common ancestor."""

    from_child: list[str]
    from_frame: list[str]


class FrameTree:
    """The latest transform of each frame."""

    def __init__(self) -> None:
        self._edges: dict[str, _Edge] = {}

    def add(self, stamped: Any, static: bool) -> str:
        """Keep a TransformStamped, and return its child frame."""
        child: str = stamped.child_frame_id.lstrip("/")
        if child not in self._edges and len(self._edges) >= MAX_FRAMES:
            # A moving frame pushes out a static one only if there is no other.
            spare = (name for name, edge in self._edges.items() if static or edge.stamp is not None)
            del self._edges[next(spare, next(iter(self._edges)))]
        stamp = None if static else stamp_of(stamped.header.stamp)
        self._edges[child] = _Edge(stamped.header.frame_id.lstrip("/"), stamped.transform, stamp)
        return child

    def follow(self, transforms: Iterable[Any], frame: str, child: str) -> list[tuple[int, Pose3D]]:
        """Add moving transforms. Return `child` in `frame` each time its nearest one moved."""
        poses = []
        for stamped in transforms:
            moved = self.add(stamped, static=False)
            if path := self._path(frame, child):
                moving = next(filter(self._is_moving, path.from_child), None)
                if moving == moved:
                    poses.append((stamp_of(stamped.header.stamp), self._pose(*path)))
        return poses

    def fixed(self, frame: str, child: str) -> Rigid | None:
        """`child` in `frame`, if static transforms alone join them."""
        path = self._path(frame, child)
        if path is None or any(map(self._is_moving, path.from_child + path.from_frame)):
            return None
        return self._between(*path)

    def _is_moving(self, frame: str) -> bool:
        return self._edges[frame].stamp is not None

    def _ancestors(self, frame: str) -> list[str]:
        chain = [frame]
        while chain[-1] in self._edges and len(chain) < MAX_DEPTH:
            chain.append(self._edges[chain[-1]].parent)
        return chain

    def _path(self, frame: str, child: str) -> _Path | None:
        from_child, from_frame = self._ancestors(child), self._ancestors(frame)
        for depth, ancestor in enumerate(from_child):
            if ancestor in from_frame:
                return _Path(from_child[:depth], from_frame[: from_frame.index(ancestor)])
        return None

    def _pose(self, from_child: list[str], from_frame: list[str]) -> Pose3D:
        if len(from_child) == 1 and not from_frame:
            transform = self._edges[from_child[0]].transform
            return spatial(transform.translation, transform.rotation)
        return self._between(from_child, from_frame).pose()

    def _between(self, from_child: list[str], from_frame: list[str]) -> Rigid:
        return self._chain(from_frame).inverse().then(self._chain(from_child))

    def _chain(self, frames: list[str]) -> Rigid:
        chain = Rigid(np.eye(3), np.zeros(3))
        for frame in frames:
            transform = self._edges[frame].transform
            chain = Rigid.of(transform.translation, transform.rotation).then(chain)
        return chain
