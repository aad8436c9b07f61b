"""The latest scene. Whatever tracks writes it, and browsers ask what is new.

Nothing is queued for a browser, so a slow one costs neither time nor memory.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from itertools import takewhile
from math import inf, isfinite
from threading import Lock
from time import perf_counter
from typing import Any, NamedTuple

from csrukf_ros.viewer.backdrop import Backdrop
from csrukf_ros.viewer.scene import Dot, Json, Link, Status

STEP = 0.19  # s between the points that are kept of a trail, and of a link
TRAIL, RANGES = 150, 75  # such points: half a minute, and a quarter
GONE = 60.0  # s of silence
CHOSEN_FOR = 5.0  # s after a browser last asked for a tag's links


class Cursor(NamedTuple):
    """What one browser has been sent."""

    time: float = -inf
    era: int = -1
    chosen: str | None = None
    status: Status | None = None
    backdrop: int = -1


class _History:
    """Each row begins with the time at which it was seen."""

    def __init__(self) -> None:
        self.trail: deque[tuple[Any, ...]] = deque(maxlen=TRAIL)
        self.links: dict[str, deque[tuple[Any, ...]]] = defaultdict(lambda: deque(maxlen=RANGES))


class Board:
    """Any thread may call it. Times are on its own clock, which is `now` in the news."""

    def __init__(self) -> None:
        self._lock, self._began = Lock(), perf_counter()
        self._dots: dict[str, tuple[float, Dot]] = {}
        self._histories: dict[str, _History] = defaultdict(_History)
        self._asked: dict[str, float] = {}
        self._status = Status()
        self._era = self._backdrops = 0
        self.backdrop: Backdrop | None = None

    @property
    def tags(self) -> list[str]:
        """Those that have not gone."""
        with self._lock:
            return list(self._dots)

    @property
    def chosen(self) -> set[str]:
        """The tags whose links someone is looking at."""
        with self._lock:
            return {tag for tag, time in self._asked.items() if self._now() - time < CHOSEN_FOR}

    def post(self, tag: str, dot: Dot) -> None:
        if not isfinite(sum(each for each in dot if isinstance(each, float))):
            return
        with self._lock:
            now = self._now()
            self._dots[tag] = now, dot
            _add(self._histories[tag].trail, now, round(dot.x, 3), round(dot.y, 3))

    def post_links(self, tag: str, links: Iterable[Link]) -> None:
        with self._lock:
            now, history = self._now(), self._histories[tag]
            for anchor, length, verdict in links:
                if isfinite(length):
                    _add(history.links[anchor], now, round(length, 3), verdict)

    def show(self, status: Status) -> None:
        """Call it now and then, since it also forgets the tags that have gone."""
        with self._lock:
            if status != self._status:
                self._status = status
            since = self._now() - GONE
            self._dots = {tag: each for tag, each in self._dots.items() if each[0] > since}
            for tag in self._histories.keys() - self._dots.keys():
                del self._histories[tag]
                self._asked.pop(tag, None)

    def show_backdrop(self, backdrop: Backdrop | None) -> None:
        with self._lock:
            if backdrop is not self.backdrop:
                self.backdrop = backdrop
                self._backdrops += 1

    def clear_tags(self) -> None:
        """Their poses are of a site that is no more."""
        with self._lock:
            self._dots = {}
            self._histories.clear()
            self._era += 1

    def news(self, cursor: Cursor, chosen: str | None) -> tuple[Json, Cursor]:
        with self._lock:
            now, is_whole = self._now(), cursor.era != self._era
            since = -inf if is_whole else cursor.time
            news: Json = {"now": now, "is_whole": is_whole, "tags": self._tags(since)}
            if chosen is not None and chosen in self._dots:
                self._asked[chosen] = now
                news["links"] = self._links(chosen, since if chosen == cursor.chosen else -inf)
            if cursor.status is not self._status:
                news["status"] = self._status.as_json()
            if cursor.backdrop != self._backdrops:
                news["backdrop"] = self.backdrop.placement() if self.backdrop else None
            return news, Cursor(now, self._era, chosen, self._status, self._backdrops)

    def _now(self) -> float:
        return round(perf_counter() - self._began, 6)

    def _tags(self, since: float) -> list[Json]:
        return [
            {
                "id": tag,
                "seen": seen,
                "dot": dot._asdict(),
                "trail": _newer(self._histories[tag].trail, since),
            }
            for tag, (seen, dot) in self._dots.items()
            if seen >= since
        ]

    def _links(self, tag: str, since: float) -> Json:
        links = self._histories[tag].links
        anchors = [{"id": name, "ranges": _newer(rows, since)} for name, rows in links.items()]
        return {"tag": tag, "anchors": anchors}


def _add(rows: deque[tuple[Any, ...]], now: float, *values: object) -> None:
    if not rows or now - rows[-1][0] >= STEP:
        rows.append((now, *values))


def _newer(rows: Sequence[tuple[Any, ...]], since: float) -> list[tuple[Any, ...]]:
    return list(takewhile(lambda row: row[0] >= since, reversed(rows)))[::-1]
