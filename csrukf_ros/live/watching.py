"""What is wrong now, for whatever tracks in real time. `now` is monotonic, in nanoseconds."""

from collections import Counter
from concurrent.futures import Future, ThreadPoolExecutor
from time import monotonic_ns

from csrukf_ros.inputs.lines.reader import OTHER_TEXT
from csrukf_ros.inputs.messages.selection import LEFT_OUT
from csrukf_ros.live.tag import Tag, seen_by
from csrukf_ros.tracking.diagnosis.monitor import Monitor
from csrukf_ros.tracking.estimate import Estimate
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.tally import Tally

SILENCE = 2 * SECOND
LONG_SILENCE = 15 * SECOND  # a resting tag may range every 10 s
DROP_REMEMBERED = 5 * SECOND
SURVEY_INTERVAL = 5 * SECOND
LOG_INTERVAL = 15 * SECOND
LEARNING = "learning"  # the finding that is progress, and no fault
EXPECTED_DROPS = (LEFT_OUT,)  # the user asked for them, so they are counted but not logged
# A radio's odd bad range is routine, and no mistake of the user's.
ROUTINE_DROPS = ("impossible_range", "duplicate", "late", LEFT_OUT, OTHER_TEXT)


class RecentDrops:
    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._dropped_at: dict[str, int] = {}

    def among(self, drops: Tally, now: int) -> dict[str, str]:
        self._dropped_at.update(dict.fromkeys(drops.counts - self._counts, now))
        self._counts = drops.counts.copy()
        return {
            cause: f"{drops.latest[cause]} ({drops.counts[cause]} dropped so far)"
            for cause, when in self._dropped_at.items()
            if now - when < DROP_REMEMBERED and cause in drops
        }


def unusual(drops: dict[str, str]) -> dict[str, str]:
    return {cause: text for cause, text in drops.items() if cause not in ROUTINE_DROPS}


class LogLimit:
    def __init__(self) -> None:
        self._logged: dict[str, int] = {}

    def due(self, findings: dict[str, str], now: int) -> dict[str, str]:
        """Those that have not been logged lately."""
        due = {
            key: text
            for key, text in findings.items()
            if key not in self._logged or now - self._logged[key] >= LOG_INTERVAL
        }
        self._logged |= dict.fromkeys(due, now)
        return due


class MistakeSearch:
    """In a thread, since on a small computer it would hold up the poses for too long."""

    def __init__(self) -> None:
        self._thread, self._began = ThreadPoolExecutor(max_workers=1), monotonic_ns()
        self._running: Future[dict[str, str]] | None = None
        self._found: dict[str, str] = {}

    def latest(self, monitor: Monitor, now: int) -> dict[str, str]:
        if self._running and self._running.done():
            self._found, self._running = self._running.result(), None
        if not self._running and now - self._began >= SURVEY_INTERVAL:
            self._began, self._running = now, self._thread.submit(monitor.survey_job())
        return self._found

    def close(self) -> None:
        self._thread.shutdown(wait=False)


class SiteWatch:
    """Looks for mistakes in the site. One tag is enough for that, until it falls silent."""

    def __init__(self) -> None:
        self._watched: tuple[Tag, Monitor] | None = None
        self._observed = 0
        self._mistakes = MistakeSearch()

    def observe(self, tag: Tag, estimate: Estimate) -> None:
        now = monotonic_ns()
        if not self._watched or now - self._observed > LONG_SILENCE:
            self._watched = tag, Monitor(tag.pupil.tracker)
        watched, monitor = self._watched
        if tag is watched:
            monitor.observe(estimate)
            self._observed = now

    def findings(self, now: int, names_the_tag: bool = True) -> dict[str, str]:
        if not self._watched:
            return {}
        tag, monitor = self._watched
        of_site = monitor.site_findings() | self._mistakes.latest(monitor, now)
        return monitor.layout_findings | (seen_by(tag, of_site) if names_the_tag else of_site)

    def close(self) -> None:
        self._mistakes.close()
