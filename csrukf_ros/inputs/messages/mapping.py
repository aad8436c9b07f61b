"""Reads ranges out of any driver's messages, as `input.*` describes them."""

from math import isnan, sqrt
from typing import Any

from csrukf_ros.errors import CsrukfError, LayoutError
from csrukf_ros.inputs.configuration.settings import UNITS, InputSettings
from csrukf_ros.inputs.files.limits import MAX_LINE
from csrukf_ros.inputs.files.times import parse_stamp
from csrukf_ros.inputs.lines.formats import Format, stamp_text
from csrukf_ros.inputs.lines.kits import Entry
from csrukf_ros.inputs.lines.reader import LineReader
from csrukf_ros.inputs.messages.carried_anchors import CarriedAnchors
from csrukf_ros.inputs.messages.entries import MAX_SECONDS, MessageEntries
from csrukf_ros.inputs.messages.layouts import text_format
from csrukf_ros.inputs.messages.naming import anchor_in, anchors_of_fields, topic_words
from csrukf_ros.inputs.messages.selection import Selection
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.events import AnchorId, Range, RangeEpoch, TagRange
from csrukf_ros.tracking.tally import Tally


class RangeMapping:
    """One topic's reader. `drops` counts what it leaves out, and `carried` hears of the anchors."""

    def __init__(
        self,
        settings: InputSettings,
        anchors: AnchorMap,
        topic: str,
        index: int,
        drops: Tally | None = None,
        carried: CarriedAnchors | None = None,
        lines: Format | None = None,
    ) -> None:
        self._settings, self._anchors = settings, anchors
        self._drops = Tally() if drops is None else drops
        lines = lines or text_format(settings)
        self._lines = LineReader(lines, self._drops) if lines else None
        self._unit = UNITS[settings.unit or (lines.unit if lines else "m")]
        self._entries: MessageEntries | None = None
        self.selection = Selection(settings, anchors, self._drops)
        self._carried = carried
        self.topic_tag = settings.tag_ids[index] if settings.tag_ids else ""
        self.topic_words = topic_words(topic)
        self._slot_ids = list(settings.anchor_ids)
        self._topic = topic
        self._topic_id = settings.anchor_ids[index] if index < len(settings.anchor_ids) else ""
        if settings.ranges and not self._lines:
            names = [path.replace(".", "/") for path in settings.ranges]
            self._slot_ids = anchors_of_fields(names, settings.anchor_ids, anchors)
        elif len(settings.topics) > 1 and not (settings.items or settings.anchor_id or self._lines):
            self._topic_anchor()

    @property
    def is_nested(self) -> bool:
        """Whether one message holds the ranges of every tag in the system."""
        return bool(self._entries and self._entries.is_nested)

    def tag_in(self, frame: str) -> str:
        """Whose a message is, if its ranges do not say. A topic of many anchors is one tag's."""
        settings = self._settings
        is_by_tag = len(settings.topics) > 1 and not self._topic_id
        return self.topic_tag or (self._topic.strip("/") if is_by_tag else frame)

    def epoch(self, message: Any, arrival: int) -> RangeEpoch | None:
        """None if it has no range of ours. Raises if it does not fit the settings."""
        stamp, entries = self.read(message, arrival)
        ranges = self.ranges(entries)
        return RangeEpoch(stamp, ranges, arrival) if ranges else None

    def read(self, message: Any, arrival: int) -> tuple[int, list[Entry]]:
        """Its stamp, and each range's values."""
        if self._lines:
            stamp, entries = self._read_text(self._lines, message)
        else:
            if self._entries is None:
                self._entries = MessageEntries(self._settings, message, bool(self._carried))
            stamp, entries = self._entries.stamp(message), self._entries.of(message)
        return stamp or arrival, entries

    def ranges(self, entries: list[Entry]) -> list[Range | TagRange]:
        return [each for each in map(self._range, entries) if each]

    def _read_text(self, lines: LineReader, message: Any) -> tuple[int, list[Entry]]:
        text = getattr(message, "data", None)
        if not isinstance(text, str):
            raise LayoutError(f"{lines.format.name} reads text, as in a std_msgs/String")
        if len(text) > MAX_LINE:
            raise CsrukfError(f"a text is over the limit of {MAX_LINE:,} characters")
        entries = [entry for line in text.splitlines() for entry in lines.read(line).entries or ()]
        written = stamp_text(text) if self._settings.stamp not in ("arrival", "none") else ""
        stamp = parse_stamp(written) if written and float(written) < MAX_SECONDS else 0
        return stamp, entries

    def _range(self, entry: Entry) -> Range | TagRange | None:
        if "range" not in entry or ("only" in entry and not self.selection.passes(entry["only"])):
            return None
        length, slot = float(entry["range"]), entry.get("slot")
        if slot is not None and (length == 0.0 or isnan(length)):
            return None  # an empty slot
        if "anchor_id" in entry:
            anchor = _as_id(entry["anchor_id"])
        elif slot is None:
            anchor = self._topic_anchor()
        else:
            anchor = self._slot_ids[slot] if slot < len(self._slot_ids) else slot
        tag = None
        if "tag_id" in entry:
            if not (ends := self.selection.ends(anchor, _as_id(entry["tag_id"]))):
                return None
            anchor, tag = ends
        elif self._settings.tag:
            raise LayoutError(
                "input.tag is set, so input.tag_id must give the path of the tag's id"
            )
        position = (float(entry.get(axis, 0.0)) for axis in "xyz")
        if self._carried and "x" in entry and not self._carried.hear(anchor, position):
            return None
        label = float(entry["nlos"]) if "nlos" in entry else None
        if "los" in entry:
            label = 1.0 - float(entry["los"])
        std = float(entry.get("std_dev", 0.0)) or sqrt(max(entry.get("variance", 0.0), 0.0))
        powers = float(entry.get("rx_power", 0.0)), float(entry.get("fp_power", 0.0))
        fields = anchor, length * self._unit, label, *powers, std * self._unit
        return Range(*fields) if tag is None else TagRange(*fields, tag)

    def _topic_anchor(self) -> str:
        if len(self._settings.anchor_ids) > max(len(self._settings.topics), 1):
            raise LayoutError("input.anchor_ids must name one anchor for each of input.topics")
        self._topic_id = self._topic_id or anchor_in(self._topic, self._anchors)
        if not self._topic_id:
            raise LayoutError(
                f"no anchor is named in the topic {self._topic}; "
                "set input.anchor_id or input.anchor_ids"
            )
        return self._topic_id


def _as_id(value: Any) -> AnchorId:
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return int.from_bytes(value, "big")
    return int(value) if abs(value) < 2**64 else str(value)
