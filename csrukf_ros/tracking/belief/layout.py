"""The state's named blocks. Each tracked anchor appends its offset and its links' biases."""

from collections.abc import Sequence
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
    radios has the deviations of `delay`, `offset` and `scale`. `sensors` has a block for each
    `Sensor`, which that draws itself.
    """

    def __init__(
        self,
        learns_calibration: bool,
        dimensions: int,
        rig: Rig,
        sensor_entries: Sequence[int] = (),
    ) -> None:
        self._stds: list[float] = []
        self.dimensions, self.has_height = dimensions, dimensions == 3
        self.has_imu, self.has_several_tags = rig.has_imu, len(rig.tags) > 1
        self.follows_yaw = self.has_imu or self.has_several_tags  # even without odometry
        self.tags = {name: index for index, name in enumerate(rig.tags)}
        steering_stds, tag_std = STEERING_STDS, TAG_OFFSET_STD
        if not learns_calibration:
            steering_stds, tag_std = (0.0, 0.0, 0.0), 0.0

        self.position = self._block([0.0] * dimensions)  # first, as the projection needs
        self.velocity = self._block([START_SPEED_STD] * dimensions)
        self.heading = self._block([UNKNOWN_HEADING_STD] * 2)
        self.turn_rate = self._block([TURN_RATE_STD], only_if=self.follows_yaw)
        self.tilt = self._block([TILT_STD] * 2, only_if=self.has_imu)
        self.force_bias = self._block([FORCE_BIAS_STD] * 2, only_if=self.has_imu)
        self.rate_bias = self._block([RATE_BIAS_STD] * 2, only_if=self.has_imu)
        self.steering = self._block(steering_stds)
        self.vertical_bias = self._block([FORCE_BIAS_STD], only_if=self.has_imu)
        self.gyro = self._block([RATE_BIAS_STD, GYRO_SCALE_STD], only_if=self.has_imu)
        self.delay = self._block([0.0]).start
        self.offset = self._block([0.0]).start
        self.scale = self._block([0.0]).start
        self.tag_offsets = self._block([tag_std] * len(self.tags), only_if=self.has_several_tags)
        self.sensors = [self._block([0.0] * count) for count in sensor_entries]
        self.size = len(self._stds)
        self.plane, self.plane_velocity = slice(0, 2), slice(dimensions, dimensions + 2)
        self.motion = slice(0, self.delay)
        self.stds: Array = np.array(self._stds)
        # From `motion` to x, y, z, roll, pitch, yaw and the velocity, as far as it never changes.
        self.to_published: Array = np.zeros((self.delay, PUBLISHED))
        self.to_published[self.position, :dimensions] = np.eye(dimensions)
        self.to_published[self.velocity, VELOCITY : VELOCITY + dimensions] = np.eye(dimensions)

    def offset_of(self, link: Any) -> Any:
        """Of a link's number, or an array of them. See `Roster`.

        After the blocks, each anchor has its offset and then a bias for each tag: with two tags,
        offset, link 0, link 1, offset, link 2, link 3, and so on.
        """
        return self.size + link // len(self.tags) * (len(self.tags) + 1)

    def bias_of(self, link: Any) -> Any:
        return self.size + link + link // len(self.tags) + 1

    def _block(self, stds: Sequence[float], only_if: bool = True) -> slice:
        start = len(self._stds)
        if only_if:
            self._stds += stds
        return slice(start, len(self._stds))


def vector(mean: Array, block: slice) -> Any:
    """A block's first two entries as a complex number, for each row of means."""
    return mean[..., block.start] + 1j * mean[..., block.start + 1]
