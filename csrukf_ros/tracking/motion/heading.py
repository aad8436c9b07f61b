"""The heading, when wheels do not steer it. It is linear in the state only as (cos, sin).

`frame_turn` is how far the base has turned in the frame that the heading multiplies: the
odometry's, or without any, its own.
"""

from math import sqrt

import numpy as np

from csrukf_ros.filtering import stacked
from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.tracking.admission.inertial import Increment
from csrukf_ros.tracking.belief.bank import Bank
from csrukf_ros.tracking.belief.layout import TURN_RATE_STD, Layout
from csrukf_ros.tracking.motion.inertial import RATE_BIAS_WALK
from csrukf_ros.tracking.motion.modes import Mode
from csrukf_ros.tracking.motion.step import Step

GYRO_PER_SECOND, GYRO_PER_RADIAN = 0.003, 0.01  # rad, as random walks
TURN_MEMORY = 2.0  # s for which a robot keeps its rate of turn
STRETCH = 0.005  # of the heading's length after one second
GYRO_RATE_STD = 0.07  # rad/s by which the turn may go on otherwise, beside half of itself
WIDE_ARC = 0.35  # rad², the variance of a heading whose doubt is no longer along its tangent
WIDEST_VEER = 2.0  # rad, which leaves little of a heading
CARRIED = 0.8  # m without the wheels, after which the robot has turned by a radian or so
FAR = 2.0  # times that, after which nothing is left of the heading
LENGTH_STD = 0.03  # with wheels, the length is their scale


def turn_by_gyro(step: Step, increment: Increment, dt: float, frame_turn: float) -> None:
    layout, rate = step.layout, increment.last.turn_rate
    jacobian = np.array([-dt, increment.turn])  # in the bias and the scale
    angle = increment.turn - frame_turn + step.mean[..., layout.gyro] @ jacobian
    veer = sqrt(GYRO_PER_SECOND**2 * dt + GYRO_PER_RADIAN**2 * abs(increment.turn))
    step.turn_heading(angle, layout.gyro, jacobian, veer, STRETCH * sqrt(dt))
    step.add_noise(layout.gyro.start, RATE_BIAS_WALK * sqrt(dt))
    # So that it goes on turning if the IMU stops, or is clipped at some share of the true rate.
    step.set_factor(layout.turn_rate, layout.turn_rate, 0.0)
    step.set_constant(layout.turn_rate, rate)
    step.add_noise(layout.turn_rate, GYRO_RATE_STD + abs(rate) / 2)


def turn_freely(step: Step, dt: float, frame_turn: float, mode: Mode) -> None:
    """At a rate that is kept for a while."""
    rate, kept = step.layout.turn_rate, np.exp(-dt / TURN_MEMORY)
    span = TURN_MEMORY * (1 - kept)
    agility = np.where(mode.braking, mode.acceleration, 1.0)
    change = agility * TURN_RATE_STD * sqrt(1 - kept * kept)
    angle = span * step.mean[..., rate.start] - frame_turn
    veer = change * min(dt / 2, sqrt(dt * TURN_MEMORY))
    step.turn_heading(angle, rate, np.array([span]), veer, STRETCH * sqrt(dt))
    step.set_factor(rate.start, rate.start, kept * np.exp(-dt * mode.braking))
    step.add_noise(rate, change)


def veer(bank: Bank, layout: Layout, stds: Array | float) -> None:
    """Turn the headings by unknown angles."""
    step = Step(layout, bank.mean)
    step.turn_heading(0.0, slice(0), np.zeros(0), stds, 0.0)
    step.apply_to(bank)


def turn_when_carried(metres: Array | float) -> Array:
    """A standard deviation in radians. A short way is a slip, which hardly turns the robot."""
    return np.asarray(np.minimum(metres / CARRIED, FAR) ** 3)


def revise_heading(bank: Bank, layout: Layout, carried: Array) -> None:
    """`carried` is how far each position has gone without the wheels."""
    # A wide doubt is an arc, and its tangent would rule out the far side.
    arc = stacked.variances(bank.sqrt_covariance[..., layout.heading]).sum(axis=-1)
    arc *= (bank.mean[..., layout.heading] ** 2).sum(axis=-1)
    veer(bank, layout, turn_when_carried(carried) + np.minimum((arc / WIDE_ARC) ** 2, WIDEST_VEER))
    _hold_length(bank, layout)


def _hold_length(bank: Bank, layout: Layout) -> None:
    """The length is one, but only a known direction says along which line that holds.

    It adds just the precision that is missing, so it can be repeated.
    """
    heading, root = bank.mean[..., layout.heading], bank.sqrt_covariance[..., layout.heading]
    length = np.hypot.reduce(heading, axis=-1, keepdims=True) + TINY
    along = root @ (heading / length)[..., None]
    variance = stacked.variances(along) + TINY
    angular = (stacked.variances(root).sum(axis=-1, keepdims=True) - variance) / length**2
    missing = np.maximum(1 / (LENGTH_STD**2 + (2 * angular) ** 2) - 1 / variance, TINY)
    bank.update(along, 1 - length, 1 / np.sqrt(missing))
