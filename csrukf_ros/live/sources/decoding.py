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
from csrukf_ros.tracking.events import AnchorPositions, Event, RangeEpoch
from csrukf_ros.tracking.tally import Tally

LEAST_STEP = 1000  # ns between lines that arrive together, which a log would join in one epoch


def formats_for(configuration: Configuration) -> list[Format]:
    """Likeliest first."""
    given = configuration.settings.input
    own = [own_format(given.pattern, len(given.anchor_ids))] if given.pattern else []
    return [*own, *FORMATS.values()]


def format_of(line: str, formats: list[Format]) -> Format | None:
    return next((each for each in formats if each.read(line).entries), None)


class Decoder:
    """The first line with ranges tells the `kit`. `carried` has its anchors, if none are given."""

    def __init__(self, configuration: Configuration) -> None:
        self._given = replace(configuration.settings.input, only="", preset="")
        self._anchors, self._formats = id_map(configuration.anchors), formats_for(configuration)
        self.drops = Tally()
        self.carried = None if configuration.anchors else CarriedAnchors(self.drops, True)
        self._reading: tuple[LineReader, RangeMapping] | None = None
        self._waiting: list[Event] = []
        self._stamp = self._changes = 0

    @property
    def kit(self) -> str:
        return self._reading[0].format.name if self._reading else ""

    def events(self, line: Arrival) -> list[Event]:
        self._stamp = max(line.stamp, self._stamp + LEAST_STEP)
        if not (reading := self._reading or self._recognize(line.text)):
            return []
        reader, mapping = reading
        entries = reader.read(line.text).entries or []
        try:
            ranges = mapping.ranges(entries)
        except CsrukfError as error:
            self.drops.add("unreadable", str(error))
            return []
        if not ranges:
            return []
        stamp = logged_stamp(line.text) or self._stamp
        epoch = of_free_tags(RangeEpoch(stamp, ranges, stamp), line.sender)
        events, self._waiting = [*self._new_anchors(), *self._waiting], []
        if self._awaits_a_place(entries):
            self._waiting = [epoch]
            return events
        return [*events, epoch]

    def _recognize(self, text: str) -> tuple[LineReader, RangeMapping] | None:
        if form := format_of(text, self._formats):
            mapping = RangeMapping(
                self._given, self._anchors, "", 0, self.drops, self.carried, form
            )
            self._reading = LineReader(form, self.drops), mapping
        return self._reading

    def _new_anchors(self) -> list[Event]:
        if not self.carried or self.carried.changes == self._changes:
            return []
        self._changes = self.carried.changes
        return [AnchorPositions(self.carried.positions)]

    def _awaits_a_place(self, entries: list[Entry]) -> bool:
        """A new anchor's place counts once the next line has repeated it."""
        if not self.carried or self.carried.are_void:
            return False
        names = {str(each.get("anchor_id")) for each in entries if "x" in each}
        return not names <= self.carried.positions.keys()
