"""Finds the first position from the links heard so far."""

from math import hypot

from csrukf_ros.filtering.weights import EVEN
from csrukf_ros.tracking.admission.screening import Observation
from csrukf_ros.tracking.estimate import Estimate, Pose, State, full_estimate, point_kinematics
from csrukf_ros.tracking.estimation.fix import Fix, Snapshot, solve
from csrukf_ros.tracking.estimation.side import Side
from csrukf_ros.tracking.estimation.snapshot import snapshot
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.models.links import LinkTable
from csrukf_ros.tracking.models.rig import Rig
from csrukf_ros.tracking.settings import Settings

PATIENCE = SECOND  # for a fix that is unambiguous, before settling for the best
SOLVE_INTERVAL = SECOND // 20


class Startup:
    def __init__(self) -> None:
        self._since: int | None = None
        self._solved: tuple[int, int] | None = None  # when, and from how many ranges
        self.fix: Fix | None = None

    def attempt(self, stamp: int, ranges: Snapshot) -> Fix | None:
        """A fix to start from, or None to keep listening."""
        count = len(ranges.ranges)
        self._since = stamp if self._since is None else self._since
        if self._solved and stamp - self._solved[0] < SOLVE_INTERVAL and count == self._solved[1]:
            return None
        self._solved = stamp, count
        self.fix = fix = solve(ranges)
        trusted = int((ranges.blocked < EVEN).sum())
        if (
            fix.agreeing >= max(needed := ranges.dimensions + 1, min(trusted, needed + 1))
            and not fix.ambiguous
        ):
            return fix
        return fix if count >= 3 and stamp - self._since >= PATIENCE else None

    def rough_estimate(self, stamp: int, rig: Rig) -> Estimate | None:
        """After a while with too few anchors, the best guess, with a covariance to match."""
        if self.fix is None or self._since is None or stamp - self._since < PATIENCE:
            return None
        x, y = self.fix.position[:2].tolist()
        kinematics = point_kinematics(self.fix.position, self.fix.scatter)
        if kinematics.dimensions == 3:
            kinematics = kinematics._replace(z=kinematics.z - rig.reference[2])
        return full_estimate(stamp, State.INITIALIZING, Pose(x, y, 0.0), kinematics)


class PlainStartup(Startup):
    """For a filter that keeps no links of its own."""

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._links = LinkTable()

    def hear(
        self, stamp: int, observations: list[Observation], settings: Settings, rig: Rig, side: Side
    ) -> Fix | None:
        self._links.hear(stamp, observations)
        recent, std = self._links.recent(stamp), hypot(settings.range_std, rig.reach)
        return self.attempt(stamp, snapshot(recent, stamp, rig, side, settings.dimensions, std))
