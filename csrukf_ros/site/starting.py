"""A first path and first places for the anchors, from the best that there is.

That is a reference, or else the odometry. Failing both, it is the tracker: on the given anchors,
or on those that the ranges alone give.
"""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation.run import Stages, run
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.site import growth, rigid
from csrukf_ros.site.anchor_search import as_given, relocated
from csrukf_ros.site.batch.knots import MOSTLY_DRIVEN
from csrukf_ros.site.batch.problem import Problem
from csrukf_ros.site.batch.unknowns import HEADING, OWN_OFFSET, Priors, Z, planar
from csrukf_ros.site.drive import Drive
from csrukf_ros.site.known.radio import placed_part
from csrukf_ros.site.modelling import path_through
from csrukf_ros.site.tracked import sampled_run
from csrukf_ros.site.walking import from_a_walk
from csrukf_ros.tracking.tracker import Tracker
from csrukf_ros.tracking.tracks.fix import FEWEST_ANCHORS

AGREEING = 1.5  # m between an anchor as found and as given
LEAST_DISTANCE = 2.0  # m of odometry, from which anchors can be found
MOST_UNKNOWN = 0.02  # share of a drive that needs no tracker to fill it in


class Frame(Enum):
    REFERENCE = auto()
    ANCHORS = auto()  # the given ones'
    SURVEY = auto()  # an earlier one's
    ONE_ANCHOR = auto()  # the given one keeps its place, and x is the robot's first heading
    START = auto()  # the robot's first pose
    LAYOUT = auto()  # as `layouts.into_frame` has it. The site may be mirrored.


class Start(NamedTuple):
    """`first` is the knot that a frame of the drive's own is tied to."""

    values: Array
    frame: Frame
    first: int = 0
    pivot: complex = 0j  # the one given anchor

    @property
    def is_in_given_frame(self) -> bool:
        return self.frame in (Frame.REFERENCE, Frame.ANCHORS)


def start_of(
    problem: Problem,
    priors: Priors,
    drives: Sequence[Drive],
    configuration: Configuration,
    stages: Stages,
) -> Start:
    """The path is NaN where nothing gives it, and so is an anchor that was not found."""
    layout = problem.layout

    def with_tracked(values: Array) -> Array:
        return _with_tracked_poses(problem, values, drives, list(configuration.anchors), stages)

    start = _from_reference(problem, priors) if problem.poses else _unaided(problem, priors)
    given = planar(priors.mean[layout.anchors[problem.is_heard]])
    if _needs_the_tracker(problem, start, given[np.isfinite(given)]):
        tracked = with_tracked(_without_path(problem, priors.mean))
        start = _from_the_tracker(problem, start, tracked, priors.mean)
    poses = with_tracked(start.values)
    if np.isnan(poses[:, 0]).all():
        raise CsrukfError("no pose was found: too few of the given anchors were heard at once")
    return _from_its_first_pose(
        problem, start._replace(values=_along(problem, start.values, poses))
    )


def _with_tracked_poses(
    problem: Problem, values: Array, drives: Sequence[Drive], names: list[str], stages: Stages
) -> Array:
    """The poses at the knots. Where `values` has none, they are a tracker's among its anchors."""
    layout, knots = problem.layout, problem.knots
    poses = values[layout.path]
    poses[:, HEADING] += knots.yaws
    places = dict(
        zip(names, map(tuple, values[layout.anchors[:, :OWN_OFFSET]].tolist()), strict=True)
    )
    for drive in drives:
        is_own = (knots.times >= drive.start) & (knots.times <= drive.end)
        is_unknown = is_own & np.isnan(poses[:, 0])
        settings = replace(drive.settings, range_offset=values[layout.offset])
        settings, anchors = placed_part(Configuration(settings, places))
        if is_unknown.sum() > MOST_UNKNOWN * is_own.sum() and len(anchors) >= FEWEST_ANCHORS:
            events = drive.events(stages("tracking the drive"))
            tracked = run(Tracker(anchors, settings), events, None, settings.dimensions)
            if len(tracked.stamps):
                found, _ = sampled_run(tracked, drive, knots)
                poses[is_unknown] = found.poses[is_unknown]
    return poses


def _needs_the_tracker(problem: Problem, start: Start, given: Array) -> bool:
    """A small drive finds its anchors poorly, and anchors in a line fit on either side of it."""
    if (
        problem.poses
        or len(given) < FEWEST_ANCHORS
        or np.isnan(start.values[problem.layout.path]).all()
    ):
        return False
    mirrored = rigid.onto(given, given, is_mirrored=True)(given)
    return start.frame is Frame.START or bool(np.abs(mirrored - given).max() < AGREEING)


def _from_the_tracker(problem: Problem, start: Start, tracked: Array, given: Array) -> Start:
    """On the `given` anchors, unless the odometry's path refutes most of them."""
    layout, places = problem.layout, problem.layout.anchors[:, :Z]
    path, targets = planar(start.values[layout.path]), planar(tracked)
    is_common = np.isfinite(path + targets)
    if not is_common.any():
        return start
    found = rigid.onto(path[is_common], targets[is_common]).moved(layout, start.values)
    found[layout.path] = np.nan_to_num(found[layout.path])
    kept = as_given(problem.on_knots(np.isfinite(path)), found, given)
    misses = np.abs(planar((kept - given)[places]))
    if start.frame is Frame.START and (misses > AGREEING).sum() >= (misses <= AGREEING).sum():
        return start
    values = given.copy()
    values[layout.path] = tracked - np.outer(problem.knots.yaws, (0, 0, 0, 1))
    return Start(values, Frame.ANCHORS)


def _from_its_first_pose(problem: Problem, start: Start) -> Start:
    """The odometry's longest run, from which the fit has grown, may begin after a gap."""
    if start.frame not in (Frame.START, Frame.ONE_ANCHOR):
        return start
    layout, knots = problem.layout, problem.knots
    path = start.values[layout.path]
    is_known = np.isfinite(path[:, 0])
    runs = (
        each for each in growth.runs_of(knots) if growth.length_of(knots, each) >= LEAST_DISTANCE
    )
    known = (each.start + np.flatnonzero(is_known[each]) for each in runs)
    first = int(next(each[0] for each in known if len(each)))
    if start.frame is Frame.START:
        pivot, target = complex(planar(path[first])), 0j
    else:
        pivot = target = start.pivot
    angle = -(path[first, HEADING] + knots.yaws[first])
    motion = rigid.Rigid(angle, target - pivot * np.exp(1j * angle))
    return start._replace(values=motion.moved(layout, start.values), first=first)


def _along(problem: Problem, values: Array, poses: Array) -> Array:
    """With a path through the `poses`, and the anchors where they fit it."""
    is_known = np.isfinite(poses[:, 0])
    values = values.copy()
    values[problem.layout.path] = path_through(problem.knots, poses)
    values = relocated(problem.on_knots(is_known), values)
    values[problem.layout.path[~is_known]] = np.nan
    return values


def _without_path(problem: Problem, values: Array) -> Array:
    values = values.copy()
    values[problem.layout.path] = np.nan
    return values


def _from_reference(problem: Problem, priors: Priors) -> Start:
    return Start(_along(problem, priors.mean, problem.poses[0].values), Frame.REFERENCE)


def _unaided(problem: Problem, priors: Priors) -> Start:
    """The odometry goes first, since given anchors may be wrong."""
    layout = problem.layout
    driven = growth.longest_run(problem.knots)
    given = planar(priors.mean[layout.anchors])
    is_placed = np.isfinite(given) & problem.is_heard
    if growth.length_of(problem.knots, driven) < LEAST_DISTANCE:
        if is_placed.sum() >= FEWEST_ANCHORS:
            return Start(_without_path(problem, priors.mean), Frame.ANCHORS)
        if problem.knots.is_driven.mean() > MOSTLY_DRIVEN:
            raise CsrukfError(
                "the odometry says that the robot hardly moved, so no anchor can be found: drive "
                "among them, or set use_odometry to false if the tag was carried"
            )
        return Start(_without_path(problem, from_a_walk(problem, priors)), Frame.LAYOUT)

    values = growth.grown(problem, priors, driven)
    found = planar(values[layout.anchors])
    is_placed &= np.isfinite(found)
    if not is_placed.any():
        return Start(values, Frame.START)
    motion, agreeing = rigid.onto_most(found[is_placed], given[is_placed], AGREEING)
    if is_placed.sum() == 1:
        return Start(motion.moved(layout, values), Frame.ONE_ANCHOR, pivot=given[is_placed].item())
    if agreeing > is_placed.sum() / 2:
        values = motion.moved(layout, values)
        lost = layout.anchors[np.isnan(found), :Z]
        values[lost] = priors.mean[lost]
        return Start(values, Frame.ANCHORS)
    return Start(values, Frame.START)
