"""Holds an epoch briefly for the labels, odometry, IMU and other ranges that belong before it.

Topics arrive in any order. The node and bag replay both pass them through here, with the time
of arrival, so that the tracker sees one order whichever it was.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from csrukf_ros.tracking.admission.labels import STAMP_TOLERANCE
from csrukf_ros.tracking.admission.stamps import JUMP
from csrukf_ros.tracking.events import SECOND, Event, Imu, Labels, Odometry, Odometry3D, RangeEpoch
from csrukf_ros.tracking.limits import MAX_STAMP

MAX_WAITING = 2000
SILENT_AFTER = 2 * SECOND  # a source that has said nothing for this long is not waited for
DISORDER_REMEMBERED = 60 * SECOND


class _Waiting(NamedTuple):
    arrival: int
    epoch: RangeEpoch
    source: str


class _Heard(NamedTuple):
    """The latest from one source."""

    stamp: int
    arrival: int
    period: int = 0

    def is_alive(self, now: int) -> bool:
        return now - self.arrival < SILENT_AFTER


class Sequencer:
    """`range_sources` names the topics that bring ranges."""

    def __init__(self, max_wait: float, range_sources: Iterable[str] = ()) -> None:
        self.max_wait = max_wait
        self._waiting: deque[_Waiting] = deque()
        self._range_sources = dict.fromkeys(range_sources, -MAX_STAMP)  # latest stamp
        self._disorder_until = -MAX_STAMP  # several publishers may share one topic
        self._label_sources: dict[str, _Heard] = {}
        self._announced: set[str] = set()
        self._odometry: _Heard | None = None
        self._imu: _Heard | None = None

    def __len__(self) -> int:
        return len(self._waiting)

    def expect_labels(self, source: str) -> None:
        """Note that `source` has a publisher, so that even its first label is waited for."""
        if source not in self._label_sources:
            self._announced.add(source)

    def forget_labels(self, source: str) -> None:
        self._announced.discard(source)
        self._label_sources.pop(source, None)

    def push(self, event: Event, now: int, source: str = "") -> Event | None:
        """Keep an epoch for `ready`. Any other event is handed back, to be processed at once."""
        if isinstance(event, RangeEpoch):
            while self._announced:
                self._label_sources.setdefault(self._announced.pop(), _Heard(-MAX_STAMP, now))
            self._insert(_Waiting(now, event, source))
            return None
        if isinstance(event, Labels):
            self._label_sources[event.source] = _Heard(event.stamp, now)
        elif isinstance(event, Imu):
            self._imu = _Heard(event.stamp, now)
        elif isinstance(event, Odometry | Odometry3D):
            period = event.stamp - self._odometry.stamp if self._odometry else 0
            self._odometry = _Heard(event.stamp, now, period)
        return event

    def ready(self, now: int) -> Iterator[RangeEpoch]:
        """The epochs that have nothing left to wait for, earliest first."""
        while self._waiting:
            arrival, epoch, _ = self._waiting[0]
            patient = now - arrival < self.max_wait * SECOND and len(self._waiting) < MAX_WAITING
            if patient and self._awaits(epoch.stamp, now):
                return
            yield self._waiting.popleft().epoch

    def drop_older(self, arrival: int) -> int:
        """Drop epochs that arrived before `arrival`, except the newest, and count them."""
        dropped = 0
        while len(self._waiting) > 1 and self._waiting[0].arrival < arrival:
            self._waiting.popleft()
            dropped += 1
        return dropped

    def _insert(self, new: _Waiting) -> None:
        """In the order of stamps, and then of topics. A jump in time keeps its place."""
        stamp, waiting = new.epoch.stamp, self._waiting
        if 0 < self._range_sources.get(new.source, stamp) - stamp <= JUMP:
            self._disorder_until = new.arrival + DISORDER_REMEMBERED
        self._range_sources[new.source] = stamp
        place = len(waiting)
        for arrival, epoch, source in reversed(waiting):
            if (epoch.stamp, source) <= (stamp, new.source) or epoch.stamp - stamp > JUMP:
                break
            # Those that it overtakes must not wait any longer for that.
            place, new = place - 1, new._replace(arrival=arrival)
        waiting.insert(place, new)

    def _awaits(self, stamp: int, now: int) -> bool:
        # Even a silent topic is waited for, or its first range would come too late.
        stamps = self._range_sources.values()
        if now < self._disorder_until or (len(stamps) > 1 and min(stamps) < stamp):
            return True
        for labels in self._label_sources.values():
            if labels.is_alive(now) and labels.stamp < stamp - STAMP_TOLERANCE:
                return True
        if self._imu and self._imu.is_alive(now) and self._imu.stamp < stamp:
            return True
        odometry = self._odometry
        if odometry is None or not odometry.is_alive(now):
            return False
        return (
            odometry.stamp < stamp and odometry.stamp + odometry.period <= stamp + STAMP_TOLERANCE
        )
