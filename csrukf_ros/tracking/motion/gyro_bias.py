"""The bias of a gyro that was never calibrated, from the robot's first rest."""

import numpy as np

from csrukf_ros.tracking.admission.attitude import Vector
from csrukf_ros.tracking.belief.layout import RATE_BIAS_STD
from csrukf_ros.tracking.estimate import Estimate
from csrukf_ros.tracking.events import SECOND, Imu

REST = 1.5  # s
LARGEST_BIAS = 0.35  # rad/s: an MPU-6050's data sheet allows 20°/s
SLOWEST_TURN = 0.12  # rad/s, at which robots turn on the spot
LEAST_BIAS = 2 * RATE_BIAS_STD  # the filter learns a smaller one by itself
# Standard deviations at rest: of the forces and rates, in m/s² and rad/s; of the pose by the
# wheels, in m and rad; and of the position by the ranges.
FORCE_STILL, RATE_STILL, WHEELS_STILL, TRACK_STILL = 0.15, 0.01, 0.003, 0.05


class GyroBias:
    """`rates` are taken out of every sample. `doubt` is what the filter must allow for, in rad/s.

    Only wheels can show that the robot does not turn on the spot. Without them, a rate about z
    that may as well be a turn is left to the filter. One that is taken out is measured again at
    later rests, since a turn ends and a bias does not.
    """

    def __init__(self) -> None:
        self.rates = 0.0, 0.0, 0.0
        self.doubt = 0.0
        self._is_settled = False
        self._heard: list[tuple[Imu, Estimate]] = []

    def hear(self, imu: Imu, latest: Estimate | None, sees_turns: bool) -> bool:
        """Whether `rates` have just changed. With several tags, the filter `sees_turns` at rest."""
        if self._is_settled or latest is None:
            return False
        at_rest, before = self._mean_at_rest(imu, latest), self.rates
        if at_rest is None:
            return False
        if any(before):
            self._measure_again(at_rest[2])
        elif max(map(abs, at_rest)) <= LEAST_BIAS:
            self._is_settled = True
        else:
            self._measure(at_rest, latest.odometry is not None, sees_turns)
        return self.rates != before

    def _measure(self, at_rest: Vector, has_wheels: bool, sees_turns: bool) -> None:
        x, y, z = at_rest
        may_be_turn = sees_turns or abs(z) > max(SLOWEST_TURN, 2 * abs(x), 2 * abs(y))
        if may_be_turn and not has_wheels:
            self.doubt, z = abs(z), 0.0
        self.rates, self._is_settled = (x, y, z), has_wheels or may_be_turn

    def _measure_again(self, rate: float) -> None:
        x, y, z = self.rates
        if abs(rate) < abs(z) - LEAST_BIAS:
            self.rates, self.doubt = (x, y, rate), abs(rate - z)

    def _mean_at_rest(self, imu: Imu, latest: Estimate) -> Vector | None:
        """The rates, at the end of each span in which nothing seemed to move."""
        self._heard.append((imu, latest))
        if abs(imu.stamp - self._heard[0][0].stamp) < REST * SECOND:
            return None
        heard, self._heard = self._heard, []
        x, y, z = np.mean([(each.gx, each.gy, each.gz) for each, _ in heard], axis=0).tolist()
        is_steady = np.std([_readings(*each) for each in heard], axis=0).max() < 1
        return (x, y, z) if is_steady and max(abs(x), abs(y), abs(z)) < LARGEST_BIAS else None

    def taken_out(self, imu: Imu) -> Imu:
        x, y, z = self.rates
        return imu._replace(gx=imu.gx - x, gy=imu.gy - y, gz=imu.gz - z)


def _readings(imu: Imu, estimate: Estimate) -> list[float]:
    """Each in units of how much it may vary at rest."""
    readings = [force / FORCE_STILL for force in (imu.ax, imu.ay, imu.az)]
    readings += [rate / RATE_STILL for rate in (imu.gx, imu.gy, imu.gz)]
    if estimate.odometry:
        return readings + [each / WHEELS_STILL for each in estimate.odometry]
    return [*readings, estimate.x / TRACK_STILL, estimate.y / TRACK_STILL, 0.0]
