"""The heading, when wheels do not steer it: by a gyro, or at a steady rate.

`frame_turn` is how far the base has turned in the frame that the heading multiplies: the
odometry's, or without any, its own.
"""

from cmath import rect
from math import exp, sqrt

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.admission.inertial import Increment
from csrukf_ros.tracking.models.motion.inertial import RATE_BIAS_WALK
from csrukf_ros.tracking.models.motion.step import Step
from csrukf_ros.tracking.models.state import TURN_RATE_STD

GYRO_PER_SECOND, GYRO_PER_RADIAN = 0.003, 0.01  # rad, as random walks
TURN_MEMORY = 2.0  # s for which a robot keeps its rate of turn
UNSEEN_TURN = 0.3  # after one second, of each entry of a heading that is not known
RESTING_TURN = 0.005  # rad after one second
STRETCH = 0.005  # of the heading's length after one second


def by_gyro(step: Step, increment: Increment, dt: float, frame_turn: float) -> None:
    at = step.at
    veer = sqrt(GYRO_PER_SECOND**2 * dt + GYRO_PER_RADIAN**2 * abs(increment.turn))
    _turn(step, increment.turn - frame_turn, at.turn_bias, np.array([-dt]), veer, dt)
    step.add_noise(at.turn_bias, RATE_BIAS_WALK * sqrt(dt))
    # So that it goes on turning if the IMU stops, or is clipped at some share of the true rate.
    step.transition[at.turn_rate, at.turn_rate] = 0.0
    step.constant[at.turn_rate] = increment.last.turn_rate
    step.add_noise(at.turn_rate, 0.1 * TURN_RATE_STD + 0.5 * abs(increment.last.turn_rate))


def freely(step: Step, dt: float, frame_turn: float, has_heading: bool, is_resting: bool) -> None:
    at, kept = step.at, 0.0 if is_resting else exp(-dt / TURN_MEMORY)
    span = 0.0 if is_resting else TURN_MEMORY * (1 - kept)
    change = 0.0 if is_resting else TURN_RATE_STD * sqrt(1 - kept * kept)
    veer = RESTING_TURN * sqrt(dt) + change * min(dt / 2, sqrt(dt * TURN_MEMORY))
    _turn(step, -frame_turn, at.turn_rate, np.array([span]), veer, dt)
    step.transition[at.turn_rate, at.turn_rate] = kept
    step.add_noise(at.turn_rate, change + RESTING_TURN)
    if not (has_heading or is_resting):
        step.add_noise(at.heading, UNSEEN_TURN * sqrt(min(dt, 4.0)))


def _turn(step: Step, known: float, block: slice, slopes: Array, veer: float, dt: float) -> None:
    """By `known`, and by `slopes` times a block of the state."""
    explained = float(slopes.dot(step.mean[block]))
    across = step.turn_heading(rect(1.0, known + explained), block, slopes, explained)
    step.add_heading_noise(across, veer, STRETCH * sqrt(dt))
