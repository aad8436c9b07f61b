"""One tag, with its tracker."""

from math import inf
from typing import TYPE_CHECKING, NamedTuple

from csrukf_ros.inputs.configuration.settings import NodeSettings, TagOffset
from csrukf_ros.tracking.admission.anchors import name_of
from csrukf_ros.tracking.estimate import Estimate
from csrukf_ros.tracking.events import AnchorId, Range, RangeEpoch, TagRange

if TYPE_CHECKING:  # a robot's node needs none of SciPy's solvers
    from csrukf_ros.site.learning.pupil import Pupil

UNNAMED = "0"  # the tag of ranges that name none
MOVE, MOVING_LINKS = 0.5, 2  # m, by which so many of a tag's ranges change when it moves
MOST_LINKS = 1000


class Tag:
    """`heard` and `moved` are when it last did so, on the clock that `Fleet.process` is given."""

    def __init__(self, tag_id: str, pupil: "Pupil", now: int) -> None:
        self.id, self.pupil = tag_id, pupil
        self.heard = self.moved = now
        self._ranges: dict[AnchorId, float] = {}  # at its last move
        self._changed: set[AnchorId] = set()

    def hear(self, epoch: RangeEpoch, now: int) -> None:
        self.heard = now
        for each in epoch.ranges:
            if each.anchor_id not in self._ranges and len(self._ranges) < MOST_LINKS:
                self._ranges[each.anchor_id] = each.range
            if abs(each.range - self._ranges.get(each.anchor_id, inf)) > MOVE:
                self._changed.add(each.anchor_id)
            else:
                self._changed.discard(each.anchor_id)
        if len(self._changed) >= MOVING_LINKS:
            self.moved, self._ranges, self._changed = now, {}, set()


class Tracked(NamedTuple):
    tag: Tag
    estimate: Estimate


def seen_by(tag: Tag, findings: dict[str, str]) -> dict[str, str]:
    """A faulty tag looks like a faulty site, so the user must know which one says so."""
    return {key: f"{text} (as tag {tag.id} sees it)" for key, text in findings.items()}


def tag_id_of(heard: Range | TagRange) -> str:
    return name_of(getattr(heard, "tag_id", "")) or UNNAMED


def tracks_each_tag(settings: NodeSettings, may_have_many_tags: bool) -> bool:
    """Unless the user says otherwise, or describes one robot."""
    if settings.has_role:
        return settings.tracks_tags
    is_robot = settings.tags or settings.set_initial_pose or settings.tag_offset != TagOffset()
    return may_have_many_tags and not is_robot
