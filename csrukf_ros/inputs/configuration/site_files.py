"""The files that describe a site, as events."""

from pathlib import Path

from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.inputs.survey_file import read_survey
from csrukf_ros.tracking.events import Event


def site_events(settings: NodeSettings) -> list[Event]:
    events: list[Event] = []
    if settings.map_file:
        from csrukf_ros.inputs.map_file import read_map  # only then is Pillow needed

        events.append(read_map(Path(settings.map_file).expanduser()))
    if settings.survey_file:
        events.append(read_survey(Path(settings.survey_file).expanduser()))
    return events
