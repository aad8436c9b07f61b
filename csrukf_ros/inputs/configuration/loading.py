"""Settings and anchors from flat parameter values, alike for the node and the command line."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from csrukf_ros.inputs.configuration.anchor_parameters import (
    ANCHOR_PREFIX,
    PLACE_PREFIXES,
    TAG_PREFIX,
    Anchors,
    anchors_from,
    require_places,
)
from csrukf_ros.inputs.configuration.parameter_file import read_parameters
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
    if not (may_be_unplaced or settings.learn):
        require_places(anchors)
    return Configuration(settings, anchors)


@dataclass(frozen=True)
class SiteOptions:
    """As the command line's. `values` are single parameters, which override the files."""

    params: Path | None = None
    anchors: Path | None = None
    values: Mapping[str, Any] = field(default_factory=dict)
    namespace: str | None = None

    @property
    def files(self) -> list[Path]:
        return [each for each in (self.params, self.anchors) if each]

    def load(
        self, warn: Callable[[str], None], say: Callable[[str], None], may_be_unplaced: bool = False
    ) -> Configuration:
        values = read_parameters(self.params, self.namespace) if self.params else {}
        if self.anchors:
            values = {n: v for n, v in values.items() if not n.startswith(ANCHOR_PREFIX)}
            values["anchors_file"] = str(self.anchors)
        for name, value in self.values.items():
            if not name.startswith(PLACE_PREFIXES):
                NodeSettings().with_values({name: value})  # unlike in a file, a typo is an error
            values[name] = "none" if name == "input.only" and not value else value
        return configure(values, warn, say, may_be_unplaced)


def anchors_in(path: Path, settings: NodeSettings, say: Callable[[str], None]) -> Anchors:
    return read_anchors(path, "anchor", settings.anchors_unit, settings.input.anchor_ids, say)
