"""How far the estimate can be trusted."""

from math import inf

from csrukf_ros.tracking.estimate import LinkReport, State, Verdict
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.links.link import RECENT, Link
from csrukf_ros.tracking.settings import Settings

CONTRADICTED = SECOND
PRECISE = 0.5  # m, within which blocked links do as well as clear ones


class Standing:
    def __init__(self, dimensions: int) -> None:
        self._needed = dimensions + 1  # anchors, to fix a position
        self._used_at = -inf  # when a range last counted
        self._verdicts: dict[str, tuple[Link, Verdict]] = {}  # the latest, by anchor
        self._clear = self._usable = 0
        self._contradicted_since = inf  # a range is too short, and too few others confirm the pose

    def hear(
        self, stamp: int, links: list[Link], reports: list[LinkReport], has_odometry: bool
    ) -> None:
        is_used = False
        for link, report in zip(links, reports, strict=True):
            self._verdicts[link.anchor.name] = link, report.verdict
            if link.renewal.is_measurement and report.verdict is not Verdict.SHORT:
                is_used = True
        verdicts = []
        for name, (link, verdict) in list(self._verdicts.items()):
            if link.is_recent(stamp):
                verdicts.append(verdict)
            else:
                del self._verdicts[name]
        self._clear = verdicts.count(Verdict.LOS)
        self._usable = self._clear + verdicts.count(Verdict.NLOS)
        # One anchor alone cannot show a turn about itself, whatever the linearization says.
        if is_used and self._usable >= (1 if has_odometry else 2):
            self._used_at = stamp
        if Verdict.SHORT in verdicts and self._clear < self._needed:
            self._contradicted_since = min(self._contradicted_since, stamp)
        else:
            self._contradicted_since = inf

    def state(self, stamp: int, std: float, has_rival: bool, settings: Settings) -> State:
        """`std` is the position's, along its worst axis."""
        unused = stamp - self._used_at
        if (
            std > settings.lost_std
            or unused > settings.lost_timeout * SECOND
            or stamp - self._contradicted_since >= CONTRADICTED
        ):
            return State.LOST
        anchors = self._usable if std < PRECISE else self._clear
        is_sure = anchors >= self._needed and not has_rival and unused <= RECENT
        return State.TRACKING if is_sure else State.DEGRADED
