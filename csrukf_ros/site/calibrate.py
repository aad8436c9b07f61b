"""From drives to a parameter file and a survey."""

from collections.abc import Mapping, Sequence
from math import hypot, sqrt
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation.run import Stages
from csrukf_ros.inputs.configuration.anchor_parameters import (
    ANCHOR_PREFIX,
    TAG_PREFIX,
    is_placed,
)
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.configuration.parameter_file import format_parameters, is_the_localizers
from csrukf_ros.inputs.configuration.site_files import site_events
from csrukf_ros.inputs.recordings.recording import Recording, Trajectory
from csrukf_ros.site import remarks
from csrukf_ros.site.checking import Stretches, Trial, path_of, try_out
from csrukf_ros.site.drive import BETWEEN_DRIVES, Drive
from csrukf_ros.site.fitting import fit_site
from csrukf_ros.site.outcome import configuration_of, fates_of
from csrukf_ros.site.reference import reference_of
from csrukf_ros.site.starting import Frame
from csrukf_ros.site.surveying import visits_of
from csrukf_ros.tracking.declaration import changed, declarations
from csrukf_ros.tracking.events import OccupancyMap, Survey, with_path_std
from csrukf_ros.tracking.settings import OFFSET_PREFIX
from csrukf_ros.tracking.tally import Tally

GAIN = 0.97  # the share of the error that may remain, for a survey to be kept
# Among walls it helps on any later drive. One that seldom retraces itself cannot show that, and
# then the survey must only do no harm.
HARM = 1.05  # times the error without the survey
SELDOM = 0.3  # the share of places that are revisited
WALLED = 0.3  # the share of links that are blocked
# By the beginnings of their names.
FITTED_PARAMETERS = "anchors", "range_offset", "range_scale", "range_delay", "survey_file"


class Calibrated(NamedTuple):
    """`warnings` and `remarks` head the parameter file.

    `measured` is the survey, even if it is left out. `path` is the first drive's.
    """

    fitted: Configuration
    warnings: list[str]
    remarks: list[str]
    expected: float  # m, on a later drive
    survey: Survey | None
    measured: Survey
    trials: dict[str, Trial]
    path: Trajectory
    grid: OccupancyMap | None


def calibrate(recordings: Sequence[Recording], given: Configuration, stages: Stages) -> Calibrated:
    given = given._replace(settings=changed(given.settings, {"survey_file": ""}))
    drops = Tally()
    site = site_events(given.settings)
    drives = _read(recordings, given, drops, stages)
    references = [reference_of(drive, given.anchors) for drive in drives]
    fit = fit_site(drives, references, given, stages)
    fates = fates_of(fit, given.anchors)
    fitted = configuration_of(fit, fates, given._replace(settings=drives[0].settings), drives[0])

    paths = [path_of(fit, drive) for drive in drives]
    visits = visits_of(fit, drives, list(given.anchors), list(fitted.anchors))
    stretches = Stretches(visits, fitted)
    has_reference = fit.frame is Frame.REFERENCE
    # A map is of no use to a site that is in a frame of its own.
    fits_a_map = has_reference or fit.frame is Frame.ANCHORS
    if not fits_a_map:
        site = []

    def trial(name: str, configuration: Configuration, held_out: Stretches | None = None) -> Trial:
        progress = stages(f"trying the tracker {name}")
        return try_out(drives, paths, configuration, site, held_out, progress)

    trials = {}
    if has_reference and all(map(is_placed, given.anchors.values())):
        trials["as given"] = trial("as given", given)
    best = trial("as fitted", fitted)
    trials["fitted"] = best
    survey = None
    if stretches.survey.links and given.settings.preset != "paper":
        surveyed = trial("with the survey", fitted, stretches)
        trials["fitted and surveyed"] = surveyed
        is_unproven = stretches.revisited < SELDOM and fit.solution.judged.blocked > WALLED
        if surveyed.rmse < (HARM if is_unproven else GAIN) * best.rmse:
            survey, best = stretches.survey, surveyed

    warnings = [flaw for each in references if each for flaw in each.flaws]
    warnings += remarks.warnings_of(fit, fates, given)
    lines = remarks.of_fit(fit, fates, given, fitted, len(visits.ranges))
    lines += remarks.of_trials(trials, stretches, survey is not None, has_reference)
    expected = best.rmse
    if not has_reference:  # the path that it was scored against is in doubt too, on both axes
        expected = hypot(best.rmse, sqrt(2) * fit.path_std)
    lines += remarks.of_expected(expected, stretches if survey else None)
    lines += [f"Dropped {n} ({drops.latest[cause]})." for cause, n in drops.counts.items()]
    notes = dict.fromkeys(text for each in recordings for text in each.findings().values())
    lines += [f"Note that {text}." for text in notes]
    if not has_reference:  # then even a survey with no links has something to say
        survey = with_path_std(survey or Survey({}), fit.path_std)

    grid = next((each for each in site if isinstance(each, OccupancyMap)), drives[-1].grid)
    return Calibrated(
        fitted=fitted,
        warnings=warnings,
        remarks=lines,
        expected=expected,
        survey=survey,
        measured=stretches.measured,
        trials=trials,
        path=paths[0],
        grid=grid if fits_a_map else None,
    )


def calibration_text(result: Calibrated, survey_file: str, given: Mapping[str, Any]) -> str:
    """The parameter file. Of the `given` values, it keeps those that are not the localizer's."""
    heading = [*(f"Warning: {each}." for each in result.warnings), *result.remarks]
    values = {name: value for name, value in given.items() if not is_the_localizers(name)}
    values |= _parameters(result.fitted, survey_file if result.survey else "")
    comments = "".join(f"# {' '.join(line.splitlines())}\n" for line in heading)
    return comments + format_parameters(values)


def joined(paths: Sequence[Path], configurations: Sequence[Configuration]) -> Configuration:
    """The drives must agree on the anchors that have places. Each may add others."""
    placed = [
        {name: at for name, at in each.anchors.items() if is_placed(at)} for each in configurations
    ]
    for path, own in zip(paths, placed, strict=True):
        if own != placed[0]:
            raise CsrukfError(f"{path} has other anchors than {paths[0]}: choose with --anchors")
    anchors = {name: at for each in configurations for name, at in each.anchors.items()}
    return configurations[0]._replace(anchors=anchors)


def _read(
    recordings: Sequence[Recording], given: Configuration, drops: Tally, stages: Stages
) -> list[Drive]:
    """Laid end to end in time."""
    drives: list[Drive] = []
    for recording in recordings:
        start = float(np.ceil(drives[-1].end + BETWEEN_DRIVES)) if drives else 0.0
        drives.append(Drive(recording, given, start, drops, stages("reading the drive")))
        if drives[-1].tags != drives[0].tags:
            raise CsrukfError(
                "the drives have their tags in different places: set them in --params"
            )
    return drives


def _parameters(configuration: Configuration, survey_file: str) -> dict[str, Any]:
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
