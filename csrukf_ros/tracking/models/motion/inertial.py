"""Motion by an IMU. The heading multiplies its levelled acceleration, so no yaw need be known.

    v' = v + h (Δv − R b dt) + e dt

b is the accelerometer's bias, and e the share of gravity that an error of tilt passes off as
acceleration. The gyro's bias drives e.
"""

from math import sqrt

import numpy as np

from csrukf_ros.tracking.admission.attitude import GRAVITY
from csrukf_ros.tracking.admission.inertial import Increment
from csrukf_ros.tracking.models.motion.step import Step
from csrukf_ros.tracking.models.state import TILT_STD
from csrukf_ros.tracking.poses import rotation

# Random walks of a consumer IMU on a moving robot, each a standard deviation after one second.
VELOCITY_WALK = 0.04  # m/s
TILT_WALK, SEARCHING_TILT_WALK = 0.02, 0.2  # m/s²
FORCE_BIAS_WALK, RATE_BIAS_WALK = 0.002, 1e-4  # m/s², rad/s


def accelerate(
    step: Step, increment: Increment, dt: float, frame: complex, gain: float, has_heading: bool
) -> None:
    """`frame` is the base's yaw in the frame that the heading turns. `gain` scales the noise."""
    at, transition, constant = step.at, step.transition, step.constant
    turned = frame * complex(*step.mean[at.heading].tolist())
    level = rotation(increment.last.roll, increment.last.pitch, 0.0)
    across = turned * (level[0] + 1j * level[1])
    to_global = np.array([across.real, across.imag, level[2]])[: at.dimensions]
    for block, span in ((at.velocity, dt), (at.position, dt * dt / 2)):
        transition[block, at.force_bias] = -span * to_global
        step.multiply(block, at.tilt, span)
    step.multiply(at.velocity, at.heading, frame * increment.velocity)
    step.multiply(at.position, at.heading, frame * increment.position)
    if at.dimensions == 3:
        constant[2], constant[at.velocity.stop - 1] = increment.climb, increment.climb_rate
    step.integrate_velocity(range(at.dimensions), dt, gain * VELOCITY_WALK * sqrt(dt))
    if has_heading:  # until then, a steady error of tilt would seem to say that the heading is zero
        step.multiply(at.tilt, at.heading, frame * increment.leaning)
        transition[at.tilt, at.rate_bias] = GRAVITY * dt * np.array([-across.imag, across.real])
    step.add_noise(at.tilt, (TILT_WALK if has_heading else SEARCHING_TILT_WALK) * sqrt(dt))
    step.add_noise(at.force_bias, FORCE_BIAS_WALK * sqrt(dt))
    step.add_noise(at.rate_bias, RATE_BIAS_WALK * sqrt(dt))


def forget_tilt(step: Step) -> None:
    """The accelerations were not used, so nothing is known of it when they are again."""
    step.transition[step.at.tilt, step.at.tilt] = 0.0
    step.add_noise(step.at.tilt, TILT_STD)
