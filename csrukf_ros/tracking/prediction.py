"""Moves the state (x, y, vx, vy, c, s) through time, by odometry or at constant velocity.

(x, y) is the tag. [[c, -s], [s, c]] turns the odometry frame into the global one, so an odometry
step is linear in the state, (c, s) = 0 means "heading unknown", and its length is the wheel scale.
"""

from math import atan2, cos, hypot, pi, remainder, sin, sqrt

import numpy as np

from csrukf_ros.filtering.csrukf import Belief, predict
from csrukf_ros.filtering.square_root import Array, position_covariance, triangular
from csrukf_ros.tracking.estimate import UNKNOWN_YAW_VARIANCE, Pose
from csrukf_ros.tracking.events import TagMount
from csrukf_ros.tracking.odometry import OdometrySample

STATE_SIZE = 6
START_SPEED_STD = 1.5  # m/s
UNKNOWN_HEADING_STD = sqrt(0.5)
RESUMED_HEADING_STD = 0.4
NO_HEADING = 0.1  # the length of (c, s) below which its direction means nothing
# The paper's noise is constant over a step, so its effect depends on the rate. Ours is white,
# and equal to the paper's at this step.
REFERENCE_STEP = 0.2  # s
# Odometry's variance per metre driven, per radian turned and per second.
SLIP_PER_METRE, SLIP_PER_SECOND = 0.02**2, 0.005**2
DRIFT_PER_METRE, DRIFT_PER_RADIAN, DRIFT_PER_SECOND = 0.01**2, 0.02**2, 0.002**2
WHEEL_SCALE_PER_METRE = 0.002**2
MAX_HEADING_GAIN = 15.0  # beyond it the wheels are slipping, which is no reason to forget north
ODOMETRY_SPEED_STD = 0.3  # m/s

_IDENTITY = np.eye(STATE_SIZE)


def start(position: Array, covariance: Array, heading: Array, heading_rows: Array) -> Belief:
    factor = _IDENTITY * START_SPEED_STD
    variances, axes = np.linalg.eigh(covariance)
    factor[:2, :2] = np.sqrt(np.maximum(variances, 1e-8))[:, None] * axes.T
    factor[4:, 4:] = heading_rows
    return Belief(np.array([*position, 0.0, 0.0, *heading]), triangular(factor))


def drift(belief: Belief, dt: float, acceleration_std: float) -> Belief:
    """Constant velocity."""
    transition, noise = _IDENTITY.copy(), np.zeros((4, STATE_SIZE))
    transition[0, 2] = transition[1, 3] = dt
    speed = acceleration_std * sqrt(REFERENCE_STEP * dt)
    noise[0, 2] = noise[1, 3] = speed
    noise[0, 0] = noise[1, 1] = speed * dt / 2
    noise[2, 0] = noise[3, 1] = speed * dt / sqrt(12)
    return predict(belief, transition, noise)


def drive(
    belief: Belief, before: OdometrySample, now: OdometrySample, mount: TagMount, gain: float
) -> Belief:
    """Follow the tag's step in the odometry frame. `gain` scales the odometry's noise."""
    dt = abs(now.stamp - before.stamp) / 1e9  # an initial pose may be newer than the next epoch
    (x0, y0), (x1, y1) = _turned(before.pose.yaw, *mount), _turned(now.pose.yaw, *mount)
    dx, dy = now.pose.x - before.pose.x + x1 - x0, now.pose.y - before.pose.y + y1 - y0
    vx, vy = _turned(now.pose.yaw, *now.velocity[:2])
    transition = _IDENTITY.copy()
    transition[2, 2] = transition[3, 3] = 0.0
    transition[:4, 4:] = (dx, -dy), (dy, dx), (vx, -vy), (vy, vx)

    distance, turn = hypot(dx, dy), abs(remainder(now.pose.yaw - before.pose.yaw, 2 * pi))
    slip = gain * sqrt(SLIP_PER_METRE * distance + SLIP_PER_SECOND * dt)
    gain = min(gain, MAX_HEADING_GAIN)
    veer = gain * sqrt(DRIFT_PER_METRE * distance + DRIFT_PER_RADIAN * turn + DRIFT_PER_SECOND * dt)
    wear = gain * sqrt(WHEEL_SCALE_PER_METRE * distance) + 1e-9
    c, s = belief.state[4:].tolist()
    noise = np.zeros((7, STATE_SIZE))
    noise.ravel()[: 36 : STATE_SIZE + 1] = slip, slip, *[ODOMETRY_SPEED_STD] * 2, wear, wear
    # A heading error made halfway through the step has already bent the rest of it.
    bend_x, bend_y = -veer * (s * dx + c * dy) / 2, veer * (c * dx - s * dy) / 2
    noise[6] = bend_x, bend_y, 0.0, 0.0, -veer * s, veer * c
    return predict(belief, transition, noise)


def doubt_position(belief: Belief, std: float) -> Belief:
    return predict(belief, _IDENTITY, _IDENTITY[:2] * std)


def doubt_heading(belief: Belief) -> Belief:
    """Odometry is back after a gap, perhaps in a new frame."""
    if belief.factor[4, 4] ** 2 + belief.factor[5, 5] ** 2 > RESUMED_HEADING_STD**2:
        return belief
    return predict(belief, _IDENTITY, _IDENTITY[4:] * RESUMED_HEADING_STD)


def base_pose(
    belief: Belief, odometry: OdometrySample | None, mount: TagMount
) -> tuple[Pose, tuple[float, float, float], float]:
    """The base's pose, its position covariance and its yaw variance."""
    x, y, _, _, c, s = belief.state.tolist()
    if odometry is None:
        xx, xy, yy = position_covariance(belief.factor)
        swing = (mount.x**2 + mount.y**2) / 2  # the base is somewhere on a circle around the tag
        return Pose(x, y, 0.0), (xx + swing, xy, yy + swing), UNKNOWN_YAW_VARIANCE
    ax, ay = _turned(odometry.pose.yaw, *mount)
    length = hypot(c, s)
    jacobian = np.zeros((STATE_SIZE, 3))
    jacobian[0, 0] = jacobian[1, 1] = 1.0
    jacobian[4:] = (-ax, -ay, -s), (ay, -ax, c)
    rows = belief.factor.dot(jacobian)
    (xx, xy, _), (_, yy, _), (_, _, across) = rows.T.dot(rows).tolist()
    # With no heading, odom and map are taken as aligned: noise must not spin a robot at rest.
    turn, var_yaw = odometry.reported.yaw - odometry.pose.yaw, UNKNOWN_YAW_VARIANCE
    if length > NO_HEADING:
        turn, var_yaw = atan2(s, c), across / length**4 + 1e-8
    yaw = remainder(turn + odometry.pose.yaw, 2 * pi)
    pose = Pose(x - c * ax + s * ay, y - s * ax - c * ay, yaw)
    return pose, (xx, xy, yy), min(var_yaw, UNKNOWN_YAW_VARIANCE)


def _turned(yaw: float, x: float, y: float) -> tuple[float, float]:
    c, s = cos(yaw), sin(yaw)
    return c * x - s * y, s * x + c * y
