"""A first path and first places for the anchors, from the best that there is.

That is a reference, or else the odometry, or else the tracker on the given anchors.
"""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation.run import Stages, run
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.site import growth, rigid
from csrukf_ros.site.anchor_search import relocated
from csrukf_ros.site.batch.problem import Problem
from csrukf_ros.site.batch.unknowns import HEADING, OWN_OFFSET, Priors, Z, planar
from csrukf_ros.site.drive import Drive
from csrukf_ros.site.modelling import path_through
from csrukf_ros.site.tracked import sampled_run
from csrukf_ros.tracking.tracker import Tracker

AGREEING = 1.5  # m between an anchor as found and as given
LEAST_DISTANCE = 2.0  # m of odometry, from which anchors can be found
MOST_UNKNOWN = 0.02  # share of a drive that needs no tracker to fill it in


class Frame(Enum):
    REFERENCE = "the reference's"
    ANCHORS = "the given anchors'"
    ONE_ANCHOR = "that of the one given anchor, with x along the robot's heading at the start"
    SURVEY = "the earlier survey's"
    START = "the start of the drive: the robot was at 0, 0, and faced along x"


class Start(NamedTuple):
    """`first` is the knot that a frame of the drive's own is tied to."""

    values: Array
    frame: Frame
    first: int = 0


def start_of(
    problem: Problem,
    priors: Priors,
    drives: Sequence[Drive],
    configuration: Configuration,
    stages: Stages,
) -> Start:
    """The path is NaN where nothing gives it, and so is an anchor that was not found."""
    layout, knots = problem.layout, problem.knots
    start = _from_reference(problem, priors) if problem.poses else _unaided(problem, priors)
    values = start.values
    poses = values[layout.path]
    poses[:, HEADING] += knots.yaws
    places = values[layout.anchors[:, :OWN_OFFSET]]
    anchors = {
        name: place
        for name, place in zip(configuration.anchors, places.tolist(), strict=True)
        if np.isfinite(place).all()
    }
    for drive in drives:
        is_own = (knots.times >= drive.start) & (knots.times <= drive.end)
        is_unknown = is_own & np.isnan(poses[:, 0])
        if is_unknown.sum() > MOST_UNKNOWN * is_own.sum() and len(anchors) >= 3:
            events = drive.events(stages("tracking the drive"))
            tracked = run(Tracker(anchors, drive.settings), events, None, drive.settings.dimensions)
            if len(tracked.stamps):
                found, _ = sampled_run(tracked, drive, knots)
                poses[is_unknown] = found.poses[is_unknown]
    if np.isnan(poses[:, 0]).all():
        raise CsrukfError("no pose was found: too few of the given anchors were heard at once")
    return start._replace(values=_along(problem, values, poses))


def _along(problem: Problem, values: Array, poses: Array) -> Array:
    """With a path through the `poses`, and the anchors where they fit it."""
    is_known = np.isfinite(poses[:, 0])
    values = values.copy()
    values[problem.layout.path] = path_through(problem.knots, poses)
    values = relocated(problem.on_knots(is_known), values)
    values[problem.layout.path[~is_known]] = np.nan
    return values


def _from_reference(problem: Problem, priors: Priors) -> Start:
    return Start(_along(problem, priors.mean, problem.poses[0].values), Frame.REFERENCE)


def _unaided(problem: Problem, priors: Priors) -> Start:
    """The odometry goes first, since given anchors may be wrong."""
    layout = problem.layout
    driven = growth.longest_run(problem.knots)
    given = planar(priors.mean[layout.anchors])
    is_placed = np.isfinite(given) & problem.is_heard
    as_given = priors.mean.copy()
    as_given[layout.path] = np.nan
    if np.abs(np.diff(problem.knots.places[driven])).sum() < LEAST_DISTANCE:
        if is_placed.sum() < 3:
            raise CsrukfError(
                "the anchors cannot be found without odometry of a drive among them: record "
                "odom→base or odometry.csv as well, or give --truth, or measure three or more "
                "anchors that are not in a line"
            )
        return Start(as_given, Frame.ANCHORS)

    values = growth.grown(problem, priors, driven)
    found = planar(values[layout.anchors])
    is_placed &= np.isfinite(found)
    if not is_placed.any():
        return Start(values, Frame.START, driven.start)
    motion, agreeing = rigid.onto_most(found[is_placed], given[is_placed], AGREEING)
    if is_placed.sum() == 1:
        return Start(motion.moved(layout, values), Frame.ONE_ANCHOR, driven.start)
    if agreeing > is_placed.sum() / 2:
        values = motion.moved(layout, values)
        lost = layout.anchors[np.isnan(found), :Z]
        values[lost] = priors.mean[lost]
        return Start(values, Frame.ANCHORS)
    return Start(values, Frame.START, driven.start)
