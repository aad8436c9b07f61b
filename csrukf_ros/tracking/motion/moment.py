"""What the sensors of motion said: at one time, and between two."""

from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.admission.inertial import Increment, InertialSample
from csrukf_ros.tracking.admission.odometry import OdometrySample


class Lag(NamedTuple):
    """The tag when the ranges were taken, `delay` ago: its place from here, and its velocity.

    Both are by odometry, in its frame.
    """

    delay: float = 0.0
    back: complex = 0j
    velocity: complex = 0j


class Arms(NamedTuple):
    """By tag, from the state's point."""

    levers: Array = np.zeros(0)  # x + iy, for the heading to turn
    rises: Array = np.zeros(0)  # in the plane, the tag's own z


class Moment(NamedTuple):
    stamp: int
    odometry: OdometrySample | None
    is_driven: bool = False  # the wheels led here
    inertial: InertialSample | None = None  # if the IMU did
    turn_rate: float = 0.0
    lag: Lag = Lag()
    arms: Arms = Arms()
    gyro_doubt: float = 0.0  # of `GyroBias`, as the filter has allowed for it

    @property
    def frame_yaw(self) -> float:
        """The base's, in the frame that the heading turns."""
        return self.odometry.pose.yaw if self.odometry else 0.0

    @property
    def tilt(self) -> tuple[float, float]:
        """Roll and pitch, as measured."""
        if self.inertial:
            return self.inertial.roll, self.inertial.pitch
        if self.odometry:
            return self.odometry.level.roll, self.odometry.level.pitch
        return 0.0, 0.0


class Interval(NamedTuple):
    """From the moment `last` to one of which only the sensors' samples are known yet."""

    last: Moment
    now: Moment
    seconds: float
    wheels: tuple[OdometrySample, OdometrySample] | None  # at both ends, if they led through it
    increment: Increment | None  # if the IMU did

    @property
    def is_bridged(self) -> bool:
        """Whether the odometry had a gap in it."""
        return self.wheels is not None and self.wheels[0].run != self.wheels[1].run
