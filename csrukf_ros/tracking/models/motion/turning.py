"""The heading, when wheels do not steer it: by a gyro, or at a steady rate.

`frame_turn` is how far the base has turned in the frame that the heading multiplies: the
odometry's, or without any, its own.
"""

from math import sqrt

import numpy as np

from csrukf_ros.tracking.admission.inertial import Increment
from csrukf_ros.tracking.models.motion.inertial import RATE_BIAS_WALK
from csrukf_ros.tracking.models.motion.modes import Mode
from csrukf_ros.tracking.models.motion.step import Step
from csrukf_ros.tracking.models.state import TURN_RATE_STD

GYRO_PER_SECOND, GYRO_PER_RADIAN = 0.003, 0.01  # rad, as random walks
TURN_MEMORY = 2.0  # s for which a robot keeps its rate of turn
STRETCH = 0.005  # of the heading's length after one second


def by_gyro(step: Step, increment: Increment, dt: float, frame_turn: float) -> None:
    at, rate = step.at, increment.last.turn_rate
    slopes = np.array([-dt, increment.turn])
    angle = increment.turn - frame_turn + step.mean[:, at.gyro].dot(slopes)
    veer = sqrt(GYRO_PER_SECOND**2 * dt + GYRO_PER_RADIAN**2 * abs(increment.turn))
    step.turn_heading(angle, at.gyro, slopes, veer + 0 * angle, STRETCH * sqrt(dt))
    step.new_noise()[:, at.gyro.start] = RATE_BIAS_WALK * sqrt(dt)
    # So that it goes on turning if the IMU stops, or is clipped at some share of the true rate.
    step.transition[:, at.turn_rate, at.turn_rate] = 0.0
    step.constant[:, at.turn_rate] = rate
    step.add_noise(at.turn_rate, (0.2 * TURN_RATE_STD + abs(rate)) / 2)


def freely(step: Step, dt: float, frame_turn: float, mode: Mode) -> None:
    at, kept = step.at, np.exp(-dt / TURN_MEMORY)
    span = TURN_MEMORY * (1 - kept)
    agility = np.where(mode.braking, mode.acceleration, 1.0)
    change = agility * TURN_RATE_STD * sqrt(1 - kept * kept)
    angle = span * step.mean[:, at.turn_rate.start] - frame_turn
    veer = change * min(dt / 2, sqrt(dt * TURN_MEMORY))
    step.turn_heading(angle, at.turn_rate, np.array([span]), veer, STRETCH * sqrt(dt))
    step.transition[:, at.turn_rate.start, at.turn_rate.start] = kept * np.exp(-dt * mode.braking)
    step.add_noise(at.turn_rate, change)
