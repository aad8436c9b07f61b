"""From drives to a parameter file and a survey."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation.run import Stages, run
from csrukf_ros.inputs.configuration.anchor_parameters import is_placed
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.distances import Distance
from csrukf_ros.inputs.known_site import UNKNOWN_SITE, KnownSite
from csrukf_ros.inputs.recordings.recording import Recording, Trajectory
from csrukf_ros.inputs.survey_file import cause_of, read_site
from csrukf_ros.site import remarks
from csrukf_ros.site.calibrated import Calibrated
from csrukf_ros.site.drive import BETWEEN_DRIVES, Drive
from csrukf_ros.site.driveless import without_a_drive
from csrukf_ros.site.fitting import SiteFit, fit_site
from csrukf_ros.site.known.adding import Added, first_survey, later_survey
from csrukf_ros.site.known.framing import moved, moved_anchors, overruled, respelt
from csrukf_ros.site.known.merging import merged
from csrukf_ros.site.known.radio import configured, placed_part
from csrukf_ros.site.proving import proven
from csrukf_ros.site.reference import Reference, reference_of
from csrukf_ros.site.rigid import Rigid
from csrukf_ros.site.starting import Frame
from csrukf_ros.site.taping import spans_of, taped
from csrukf_ros.site.tracked import tracked_part
from csrukf_ros.tracking.declaration import changed
from csrukf_ros.tracking.tally import Tally
from csrukf_ros.tracking.tracker import Tracker

# By the beginnings of their names.
FITTED_PARAMETERS = "anchors", "range_offset", "range_scale", "range_delay", "survey_file"


class Additions(NamedTuple):
    """What is given beside the drives and the parameters.

    `surveys` are by the names of their files. `replaced` is the one in the result's place.
    `turn` moves the result.
    """

    surveys: Mapping[str, KnownSite] = MappingProxyType({})
    replaced: KnownSite = UNKNOWN_SITE
    distances: Sequence[Distance] = ()
    turn: Rigid | None = None


_NO_ADDITIONS = Additions()


def calibrate(
    recordings: Sequence[Recording],
    given: Configuration,
    stages: Stages,
    additions: Additions = _NO_ADDITIONS,
) -> Calibrated:
    known, given, warnings = _what_is_known(given, additions)
    if not recordings:
        return without_a_drive(known, given, additions.distances, additions.turn, warnings)
    drops, before = Tally(), configured(known, given)
    drives = _read(recordings, before, drops, stages)
    references = [reference_of(drive, before.anchors) for drive in drives]
    warnings += [flaw for each in references if each for flaw in each.flaws]
    added = None
    if known.is_surveyed and not any(references):
        try:
            tracks = [_tracked(drive, known, before, stages) for drive in drives]
            added = later_survey(drives, references, tracks, known, given, stages)
        except CsrukfError as error:
            warnings.append(f"the site is fitted afresh, since {str(error).partition(':')[0]}")
    if added is None:
        added = _afresh(drives, references, before, given, additions, stages)
    warnings += remarks.warnings_of(added.fit, added.fates, before, known.anchors)
    warnings += added.changes.values()
    result = proven(added, drives, before, known, stages)

    site = result.site
    if added.fit.frame is not Frame.SURVEY:
        for earlier in (known, additions.replaced):
            site = _with_earlier(site, earlier, warnings)
    fitted = _with_site(added.fitted, site, additions.distances, given)
    frame = _frame_lines(added.fit, before, additions.turn)
    lines = remarks.of_fit(added.fit, added.fates, before, fitted, len(added.visits.ranges), frame)
    lines += result.remarks
    lines += [f"Dropped {n} ({drops.latest[cause]})." for cause, n in drops.counts.items()]
    notes = dict.fromkeys(text for each in recordings for text in each.findings().values())
    lines += [f"Note that {text}." for text in notes]
    return result._replace(fitted=fitted, site=site, warnings=warnings, remarks=lines)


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


def _what_is_known(
    given: Configuration, additions: Additions
) -> tuple[KnownSite, Configuration, list[str]]:
    """The surveys as one, turned as asked. With the given anchors in that frame, and warnings."""
    known, warnings = UNKNOWN_SITE, list[str]()
    if given.settings.survey_file:
        try:
            known, warnings = overruled(
                read_site(Path(given.settings.survey_file).expanduser()), given
            )
        except CsrukfError as error:
            warnings = [f"the earlier survey is not used: {cause_of(error)}"]
    for name, survey in additions.surveys.items():
        try:
            known = merged(known, respelt(survey, given.anchors))
        except CsrukfError as error:
            raise CsrukfError(f"cannot add {name}: {error}") from None
    given = given._replace(settings=changed(given.settings, {"survey_file": ""}))
    if additions.turn and known.anchors:
        known = moved(known, additions.turn)
        given = given._replace(anchors=moved_anchors(given.anchors, additions.turn))
    return known, given, warnings


def _tracked(drive: Drive, known: KnownSite, before: Configuration, stages: Stages) -> Trajectory:
    settings, anchors = placed_part(before)
    events = chain([known.survey], drive.events(stages("tracking the drive")))
    return tracked_part(run(Tracker(anchors, settings), events, None, settings.dimensions))


def _afresh(
    drives: Sequence[Drive],
    references: Sequence[Reference | None],
    before: Configuration,
    given: Configuration,
    additions: Additions,
    stages: Stages,
) -> Added:
    spans = spans_of(additions.distances, before.anchors) if additions.distances else None
    fit = fit_site(drives, references, before, stages, spans)
    is_turned_already = bool(additions.surveys) or before.anchors != given.anchors
    if additions.turn and not is_turned_already:
        if fit.frame in (Frame.REFERENCE, Frame.ANCHORS):
            raise CsrukfError("the frame is given, so it cannot be turned: give other coordinates")
        if additions.turn.is_mirrored and fit.frame is not Frame.LAYOUT:
            raise CsrukfError("the odometry has told left from right: leave out --mirror")
        fit = fit.moved(additions.turn)
    return first_survey(fit, drives, before, given)


def _frame_lines(fit: SiteFit, before: Configuration, turn: Rigid | None) -> list[str]:
    lines = remarks.frame_of(fit, before)
    return [lines[0], remarks.of_turn(turn)] if turn else lines


def _with_earlier(site: KnownSite, earlier: KnownSite, warnings: list[str]) -> KnownSite:
    """For the places and the anchors that these drives did not reach."""
    try:
        return merged(site, earlier, is_outdated=True)
    except CsrukfError:
        if earlier.is_surveyed:
            warnings.append("the earlier survey has other anchors, so none of it is carried over")
        return site


def _with_site(
    fitted: Configuration, site: KnownSite, distances: Sequence[Distance], given: Configuration
) -> Configuration:
    """With the anchors that only the survey knows, and then those that only the distances place."""
    anchors = configured(site, fitted).anchors
    if distances and (unplaced := {n: at for n, at in given.anchors.items() if n not in anchors}):
        with suppress(CsrukfError):  # a warning has said that they are left out
            anchors = taped(distances, anchors | unplaced).anchors | anchors
    settings = configured(site, fitted._replace(anchors=anchors)).settings
    offsets = {name: own for name, own in settings.range_offsets.items() if own}
    return Configuration(replace(settings, range_offsets=offsets), anchors)
