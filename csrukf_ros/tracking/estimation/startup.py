"""Finds the first position from the links heard so far."""

from math import hypot

from csrukf_ros.filtering.weights import EVEN
from csrukf_ros.tracking.admission.screening import Observation
from csrukf_ros.tracking.estimate import Estimate, Pose, State, Z, full_estimate, point_kinematics
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.links.link import LinkTable
from csrukf_ros.tracking.models.rig import Rig
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracks.fix import FEWEST_ANCHORS, Fix, Snapshot, snapshot, solve
from csrukf_ros.tracking.tracks.side import Side

PATIENCE = SECOND  # for a fix that is unambiguous, before settling for the best
SOLVE_INTERVAL = SECOND // 20


class Startup:
    def __init__(self) -> None:
        self._since: int | None = None
        self._solved_at = self._solved_from = 0  # a stamp, and a number of ranges
        self.fix: Fix | None = None

    def attempt(self, stamp: int, ranges: Snapshot) -> Fix | None:
        """A fix to start from, or None to keep listening."""
        count = len(ranges.ranges)
        self._since = stamp if self._since is None else self._since
        if count == self._solved_from and stamp - self._solved_at < SOLVE_INTERVAL:
            return None
        self._solved_at, self._solved_from = stamp, count
        self.fix = fix = solve(ranges)
        trusted = int((ranges.blocked < EVEN).sum())
        needed = ranges.dimensions + 1
        if trusted > needed:  # then one more can confirm it
            needed += 1
        if fix.agreeing >= needed and not fix.ambiguous:
            return fix
        return fix if count >= FEWEST_ANCHORS and stamp - self._since >= PATIENCE else None

    def rough_estimate(self, stamp: int, rig: Rig) -> Estimate | None:
        """After a while with too few anchors, the best guess, with a covariance to match."""
        if self.fix is None or self._since is None or stamp - self._since < PATIENCE:
            return None
        x, y = self.fix.position[:2].tolist()
        kinematics = point_kinematics(self.fix.position, self.fix.scatter)
        if kinematics.dimensions == 3:
            kinematics = kinematics._replace(z=kinematics.z - rig.height)
        return full_estimate(stamp, State.INITIALIZING, Pose(x, y, 0.0), kinematics)


class PlainStartup(Startup):
    """For a filter that keeps no links of its own."""

    def __init__(self) -> None:
        super().__init__()
        self._links = LinkTable()

    def hear(
        self, stamp: int, observations: list[Observation], settings: Settings, rig: Rig, side: Side
    ) -> Fix | None:
        self._links.hear(stamp, observations, noise=None)
        latest = {link: link.range for link in self._links.recent(stamp)}
        ranges = snapshot(
            latest, stamp, rig, settings.dimensions, hypot(settings.range_std, rig.reach)
        )
        if settings.dimensions == 3:
            side.look_at(ranges.anchors[:, Z])
        return self.attempt(stamp, ranges._replace(place_costs=side.costs))
