"""NLOS labels from topics, kept until the ranges that they describe arrive."""

from collections import deque

from csrukf_ros.tracking.events import SECOND

STAMP_TOLERANCE = SECOND // 1000
LABELS_KEPT = 256  # for each anchor and source
MAX_SOURCES = 16


class LabelStore:
    def __init__(self) -> None:
        self._by_anchor: dict[str, dict[str, deque[tuple[int, float]]]] = {}

    def add(self, anchor: str, source: str, stamp: int, probability: float) -> None:
        sources = self._by_anchor.setdefault(anchor, {})
        if source not in sources:
            if len(sources) == MAX_SOURCES:
                del sources[next(iter(sources))]
            sources[source] = deque(maxlen=LABELS_KEPT)
        labels = sources[source]
        if labels and labels[-1][0] == stamp:
            probability = max(probability, labels.pop()[1])
        labels.append((stamp, probability))

    def at(self, anchor: str, stamp: int, timeout: float) -> float | None:
        """The highest of the sources' latest labels, since a missed NLOS link costs the most."""
        sources = self._by_anchor.get(anchor)
        if sources is None:
            return None
        oldest, newest = stamp - int(timeout * SECOND) - STAMP_TOLERANCE, stamp + STAMP_TOLERANCE
        found = []
        for source, labels in sources.items():
            valid = [label for label in labels if oldest <= label[0] <= newest]
            if valid:
                latest = max(valid)
                found.append(latest[1])
                sources[source] = deque([k for k in labels if k[0] >= latest[0]], LABELS_KEPT)
        return max(found, default=None)
