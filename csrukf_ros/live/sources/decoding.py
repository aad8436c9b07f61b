"""From an unknown kit's lines to events."""

from dataclasses import replace

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.anchor_parameters import id_map
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.lines.formats import FORMATS, Format, logged_stamp, own_format
from csrukf_ros.inputs.lines.kits import Entry
from csrukf_ros.inputs.lines.reader import LineReader
from csrukf_ros.inputs.messages.carried_anchors import CarriedAnchors
from csrukf_ros.inputs.messages.intake import of_free_tags
from csrukf_ros.inputs.messages.mapping import RangeMapping
from csrukf_ros.inputs.wires.wire import Arrival
from csrukf_ros.live.tag import tracks_each_tag
from csrukf_ros.tracking.events import Event, RangeEpoch
from csrukf_ros.tracking.tally import Tally

LEAST_STEP = 1000  # ns between lines that arrive together, which a log would join in one epoch
MOST_MISFITS = 10  # lines in a row, after which another kit may be on the wire


def formats_for(configuration: Configuration) -> list[Format]:
    """Likeliest first."""
    given = configuration.settings.input
    own = [own_format(given.pattern, len(given.anchor_ids))] if given.pattern else []
    return [*own, *([FORMATS[given.preset]] if given.preset in FORMATS else FORMATS.values())]


def format_of(line: str, formats: list[Format]) -> Format | None:
    return next((each for each in formats if each.read(line).entries), None)


class Decoder:
    """Its lines tell the `kit`. `carried` has its anchors, if none are given."""

    def __init__(self, configuration: Configuration) -> None:
        self._given = replace(configuration.settings.input, only="", preset="")
        self._anchors, self._formats = id_map(configuration.anchors), formats_for(configuration)
        self.drops = Tally()
        self.carried = None if configuration.anchors else CarriedAnchors(self.drops, True)
        self._reading: tuple[LineReader, RangeMapping] | None = None
        self._waiting: list[Event] = []
        self._goes_by_sender = tracks_each_tag(configuration.settings, may_have_many_tags=True)
        self._written = self._stamp = 0  # the last line's time, and the stamp that it was given
        self._misfits = MOST_MISFITS  # lines in a row that were not that kit's

    @property
    def kit(self) -> str:
        return self._reading[0].format.name if self._reading else ""

    def events(self, line: Arrival) -> list[Event]:
        if self._misfits >= MOST_MISFITS:
            self._recognize(line.text)
        if not self._reading:
            return []
        reader, mapping = self._reading
        entries = reader.read(line.text).entries or []
        self._misfits = 0 if reader.is_attempt else self._misfits + 1
        try:
            _check_ids(entries)
            ranges = mapping.ranges(entries)
        except CsrukfError as error:
            self.drops.add("unreadable", str(error))
            return []
        if not ranges:
            return []
        stamp, sender = self._stamp_of(line), line.sender if self._goes_by_sender else ""
        epoch = of_free_tags(RangeEpoch(stamp, ranges, stamp), sender)
        events, self._waiting = [*self._new_anchors(), *self._waiting], []
        if self._awaits_a_place(entries):
            self._waiting = [epoch]
            return events
        return [*events, epoch]

    def _recognize(self, text: str) -> None:
        form = format_of(text, self._formats)
        if form and form.name != self.kit:
            mapping = RangeMapping(
                self._given, self._anchors, "", 0, self.drops, self.carried, form
            )
            self._reading = LineReader(form, self.drops), mapping

    def _stamp_of(self, line: Arrival) -> int:
        written = logged_stamp(line.text) or line.stamp
        is_together = self._written <= written <= self._stamp
        self._written, self._stamp = written, self._stamp + LEAST_STEP if is_together else written
        return self._stamp

    def _new_anchors(self) -> list[Event]:
        news = self.carried.take_news() if self.carried else None
        return [news] if news else []

    def _awaits_a_place(self, entries: list[Entry]) -> bool:
        """A new anchor's place counts once the next line has repeated it."""
        if not self.carried or self.carried.are_void:
            return False
        names = {str(each.get("anchor_id")) for each in entries if "x" in each}
        return not names <= self.carried.positions.keys()


def _check_ids(entries: list[Entry]) -> None:
    for name in (each[key] for each in entries for key in ("anchor_id", "tag_id") if key in each):
        if not (str(name).strip() and str(name).isprintable()):
            raise CsrukfError(f"a line has the id {name!r:.40}, which is empty or is not text")
