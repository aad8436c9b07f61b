"""Chooses a bag's topics of ranges, and how to read them."""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.bags.bag import Bag
from csrukf_ros.inputs.bags.finder import Finder
from csrukf_ros.inputs.configuration.settings import InputSettings
from csrukf_ros.inputs.messages.detection import (
    anchors_heard,
    fitting_preset,
    is_generic,
    presets_named,
)
from csrukf_ros.inputs.messages.layouts import OWN_TYPE, completed, is_open
from csrukf_ros.tracking.admission.anchors import AnchorMap

SAMPLES = 300  # messages; a kit may begin with its help text
_FEW_SAMPLES = 20  # messages; enough to hear which anchors a topic has
_WELL_KNOWN = ("geometry_msgs/", "nav_msgs/", "sensor_msgs/", "std_msgs/", "tf2_msgs/", "tf/")


class RangeTopics(NamedTuple):
    """`places` has each topic's place in `input.topics`. `preset` is one that was found."""

    places: dict[str, int]
    layout: InputSettings
    preset: str = ""


def choose_range_topics(
    bag: Bag, finder: Finder, given: InputSettings, anchors: AnchorMap, warn: Callable[[str], None]
) -> RangeTopics:
    layout = completed(given)
    found = {}
    for index, name in enumerate(layout.topics):
        if topic := finder.named(name):
            found[topic] = index
    if found and given.topics and len(found) < len(given.topics):
        warn(f"of input.topics, the bag has only {', '.join(found)}")
    if not found and (given.topic or given.topics):
        finder.required(layout.topics[0], "input.topic")
    if not found and (given.type or (is_open(given) and finder.of_type(OWN_TYPE))):
        found = _one_or_each(bag, finder, finder.of_type(layout.type or OWN_TYPE), layout, anchors)
    elif not (found or is_open(given)):
        unfiltered = replace(given, tag="", only="none")
        count = _FEW_SAMPLES + SAMPLES if layout.type else _FEW_SAMPLES
        fitting = [
            topic
            for topic in finder.topics
            if anchors_heard(unfiltered, anchors, topic, _samples(bag, topic, count))
        ]
        found = _one_or_each(bag, finder, fitting, layout, anchors)
    is_own = bool(found) and bag.types[next(iter(found))] == OWN_TYPE
    if is_open(given) and not is_own and (detected := _detect(bag, finder, given, anchors, found)):
        return detected
    if not found:
        raise CsrukfError(
            "no topic holds ranges that fit input.*; set input.preset, or input.topic and the "
            f"field paths. The bag has: {finder.listing()}"
        )
    return RangeTopics(found, layout)


def _detect(
    bag: Bag, finder: Finder, given: InputSettings, anchors: AnchorMap, named: dict[str, int]
) -> RangeTopics | None:
    presets = {}
    for topic in named or finder.of_type(*bag.types.values()):
        kind = bag.types[topic]
        is_array = kind.endswith("MultiArray")  # which says nothing of what its numbers are
        if named or (not is_array and (presets_named(kind) or not kind.startswith(_WELL_KNOWN))):
            own = replace(
                given, topic=topic, topics=(), anchor_ids=given.anchor_ids if len(named) < 2 else ()
            )
            presets[topic] = fitting_preset(
                own, anchors, topic, kind, _samples(bag, topic, SAMPLES)
            )
    fitting = {topic: preset for topic, preset in presets.items() if preset is not None}
    specific = {t: preset for t, preset in fitting.items() if not is_generic(bag.types[t])}
    if specific:
        fitting = specific
    if not fitting:
        return None
    if len(set(fitting.values())) > 1:
        finder.only(list(fitting), "ranges", "--set input.topic=")
    preset = next(iter(fitting.values()))
    layout = completed(replace(given, preset=preset))
    return RangeTopics(
        named or _one_or_each(bag, finder, list(fitting), layout, anchors), layout, preset
    )


def _one_or_each(
    bag: Bag, finder: Finder, topics: list[str], layout: InputSettings, anchors: AnchorMap
) -> dict[str, int]:
    """Several topics go together if each has its own anchors."""
    if len(topics) > 1:
        heard = [
            anchors_heard(layout, anchors, topic, _samples(bag, topic, _FEW_SAMPLES))
            for topic in topics
        ]
        if not all(heard) or len(set().union(*heard)) < sum(map(len, heard)):
            finder.only(topics, "ranges", "--set input.topic=")
    return dict.fromkeys(topics, 0)


def _samples(bag: Bag, topic: str, count: int) -> list[Any]:
    """None from a topic that cannot be decoded, unless it is a known driver's."""
    try:
        return [message for _, _, message in islice(bag.messages({topic}), count)]
    except CsrukfError:
        if presets_named(bag.types[topic]):
            raise
        return []
