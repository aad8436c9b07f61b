"""One frame's transforms, stored and interpolated by the rules of tf2's TimeCache."""

from bisect import bisect_right
from math import pi, remainder

from csrukf_ros.tracking.estimate import Pose


class Tf2Buffer:
    def __init__(self):
        self._stamps, self._poses = [], []

    def add(self, stamp, pose):
        place = bisect_right(self._stamps, stamp)  # the last heard of one stamp is the newest
        self._stamps.insert(place, stamp)
        self._poses.insert(place, pose)

    def at(self, stamp):
        """None where tf2 would refuse to extrapolate."""
        if not self._stamps or not self._stamps[0] <= stamp <= self._stamps[-1]:
            return None
        if stamp == self._stamps[0]:
            return self._poses[0]
        if stamp == self._stamps[-1]:
            return self._poses[-1]
        place = bisect_right(self._stamps, stamp)
        (start, end), (old, new) = (
            each[place - 1 : place + 1] for each in (self._stamps, self._poses)
        )
        share = (stamp - start) / (end - start)
        turn = share * remainder(new.yaw - old.yaw, 2 * pi)
        return Pose(
            old.x + share * (new.x - old.x), old.y + share * (new.y - old.y), old.yaw + turn
        )
