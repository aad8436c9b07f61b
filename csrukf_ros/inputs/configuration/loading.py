"""Settings and anchors from flat parameter values, alike for the node and the command line."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from csrukf_ros.inputs.configuration.anchor_parameters import (
    PLACE_PREFIXES,
    TAG_PREFIX,
    Anchors,
    anchors_from,
    require_places,
)
from csrukf_ros.inputs.configuration.settings import (
    ROS_OWN,
    NodeSettings,
    declaration_of,
    unknown_parameter,
)
from csrukf_ros.inputs.tables.places import read_anchors
from csrukf_ros.tracking.admission.mounts import checked_tags
from csrukf_ros.tracking.events import Tags


class Configuration(NamedTuple):
    settings: NodeSettings
    anchors: Anchors


def configure(
    values: Mapping[str, Any],
    warn: Callable[[str], None],
    say: Callable[[str], None] = lambda _: None,
    may_be_unplaced: bool = False,
) -> Configuration:
    """Unknown names only earn a warning, as in ROS: a shared file holds other nodes' too."""
    known = {name: value for name, value in values.items() if declaration_of(name)}
    for name in values:
        if name not in known and not name.startswith((*PLACE_PREFIXES, *ROS_OWN)):
            warn(f"ignored: {unknown_parameter(name)}")
    tags = checked_tags(Tags(anchors_from(values, TAG_PREFIX)))
    settings = replace(NodeSettings().with_values(known), tags=tags)
    file = settings.anchors_file
    anchors = anchors_in(Path(file).expanduser(), settings, say) if file else {}
    anchors |= anchors_from(values)
    if not may_be_unplaced:
        require_places(anchors)
    return Configuration(settings, anchors)


def anchors_in(path: Path, settings: NodeSettings, say: Callable[[str], None]) -> Anchors:
    return read_anchors(path, "anchor", settings.anchors_unit, settings.input.anchor_ids, say)
