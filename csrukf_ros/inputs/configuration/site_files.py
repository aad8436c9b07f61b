"""The files that describe a site, as events."""

from math import nan
from pathlib import Path

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.anchor_parameters import Anchors
from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.inputs.known_site import KnownSite
from csrukf_ros.inputs.survey_file import read_site, read_survey
from csrukf_ros.tracking.estimate import Z
from csrukf_ros.tracking.events import Event


def site_events(settings: NodeSettings) -> list[Event]:
    """With `learn`, the survey is the learner's to read."""
    events: list[Event] = []
    if settings.map_file:
        from csrukf_ros.inputs.map_file import read_map  # only then is Pillow needed

        events.append(read_map(Path(settings.map_file).expanduser()))
    if settings.survey_file and not settings.learn:
        events.append(read_survey(Path(settings.survey_file).expanduser()))
    return events


def saved_anchors(settings: NodeSettings) -> Anchors:
    """Those that a learner will start with, as if only their heights had been listed.

    The learner itself reports a file that cannot be read.
    """
    if not (settings.learn and settings.survey_file):
        return {}
    try:
        site = read_site(Path(settings.survey_file).expanduser())
    except CsrukfError:
        return {}
    return heights_of(site)


def heights_of(*sites: KnownSite) -> Anchors:
    """Their anchors, with no places."""
    return {
        name: (nan, nan, each.given[Z]) for site in sites for name, each in site.anchors.items()
    }
