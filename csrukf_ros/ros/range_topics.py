"""Finds the ranges' topics in the graph, with their types and, if none was named, their preset."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from time import monotonic
from typing import Any

from rclpy.node import Node

from csrukf_ros.errors import CsrukfError, LayoutError
from csrukf_ros.inputs.configuration.settings import InputSettings
from csrukf_ros.inputs.lines.formats import FORMATS, ONLY_POSITIONS, is_position
from csrukf_ros.inputs.lines.reader import OTHER_TEXT
from csrukf_ros.inputs.messages.detection import fitting_preset, is_generic, presets_named
from csrukf_ros.inputs.messages.intake import Intake
from csrukf_ros.inputs.messages.layouts import (
    OWN_TYPE,
    TEXT_TOPIC,
    TEXT_TYPE,
    completed,
    has_own_layout,
    is_open,
    may_carry_anchors,
)
from csrukf_ros.inputs.messages.mapping import RangeMapping
from csrukf_ros.tracking.admission.anchors import NO_ANCHORS
from csrukf_ros.tracking.events import Event

Reader = Callable[[Any, int], list[Event]]
OWN_TOPIC_FIRST = 2.0  # s in which our own topic may appear, before a driver's is taken


def message_class(name: str) -> Any:
    package, _, kind = name.partition("/msg/")
    try:
        return getattr(import_module(f"{package}.msg"), kind)
    except (ImportError, AttributeError, ValueError, TypeError):
        raise CsrukfError(
            f"the message type {name} is not installed: source the driver's workspace first"
        ) from None


def resolved(node: Node, topic: str) -> str:
    try:
        return str(node.resolve_topic_name(topic))
    except RuntimeError:
        raise CsrukfError(f"{topic!r} is not a valid topic name") from None


def offered_types(node: Node, topic: str) -> list[str]:
    return [each.topic_type for each in node.get_publishers_info_by_topic(topic)]


class RangeTopics:
    """`types` says, by topic, what to subscribe to now."""

    def __init__(self, node: Node, given: InputSettings, intake: Intake) -> None:
        self._node, self._given, self._intake = node, given, intake
        self._began = monotonic()
        self._problem = ""
        self._is_settled = False
        self._layout = layout = completed(given)
        self._is_named = bool(given.topic or given.topics)
        may_learn_anchors = may_carry_anchors(layout) or (is_open(given) and self._is_named)
        if not (self._has_anchors or may_learn_anchors):
            hint = f"; if a DWM1001 prints them, set input.topic to {TEXT_TOPIC}"
            raise CsrukfError(
                f"{NO_ANCHORS}, or set learn and anchor_height{hint if is_open(given) else ''}"
            )
        self.names = [resolved(node, topic) for topic in layout.topics]
        self._mappings: dict[str, RangeMapping] = {}
        if not is_open(given):
            for index, topic in enumerate(self.names):
                self._mappings[topic] = intake.mapping(layout, topic, index)
        expected = layout.type
        if not expected and has_own_layout(layout):
            expected = OWN_TYPE
        self.types: dict[str, str] = {}
        if expected:
            message_class(expected)  # raises if it is not installed
            self.types = dict.fromkeys(self.names, expected)

    @property
    def _has_anchors(self) -> bool:
        """Or will find them."""
        return bool(self._intake.anchors.by_name) or self._intake.mounting.settings.finds_anchors

    def reader(self, topic: str) -> Reader:
        return partial(self._read, topic)

    def look(self) -> None:
        """At the graph, until every topic has its type and a message has come."""
        may_change = is_open(self._given) and not self._given.type and not self._is_settled
        for topic in self.names:
            if topic not in self.types or may_change:
                offered = self._offered(topic)
                if offered and self.types.get(topic) not in offered:
                    self._take(topic, offered[0])
        if may_change and not self._is_named and monotonic() - self._began > OWN_TOPIC_FIRST:
            self._follow_a_driver()

    def why_silent(self) -> str:
        """The likeliest reason that no range arrives."""
        if self._problem:
            return self._problem
        for topic in self.names:
            for kind in self._offered(topic):
                is_unknown = topic not in self._mappings and kind not in (OWN_TYPE, TEXT_TYPE)
                if is_unknown or kind != self.types.get(topic, kind):
                    return f"it carries {kind}: set input.preset, or the input.* field paths"
                causes = "".join(f"; {text}" for text in self._intake.drops.latest.values())
                return f"it has a publisher, but no usable range arrives{causes}"
        if drivers := self._drivers():
            topic, preset = drivers[0]
            return f"nothing publishes there, but {topic} fits the preset {preset}: set input.topic"
        return "nothing publishes there: start the driver, or set input.topic"

    def _offered(self, topic: str) -> list[str]:
        return offered_types(self._node, topic)

    def _take(self, topic: str, kind: str) -> None:
        try:
            message_class(kind)
            self.types[topic] = kind
        except CsrukfError as error:
            self._problem = f"{topic}: {error}"

    def _drivers(self) -> list[tuple[str, str]]:
        """The topics whose types have a preset, and that preset."""
        return [
            (topic, preset)
            for topic, kinds in self._node.get_topic_names_and_types()
            for kind in kinds
            for preset in presets_named(kind)[:1]
            if not (is_generic(kind) or kind == TEXT_TYPE)
        ]

    def _follow_a_driver(self) -> None:
        """Only onto its own usual topics: any other may be another robot's."""
        if any(map(self._offered, self.names)):
            return
        lines = resolved(self._node, TEXT_TOPIC)
        if TEXT_TYPE in self._offered(lines):  # as from our own serial node
            self.names, self.types = [lines], {}
            return
        for topic, preset in self._drivers():
            usual = completed(InputSettings(preset=preset)).topics
            names = [resolved(self._node, each) for each in usual]
            is_ours = topic.startswith(self._node.get_namespace().rstrip("/") + "/")
            if topic in names and is_ours:
                self.names, self.types = names, {}
                return

    def _read(self, topic: str, message: Any, arrival: int) -> list[Event]:
        if len(self.names) == len(self.types):
            self._is_settled = True
        mapping = self._mappings.get(topic) or self._detect(topic, message)
        return self._intake.ranges(mapping, message, arrival) if mapping else []

    def _count_other_text(self, text: str) -> None:
        is_a_kits = any(
            each.is_routine(text) or each.read(text).entries is not None
            for each in FORMATS.values()
        )
        if not is_a_kits:
            advice = ONLY_POSITIONS if is_position(text) else "for another kit, set input.pattern"
            self._intake.drops.add(OTHER_TEXT, f"no preset fits {text[:80]!r}: {advice}")

    def _detect(self, topic: str, message: Any) -> RangeMapping | None:
        kind, anchors = self.types[topic], self._intake.anchors
        preset: str | None = ""
        if kind != OWN_TYPE:
            preset = fitting_preset(self._given, anchors, topic, kind, [message])
        if preset is None and kind == TEXT_TYPE:
            self._count_other_text(message.data)
            return None
        if preset is None and presets_named(kind) and not is_generic(kind):
            return None  # it may have no range in it yet
        if preset is None:
            raise LayoutError(f"it carries {kind}: set input.preset, or the input.* field paths")
        layout = completed(replace(self._given, preset=preset))
        if not (self._has_anchors or may_carry_anchors(layout)):
            raise LayoutError(f"{NO_ANCHORS}, since {preset or kind} carries none")
        if preset:
            self._node.get_logger().info(f"{topic} fits input.preset {preset}, so that is used.")
        self._mappings[topic] = self._intake.mapping(layout, topic, self.names.index(topic))
        return self._mappings[topic]
