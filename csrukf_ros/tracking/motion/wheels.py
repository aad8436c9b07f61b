"""Motion by odometry. Vectors in the plane are complex numbers, so the heading multiplies them."""

from cmath import rect
from math import pi, remainder, sqrt

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.admission.odometry import OdometrySample
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.motion.modes import Mode
from csrukf_ros.tracking.motion.step import Step

# Random walks, each a standard deviation after one metre, radian or second. They are what is
# left of indoor robots' odometry once its scale and steering errors are taken out.
SLIP_PER_METRE, SLIP_PER_SECOND = 0.012, 0.002  # m
VEER_PER_METRE, VEER_PER_RADIAN = 0.007, 0.01  # rad
WEAR_PER_METRE = 0.002  # of the wheels' scale
LEAST_TURN_RATE, LEAST_SPEED = 0.15, 0.1  # rad/s and m/s
SPEED_STD = 0.3  # m/s


def tag_in_odometry(sample: OdometrySample, mount: complex) -> complex:
    x, y, yaw = sample.pose
    return complex(x, y) + mount * rect(1.0, yaw)


def velocity_in_odometry(sample: OdometrySample) -> complex:
    return complex(sample.velocity.forward, sample.velocity.left) * rect(1.0, sample.pose.yaw)


def steer(step: Step, before: OdometrySample, now: OdometrySample, mode: Mode) -> None:
    """Turn the heading by the odometry's steering errors."""
    dt = abs(now.stamp - before.stamp) / SECOND  # an initial pose may be newer than the next epoch
    turn, forward = remainder(now.pose.yaw - before.pose.yaw, 2 * pi), now.velocity.forward * dt
    driving = min(dt, abs(forward) / LEAST_SPEED)  # a parked robot does not drift
    angle = step.mean[..., step.layout.steering] @ (turn, forward, driving)
    # On a straight the reported turn is mostly noise, and would teach that turns mean nothing.
    clear_turn = turn if abs(turn) > LEAST_TURN_RATE * dt else 0.0
    jacobian = np.array((clear_turn, forward, driving))
    usual = sqrt(VEER_PER_METRE**2 * abs(forward) + VEER_PER_RADIAN**2 * abs(turn))
    veer = mode.roughness * usual
    wear = mode.roughness * WEAR_PER_METRE * sqrt(abs(forward))
    step.turn_heading(angle, step.layout.steering, jacobian, veer, wear)


def drive(
    step: Step, now: OdometrySample, moved: complex, dt: float, mode: Mode, change: Array
) -> None:
    """p' = p + heading × `moved`, the tag's step in the odometry's frame.

    With no grip the tag keeps its velocity instead, give or take `change`.
    """
    layout, slip = step.layout, 1 - mode.grip
    step.multiply(layout.position, layout.heading, mode.grip * moved)
    step.multiply(layout.velocity, layout.heading, mode.grip * velocity_in_odometry(now))
    span, change = slip * dt, slip * change + mode.grip * SPEED_STD
    step.integrate_velocity(range(2), span, slip, change)
    usual = sqrt(SLIP_PER_METRE**2 * abs(moved) + SLIP_PER_SECOND**2 * dt)
    step.add_noise(layout.plane, mode.grip * mode.roughness * usual)
