"""Fits a site to its drives. `fit_site` is the method."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation.run import Stages
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.site import anchor_grades, layouts, modelling, rigid
from csrukf_ros.site.anchor_grades import EXACT, LOOSE
from csrukf_ros.site.anchor_search import as_given, on_either_side, relocated
from csrukf_ros.site.batch.problem import BLURRED_ROUNDS, INFLATION, Problem, Solution
from csrukf_ros.site.batch.spans import Spans
from csrukf_ros.site.batch.unknowns import HEADING, Priors, Z, planar
from csrukf_ros.site.drive import Drive
from csrukf_ros.site.modelling import ANYWHERE
from csrukf_ros.site.reference import Reference, with_references
from csrukf_ros.site.starting import Frame, Start, start_of
from csrukf_ros.site.suspects import with_proven_delay, with_suspects

Mask = NDArray[np.bool_]

LEAST_RANGES = 30  # to an anchor
LEAST_TRAVEL = 0.3  # m, as the standard deviation of the positions
FAR = 3 * LOOSE  # m from its given place, from which that says nothing of an anchor
POOR_FIT = 0.6  # the excesses' spread over the ranges' own
SMALL_DRIVE = 1.0  # m of spread in the ranges, under which walls can change them as much
FAR_OFF = 0.5  # the median excess over the median range, beyond which nothing fits
LEAST_SCALE, MOST_SCALE = 0.5, 2.0  # of the ranges. Beyond these, their unit is wrong.
OFF_PATH = 0.5  # the share of a later drive that is taken to leave the surveyed path
UNCOUNTED = 0.65  # the share of the path's variance that the tracker's own covariance lacks
GRADING_BLUR = 0.1  # m, by which the anchors may move as their priors tighten
USUAL_ROUNDS = 100


class SiteFit(NamedTuple):
    """`is_two_sided` and the deviations are by anchor. `suspects` names the terms that were freed.

    `path_std` is the path's doubt on each axis, and `place_stds` the anchors' largest. Where the
    anchors were moved, and so set the frame themselves, both leave out the frame's own doubt.
    """

    problem: Problem
    solution: Solution
    priors: Priors
    frame: Frame
    origin: float  # the time of the pose that a frame of the drive's own is tied to
    suspects: list[str]
    is_two_sided: Mask
    anchor_stds: Array
    place_stds: Array
    path_std: float

    def moved(self, motion: rigid.Rigid) -> "SiteFit":
        """For its results. It cannot be solved again."""
        values = motion.moved(self.problem.layout, self.solution.values)
        solution = self.solution._replace(values=values, excess=self.problem.excess(values))
        return self._replace(solution=solution)


def fit_site(
    drives: Sequence[Drive],
    references: Sequence[Reference | None],
    configuration: Configuration,
    stages: Stages,
    spans: Spans | None = None,
) -> SiteFit:
    problem = replace(well_heard(modelling.problem_of(drives, configuration)), spans=spans)
    problem = modelling.reporting(problem, stages("fitting the site"), USUAL_ROUNDS)
    priors = modelling.priors_of(problem, configuration)
    problem, priors = with_references(problem, priors, drives, references)
    places = planar(priors.mean[problem.layout.anchors])
    start = start_of(problem, priors, drives, configuration, stages)
    problem, values = _what_was_found(problem, start.values)
    if start.frame is Frame.LAYOUT and not spans:
        priors.std[problem.layout.scale] = 0.0  # nothing else says how large the site is

    given = priors.mean if start.is_in_given_frame else np.full(len(values), np.nan)
    values = as_given(problem, values, given)
    solution = problem.settle(values, _loose(problem, priors, start, values))
    values = as_given(problem, relocated(problem, solution.values), given)
    priors = _loose(problem, priors, start, values)
    problem, solution = problem.with_likeliest_wheels(problem.settle(values, priors), priors)
    suspects: list[str] = []
    if start.frame is not Frame.LAYOUT:  # a walk has too few ranges to spare
        solution, priors, suspects = with_suspects(problem, solution, priors)
    solution, priors = with_proven_delay(problem, solution, priors)
    check_fit(problem, solution)
    fit = _with_graded_anchors(problem, solution, priors, start, suspects)
    return _in_the_layouts_frame(fit, places) if start.frame is Frame.LAYOUT else fit


def _in_the_layouts_frame(fit: SiteFit, given: Array) -> SiteFit:
    layout, is_heard = fit.problem.layout, fit.problem.is_heard
    points = planar(fit.solution.values[layout.anchors])
    stds = np.repeat(fit.place_stds[:, None] / np.sqrt(2), 2, axis=1)  # less the frame's own doubt
    return fit.moved(layouts.into_frame(points[is_heard], given[is_heard]))._replace(
        anchor_stds=stds
    )


def _with_graded_anchors(
    problem: Problem, solution: Solution, priors: Priors, start: Start, suspects: list[str]
) -> SiteFit:
    """From a fit with loose anchors."""
    priors = priors.copy()
    places = problem.layout.anchors[problem.is_heard, :Z]
    once = replace(problem, counts_places_once=True)
    if start.frame is Frame.REFERENCE:
        problem = once  # the path is given, so the ranges are evidence of the site alone
    loose = once.solve(solution.values, priors, BLURRED_ROUNDS)
    graded = anchor_grades.graded(anchor_grades.likelihood_of(once, loose, priors))
    priors.std[places] = np.where(graded.stds > EXACT, graded.stds, 0.0)[:, None]
    solution = problem.settle(solution.values, priors, blurs=(GRADING_BLUR,))

    anchor_stds = np.full((len(problem.is_heard), 2), np.nan)
    apart = graded.moves - (solution.values - priors.mean)[places]
    # A wall's bias is alike across a whole room, so it averages out less than the model has it.
    variances = (1 + solution.judged.blocked) * graded.variances
    anchor_stds[problem.is_heard] = np.sqrt(variances + apart**2)
    is_two_sided = np.isin(np.arange(len(anchor_stds)), on_either_side(problem, solution.values))
    sets_frame = start.frame is not Frame.REFERENCE and (graded.stds <= EXACT).sum() < 2
    place_stds, _ = doubts_of(once, once.solve(solution.values, priors, 1), sets_frame)
    _, path_std = doubts_of(problem, solution, sets_frame)
    return SiteFit(
        problem=problem,
        solution=solution,
        priors=priors,
        frame=start.frame,
        origin=float(problem.knots.times[start.first]),
        suspects=suspects,
        is_two_sided=is_two_sided,
        anchor_stds=anchor_stds,
        place_stds=place_stds,
        path_std=path_std,
    )


def well_heard(problem: Problem) -> Problem:
    anchors = problem.readings.anchors
    is_enough = np.bincount(anchors, problem.readings.pooled) >= LEAST_RANGES
    if not is_enough.any():
        raise CsrukfError(f"no anchor has {LEAST_RANGES} ranges: record a longer drive")
    return problem.where(is_enough[anchors])


def _what_was_found(problem: Problem, values: Array) -> tuple[Problem, Array]:
    """Without the readings of anchors that have no place, and of times that have no pose."""
    layout = problem.layout
    path = values[layout.path]
    is_known = np.isfinite(path[:, 0])
    if np.linalg.norm(path[is_known, :HEADING].std(axis=0)) < LEAST_TRAVEL:
        raise CsrukfError("the tag hardly moved, so the drive determines no anchor")
    problem = problem.on_knots(is_known)
    is_found = np.isfinite(values[layout.anchors[problem.readings.anchors, 0]])
    problem = well_heard(problem.where(is_found))
    path[:, HEADING] += problem.knots.yaws
    values = np.nan_to_num(values)
    values[layout.path] = modelling.path_through(problem.knots, path)
    return problem, values


def _loose(problem: Problem, priors: Priors, start: Start, values: Array) -> Priors:
    """With each anchor free to leave its given place, and the frame tied to something."""
    layout = problem.layout
    mean, std = priors.copy()
    places = layout.anchors[problem.is_heard, :Z]
    is_given = np.isfinite(mean[places[:, 0]])
    is_near = np.abs(planar((values - mean)[places])) < FAR
    if start.frame in (Frame.START, Frame.LAYOUT) or is_near.sum() < is_given.sum() / 2:
        is_near[:] = False  # the given places are of another frame
    mean[places[~is_near]] = values[places[~is_near]]
    std[places] = np.where(is_near, LOOSE, ANYWHERE)[:, None]
    first = layout.path[start.first]
    if start.frame in (Frame.START, Frame.ONE_ANCHOR):
        held = first if start.frame is Frame.START else first[HEADING]
        mean[held], std[held] = values[held], 0.0
    return Priors(np.nan_to_num(mean), std)


def check_fit(problem: Problem, solution: Solution) -> None:
    ranges = problem.readings.ranges - solution.values[problem.layout.offset]
    anchors = problem.readings.anchors
    excess = solution.excess.values
    by_anchor = [anchors == anchor for anchor in np.unique(anchors)]
    excess_spread = sum(_spread(excess[own]) for own in by_anchor)
    range_spread = sum(_spread(ranges[own]) for own in by_anchor)
    is_poor = excess_spread > POOR_FIT * range_spread
    is_far = np.median(np.abs(excess)) > FAR_OFF * np.median(ranges)
    is_to_scale = LEAST_SCALE < 1 + solution.values[problem.layout.scale] < MOST_SCALE
    if is_to_scale and not is_far and not is_poor:
        return
    cause = "the ranges fit no path; check input.unit, the odometry and the given anchors"
    if problem.poses:
        cause = (
            "the ranges do not fit the reference trajectory; check input.unit and --time-offset, "
            "and that the reference is in metres with z up"
        )
    if is_to_scale and not is_far and range_spread < SMALL_DRIVE * len(by_anchor):
        cause = f"the drive may be too small to tell its motion from walls; or else {cause}"
    raise CsrukfError(cause)


def _spread(values: Array) -> float:
    """The median absolute deviation."""
    return float(np.median(np.abs(values - np.median(values))))


def doubts_of(problem: Problem, solution: Solution, sets_frame: bool) -> tuple[Array, float]:
    layout, values = problem.layout, solution.values
    draws = solution.draws().T
    visited = layout.path[problem.is_measured]
    path = planar(values[visited])
    path_errors = planar(draws[:, visited]).T
    errors = planar(draws[:, layout.anchors]).T
    if sets_frame:
        errors = rigid.without_rigid_part(errors, planar(values[layout.anchors]), path_errors, path)
        path_errors = rigid.without_rigid_part(path_errors, path, path_errors, path)
    place_stds = np.sqrt(INFLATION * np.mean(np.abs(errors) ** 2, axis=1))
    # Off the surveyed path a fix has the anchors' errors too. In the open the offsets cancel them.
    by_anchors = np.median(place_stds[problem.is_heard]) ** 2 / problem.is_heard.sum()
    by_anchors *= OFF_PATH * solution.judged.blocked
    path_variance = INFLATION * np.mean(np.abs(path_errors) ** 2) / 2  # on each axis
    return place_stds, float(np.sqrt(UNCOUNTED * (path_variance + by_anchors)))
