"""The state's named blocks. Each link that is tracked appends its own offset and its bias."""

from math import sqrt

import numpy as np

from csrukf_ros.filtering.square_root import Array

START_SPEED_STD = 1.5  # m/s
UNKNOWN_HEADING_STD = sqrt(0.5)  # of the cosine and the sine of an angle that may be any
# Skid-steered robots report up to 1.5 times each turn. Unequal wheels curl a straight path by
# about 0.01 rad/m, and a cheap gyro drifts by a few mrad/s.
STEERING_STDS = 0.2, 0.01, 0.003
DELAY_STD = 0.3  # s: drivers that stamp on arrival, or average, lag by up to a second
OFFSET_STD = 0.3  # m: public recordings have common offsets from -0.30 to +0.37 m
ANCHOR_OFFSET_STD = 0.03  # m between anchors whose antenna delays were calibrated
SCALE_STD = 0.04  # one public recording is 7 % long


class Layout:
    """Slices into the state, and each entry's standard deviation before anything is known.

    `heading` is (c, s), where [[c, -s], [s, c]] turns the odometry's frame into the global one.
    An odometry step is then linear in the state, zero means "unknown", and its length is the
    wheels' scale. `steering` is the heading's error for each radian, metre and second reported.
    """

    def __init__(self, learns_calibration: bool) -> None:
        self._stds: list[float] = []
        free = 1.0 if learns_calibration else 1e-5
        self.position = self._block(0.0, 0.0)  # of the tag; first, as the projection needs
        self.velocity = self._block(START_SPEED_STD, START_SPEED_STD)
        self.heading = self._block(UNKNOWN_HEADING_STD, UNKNOWN_HEADING_STD)
        self.steering = self._block(*(free * std for std in STEERING_STDS))
        self.delay = self._block(free * DELAY_STD).start
        self.offset = self._block(free * OFFSET_STD).start
        self.scale = self._block(free * SCALE_STD).start
        self.anchor_offset_std = free * ANCHOR_OFFSET_STD
        self.size = len(self._stds)
        self.calibration = slice(self.steering.start, self.size)
        self.offsets, self.biases = slice(self.size, None, 2), slice(self.size + 1, None, 2)
        self.stds: Array = np.array(self._stds)
        self.identity: Array = np.eye(self.size)

    def offset_of(self, slot: int) -> int:
        return self.size + 2 * slot

    def bias_of(self, slot: int) -> int:
        return self.size + 2 * slot + 1

    def _block(self, *stds: float) -> slice:
        self._stds += stds
        return slice(len(self._stds) - len(stds), len(self._stds))
