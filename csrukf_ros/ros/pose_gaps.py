"""Says when to predict a pose between slow ranges. PX4 wants one at least every 0.2 s."""

from csrukf_ros.tracking.events import SECOND

PERIOD = SECOND // 10
# A predicted pose is this old, so that a range that is a little late still comes after it.
MARGIN = SECOND // 20


class PoseGaps:
    """All stamps are in nanoseconds. Motion is odometry or an IMU sample.

    `latest` is the latest stamp that a pose has had.
    """

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        """Time has started afresh."""
        self.latest: int | None = None
        self._motion: int | None = None
        self._lag = 0  # of the ranges behind the motion

    def note_motion(self, stamp: int) -> None:
        self._motion = stamp

    def note_pose(self, stamp: int, has_ranges: bool) -> None:
        self.latest = stamp if self.latest is None else max(self.latest, stamp)
        if has_ranges and self._motion is not None:
            self._lag = max(self._motion - stamp, 0)

    def due(self) -> int | None:
        """The stamp to predict a pose for, if there is a gap."""
        if self.latest is None or self._motion is None:
            return None
        stamp = self._motion - self._lag - MARGIN
        return stamp if stamp - self.latest >= PERIOD else None
