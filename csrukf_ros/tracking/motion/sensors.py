"""The odometry and the IMU: their recent samples, and how far each can be believed."""

from cmath import rect
from math import hypot, nan, pi, remainder
from typing import NamedTuple

from csrukf_ros.tracking.admission.inertial import Increment, InertialTrack
from csrukf_ros.tracking.admission.odometry import OdometrySample, OdometryTrack
from csrukf_ros.tracking.estimate import Estimate
from csrukf_ros.tracking.events import Imu
from csrukf_ros.tracking.motion.dead_reckoning import DeadReckoning, Finding, Reckoning, Sighting
from csrukf_ros.tracking.motion.gyro_and_track import GyroAndTrack
from csrukf_ros.tracking.motion.gyro_and_wheels import GyroAndWheels
from csrukf_ros.tracking.motion.gyro_bias import GyroBias
from csrukf_ros.tracking.tally import Tally

CREEPING = 0.005  # m/s, under which the wheels stand still


class Learnt(NamedTuple):
    """What the filter has made of the sensors and the radio."""

    turn_gain: float  # the true turn over the wheels'
    gyro_bias: float  # rad/s about z
    range_noise: float  # m


class MotionSensors:
    """It outlives any one estimator, since a sensor's faults do."""

    def __init__(self, notes: Tally) -> None:
        self._notes = notes
        self.odometry, self.imu = OdometryTrack(notes), InertialTrack(notes)
        self.gyro_bias = GyroBias()
        self._with_wheels, self._with_track = GyroAndWheels(), GyroAndTrack()
        self._dead_reckoning = DeadReckoning()
        self._verdict = Finding()  # the last that favoured the gyro or the wheels
        self._last: OdometrySample | None = None  # at the last `check`
        self._wheel_yaw = self._gyro_yaw = 0.0  # not wrapped

    @property
    def trusts_gyro_over_wheels(self) -> bool:
        """Until it has agreed with them or with the ranges, its sign and scale are unproven."""
        return self._with_wheels.agree or self._verdict.favours_gyro

    @property
    def imu_fault(self) -> str:
        """Why the IMU is set aside, or empty."""
        if fault := self.imu.checks.fault or self._with_track.fault:
            return fault
        if not self._with_wheels.disagree or self._verdict.favours_gyro:
            return ""
        if ratio := self._with_wheels.ratio():
            return (
                f"the IMU's gyro reports {ratio:.2g} times the wheels' turns "
                "(check its sign and its full scale)"
            )
        if self._verdict.favours_wheels:
            return "the IMU's gyro does not follow the wheels' turns (it must give rates, in rad/s)"
        return (
            "the IMU's gyro and the wheels turn differently, and the ranges do not show which errs"
        )

    @property
    def wheels_miss_turns(self) -> bool:
        return self._with_wheels.disagree and self._verdict.favours_gyro

    def hear_imu(self, sample: Imu, latest: Estimate | None, has_several_tags: bool) -> None:
        if self.gyro_bias.hear(sample, latest, sees_turns=has_several_tags):
            self.imu.interrupt()
        self.imu.add(self.gyro_bias.taken_out(sample))

    def increment(self, start: int, end: int) -> Increment | None:
        """What the IMU felt, if it can be believed."""
        if self.imu.latest_stamp is None or self.imu_fault:
            return None
        return self.imu.between(start, end)

    def check(
        self, stamp: int, now: OdometrySample | None, mount: complex, seen: Sighting, learnt: Learnt
    ) -> bool:
        """Hold the sensors to one step's ranges. True if the odometry has been rescaled."""
        before, self._last = self._last, now
        if now is None:
            self._with_track.observe(stamp, seen.position, self.imu, learnt.gyro_bias)
            return False
        if before is None or before.run != now.run:
            self._dead_reckoning.interrupt()
            return False
        by_wheels = remainder(now.pose.yaw - before.pose.yaw, 2 * pi)
        by_gyro = self.imu.turn_between(before.stamp, now.stamp)
        self._wheel_yaw += by_wheels
        if by_gyro is not None:
            self._gyro_yaw += by_gyro
            self._with_wheels.hear(stamp, by_gyro, by_wheels, learnt.turn_gain)
        speed = hypot(now.velocity.forward, now.velocity.left)
        if speed < CREEPING:
            return False
        reckoning = Reckoning(
            stamp=stamp,
            base=complex(now.pose.x, now.pose.y),
            lever=mount * rect(1.0, now.pose.yaw),
            yaw=self._wheel_yaw,
            gyro_yaw=nan if by_gyro is None else self._gyro_yaw,
            speed=speed,
        )
        found = self._dead_reckoning.hear(reckoning, seen, learnt.range_noise)
        return found is not None and self._act_on(found)

    def _act_on(self, found: Finding) -> bool:
        if found.favours_gyro or found.favours_wheels:
            self._verdict = found
        if found.scale == found.turn_gain == 1.0:
            return False
        self.odometry.rescale(found.scale, found.turn_gain)
        self._notes.add("odometry_rescaled", "the ranges show that the odometry's scale is off")
        self._dead_reckoning, self._with_wheels, self._last = DeadReckoning(), GyroAndWheels(), None
        return True
