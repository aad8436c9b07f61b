"""Finds the path and the anchors together, from odometry and ranges alone.

Odometry is good over a short way. So the fit begins with the first few metres, and takes in more
of the drive as the anchors that it has found correct the drift.
"""

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.site.anchor_search import relocated
from csrukf_ros.site.batch.knots import Knots
from csrukf_ros.site.batch.problem import BLUR, BLURRED_ROUNDS, Problem
from csrukf_ros.site.batch.unknowns import HEADING, Priors, Z
from csrukf_ros.site.modelling import ANYWHERE, path_through

WINDOW = 250.0  # m of the drive that are solved at once
LEAST_STRIDE = 3.0  # m that each stage adds, or else a usual range's length
SETTLED_AFTER = 100  # readings from before the window, after which an anchor is held


def longest_run(knots: Knots) -> slice:
    """The knots of the longest way that odometry covers without a gap."""
    runs = np.cumsum(~knots.is_driven)
    ways = np.bincount(runs, np.abs(np.diff(knots.places)) * knots.is_driven)
    steps = np.flatnonzero((runs == ways.argmax()) & knots.is_driven)
    return slice(steps[0], steps[-1] + 2) if len(steps) else slice(0, 0)


def grown(problem: Problem, priors: Priors, run: slice) -> Array:
    """In the frame of the `run`'s first pose. What it does not reach is NaN."""
    at, knots = problem.at, problem.knots
    values = priors.mean.copy()
    values[at.anchors[:, :Z]] = values[at.path] = np.nan
    values[at.path[run.start]] = 0.0, 0.0, 0.0, -knots.yaws[run.start]
    way = knots.way(np.zeros(at.path.shape))
    stride = max(float(np.median(problem.readings.ranges)), LEAST_STRIDE)
    marks = np.arange(way[run.start] + 2 * stride, way[run.stop - 1], stride)
    for stop in np.unique([*np.searchsorted(way, marks) + 1, run.stop]):
        window = slice(max(np.searchsorted(way, way[stop - 1] - WINDOW), run.start), stop)
        part, unknowns = problem.part(window)
        poses = values[at.path[window]]
        poses[:, HEADING] += part.knots.yaws
        values[at.path[window]] = path_through(part.knots, poses)
        values[unknowns] = relocated(part, values[unknowns])
        is_found = np.isfinite(values[at.anchors[:, 0]])
        part = part.where(is_found[part.readings.anchors])
        if not len(part.readings.times):
            continue
        earlier = problem.readings.anchors[problem.readings.times < part.knots.times[0]]
        is_settled = np.bincount(earlier, minlength=len(is_found)) >= SETTLED_AFTER
        is_settled &= window.start > run.start

        mean, std = priors.copy()
        for held in (at.anchors[:, :Z], at.path[window.start]):
            mean[held], std[held] = np.nan_to_num(values[held]), 0.0
        std[at.anchors[is_found & ~is_settled, :Z]] = ANYWHERE
        own = Priors(mean[unknowns], std[unknowns])
        values[unknowns] = part.solve(
            np.nan_to_num(values[unknowns]), own, BLURRED_ROUNDS, BLUR
        ).values
        values[at.anchors[~is_found, :Z]] = np.nan
    return values
