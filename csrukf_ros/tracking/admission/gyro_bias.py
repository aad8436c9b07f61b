"""Takes out the bias of a gyro that was never calibrated, once the robot has rested."""

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimate import Estimate
from csrukf_ros.tracking.events import SECOND, Imu
from csrukf_ros.tracking.models.state import FORCE_BIAS_STD, RATE_BIAS_STD

REST = 1.5  # s
LARGEST_BIAS = 0.35  # rad/s: an MPU-6050's data sheet allows 20°/s
# Standard deviations of a resting robot's pose: by its wheels, in m and rad, and by its ranges.
WHEELS_STILL, TRACK_STILL = 0.003, 0.05


class GyroBias:
    """Only the first rest counts: after it the filter follows what is left of the bias."""

    def __init__(self) -> None:
        self.rates = 0.0, 0.0, 0.0
        self._is_known = False
        self._heard: list[tuple[Imu, Estimate]] = []

    def hear(self, imu: Imu, latest: Estimate | None) -> bool:
        """Whether a bias has just been found that is more than the filter could learn."""
        if self._is_known or latest is None:
            return False
        self._heard.append((imu, latest))
        if abs(imu.stamp - self._heard[0][0].stamp) < REST * SECOND:
            return False
        heard, self._heard = self._heard, []
        bias = np.mean([(each.gx, each.gy, each.gz) for each, _ in heard], axis=0)
        is_steady = np.std([_readings(*each) for each in heard], axis=0).max() < 1
        self._is_known = bool(is_steady and np.abs(bias).max() < LARGEST_BIAS)
        if self._is_known and np.abs(bias).max() > 2 * RATE_BIAS_STD:
            self.rates = tuple(bias.tolist())
        return any(self.rates)

    def taken_out(self, imu: Imu) -> Imu:
        x, y, z = self.rates
        return imu._replace(gx=imu.gx - x, gy=imu.gy - y, gz=imu.gz - z)


def _readings(imu: Imu, estimate: Estimate) -> Array:
    """Each in units of how much it may vary at rest."""
    forces = np.divide((imu.ax, imu.ay, imu.az), FORCE_BIAS_STD)
    rates = np.divide((imu.gx, imu.gy, imu.gz), RATE_BIAS_STD)
    if estimate.odometry:
        return np.hstack([forces, rates, np.divide(estimate.odometry, WHEELS_STILL)])
    return np.hstack([forces, rates, np.divide((estimate.x, estimate.y, 0.0), TRACK_STILL)])
