"""NLOS labels from topics, kept until the ranges that they describe arrive."""

from collections import deque
from typing import NamedTuple

from csrukf_ros.tracking.events import SECOND

STAMP_TOLERANCE = SECOND // 1000
LABELS_KEPT = 256  # for each anchor and source
MAX_SOURCES = 16


class _Label(NamedTuple):
    stamp: int
    probability: float


class LabelStore:
    def __init__(self) -> None:
        self._by_anchor: dict[str, dict[str, deque[_Label]]] = {}

    def add(self, anchor: str, source: str, stamp: int, probability: float) -> None:
        sources = self._by_anchor.setdefault(anchor, {})
        if source not in sources:
            if len(sources) == MAX_SOURCES:
                del sources[next(iter(sources))]
            sources[source] = deque(maxlen=LABELS_KEPT)
        labels = sources[source]
        if labels and labels[-1].stamp == stamp:
            probability = max(probability, labels.pop().probability)
        labels.append(_Label(stamp, probability))

    def at(self, anchor: str, stamp: int, timeout: float) -> float | None:
        """The highest of the sources' latest labels, since a missed NLOS link costs the most."""
        sources = self._by_anchor.get(anchor)
        if sources is None:
            return None
        oldest, newest = stamp - int(timeout * SECOND) - STAMP_TOLERANCE, stamp + STAMP_TOLERANCE
        found = []
        for source, labels in sources.items():
            if valid := [label for label in labels if oldest <= label.stamp <= newest]:
                latest = max(valid)
                found.append(latest.probability)
                later = [label for label in labels if label.stamp >= latest.stamp]
                sources[source] = deque(later, LABELS_KEPT)
        return max(found, default=None)
