"""A kit on a wire."""

from contextlib import suppress
from queue import Empty, Queue
from threading import Thread

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.lines.formats import ONLY_POSITIONS, is_position, logged_stamp
from csrukf_ros.inputs.wires.wire import Arrival, Wire, wall_clock
from csrukf_ros.live.sources.decoding import Decoder
from csrukf_ros.live.sources.source import WAIT, Source
from csrukf_ros.live.tag import tag_id_of
from csrukf_ros.tracking.events import SECOND, AnchorId, Event, RangeEpoch
from csrukf_ros.tracking.tally import Tally

MOST_QUEUED, BATCH = 10_000, 20  # lines
STALE = 2 * SECOND  # in the queue
PATIENCE = 4 * SECOND  # without ranges, before a warning
CLOSING = 1.0  # s. A pipe's reader cannot be woken, and is left to end with the program.
BURST, FASTEST = 10, SECOND // 500  # so many repeats of a link, this close together, were buffered
MOST_LINKS = 10_000


class KitSource(Source):
    """A thread of its own reads the wire, so that a busy tracker does not delay a line's stamp."""

    def __init__(self, wire: Wire, configuration: Configuration) -> None:
        super().__init__(configuration)
        self._wire, self._decoder = wire, Decoder(configuration)
        self._queue: Queue[tuple[int, Arrival]] = Queue(MOST_QUEUED)  # with when each was queued
        self._reader = Thread(target=self._fill_queue, daemon=True)
        self._is_closed = False
        self._failure: Exception | None = None
        self._last_line = Arrival(0, "")
        self._ranged = wall_clock()  # when ranges last came
        self._bursts: dict[tuple[str, AnchorId], tuple[int, int]] = {}  # last stamp, and repeats
        self._has_burst = False

    @property
    def name(self) -> str:
        kit = self._decoder.kit
        return f"{kit} on {self._wire.name}" if kit else self._wire.name

    @property
    def is_over(self) -> bool:
        return self._wire.is_over and not self._reader.is_alive() and self._queue.empty()

    @property
    def drops(self) -> Tally:
        return self._decoder.drops

    def findings(self) -> dict[str, str]:
        carried = self._decoder.carried
        findings = dict(carried.findings) if carried else {}
        if self._has_burst:
            findings["burst"] = (
                "the lines have no times, and come faster than a kit sends them: the poses are "
                "wrong. To play a log, give its name as the source. A program must flush each line"
            )
        if self._wire.problem:
            findings["wire"] = self._wire.problem
        elif self._lacks_ranges():
            findings["silent"] = self._why_no_ranges()
        return findings

    def read(self) -> list[Event]:
        if self._failure:
            raise CsrukfError(f"{self._wire.name} cannot be read: {self._failure!r}")
        if self._reader.ident is None:
            self._ranged = wall_clock()
            self._reader.start()
        lines = []
        with suppress(Empty):
            lines.append(self._queue.get(timeout=WAIT))
            while len(lines) < BATCH:
                lines.append(self._queue.get_nowait())
        return [
            event
            for queued, line in lines
            if not self._is_stale(queued)
            for event in self._events(line)
        ]

    def close(self) -> None:
        self._is_closed = True
        if self._reader.is_alive() and not self._wire.can_wait:
            self._reader.join(CLOSING)
        self._wire.close()

    def _fill_queue(self) -> None:
        try:
            while not (self._is_closed or self._wire.is_over):
                for line in self._wire.read():
                    self._queue.put((wall_clock(), line))
        except Exception as error:  # or the kit would only seem to be silent
            self._failure = error

    def _is_stale(self, queued: int) -> bool:
        is_stale = wall_clock() - queued > STALE and not self._wire.can_wait
        if is_stale:
            self.drops.add(
                "overload", "lines come faster than this computer can track: lower the tags' rate"
            )
        return is_stale

    def _events(self, line: Arrival) -> list[Event]:
        self._last_line, now = line, wall_clock()
        events = self._decoder.events(line)
        for epoch in (each for each in events if isinstance(each, RangeEpoch)):
            self._ranged = now
            if self._wire.can_wait and not logged_stamp(line.text):
                self._watch_for_a_burst(epoch)
        return events

    def _watch_for_a_burst(self, epoch: RangeEpoch) -> None:
        link = tag_id_of(epoch.ranges[0]), epoch.ranges[0].anchor_id
        before, repeats = self._bursts.get(link, (0, 0))
        repeats = repeats + 1 if epoch.stamp - before < FASTEST else 0
        if len(self._bursts) < MOST_LINKS or link in self._bursts:
            self._bursts[link] = epoch.stamp, repeats
        self._has_burst |= repeats >= BURST

    def _lacks_ranges(self) -> bool:
        if self._wire.is_over:
            return not self._decoder.kit
        return wall_clock() - self._ranged > PATIENCE

    def _why_no_ranges(self) -> str:
        wire, line = self._wire, self._last_line
        if wall_clock() - line.stamp > PATIENCE:
            state = "has gone silent" if self._decoder.kit else "is silent"
            return f"the kit on {wire.name} {state}: {wire.remedy}"
        if is_position(line.text):
            return f"{wire.name}: {ONLY_POSITIONS}"
        if self._decoder.kit:
            return (
                f"the kit on {wire.name} prints no ranges: check that the anchors have power, and "
                "are within reach"
            )
        return (
            f"{wire.name} brings text that fits no known kit, such as {line.text.strip()[:60]!r}: "
            "start the kit's ranging, or describe its lines in input.pattern"
        )
