"""Finds the first position from the links heard so far."""

from csrukf_ros.tracking.estimate import Estimate, State
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.fix import Fix, Snapshot, solve

PATIENCE = SECOND  # for a fix that is unambiguous, before settling for the best
SOLVE_INTERVAL = SECOND // 20


class Startup:
    def __init__(self) -> None:
        self._since: int | None = None
        self._solved: tuple[int, int] | None = None  # when, and from how many ranges
        self.fix: Fix | None = None

    def attempt(self, stamp: int, snapshot: Snapshot | None) -> Fix | None:
        """A fix to start from, or None to keep listening."""
        if snapshot is None:
            return None
        count = len(snapshot.ranges)
        self._since = stamp if self._since is None else self._since
        if self._solved and stamp - self._solved[0] < SOLVE_INTERVAL and count == self._solved[1]:
            return None
        self._solved = stamp, count
        self.fix = fix = solve(snapshot)
        trusted = int((snapshot.blocked < 0.5).sum())
        if fix.agreeing >= max(3, min(trusted, 4)) and not fix.ambiguous:
            return fix
        return fix if count >= 3 and stamp - self._since >= PATIENCE else None

    def rough_estimate(self, stamp: int) -> Estimate | None:
        """After a while with too few anchors, the best guess, with a covariance to match."""
        if self.fix is None or self._since is None or stamp - self._since < PATIENCE:
            return None
        x, y = self.fix.position.tolist()
        (xx, xy), (_, yy) = self.fix.scatter.tolist()
        return Estimate(stamp, State.INITIALIZING, x, y, xx, xy, yy)
