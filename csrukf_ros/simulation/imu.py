"""What a consumer IMU at the base's origin reads."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from csrukf_ros.tracking.admission.attitude import GRAVITY
from csrukf_ros.tracking.events import Imu
from csrukf_ros.tracking.spatial import Pose3D


@dataclass(frozen=True)
class ImuErrors:
    """Standard deviations on each axis, in m/s² and rad/s."""

    force_noise: float = 0.05
    rate_noise: float = 0.003
    force_bias: float = 0.1
    rate_bias: float = 0.005


class SimulatedImu:
    def __init__(self, errors: ImuErrors, dt: float, seed: int) -> None:
        self._dt = dt
        self._random = np.random.default_rng(seed)
        self._noises = np.repeat([errors.force_noise, errors.rate_noise], 3)
        self.biases = self._random.normal(0, np.repeat([errors.force_bias, errors.rate_bias], 3))
        self._poses: deque[Pose3D] = deque(maxlen=3)

    def read(self, stamp: int, pose: Pose3D) -> Imu | None:
        """From the last three poses, and so a step late, as a real one's filter makes it."""
        self._poses.append(pose)
        if len(self._poses) < 3:
            return None
        first, middle, last = self._poses
        acceleration = (first.at - 2 * middle.at + last.at) / self._dt**2 + (0.0, 0.0, GRAVITY)
        step = middle.turn.T @ last.turn
        rates = (step - step.T)[[2, 0, 1], [1, 2, 0]] / (2 * self._dt)
        true = np.concatenate([middle.turn.T @ acceleration, rates])
        ax, ay, az, gx, gy, gz = (true + self._random.normal(self.biases, self._noises)).tolist()
        return Imu(stamp, ax, ay, az, gx, gy, gz, stamp)
