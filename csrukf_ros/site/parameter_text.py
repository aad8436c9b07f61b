"""A calibration as a parameter file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from csrukf_ros.inputs.configuration.anchor_parameters import ANCHOR_PREFIX, TAG_PREFIX
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.configuration.parameter_file import format_parameters, is_the_localizers
from csrukf_ros.site.calibrated import Calibrated
from csrukf_ros.tracking.declaration import changed, declarations
from csrukf_ros.tracking.settings import OFFSET_PREFIX


def calibration_text(result: Calibrated, survey_file: str, given: Mapping[str, Any]) -> str:
    """The parameter file. Of the `given` values, it keeps those that are not the localizer's."""
    heading = [*(f"Warning: {each}." for each in result.warnings), *result.remarks]
    values = {name: value for name, value in given.items() if not is_the_localizers(name)}
    values |= parameter_values(result.fitted, survey_file if result.has_survey else "")
    comments = "".join(f"# {' '.join(line.splitlines())}\n" for line in heading)
    return comments + format_parameters(values)


def parameter_values(configuration: Configuration, survey_file: str) -> dict[str, Any]:
    settings, anchors = configuration
    values: dict[str, Any] = {
        name: value
        for name, declared, value in declarations(changed(settings, {"survey_file": survey_file}))
        if value != declared.default or name in ("range_offset", "range_scale", "tag_height")
    }
    if settings.map_file:
        values["map_file"] = str(Path(settings.map_file).expanduser().resolve())
    values.update((OFFSET_PREFIX + name, own) for name, own in settings.range_offsets.items())
    values.update((TAG_PREFIX + name, list(place)) for name, place in settings.tags.items())
    return values | {ANCHOR_PREFIX + name: list(place) for name, place in anchors.items()}
