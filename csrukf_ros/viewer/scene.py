"""What the page shows, as plain values. Lengths are metres, in the site's frame."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from csrukf_ros.tracking.estimate import Estimate, Verdict, kinematics_of
from csrukf_ros.tracking.events import SECOND

KNOWN_YAW_VARIANCE = 0.25  # rad², under which a heading is drawn
CLEAR, BLOCKED, FAULTY, SILENT, UNHEARD = "clear", "blocked", "faulty", "silent", "unheard"
MOSTLY, OFTEN = 0.5, 0.25  # shares of an anchor's ranges

Json = dict[str, Any]


class Dot(NamedTuple):
    """A tag's pose. `time` is its stamp in seconds. `z` is None in the plane."""

    time: float
    state: str
    x: float
    y: float
    z: float | None
    yaw: float | None
    var_x: float
    cov_xy: float
    var_y: float


class Link(NamedTuple):
    anchor: str
    range: float
    verdict: str


class Anchor(NamedTuple):
    id: str
    x: float
    y: float
    z: float
    health: str


class Status(NamedTuple):
    """What changes seldom. `setup` is None where the page can change nothing."""

    source: str = ""
    anchors: Sequence[Anchor] = ()
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    setup: Mapping[str, Any] | None = None

    def as_json(self) -> Json:
        return self._asdict() | {"anchors": [each._asdict() for each in self.anchors]}


def dot_of(estimate: Estimate) -> Dot:
    rest = kinematics_of(estimate)
    return Dot(
        time=estimate.stamp / SECOND,
        state=estimate.state.name.lower(),
        x=estimate.x,
        y=estimate.y,
        z=rest.z if rest.dimensions == 3 else None,
        yaw=estimate.yaw if estimate.var_yaw < KNOWN_YAW_VARIANCE else None,
        var_x=estimate.var_x,
        cov_xy=estimate.cov_xy,
        var_y=estimate.var_y,
    )


def links_of(estimate: Estimate) -> list[Link]:
    return [Link(each.anchor_id, each.range, each.verdict.name) for each in estimate.links]


def health_of(counts: Mapping[Verdict, int]) -> str:
    """Of an anchor that is heard, by its ranges' verdicts."""
    total = sum(counts.values())
    if counts.get(Verdict.SHORT, 0) + counts.get(Verdict.FROZEN, 0) > OFTEN * total:
        return FAULTY
    return BLOCKED if counts.get(Verdict.NLOS, 0) > MOSTLY * total else CLEAR
