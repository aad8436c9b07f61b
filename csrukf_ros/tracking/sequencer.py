"""Holds an epoch briefly for the labels and odometry that belong before it.

Topics arrive in any order. The node and bag replay both pass them through here, with the time
of arrival, so that the tracker sees one order whichever it was.
"""

from collections import deque
from collections.abc import Iterator

from csrukf_ros.tracking.events import SECOND, Event, Labels, Odometry, RangeEpoch
from csrukf_ros.tracking.labels import STAMP_TOLERANCE
from csrukf_ros.tracking.limits import MAX_STAMP

MAX_WAITING = 2000
SILENT_AFTER = 2 * SECOND  # a source that has said nothing for this long is not waited for


class Sequencer:
    def __init__(self, max_wait: float) -> None:
        self.max_wait = max_wait
        self._waiting: deque[tuple[int, RangeEpoch]] = deque()
        self._label_sources: dict[str, tuple[int, int]] = {}  # latest stamp, arrival
        self._announced: set[str] = set()
        self._odometry: tuple[int, int, int] | None = None  # latest stamp, period, arrival

    def __len__(self) -> int:
        return len(self._waiting)

    def expect_labels(self, source: str) -> None:
        """Note that `source` has a publisher, so that even its first label is waited for."""
        if source not in self._label_sources:
            self._announced.add(source)

    def forget_labels(self, source: str) -> None:
        self._announced.discard(source)
        self._label_sources.pop(source, None)

    def push(self, event: Event, now: int) -> Event | None:
        """Keep an epoch for `ready`. Any other event is handed back, to be processed at once."""
        if isinstance(event, RangeEpoch):
            while self._announced:
                self._label_sources.setdefault(self._announced.pop(), (-MAX_STAMP, now))
            self._waiting.append((now, event))
            return None
        if isinstance(event, Labels):
            self._label_sources[event.source] = event.stamp, now
        elif isinstance(event, Odometry):
            period = event.stamp - self._odometry[0] if self._odometry else 0
            self._odometry = event.stamp, period, now
        return event

    def ready(self, now: int) -> Iterator[RangeEpoch]:
        """The epochs that have nothing left to wait for, oldest first."""
        while self._waiting:
            arrival, epoch = self._waiting[0]
            patient = now - arrival < self.max_wait * SECOND and len(self._waiting) < MAX_WAITING
            if patient and self._awaits(epoch.stamp, now):
                return
            yield self._waiting.popleft()[1]

    def drop_older(self, arrival: int) -> int:
        """Drop epochs that arrived before `arrival`, except the newest, and count them."""
        dropped = 0
        while len(self._waiting) > 1 and self._waiting[0][0] < arrival:
            self._waiting.popleft()
            dropped += 1
        return dropped

    def _awaits(self, stamp: int, now: int) -> bool:
        for latest, heard in self._label_sources.values():
            if now - heard < SILENT_AFTER and latest < stamp - STAMP_TOLERANCE:
                return True
        if self._odometry is None:
            return False
        latest, period, heard = self._odometry
        is_due = latest < stamp and latest + period <= stamp + STAMP_TOLERANCE
        return is_due and now - heard < SILENT_AFTER
