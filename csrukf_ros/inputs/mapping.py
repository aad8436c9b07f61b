"""Reads ranges out of any driver's messages, as `input.*` describes them."""

import re
from collections.abc import Callable
from dataclasses import replace
from math import sqrt
from typing import Any

from csrukf_ros.errors import CsrukfError, LayoutError
from csrukf_ros.inputs.fields import Getter, field_names, getter, is_list
from csrukf_ros.inputs.frames import stamp_of
from csrukf_ros.inputs.settings import PRESETS, UNITS, InputSettings
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.events import SECOND, AnchorId, Range, RangeEpoch, TagRange
from csrukf_ros.tracking.limits import MAX_RANGES_PER_EPOCH

OWN_TOPIC, OWN_TYPE = "uwb/ranges", "csrukf_ros/msg/UwbRangeArray"
_OWN_LAYOUT = {
    "items": "ranges",
    **{name: name for name in ("anchor_id", "range", "std_dev", "rx_power", "fp_power")},
}
_NUMBERS = ("range", "std_dev", "variance", "rx_power", "fp_power", "los", "nlos")


def completed(given: InputSettings) -> InputSettings:
    """`given`, with what it leaves empty taken from its preset or from our own message."""
    defaults: dict[str, Any] = dict(PRESETS.get(given.preset, {}))
    if not (given.preset or given.items or given.range):
        defaults = dict(_OWN_LAYOUT)
    if given.topic:
        defaults.pop("topics", None)
    filled = replace(given, **{n: v for n, v in defaults.items() if not getattr(given, n)})
    if filled.tag and not filled.tag_id:
        raise CsrukfError("input.tag is set, so input.tag_id must give the path of the tag's id")
    if filled.only and "=" not in filled.only:
        raise CsrukfError(f"input.only must look like role=1, not {filled.only!r}")
    if not (filled.items or filled.anchor_id) and len(filled.anchor_ids) not in (
        0,
        len(filled.topics) or 1,
    ):
        raise CsrukfError("input.anchor_ids must name one anchor for each of input.topics")
    if len(filled.tag_ids) not in (0, len(filled.topics) or 1):
        raise CsrukfError("input.tag_ids must name one tag for each of input.topics")
    type_name = re.sub(r"^(\w+)/(\w+)$", r"\1/msg/\2", filled.type)
    return replace(filled, topics=filled.topics or (filled.topic or OWN_TOPIC,), type=type_name)


def has_own_layout(settings: InputSettings) -> bool:
    return all(getattr(settings, name) == path for name, path in _OWN_LAYOUT.items())


def topic_words(name: str) -> list[str]:
    """What may be an id in a topic's or a frame's name, such as uwb/A3/range or uwb/range_3."""
    parts = name.lower().split("/")[::-1]
    return parts + [part.rpartition("_")[2] for part in parts] + re.findall(r"\d+", name)[::-1]


class RangeMapping:
    """One topic's reader. Paths are checked against the first message that has a range."""

    def __init__(self, settings: InputSettings, anchors: AnchorMap, topic: str, index: int) -> None:
        self._settings, self._anchors = settings, anchors
        self._unit = UNITS[settings.unit or "m"]
        self._tag = AnchorMap({settings.tag: (0, 0)}) if settings.tag else None
        self._stamp: Callable[[Any], int] | None = None
        self._items: Getter | None = None
        self._fields: dict[str, Getter] | None = None
        self._topic_id: AnchorId = ""
        self.topic_tag = settings.tag_ids[index] if settings.tag_ids else ""
        self.topic_words = topic_words(topic)
        if not (settings.items or settings.anchor_id):
            named = settings.anchor_ids
            self._topic_id = named[index] if named else self._id_in(topic)

    def epoch(self, message: Any, arrival: int) -> RangeEpoch | None:
        """None if the message is another tag's. Raises if it does not fit the settings."""
        if self._stamp is None:
            self._check_message(message)
        items = self._items(message, message) if self._items else (message,)
        if len(items) > MAX_RANGES_PER_EPOCH:
            raise CsrukfError(
                f"a message has {len(items)} ranges; the limit is {MAX_RANGES_PER_EPOCH}"
            )
        if self._fields is None and len(items):
            self._fields = self._check_item(message, items[0])
        found = [self._range(message, item, slot) for slot, item in enumerate(items)]
        ranges = [each for each in found if each]
        stamp = self._stamp(message) if self._stamp else 0
        return RangeEpoch(stamp or arrival, ranges, arrival) if ranges else None

    def _range(self, message: Any, item: Any, slot: int) -> Range | TagRange | None:
        settings, unit = self._settings, self._unit
        got = {name: read(message, item) for name, read in (self._fields or {}).items()}
        if (
            "only" in got
            and str(got["only"]).lower() != settings.only.split("=")[1].strip().lower()
        ):
            return None
        length = float(got.get("range", item))
        if "anchor_id" in got:
            anchor = _as_id(got["anchor_id"])
        elif not settings.items:
            anchor = self._topic_id
        elif length == 0.0 or length != length:
            return None  # an empty slot
        else:
            anchor = settings.anchor_ids[slot] if slot < len(settings.anchor_ids) else slot
        tag = None
        if "tag_id" in got:
            tag = _as_id(got["tag_id"])
            if settings.either_way and tag in self._anchors:
                if anchor in self._anchors:
                    return None  # between two anchors
                tag, anchor = anchor, tag
            if self._tag and tag not in self._tag:
                return None
        label = float(got["nlos"]) if "nlos" in got else None
        if "los" in got:
            label = 1.0 - float(got["los"])
        std = float(got.get("std_dev", 0.0)) or sqrt(max(got.get("variance", 0.0), 0.0))
        powers = float(got.get("rx_power", 0.0)), float(got.get("fp_power", 0.0))
        fields = anchor, length * unit, label, *powers, std * unit
        return Range(*fields) if tag is None else TagRange(*fields, tag)

    def _check_message(self, message: Any) -> None:
        path = self._settings.items
        if path:
            self._items = getter("items", path, message, message)
            if not is_list(self._items(message, message)):
                raise LayoutError(f"input.items is {path!r}, which is not a list")
        has_stamp = "stamp" in field_names(getattr(message, "header", None))
        path = self._settings.stamp or ("header.stamp" if has_stamp else "")
        if path in ("", "arrival"):
            self._stamp = lambda _: 0
            return
        read = getter("stamp", path, message, message)
        sample = read(message, message)
        if "nanosec" in field_names(sample):
            self._stamp = lambda message: stamp_of(read(message, message))
        elif isinstance(sample, float):
            self._stamp = lambda message: _seconds(read(message, message))
        else:
            raise LayoutError(f"input.stamp is {path!r}, which is neither a Time nor float seconds")

    def _check_item(self, message: Any, item: Any) -> dict[str, Getter]:
        paths = {name: getattr(self._settings, name) for name in (*_NUMBERS, "anchor_id", "tag_id")}
        paths["only"] = self._settings.only.split("=")[0].strip()
        fields = {name: getter(name, path, message, item) for name, path in paths.items() if path}
        samples = {"range": item, **{name: read(message, item) for name, read in fields.items()}}
        for name, value in samples.items():
            inner = field_names(value)
            if inner or is_list(value) or (name in _NUMBERS and isinstance(value, str | bytes)):
                hint = f"; its fields are: {', '.join(inner)}" if inner else ""
                wanted = "number" if name in _NUMBERS else "number or text"
                raise LayoutError(f"input.{name} is {paths[name]!r}, which is not a {wanted}{hint}")
        return fields

    def _id_in(self, topic: str) -> str:
        for candidate in self.topic_words:
            if candidate in self._anchors:
                return candidate
        raise CsrukfError(
            f"no anchor is named in the topic {topic}; set input.anchor_id or input.anchor_ids"
        )


def _as_id(value: Any) -> AnchorId:
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return int.from_bytes(value, "big")
    return int(value) if abs(value) < 2**64 else str(value)


def _seconds(value: float) -> int:
    return round(value * SECOND) if abs(value) < 9e9 else 0
