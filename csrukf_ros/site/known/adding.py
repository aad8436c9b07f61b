"""Adds drives to what is known of a site, which may be nothing."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from csrukf_ros.evaluation.run import Stages
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.known_site import KnownSite
from csrukf_ros.inputs.recordings.recording import Trajectory
from csrukf_ros.site import modelling
from csrukf_ros.site.checking import Stretches
from csrukf_ros.site.drive import Drive, Ranges
from csrukf_ros.site.fitting import SiteFit
from csrukf_ros.site.known.radio import configured
from csrukf_ros.site.known.refitting import refit
from csrukf_ros.site.known.updating import site_of, updated
from csrukf_ros.site.outcome import Fate, configuration_of, fates_of
from csrukf_ros.site.reference import Reference
from csrukf_ros.site.surveying import Visits, visits_of

USUAL_ROUNDS = 30


class Added(NamedTuple):
    """`site` has all that is now known, and `changes` are in words. The rest is of these drives."""

    site: KnownSite
    changes: dict[str, str]
    fit: SiteFit
    fates: dict[str, Fate]
    fitted: Configuration
    visits: Visits
    stretches: Stretches


def first_survey(
    fit: SiteFit, drives: Sequence[Drive], before: Configuration, given: Configuration
) -> Added:
    """`before` is what the fit started from, and `given` the user's part of that."""
    return _surveyed(fit, drives, before, given, {})


def later_survey(
    drives: Sequence[Drive],
    references: Sequence[Reference | None],
    tracks: Sequence[Trajectory],
    known: KnownSite,
    given: Configuration,
    stages: Stages,
) -> Added:
    """The drives must have been read with the `known` site's configuration."""
    before = configured(known, given)
    problem = replace(modelling.problem_of(drives, before), counts_places_once=True)
    problem = modelling.reporting(problem, stages("fitting the site"), USUAL_ROUNDS)
    found = refit(drives, references, tracks, known, given, problem)
    since = {name: change.since for name, change in found.changes.items()}
    added = _surveyed(found.fit, drives, configured(found.known, given), given, since)
    ranges = Ranges.joined([drive.ranges for drive in drives])
    site, news = updated(found, added.site, list(before.anchors), ranges)
    for name, change in found.changes.items():
        news[f"anchor {name}"] = change.described(name, known.anchors[name])
    return added._replace(site=site, changes=news)


def _surveyed(
    fit: SiteFit,
    drives: Sequence[Drive],
    before: Configuration,
    given: Configuration,
    since: dict[str, float],
) -> Added:
    """`since` has, by anchor, the time at which it changed."""
    fates = fates_of(fit, before.anchors)
    settings = replace(before.settings, tag_height=drives[0].settings.tag_height)
    fitted = configuration_of(fit, fates, before._replace(settings=settings), drives[0])
    visits = visits_of(fit, drives, list(before.anchors), list(fitted.anchors))
    starts = np.array([since.get(name, -np.inf) for name in fitted.anchors])
    visits = visits.where(visits.times >= starts[visits.anchors])
    stretches = Stretches(visits, fitted)
    site = site_of(fit, fates, fitted, stretches, given)
    return Added(site, {}, fit, fates, fitted, visits, stretches)
