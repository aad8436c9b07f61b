"""Leads the published pose over to a tracker that has been given a better site."""

from math import exp, pi, remainder

from csrukf_ros.tracking.estimate import Estimate
from csrukf_ros.tracking.events import SECOND

FADING = 1.0  # s in which the gap falls to 1/e
LONGEST_STEP = 0.2  # s, so that slow ranges see no larger step
OVER = 5.0  # times FADING


class Handover:
    """`old` is the pose that the last site would have given. What remains of the gap is doubt."""

    def __init__(self, old: Estimate) -> None:
        self._old, self._stamp, self._elapsed = old, old.stamp, 0.0
        self._gap: tuple[float, float, float] | None = None

    @property
    def is_over(self) -> bool:
        return self._elapsed > OVER * FADING

    def follow(self, new: Estimate) -> Estimate:
        """Each of the tracker's estimates, in turn."""
        if self._gap is None:
            old = self._old
            self._gap = old.x - new.x, old.y - new.y, remainder(old.yaw - new.yaw, 2 * pi)
        self._elapsed += min(abs(new.stamp - self._stamp) / SECOND, LONGEST_STEP)
        self._stamp = new.stamp
        return self.shifted(new)

    def shifted(self, new: Estimate) -> Estimate:
        if self._gap is None:
            return new
        x, y, yaw = (exp(-self._elapsed / FADING) * each for each in self._gap)
        return new._replace(
            x=new.x + x,
            y=new.y + y,
            yaw=remainder(new.yaw + yaw, 2 * pi),
            var_x=new.var_x + x * x,
            cov_xy=new.cov_xy + x * y,
            var_y=new.var_y + y * y,
            var_yaw=new.var_yaw + yaw * yaw,
        )
