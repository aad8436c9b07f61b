"""Motion by an IMU. It is linear in the state, so no yaw need be known.

    v' = v + h Δv + (e − b) dt
    e' = e + h × leaning + i g w dt

e is the share of gravity that an error of tilt passes off as acceleration. b and w are the level
parts of the accelerometer's and the gyro's biases, kept in the global frame and turned with the
base.
"""

from cmath import rect
from math import sqrt

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.admission.attitude import GRAVITY
from csrukf_ros.tracking.admission.inertial import Increment
from csrukf_ros.tracking.estimate import Z
from csrukf_ros.tracking.motion.step import Step

# Random walks of a consumer IMU on a moving robot, each a standard deviation after one second.
VELOCITY_WALK, TILT_WALK = 0.012, 0.005  # m/s and m/s²
FORCE_BIAS_WALK, RATE_BIAS_WALK = 0.002, 1e-4  # m/s², rad/s


def accelerate(step: Step, increment: Increment, dt: float, frame: complex, gain: Array) -> None:
    """`frame` is the base's yaw in the frame that the heading turns. `gain` scales the noise."""
    layout, halfway = step.layout, rect(1.0, increment.turn / 2)
    for block, span in ((layout.velocity, dt), (layout.position, dt * dt / 2)):
        step.multiply(block, layout.tilt, span)
        step.multiply(block, layout.force_bias, -span * halfway)
        if layout.has_height:
            step.set_factor(block.start + Z, layout.vertical_bias, -span)
    step.multiply(layout.velocity, layout.heading, frame * increment.velocity)
    step.multiply(layout.position, layout.heading, frame * increment.position)
    if layout.has_height:
        step.set_constant(Z, increment.climb)
        step.set_constant(layout.velocity.start + Z, increment.climb_rate)
    change = np.hypot(gain * VELOCITY_WALK * sqrt(dt), increment.missed)
    step.integrate_velocity(range(layout.dimensions), dt, 1.0, change)
    step.multiply(layout.tilt, layout.heading, frame * increment.leaning)
    step.multiply(layout.tilt, layout.rate_bias, 1j * GRAVITY * dt * halfway)
    step.add_noise(layout.tilt, TILT_WALK * np.sqrt(gain * dt))
    for block, walk in ((layout.force_bias, FORCE_BIAS_WALK), (layout.rate_bias, RATE_BIAS_WALK)):
        step.multiply(block, block, halfway * halfway)
        step.add_noise(block, walk * sqrt(dt))
    step.add_noise(layout.vertical_bias, FORCE_BIAS_WALK * sqrt(dt))


def forget(step: Step) -> None:
    """The accelerations were not used, so nothing is known of their errors when they are again."""
    layout = step.layout
    for block in (layout.tilt, layout.force_bias, layout.rate_bias):
        step.set_factor(block, block, 0.0)
        step.add_noise(block, layout.stds[block.start])
