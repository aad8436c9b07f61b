"""Poses in space."""

from math import acos
from typing import NamedTuple

import numpy as np
from transforms3d.euler import mat2euler

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.poses import rotation


class Pose3D(NamedTuple):
    """It begins as a `Pose` does."""

    x: float
    y: float
    yaw: float
    z: float = 0.0
    roll: float = 0.0
    pitch: float = 0.0

    @staticmethod
    def of(turn: Array, at: Array) -> "Pose3D":
        (roll, pitch, yaw), (x, y, z) = map(float, mat2euler(turn)), at.tolist()
        return Pose3D(x, y, yaw, z, roll, pitch)

    @property
    def turn(self) -> Array:
        return rotation(self.roll, self.pitch, self.yaw)

    @property
    def at(self) -> Array:
        return np.array([self.x, self.y, self.z])


def frame_in_which(pose: Pose3D, seen_as: Pose3D) -> Pose3D:
    """The frame in which a body at `pose` is `seen_as` another."""
    turn = pose.turn @ seen_as.turn.T
    return Pose3D.of(turn, pose.at - turn @ seen_as.at)


def disagreement(first: Pose3D, second: Pose3D, body: Pose3D) -> tuple[float, float]:
    """How far apart two frames put a body, and the angle between them."""
    one, other = first.turn, second.turn
    shift = np.linalg.norm((one - other) @ body.at + first.at - second.at)
    return float(shift), acos(max(-1.0, min(1.0, ((one * other).sum() - 1) / 2)))
