"""Poses in the plane, and rotations in space."""

from math import cos, pi, remainder, sin
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimate import Pose

ORIGIN = Pose(0.0, 0.0, 0.0)


class Twist(NamedTuple):
    """A velocity in the body's frame: m/s and rad/s."""

    forward: float = 0.0
    left: float = 0.0
    yaw_rate: float = 0.0


def rotation(roll: float, pitch: float, yaw: float) -> Array:
    """About the fixed x, y and z axes in turn. Written out, since every epoch needs it."""
    cr, sr, cp, sp, cy, sy = cos(roll), sin(roll), cos(pitch), sin(pitch), cos(yaw), sin(yaw)
    return np.array([
        (cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr),
        (sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr),
        (-sp, cp * sr, cp * cr),
    ])  # fmt: skip


def compose(first: Pose, second: Pose) -> Pose:
    c, s = cos(first.yaw), sin(first.yaw)
    x, y = first.x + c * second.x - s * second.y, first.y + s * second.x + c * second.y
    return Pose(x, y, remainder(first.yaw + second.yaw, 2 * pi))


def between(first: Pose, second: Pose) -> Pose:
    """`second` in the frame of `first`."""
    c, s = cos(first.yaw), sin(first.yaw)
    dx, dy = second.x - first.x, second.y - first.y
    return Pose(c * dx + s * dy, c * dy - s * dx, remainder(second.yaw - first.yaw, 2 * pi))


def arc(vx: float, vy: float, yaw_rate: float, dt: float) -> Pose:
    """The step made by holding a body-frame velocity for `dt`."""
    half = yaw_rate * dt / 2
    chord = dt * (sin(half) / half if half else 1.0)
    c, s = chord * cos(half), chord * sin(half)
    return Pose(c * vx - s * vy, s * vx + c * vy, 2 * half)


def velocity_of(step: Pose, dt: float) -> Twist:
    """The inverse of `arc`."""
    half = step.yaw / 2
    chord = dt * (sin(half) / half if half else 1.0)
    c, s = cos(half) / chord, sin(half) / chord
    return Twist(c * step.x + s * step.y, c * step.y - s * step.x, step.yaw / dt)
