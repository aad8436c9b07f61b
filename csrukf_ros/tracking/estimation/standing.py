"""How far the estimate can be trusted."""

from math import inf

from csrukf_ros.tracking.estimate import LinkReport, State, Verdict
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.models.link import RECENT, Link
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
        own = [report.verdict for report in reports]
        latest = self._verdicts | {k.anchor.name: (k, v) for k, v in zip(links, own, strict=True)}
        self._verdicts = {name: each for name, each in latest.items() if each[0].is_recent(stamp)}
        verdicts = [verdict for _, verdict in self._verdicts.values()]
        self._clear = verdicts.count(Verdict.LOS)
        self._usable = self._clear + verdicts.count(Verdict.NLOS)
        # One anchor alone cannot show a turn about itself, whatever the linearization says.
        is_used = any(k.renewal.is_measurement and v <= Verdict.NLOS for k, v in zip(links, own))
        if is_used and self._usable + has_odometry > 1:
            self._used_at = stamp
        is_contradicted = Verdict.SHORT in verdicts and self._clear < self._needed
        self._contradicted_since = min(self._contradicted_since, stamp) if is_contradicted else inf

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
