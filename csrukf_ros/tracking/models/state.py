"""The state's named blocks. Each tracked anchor appends its offset and its links' biases."""

from math import sqrt
from typing import Any

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimate import PUBLISHED, VELOCITY
from csrukf_ros.tracking.models.rig import Rig

START_SPEED_STD = 1.5  # m/s
UNKNOWN_HEADING_STD = sqrt(1 / 2)  # of the cosine and the sine of an angle that may be any
# Skid-steered robots report up to 1.5 times each turn. Unequal wheels curl a straight path by
# up to 0.01 rad/m, and a cheap gyro drifts by up to 3 mrad/s.
STEERING_STDS = 0.2, 0.006, 0.0015
TAG_OFFSET_STD = 0.07  # m between tags
TURN_RATE_STD = 0.7  # rad/s
TILT_STD = 0.5  # m/s²: 3° of gravity
FORCE_BIAS_STD, RATE_BIAS_STD = 0.15, 0.01  # m/s² and rad/s, of a consumer IMU
GYRO_SCALE_STD = 0.03  # the tolerance of an MPU-6050


class Layout:
    """Slices into the state, and each entry's standard deviation before anything is known.

    `heading` is (c, s), where [[c, -s], [s, c]] turns the odometry's frame into the global one.
    An odometry step is then linear in the state, zero means "unknown", and its length is the
    wheels' scale. `steering` is the heading's error for each radian, metre and second reported.
    `gyro` is the bias about z, and the scale's error. Without odometry, a rig that `follows_yaw`
    has the base's own yaw in `heading`. Blocks that a rig does not need are empty. The table of
    radios has the deviations of `delay`, `offset` and `scale`.
    """

    def __init__(self, learns_calibration: bool, dimensions: int, rig: Rig) -> None:
        self._stds: list[float] = []
        free, imu, tags = float(learns_calibration), rig.has_imu, len(rig.tags)
        self.dimensions, self.has_imu = dimensions, imu
        self.has_height = dimensions == 3
        self.follows_yaw = imu or tags > 1  # even without odometry
        self.tags = {name: index for index, name in enumerate(rig.tags)}
        self.position = self._block(*[0.0] * dimensions)  # first, as the projection needs
        self.velocity = self._block(*[START_SPEED_STD] * dimensions)
        self.heading = self._block(UNKNOWN_HEADING_STD, UNKNOWN_HEADING_STD)
        self.turn_rate = self._block(*[TURN_RATE_STD] * self.follows_yaw)
        self.tilt = self._block(*[TILT_STD] * 2 * imu)
        self.force_bias = self._block(*[FORCE_BIAS_STD] * 2 * imu)
        self.rate_bias = self._block(*[RATE_BIAS_STD] * 2 * imu)
        self.steering = self._block(*(free * std for std in STEERING_STDS))
        self.vertical_bias = self._block(*[FORCE_BIAS_STD] * imu)
        self.gyro = self._block(*[RATE_BIAS_STD, GYRO_SCALE_STD] * imu)
        self.delay = self._block(0.0).start
        self.offset = self._block(0.0).start
        self.scale = self._block(0.0).start
        self.tag_offsets = self._block(*[free * TAG_OFFSET_STD] * tags * (tags > 1))
        self.size = len(self._stds)
        self.plane, self.plane_velocity = slice(0, 2), slice(dimensions, dimensions + 2)
        self.motion = slice(0, self.delay)
        self.stds: Array = np.array(self._stds)
        # From `motion` to x, y, z, roll, pitch, yaw and the velocity, as far as it never changes.
        self.to_published: Array = np.zeros((self.delay, PUBLISHED))
        self.to_published[self.position, :dimensions] = np.eye(dimensions)
        self.to_published[self.velocity, VELOCITY : VELOCITY + dimensions] = np.eye(dimensions)

    def offset_of(self, link: Any) -> Any:
        """Of a link's number, or an array of them. See `Roster`."""
        return self.size + link // len(self.tags) * (len(self.tags) + 1)

    def bias_of(self, link: Any) -> Any:
        return self.size + link + link // len(self.tags) + 1

    def _block(self, *stds: float) -> slice:
        self._stds += stds
        return slice(len(self._stds) - len(stds), len(self._stds))


def vector(mean: Array, block: slice) -> Any:
    """A block's first two entries as a complex number, for each row of means."""
    return mean[..., block.start] + 1j * mean[..., block.start + 1]
