"""Tries a calibration with the tracker, and keeps of its survey what helps."""

from collections.abc import Container, Sequence
from math import hypot, sqrt

from csrukf_ros.evaluation.run import Stages
from csrukf_ros.inputs.configuration.anchor_parameters import is_placed
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.configuration.site_files import site_events
from csrukf_ros.inputs.known_site import NO_CELLS, KnownSite
from csrukf_ros.site import remarks
from csrukf_ros.site.calibrated import Calibrated, covariances_of
from csrukf_ros.site.checking import Stretches, Trial, path_of, try_out
from csrukf_ros.site.drive import Drive
from csrukf_ros.site.known.adding import Added
from csrukf_ros.site.known.radio import placed_part
from csrukf_ros.site.starting import Frame
from csrukf_ros.tracking.events import OccupancyMap

GAIN = 0.97  # the share of the error that may remain, for a survey to be kept
LUCK = 0.003  # m more
# Among walls it helps on any later drive. One that seldom retraces itself cannot show that, and
# then the survey must only do no harm.
HARM = 1.05  # times the error without the survey
SELDOM = 0.3  # the share of places that are revisited
WALLED = 0.3  # the share of links that are blocked


def proven(
    added: Added, drives: Sequence[Drive], before: Configuration, known: KnownSite, stages: Stages
) -> Calibrated:
    """`before` is what the fit started from. The remarks are only those on the trials."""
    fit, fitted, stretches = added.fit, added.fitted, added.stretches
    paths = [path_of(fit, drive) for drive in drives]
    has_reference, is_later = fit.frame is Frame.REFERENCE, fit.frame is Frame.SURVEY
    # A map is of no use to a site that is in a frame of its own.
    fits_a_map = fit.frame in (Frame.REFERENCE, Frame.ANCHORS, Frame.SURVEY)
    maps = site_events(before.settings) if fits_a_map else []

    def trial(name: str, configuration: Configuration, held_out: Stretches | None = None) -> Trial:
        progress = stages(f"trying the tracker {name}")
        events = [*maps, known.survey] if is_later and name == "as it was" else maps
        return try_out(drives, paths, placed_part(configuration), events, held_out, progress)

    trials = {}
    if has_reference and all(map(is_placed, before.anchors.values())):
        trials["as given"] = trial("as given", before)
    if is_later:
        trials["as it was"] = trial("as it was", before)
    best = trials["fitted"] = trial("as fitted", fitted)
    helps = False
    if stretches.survey.links and before.settings.preset != "paper":
        surveyed = trials["fitted and surveyed"] = trial("with the survey", fitted, stretches)
        is_unproven = stretches.revisited < SELDOM and fit.solution.judged.blocked > WALLED
        helps = surveyed.rmse < (HARM * best.rmse if is_unproven else GAIN * best.rmse - LUCK)
        best = surveyed if helps else best
    site = added.site
    if is_later:
        best = min(trials.values(), key=lambda each: each.rmse)
        lines = remarks.of_trials(trials, None, True, has_reference)
    else:
        lines = remarks.of_trials(trials, stretches, helps, has_reference)
        site = _with_links(site, stretches.survey.links if helps else {})
    if has_reference:
        site = site._replace(path_std=0.0)
    # The path that it was scored against is in doubt too, on both axes.
    expected = hypot(best.rmse, sqrt(2) * site.path_std)
    lines += remarks.of_expected(expected, stretches if helps and not is_later else None)
    grid = next((each for each in maps if isinstance(each, OccupancyMap)), drives[-1].grid)
    return Calibrated(
        fitted=fitted,
        site=site,
        before=before.anchors if fits_a_map else {},
        warnings=[],
        remarks=lines,
        expected=expected,
        covariances=covariances_of(fit, added.fates),
        measured=stretches.measured,
        trials=trials,
        path=paths[0],
        grid=grid if fits_a_map else None,
    )


def _with_links(site: KnownSite, links: Container[str]) -> KnownSite:
    """The other anchors are known, but not surveyed."""
    return site.with_anchors(
        {
            name: each._replace(cells=NO_CELLS)
            for name, each in site.anchors.items()
            if name not in links
        }
    )
