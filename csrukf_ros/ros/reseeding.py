"""Decides when another localizer, such as AMCL, needs our pose. It uses no ROS type."""

from math import dist, pi, remainder

import numpy as np

from csrukf_ros.tracking.estimate import Estimate, Pose, State
from csrukf_ros.tracking.events import SECOND

# The other localizer's own error, and that of the anchors on its map. Ours is added.
POSITION_STD, YAW_STD = 0.25, 0.15  # m, rad
FAR_OFF = 4.0  # standard deviations
PATIENCE = 2.5  # s for which it must be far off
LONGEST_STEP = 1.0  # s; a longer gap between estimates is no evidence


class Reseeding:
    """`seeds` counts the poses sent, and `ignored` those sent since the two last agreed."""

    def __init__(self) -> None:
        self.seeds = self.ignored = 0
        self.complaint = ""
        self._off_for = 0.0  # s
        self._stamp = 0

    def is_due(self, ours: Estimate, other: Pose | None) -> bool:
        """`other` is the base's pose by the other localizer, or None if it has none."""
        step = min(max(ours.stamp - self._stamp, 0) / SECOND, LONGEST_STEP)
        self._stamp = ours.stamp
        if ours.state is not State.TRACKING:
            return False
        self.complaint = _complaint(ours, other)
        if self.complaint:
            self._off_for += step
        else:
            self._off_for, self.ignored = 0.0, 0
        # A pose may get lost, so it is sent again, but ever more seldom: SLAM will never take it.
        return bool(self._off_for >= PATIENCE * 2**self.ignored)

    def note_sent(self) -> None:
        self.seeds += 1
        self.ignored += 1
        self._off_for = 0.0


def _complaint(ours: Estimate, other: Pose | None) -> str:
    if other is None:
        return "has no pose"
    offset = np.array([other.x - ours.x, other.y - ours.y])
    covariance = np.array([[ours.var_x, ours.cov_xy], [ours.cov_xy, ours.var_y]])
    covariance += POSITION_STD**2 * np.eye(2)
    if offset.dot(np.linalg.solve(covariance, offset)) > FAR_OFF**2:
        return f"is {dist((other.x, other.y), (ours.x, ours.y)):.1f} m from the UWB position"
    turn = remainder(other.yaw - ours.yaw, 2 * pi)
    if turn**2 > FAR_OFF**2 * (ours.var_yaw + YAW_STD**2):
        return f"is turned {abs(np.degrees(turn)):.0f}° from the UWB heading"
    return ""
