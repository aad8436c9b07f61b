"""The state's named blocks. Each link that is tracked appends its own offset and its bias."""

from math import sqrt

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.models.antenna import SWEEPING, UPRIGHT
from csrukf_ros.tracking.models.rig import Rig

START_SPEED_STD = 1.5  # m/s
UNKNOWN_HEADING_STD = sqrt(0.5)  # of the cosine and the sine of an angle that may be any
# Skid-steered robots report up to 1.5 times each turn. Unequal wheels curl a straight path by
# about 0.01 rad/m, and a cheap gyro drifts by a few mrad/s.
STEERING_STDS = 0.2, 0.01, 0.003
DELAY_STD = 0.3  # s: drivers that stamp on arrival, or average, lag by up to a second
OFFSET_STD = 0.3  # m: public recordings have common offsets from -0.30 to +0.37 m
ANCHOR_OFFSET_STD = 0.03  # m between anchors whose antenna delays were calibrated
SHARED_OFFSET_STD = 0.07  # m more with several tags; but in space it imitates the height
TAG_OFFSET_STD = 0.07  # m between tags
TURN_RATE_STD = 0.7  # rad/s
TILT_STD = 0.5  # m/s²: 3° of gravity
FORCE_BIAS_STD, RATE_BIAS_STD = 0.15, 0.01  # m/s² and rad/s, of a consumer IMU
SCALE_STD = 0.04  # one public recording is 7 % long


class Layout:
    """Slices into the state, and each entry's standard deviation before anything is known.

    `heading` is (c, s), where [[c, -s], [s, c]] turns the odometry's frame into the global one.
    An odometry step is then linear in the state, zero means "unknown", and its length is the
    wheels' scale. `steering` is the heading's error for each radian, metre and second reported.
    Without odometry, a rig that `follows_yaw` has the base's own yaw in `heading`. Blocks that a
    rig does not need are empty.
    """

    def __init__(self, learns_calibration: bool, dimensions: int, rig: Rig) -> None:
        self._stds: list[float] = []
        free, imu, tags = 1.0 if learns_calibration else 1e-5, rig.has_imu, len(rig.tags)
        self.dimensions, self.has_imu = dimensions, imu
        self.follows_yaw = imu or tags > 1  # even without odometry
        self.antenna = SWEEPING if dimensions == 3 or tags > 1 else UPRIGHT
        self.position = self._block(*[0.0] * dimensions)  # first, as the projection needs
        self.velocity = self._block(*[START_SPEED_STD] * dimensions)
        self.heading = self._block(UNKNOWN_HEADING_STD, UNKNOWN_HEADING_STD)
        self.turn_rate = self._block(*[TURN_RATE_STD] * self.follows_yaw)
        self.tilt = self._block(*[TILT_STD] * 2 * imu)
        self.force_bias = self._block(*[FORCE_BIAS_STD] * 2 * imu)
        self.rate_bias = self._block(*[RATE_BIAS_STD] * 2 * imu)
        self.steering = self._block(*(free * std for std in STEERING_STDS))
        self.vertical_bias = self._block(*[FORCE_BIAS_STD] * imu)
        self.turn_bias = self._block(*[RATE_BIAS_STD] * imu)
        self.delay = self._block(free * DELAY_STD).start
        self.offset = self._block(free * OFFSET_STD).start
        tag_offsets = self._block(*[free * TAG_OFFSET_STD] * tags * (tags > 1))
        self.scale = self._block(free * SCALE_STD).start
        self.tag_offsets = dict(
            zip(rig.tags, range(tag_offsets.start, tag_offsets.stop), strict=False)
        )
        self.anchor_offset_std = free * ANCHOR_OFFSET_STD
        self.shared_offset_std = free * SHARED_OFFSET_STD * (dimensions == 2)
        self.size = len(self._stds)
        self.plane, self.plane_velocity = slice(0, 2), slice(dimensions, dimensions + 2)
        self.motion, self.calibration = slice(0, self.delay), slice(self.steering.start, self.size)
        self.offsets, self.biases = slice(self.size, None, 2), slice(self.size + 1, None, 2)
        self.stds: Array = np.array(self._stds)
        self.identity: Array = np.eye(self.size)
        # From `motion` to x, y, z, roll, pitch, yaw and the velocity, as far as it never changes.
        self.to_published: Array = np.zeros((self.delay, 9))
        self.to_published[self.position, :dimensions] = np.eye(dimensions)
        self.to_published[self.velocity, 6 : 6 + dimensions] = np.eye(dimensions)

    def offset_of(self, slot: int) -> int:
        return self.size + 2 * slot

    def bias_of(self, slot: int) -> int:
        return self.size + 2 * slot + 1

    def _block(self, *stds: float) -> slice:
        self._stds += stds
        return slice(len(self._stds) - len(stds), len(self._stds))
