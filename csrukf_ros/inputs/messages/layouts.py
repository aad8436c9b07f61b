"""`input.*` as it applies to messages: filled in from a preset, or from our own message."""

import re
from dataclasses import replace
from typing import Any

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.settings import PRESETS, InputSettings
from csrukf_ros.inputs.lines.formats import FORMATS, Format, own_format

OWN_TOPIC, OWN_TYPE = "uwb/ranges", "csrukf_ros/msg/UwbRangeArray"
TEXT_TOPIC, TEXT_TYPE = "uwb/lines", "std_msgs/msg/String"
_OWN_LAYOUT = {
    "items": "ranges",
    **{name: name for name in ("anchor_id", "range", "std_dev", "rx_power", "fp_power")},
}
_MAY_BE_NONE = "only", "tag_id", "std_dev", "variance", "rx_power", "fp_power", "los", "nlos"


def is_open(given: InputSettings) -> bool:
    """Whether nothing is said of the layout, so that any preset may be tried."""
    return not (given.preset or given.items or given.range or given.ranges or given.pattern)


def completed(given: InputSettings) -> InputSettings:
    """`given`, with what it leaves empty filled in, and what it sets to none left empty."""
    defaults: dict[str, Any] = dict(
        _OWN_LAYOUT if is_open(given) else PRESETS.get(given.preset, {})
    )
    if given.pattern or given.preset in FORMATS:
        defaults = {"topic": TEXT_TOPIC, "type": TEXT_TYPE}
    if given.topic:
        defaults.pop("topics", None)
    filled = replace(given, **{n: v for n, v in defaults.items() if not getattr(given, n)})
    cleared: dict[str, Any] = {name: "" for name in _MAY_BE_NONE if getattr(filled, name) == "none"}
    if filled.anchor_position == ("none",):
        cleared["anchor_position"] = ()
    filled = replace(filled, **cleared)
    _check(filled, is_open(given))
    type_name = re.sub(r"^(\w+)/(\w+)$", r"\1/msg/\2", filled.type)
    return replace(filled, topics=filled.topics or (filled.topic or OWN_TOPIC,), type=type_name)


def has_own_layout(settings: InputSettings) -> bool:
    return all(getattr(settings, name) == path for name, path in _OWN_LAYOUT.items())


def text_format(settings: InputSettings) -> Format | None:
    if settings.pattern:
        return own_format(settings.pattern, len(settings.anchor_ids))
    return FORMATS.get(settings.preset)


def may_carry_anchors(settings: InputSettings) -> bool:
    in_text = settings.preset == "dwm1001_shell" or "(?P<x>" in settings.pattern
    return in_text or bool(settings.anchor_position)


def _check(settings: InputSettings, may_change: bool) -> None:
    lines = text_format(settings)
    has_tags = settings.tag_id or (lines and lines.has_tags)
    if settings.tag and not (has_tags or may_change):
        raise CsrukfError("input.tag is set, so input.tag_id must give the path of the tag's id")
    if settings.only and "=" not in settings.only:
        raise CsrukfError(f"input.only must look like role=1, or be none, not {settings.only!r}")
    if len(settings.anchor_position) not in (0, 2, 3):
        raise CsrukfError("input.anchor_position must give the paths of x, y and perhaps z")
    is_by_topic = len(settings.topics) > 1 and not (
        settings.items or settings.anchor_id or settings.ranges or lines
    )
    if is_by_topic and len(settings.anchor_ids) not in (0, len(settings.topics)):
        raise CsrukfError("input.anchor_ids must name one anchor for each of input.topics")
    if len(settings.tag_ids) not in (0, len(settings.topics) or 1):
        raise CsrukfError("input.tag_ids must name one tag for each of input.topics")
