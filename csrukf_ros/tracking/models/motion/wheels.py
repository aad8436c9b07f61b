"""Motion by odometry. Vectors in the plane are complex numbers, so the heading multiplies them."""

from cmath import rect
from math import pi, remainder, sqrt

import numpy as np

from csrukf_ros.tracking.admission.odometry import OdometrySample
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.models.motion.step import Step

# Random walks, each a standard deviation after one metre, radian or second. They are what is
# left of indoor robots' odometry once its scale and steering errors are taken out.
SLIP_PER_METRE, SLIP_PER_SECOND = 0.02, 0.002  # m
VEER_PER_METRE, VEER_PER_RADIAN, VEER_PER_SECOND = 0.007, 0.01, 0.001  # rad
WEAR_PER_METRE = 0.001  # of the wheels' scale
LEAST_TURN_RATE = 0.15  # rad/s
SPEED_STD = 0.3  # m/s
SLIPPING_VEER_PER_RADIAN = 0.3  # rad: wheels that spin do not turn the robot as they say


def tag_in_odometry(sample: OdometrySample, mount: complex) -> complex:
    x, y, yaw = sample.pose
    return complex(x, y) + mount * rect(1.0, yaw)


def steer(
    step: Step, before: OdometrySample, now: OdometrySample, gain: float, slipping: bool
) -> None:
    """Turn the heading by the odometry's steering errors. `gain` scales its noise."""
    at = step.at
    dt = (now.stamp - before.stamp) / SECOND  # an initial pose may be newer than the next epoch
    turn, forward = remainder(now.pose.yaw - before.pose.yaw, 2 * pi), now.velocity[0] * dt
    per_radian, per_metre, per_second = step.mean[at.steering].tolist()
    angle = per_radian * turn + per_metre * forward + per_second * dt
    # On a straight the reported turn is mostly noise, and would teach that turns mean nothing.
    turning = turn if abs(turn) > LEAST_TURN_RATE * abs(dt) else 0.0
    explained = angle - per_radian * (turn - turning)
    slopes = np.array((turning, forward, dt))
    across = step.turn_heading(rect(1.0, angle), at.steering, slopes, explained)
    veer = gain * sqrt(
        VEER_PER_METRE**2 * abs(forward)
        + (SLIPPING_VEER_PER_RADIAN if slipping else VEER_PER_RADIAN) ** 2 * abs(turn)
        + VEER_PER_SECOND**2 * abs(dt)
    )
    step.add_heading_noise(across, veer, WEAR_PER_METRE * sqrt(abs(forward)))


def drive(
    step: Step, before: OdometrySample, now: OdometrySample, moved: complex, gain: float
) -> None:
    """p' = p + heading × `moved`, the tag's step in the odometry's frame."""
    at, dt = step.at, abs(now.stamp - before.stamp) / SECOND
    step.transition[at.plane_velocity, at.plane_velocity] = 0.0
    step.multiply(at.position, at.heading, moved)
    step.multiply(at.velocity, at.heading, velocity_in_odometry(now))
    step.add_noise(at.plane, gain * sqrt(SLIP_PER_METRE**2 * abs(moved) + SLIP_PER_SECOND**2 * dt))
    step.add_noise(at.plane_velocity, SPEED_STD)


def velocity_in_odometry(sample: OdometrySample) -> complex:
    return complex(*sample.velocity[:2]) * rect(1.0, sample.pose.yaw)
