"""A belief, with the time and the odometry sample that it belongs to."""

from math import cos, sin
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.csrukf import Belief
from csrukf_ros.tracking import prediction
from csrukf_ros.tracking.estimate import Pose
from csrukf_ros.tracking.events import SECOND, InitialPose, TagMount
from csrukf_ros.tracking.fix import Fix
from csrukf_ros.tracking.odometry import OdometrySample, compose

# nav2's simple commander sends zero covariance, whether or not its pose is right.
MIN_GUESS_STD, MIN_GUESS_YAW_STD = 0.3, 0.15
HEADING_KEPT = 0.2  # a carried robot may have been turned: the old heading is only a hint
WHEEL_SCALE_STD = 0.05


class Track(NamedTuple):
    stamp: int
    belief: Belief
    odometry: OdometrySample | None

    @staticmethod
    def from_fix(
        stamp: int, fix: Fix, odometry: OdometrySample | None, old: "Track | None"
    ) -> "Track":
        heading = np.zeros(2)
        if old:
            heading = old.belief.state[4:]
            heading = HEADING_KEPT * heading / max(float(np.hypot(*heading)), 1.0)
        rows = np.eye(2) * prediction.UNKNOWN_HEADING_STD
        belief = prediction.start(fix.position, 2 * fix.covariance, heading, rows)
        return Track(stamp, belief, odometry)

    @staticmethod
    def from_guess(
        stamp: int, guess: InitialPose, odometry: OdometrySample | None, mount: TagMount
    ) -> "Track":
        tag = compose(Pose(guess.x, guess.y, guess.yaw), Pose(*mount, 0.0))
        turn = guess.yaw - (odometry.pose.yaw if odometry else 0.0)
        c, s = cos(turn), sin(turn)
        across = min(max(guess.yaw_std, MIN_GUESS_YAW_STD), 1.0)
        along = max(WHEEL_SCALE_STD, across * across)
        rows = np.array([[-s * across, c * across], [c * along, s * along]])
        covariance = np.eye(2) * max(guess.position_std, MIN_GUESS_STD) ** 2
        belief = prediction.start(np.array(tag[:2]), covariance, np.array([c, s]), rows)
        return Track(stamp, belief, odometry)

    def is_steered_to(self, odometry: OdometrySample | None) -> bool:
        return bool(odometry and self.odometry and odometry.run == self.odometry.run)

    def advanced(
        self,
        stamp: int,
        odometry: OdometrySample | None,
        mount: TagMount,
        acceleration_std: float,
        odometry_gain: float,
    ) -> "Track":
        if odometry and self.odometry and odometry.run == self.odometry.run:
            belief = prediction.drive(self.belief, self.odometry, odometry, mount, odometry_gain)
        else:
            dt = min(max(stamp - self.stamp, 0) / SECOND, 1e4)
            belief = prediction.drift(self.belief, dt, acceleration_std)
            if odometry:
                belief = prediction.doubt_heading(belief)
        return Track(stamp, belief, odometry)
