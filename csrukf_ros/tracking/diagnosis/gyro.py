"""Whether the gyro can be believed."""

from collections.abc import Callable

from csrukf_ros.tracking.admission.inertial import InertialTrack
from csrukf_ros.tracking.diagnosis.gyro_and_track import GyroAndTrack
from csrukf_ros.tracking.diagnosis.gyro_and_wheels import GyroAndWheels
from csrukf_ros.tracking.estimate import Estimate
from csrukf_ros.tracking.events import Imu


class GyroWatch:
    """It gives its verdicts to the IMU's checks. `learnt` asks the tracker for its figures."""

    def __init__(self, imu: InertialTrack, learnt: Callable[[], dict[str, float]]) -> None:
        self._imu, self._learnt = imu, learnt
        self._by_wheels, self._by_track = GyroAndWheels(), GyroAndTrack()

    def hear(self, sample: Imu) -> None:
        if not self._imu.checks.own_fault:
            self._by_wheels.hear(sample)

    def observe(self, estimate: Estimate) -> None:
        if self._imu.latest_stamp is None:
            return
        checks = self._imu.checks
        if self._by_wheels.is_vote_due(estimate):
            self._by_wheels.vote(estimate.stamp, self._learnt().get("turn_gain", 1.0))
            checks.agrees_with_wheels = self._by_wheels.agree
        self._by_track.observe(estimate, self._imu)
        checks.gyro_fault = self._by_wheels.fault or self._by_track.fault
