"""From drives with a reference trajectory to a parameter file and a survey."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from csrukf_ros.evaluation.calibration import remarks
from csrukf_ros.evaluation.calibration.anchor_fit import fit_anchors
from csrukf_ros.evaluation.calibration.checking import Stretches, Trial, try_out
from csrukf_ros.evaluation.calibration.drive import Heard, joined
from csrukf_ros.evaluation.calibration.surveying import survey_of
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.anchor_parameters import ANCHOR_PREFIX, TAG_PREFIX
from csrukf_ros.inputs.configuration import Configuration
from csrukf_ros.inputs.parameter_file import format_parameters
from csrukf_ros.inputs.recording import Recording
from csrukf_ros.inputs.site_files import site_events
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.admission.screening import offsets_by_name
from csrukf_ros.tracking.declaration import changed, declarations
from csrukf_ros.tracking.events import OccupancyMap, Survey
from csrukf_ros.tracking.limits import MAX_DELAY
from csrukf_ros.tracking.settings import OFFSET_PREFIX
from csrukf_ros.tracking.tally import Tally

GAIN = 0.97  # the share of the error that may remain, for a survey to be kept
# Among walls it helps on any later drive. One that seldom retraces its way cannot show that, and
# then the survey must only do no harm.
HARM, SELDOM, WALLED = 1.05, 0.3, 0.7


class Calibrated(NamedTuple):
    """`remarks` head the parameter file's `text`. `measured` is the survey, even if left out."""

    text: str
    remarks: list[str]
    survey: Survey | None
    measured: Survey
    anchors: dict[str, tuple[float, ...]]
    trials: dict[str, Trial]
    reference: Array
    grid: OccupancyMap | None


def calibrate(
    recordings: Sequence[Recording],
    configuration: Configuration,
    survey_file: str,
    progress: Callable[[float], None],
) -> Calibrated:
    settings, drops = changed(configuration.settings, {"survey_file": ""}), Tally()
    site, names = site_events(settings), list(configuration.anchors)
    heard = [Heard(each, configuration, drops, progress) for each in recordings]
    given = _as_values(configuration)
    drive = joined(heard, settings.range_delay)
    found = fit_anchors(drive, given)
    values = found.fit.values
    fitted = _as_configuration(values, Configuration(settings, configuration.anchors), heard[0])

    drive = joined(heard, float(values[-1]))
    stretches = Stretches(drive, names, values)
    trials = {
        "as given": try_out(
            heard, Configuration(settings, configuration.anchors), site, None, progress
        ),
        "fitted": try_out(heard, fitted, site, None, progress),
    }
    helps = bool(stretches.survey.links) and settings.preset != "paper"
    if helps:
        trials["fitted and surveyed"] = trial = try_out(heard, fitted, site, stretches, progress)
        is_unproven = stretches.revisited < SELDOM and found.fit.los_share < WALLED
        helps = trial.rmse < (HARM if is_unproven else GAIN) * trials["fitted"].rmse

    lines = remarks.of_fit(names, given, found, len(drive.ranges))
    lines += remarks.of_trials(trials, stretches, helps)
    lines += [f"Dropped {n} ({drops.latest[cause]})." for cause, n in drops.counts.items()]
    notes = {text: None for each in recordings for text in each.findings().values()}
    lines += [f"Note that {text}." for text in notes]
    heading = "".join(f"# {' '.join(line.splitlines())}\n" for line in lines)
    text = heading + format_parameters(_parameters(fitted, survey_file if helps else ""))
    grid = next((each for each in site if isinstance(each, OccupancyMap)), heard[-1].grid)
    survey, measured = stretches.survey if helps else None, survey_of(drive, names, values)
    reference = heard[0].reference.poses
    return Calibrated(text, lines, survey, measured, fitted.anchors, trials, reference, grid)


def _as_values(configuration: Configuration) -> Array:
    settings, anchors = configuration
    known = AnchorMap(anchors)
    offsets = offsets_by_name(known, settings.range_offsets)
    own = [(*anchor[:3], offsets.get(name, 0.0)) for name, anchor in known.by_name.items()]
    return np.append(own, [settings.range_offset, settings.range_scale, settings.range_delay])


def _as_configuration(values: Array, given: Configuration, heard: Heard) -> Configuration:
    offset, scale, delay = values[-3:].round(5).tolist()
    own = dict(zip(given.anchors, values[:-3].reshape(-1, 4).round(4).tolist(), strict=True))
    found = {
        "range_offset": offset,
        "range_scale": scale,
        "range_delay": min(max(delay, 0.0), MAX_DELAY),
        "tag_height": heard.height,
        "anchors_file": "",
    }
    offsets = {name: row[3] for name, row in own.items() if row[3]}
    settings = replace(given.settings.with_values(found), range_offsets=offsets)
    return Configuration(settings, {name: tuple(row[:3]) for name, row in own.items()})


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
    values.update((TAG_PREFIX + name, list(at)) for name, at in settings.tags.items())
    return values | {ANCHOR_PREFIX + name: list(at) for name, at in anchors.items()}
