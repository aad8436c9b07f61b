"""Which anchors are heard, with a place or without, and how their ranges are judged."""

from collections import Counter, defaultdict, deque
from typing import NamedTuple

from csrukf_ros.tracking.admission.anchors import AnchorMap, name_of
from csrukf_ros.tracking.estimate import Estimate, Verdict
from csrukf_ros.tracking.events import SECOND, AnchorId, RangeEpoch
from csrukf_ros.tracking.limits import MAX_ANCHORS, MAX_ID_LENGTH, MAX_RANGE
from csrukf_ros.viewer import scene

CONFIRMING = 3  # ranges, since a garbled id comes once
UNHEARD_FOR = 4 * SECOND  # after which an anchor is silent
OFTEN_LOST, LATELY = 5, 10 * SECOND  # poses
JUDGED = 100  # of an anchor's latest ranges


class Heard(NamedTuple):
    times: int
    last: int  # monotonic time
    range: float


class Hearing:
    """`now` is monotonic, in nanoseconds."""

    def __init__(self) -> None:
        self._heard: dict[AnchorId, Heard] = {}  # the longest silent first
        self._verdicts: dict[str, deque[Verdict]] = defaultdict(lambda: deque(maxlen=JUDGED))
        self._lost: dict[str, deque[int]] = defaultdict(lambda: deque(maxlen=OFTEN_LOST))

    def hear(self, epoch: RangeEpoch, now: int) -> None:
        for each in epoch.ranges:
            if (
                abs(each.range) <= MAX_RANGE
                and 0 < len(str(each.anchor_id).strip()) <= MAX_ID_LENGTH
            ):
                before = self._heard.pop(each.anchor_id, None)
                count = before.times + 1 if before else 1
                self._heard[each.anchor_id] = Heard(count, now, each.range)
        while len(self._heard) > MAX_ANCHORS:
            del self._heard[next(iter(self._heard))]

    def note_lost(self, tag: str, now: int) -> None:
        self._lost[tag].append(now)

    def judge(self, estimate: Estimate) -> None:
        for link in estimate.links:
            self._verdicts[link.anchor_id].append(link.verdict)

    def lost_tags(self, now: int) -> list[str]:
        """Those that have lately been lost again and again."""
        for tag in [tag for tag, times in self._lost.items() if now - times[-1] > LATELY]:
            del self._lost[tag]
        return [
            tag
            for tag, times in self._lost.items()
            if len(times) == OFTEN_LOST and now - times[0] < LATELY
        ]

    def forget_verdicts(self) -> None:
        """They were of other places."""
        self._verdicts.clear()
        self._lost.clear()

    def by_name(self, known: AnchorMap) -> dict[str, Heard]:
        """Each is spelt as among the `known`, if it is one of them."""
        return {
            known.find(each).name if each in known else name_of(each): heard
            for each, heard in self._heard.items()
            if heard.times >= CONFIRMING
        }

    def anchors(self, placed: AnchorMap, now: int) -> list[scene.Anchor]:
        heard = self.by_name(placed)
        return [
            scene.Anchor(name, *anchor.position, self._health(name, heard.get(name), now))
            for name, anchor in placed.by_name.items()
        ]

    def _health(self, name: str, heard: Heard | None, now: int) -> str:
        if heard is None:
            return scene.UNHEARD
        if now - heard.last > UNHEARD_FOR:
            return scene.SILENT
        return scene.health_of(Counter(self._verdicts[name]))
