"""Fits later drives through a known site. `refit` is the method.

The survey holds the frame, and only new ground says more of the anchors and the radios.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import sqrt
from typing import NamedTuple

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.known_site import KnownAnchor, KnownSite
from csrukf_ros.inputs.recordings.recording import Trajectory
from csrukf_ros.site import modelling
from csrukf_ros.site.anchor_grades import EXACT, LOOSE
from csrukf_ros.site.anchor_search import on_either_side, relocated
from csrukf_ros.site.batch.problem import BLUR, BLURRED_ROUNDS, INFLATION, Problem, Solution
from csrukf_ros.site.batch.unknowns import HEADING, Priors, Z, planar
from csrukf_ros.site.drive import Drive
from csrukf_ros.site.fitting import SiteFit, doubts_of, well_heard
from csrukf_ros.site.known.changes import Change, change_of
from csrukf_ros.site.known.comparing import Comparison, compared
from csrukf_ros.site.known.radio import configured, lengthened_by, terms_of
from csrukf_ros.site.modelling import ANYWHERE
from csrukf_ros.site.reference import Reference, with_references
from csrukf_ros.site.starting import Frame
from csrukf_ros.site.tracked import sampled
from csrukf_ros.tracking.models.radios import AS_SOLD

BLURS = BLUR, 0.1, 0.0  # m. With each, the survey is consulted anew.
DRIFT = 0.01  # m by which all ranges may read longer today, as the radios warm up
OTHER_TAG_ODDS = -5.0  # nats
STALE = 0.4  # the share of a link's looks
FOREIGN = 0.6  # the share of readings that contradict the survey of another site
SELDOM = 0.05  # the share of readings that contradict even a sound survey
LISTED_STD = 0.1  # m, of an anchor that the user has placed and no drive has heard
VAGUE = LOOSE / 3  # m, from which an anchor may be on the wrong side of the path
MOST_CHANGES, REFINEMENTS = 4, 2  # that one fit looks for; and of each


class Refit(NamedTuple):
    """`known` is the earlier site with the `changes` made, which are by anchor."""

    fit: SiteFit
    known: KnownSite
    changes: dict[str, Change]
    comparison: Comparison


class _Start(NamedTuple):
    """A fit from one start. `odds` are in nats."""

    problem: Problem
    solution: Solution
    priors: Priors
    comparison: Comparison
    odds: float

    @property
    def path(self) -> Array:
        return np.asarray(self.solution.values[self.problem.layout.path])


def refit(
    drives: Sequence[Drive],
    references: Sequence[Reference | None],
    tracks: Sequence[Trajectory],
    known: KnownSite,
    given: Configuration,
    problem: Problem,
) -> Refit:
    """The `tracks` are the tracker's, from which the path starts."""
    names = list(configured(known, given).anchors)
    problem, path = _along(problem, drives, tracks)

    def fitted_with(changes: dict[str, Change], path: Array) -> _Start:
        site, readings = _changed(known, changes), problem.readings
        since = np.array([changes[name].since if name in changes else -np.inf for name in names])
        own = problem.where(readings.times >= since[readings.anchors])
        own, priors = with_references(own, _priors(own, site, given), drives, references)
        priors = _with_known_radio(own, priors, site, names)
        own, values, priors = _with_vague_anchors_sought(own, priors, path)
        anchors = [site.anchors.get(name) for name in names]
        return _likeliest_start(own, values, priors, anchors, given.settings.dimensions)

    changes: dict[str, Change] = {}
    best = fitted_with(changes, path)
    while len(changes) < MOST_CHANGES and (
        found := _likeliest_change(names, known, best.comparison, changes)
    ):
        name, change = found
        changes[name] = change
        for _ in range(REFINEMENTS):
            best = fitted_with(changes, best.path)
            seen = best.comparison.on_old_ground(names.index(name))
            changes[name] = changes[name].refined(changes[name].applied(known.anchors[name]), seen)
        best = fitted_with(changes, best.path)
    if best.comparison.is_contradicted.mean() > FOREIGN:
        raise CsrukfError(
            "most ranges contradict the survey, as if the anchors had been hung anew: if they "
            "have, delete the survey file"
        )
    fit = _as_fit(*best.problem.with_likeliest_wheels(best.solution, best.priors), best.priors)
    return Refit(fit, _changed(known, changes), changes, best.comparison)


def _changed(site: KnownSite, changes: dict[str, Change]) -> KnownSite:
    for name, change in changes.items():
        site = site.with_anchors({name: change.applied(site.anchors[name])})
        site = lengthened_by(site, name, change.offset)
    return site


def _along(
    problem: Problem, drives: Sequence[Drive], tracks: Sequence[Trajectory]
) -> tuple[Problem, Array]:
    """With the readings of times that have a pose, and a path through those poses."""
    knots = problem.knots
    poses = np.full(problem.layout.path.shape, np.nan)
    for drive, track in zip(drives, tracks, strict=True):
        is_own = drive.spans(knots.times)
        poses[is_own] = sampled(track, drive, knots).poses[is_own]
    problem = problem.on_knots(np.isfinite(poses[:, 0]))
    if not len(problem.readings.times):
        raise CsrukfError("the tracker found no pose among the anchors that the survey knows")
    if not knots.is_driven.any():
        poses[:, HEADING] = np.nan_to_num(poses[:, HEADING])
    return well_heard(problem), modelling.path_through(knots, poses)


def _priors(problem: Problem, known: KnownSite, given: Configuration) -> Priors:
    """Known deviations have been inflated, and the problem's have not."""
    configuration = configured(known, given)
    priors, layout = modelling.priors_of(problem, configuration), problem.layout
    for index, name in enumerate(configuration.anchors):
        if not problem.is_heard[index]:
            continue
        own = layout.anchors[index, :Z]
        std = known.anchors[name].std if name in known.anchors else LISTED_STD
        if np.isnan(priors.mean[own]).any():
            priors.std[own] = ANYWHERE
        elif std > EXACT:
            priors.std[own] = std / sqrt(INFLATION)
    priors.std[layout.tag_offsets] = np.maximum(priors.std[layout.tag_offsets], DRIFT)
    return priors


def _with_known_radio(
    problem: Problem, priors: Priors, known: KnownSite, names: list[str]
) -> Priors:
    priors = priors.copy()
    for name, unknown in terms_of(problem.layout, names).items():
        if name in known.radio and priors.std[unknown]:
            priors.std[unknown] = known.radio[name].std / sqrt(INFLATION)
    return priors


def _with_vague_anchors_sought(
    problem: Problem, priors: Priors, path: Array
) -> tuple[Problem, Array, Priors]:
    """Along the `path`. One that is not found loses its readings. Returns first values too."""
    places = problem.layout.anchors[:, :Z]
    values, priors = priors.mean.copy(), priors.copy()
    values[problem.layout.path] = path
    is_vague = priors.std[places[:, 0]] > VAGUE / sqrt(INFLATION)
    if is_vague.any():
        values = relocated(problem.where(is_vague[problem.readings.anchors]), values)
    is_found = np.isfinite(values[places[:, 0]])
    is_elsewhere = is_found & ~(np.abs(planar((values - priors.mean)[places])) < LOOSE)
    priors.mean[places[is_elsewhere]] = values[places[is_elsewhere]]
    priors.std[places[is_elsewhere]] = ANYWHERE
    priors = priors._replace(mean=np.nan_to_num(priors.mean))
    return problem.where(is_found[problem.readings.anchors]), np.nan_to_num(values), priors


def _likeliest_start(
    problem: Problem,
    values: Array,
    priors: Priors,
    anchors: Sequence[KnownAnchor | None],
    dimensions: int,
) -> _Start:
    """A stale survey may have misled the tracker, and would hold the fit where that was."""

    def fitted(values: Array, priors: Priors, blurs: Sequence[float], odds: float = 0.0) -> _Start:
        for blur in blurs:
            _, surveyed = compared(problem, values, anchors, dimensions, blur)
            own = replace(problem, surveyed=surveyed)
            solution = own.solve(values, priors, BLURRED_ROUNDS, blur)
            values = solution.values
        comparison, _ = compared(problem, values, anchors, dimensions)
        return _Start(own, solution, priors, comparison, comparison.agreement + odds)

    tracked = fitted(values, priors, BLURS)
    if tracked.comparison.is_contradicted.mean() < SELDOM:
        return tracked
    unsurveyed = fitted(problem.settle(values, priors).values, priors, BLURS[1:])
    with_any_tag = priors.copy()
    with_any_tag.std[problem.layout.tag_offsets] = AS_SOLD.offset
    longer = values.copy()
    longer[problem.layout.tag_offsets] = np.median(tracked.comparison.residuals)
    other_tag = fitted(longer, with_any_tag, BLURS, OTHER_TAG_ODDS)
    starts = [tracked, unsurveyed]
    if other_tag.comparison.is_contradicted.mean() < SELDOM:  # or it only imitates new walls
        starts.append(other_tag)
    return max(starts, key=lambda each: each.odds)


def _likeliest_change(
    names: list[str], known: KnownSite, comparison: Comparison, made: dict[str, Change]
) -> tuple[str, Change] | None:
    """One at a time, since a changed anchor bends the path, and so the others' residuals."""
    seen = {
        name: comparison.on_old_ground(index)
        for index, name in enumerate(names)
        if name in known.anchors and known.anchors[name].is_surveyed and name not in made
    }
    stale = {name for name, own in seen.items() if own.contradicted_share > STALE}
    found = {
        name: change
        for name, own in seen.items()
        if (change := change_of(known.anchors[name], own, is_alone=stale <= {name}))
    }
    if not found:
        return None
    name = max(found, key=lambda name: found[name].gain)
    return name, found[name].change


def _as_fit(problem: Problem, solution: Solution, priors: Priors) -> SiteFit:
    layout = problem.layout
    is_two_sided = np.isin(np.arange(len(layout.anchors)), on_either_side(problem, solution.values))
    place_stds, path_std = doubts_of(problem, solution, sets_frame=False)
    return SiteFit(
        problem=problem,
        solution=solution,
        priors=priors,
        frame=Frame.SURVEY,
        origin=0.0,
        suspects=[],
        is_two_sided=is_two_sided & (priors.std[layout.anchors[:, 0]] >= ANYWHERE),
        anchor_stds=np.sqrt(INFLATION * solution.variances())[layout.anchors[:, :Z]],
        place_stds=place_stds,
        path_std=path_std,
    )
