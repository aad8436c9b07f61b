"""Finds the preset for a topic of which nothing was said."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.settings import PRESET_MESSAGES, PRESETS, InputSettings
from csrukf_ros.inputs.messages.layouts import completed
from csrukf_ros.inputs.messages.mapping import RangeMapping
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.events import AnchorId

# Types that anything may publish: sonars send ranges too.
GENERIC = "Range", "Float32MultiArray", "Float64MultiArray"


def presets_named(type_name: str) -> list[str]:
    """Those whose driver has a message of this name, in whatever package."""
    return [name for name, kinds in PRESET_MESSAGES.items() if type_name.split("/")[-1] in kinds]


def is_generic(type_name: str) -> bool:
    return type_name.split("/")[-1] in GENERIC


def fitting_preset(
    given: InputSettings, anchors: AnchorMap, topic: str, type_name: str, samples: Sequence[Any]
) -> str | None:
    """Empty for our own layout, and None if none fits."""
    for preset in ("", *_candidates(type_name)):
        # A filter may leave out all of the samples, and should then say so itself.
        unfiltered = replace(given, preset=preset, tag="", only="none")
        heard = anchors_heard(unfiltered, anchors, topic, samples)
        if heard and (not is_generic(type_name) or any(each in anchors for each in heard)):
            return preset
    return None


def anchors_heard(
    given: InputSettings, anchors: AnchorMap, topic: str, samples: Sequence[Any]
) -> set[AnchorId]:
    """Empty if the messages do not fit."""
    try:
        mapping = RangeMapping(completed(given), anchors, topic, 0)
        epochs = [mapping.epoch(message, 1) for message in samples]
    except CsrukfError:
        return set()
    return {each.anchor_id for epoch in epochs if epoch for each in epoch.ranges}


def _candidates(type_name: str) -> Iterator[str]:
    yield from presets_named(type_name)
    # A renamed message is known by its fields, unless they leave its unit or its anchor open.
    for name, preset in PRESETS.items():
        is_telling = ("items" in preset or "tag_id" in preset) and "anchor_id" in preset
        if is_telling and "unit" not in preset:
            yield name
