"""Events that are already there, given out at the pace of their stamps."""

import time
from collections.abc import Iterator

from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.recordings.recording import Recording
from csrukf_ros.live.sources.source import WAIT, Source
from csrukf_ros.tracking.events import SECOND, Event, RangeEpoch
from csrukf_ros.tracking.tally import Tally

LONGEST_PAUSE = 10.0  # s. A longer one is cut short, since it may be a wild stamp's.
BATCH = 100  # events


class PacedSource(Source):
    """If the computer cannot keep up, it plays slower, and drops nothing."""

    def __init__(
        self, name: str, recording: Recording, configuration: Configuration, has_many_tags: bool
    ) -> None:
        super().__init__(configuration)
        self._name, self._recording, self.may_have_many_tags = name, recording, has_many_tags
        self._timed = _timed(recording.events(lambda _: None))
        self._next = next(self._timed, None)
        self._began: float | None = None

    @property
    def name(self) -> str:
        return f"{self._name} (ended)" if self.is_over else self._name

    @property
    def is_over(self) -> bool:
        return self._next is None

    @property
    def drops(self) -> Tally:
        return self._recording.drops()

    def findings(self) -> dict[str, str]:
        findings = self._recording.findings()
        return {key: text for key, text in findings.items() if key != "mixed_tags"}

    def read(self) -> list[Event]:
        self._began = began = self._began or time.monotonic()
        wait = began + self._next[0] - time.monotonic() if self._next else WAIT
        time.sleep(min(max(wait, 0.0), WAIT))
        events: list[Event] = []
        while self._next and began + self._next[0] <= time.monotonic() and len(events) < BATCH:
            events.append(self._next[1])
            self._next = next(self._timed, None)
        return events


def _timed(events: Iterator[Event]) -> Iterator[tuple[float, Event]]:
    """Each with its seconds from the start. The ranges set the pace."""
    elapsed, last = 0.0, None
    for event in events:
        if isinstance(event, RangeEpoch):
            stamp = event.received or event.stamp
            if last is not None:
                elapsed += min(max((stamp - last) / SECOND, 0.0), LONGEST_PAUSE)
            last = stamp
        yield elapsed, event
