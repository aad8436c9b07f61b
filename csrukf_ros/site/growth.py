"""Finds the path and the anchors together, from odometry and ranges alone.

Odometry is good over a short distance. So the fit begins with the first few metres, and takes in
more of the drive as the anchors that it has found correct the drift.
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


def runs_of(knots: Knots) -> list[slice]:
    """The knots of each stretch that odometry covers without a gap."""
    edges = np.flatnonzero(np.diff(knots.is_driven, prepend=False, append=False))
    return [slice(start, stop + 1) for start, stop in edges.reshape(-1, 2).tolist()]


def length_of(knots: Knots, run: slice) -> float:
    return float(np.abs(np.diff(knots.places[run])).sum())


def longest_run(knots: Knots) -> slice:
    return max(runs_of(knots), key=lambda run: length_of(knots, run), default=slice(0, 0))


def grown(problem: Problem, priors: Priors, run: slice) -> Array:
    """In the frame of the `run`'s first pose. What it does not reach is NaN."""
    layout, knots = problem.layout, problem.knots
    values = priors.mean.copy()
    values[layout.anchors[:, :Z]] = values[layout.path] = np.nan
    values[layout.path[run.start]] = 0.0, 0.0, 0.0, -knots.yaws[run.start]
    distance = knots.distance(np.zeros(layout.path.shape))
    usual_distance = np.median(problem.readings.ranges) - priors.mean[problem.layout.offset]
    stride = max(float(usual_distance), LEAST_STRIDE)
    marks = np.arange(distance[run.start] + 2 * stride, distance[run.stop - 1], stride)
    for stop in np.unique([*np.searchsorted(distance, marks) + 1, run.stop]):
        start = max(np.searchsorted(distance, distance[stop - 1] - WINDOW), run.start)
        window = slice(start, stop)
        part, unknowns = problem.part(window)
        poses = values[layout.path[window]]
        poses[:, HEADING] += part.knots.yaws
        values[layout.path[window]] = path_through(part.knots, poses)
        values[unknowns] = relocated(part, values[unknowns])
        is_found = np.isfinite(values[layout.anchors[:, 0]])
        part = part.where(is_found[part.readings.anchors])
        if not len(part.readings.times):
            continue
        is_settled = np.zeros(len(is_found), bool)
        if window.start > run.start:
            earlier = problem.readings.anchors[problem.readings.times < part.knots.times[0]]
            is_settled = np.bincount(earlier, minlength=len(is_found)) >= SETTLED_AFTER

        mean, std = priors.copy()
        for held in (layout.anchors[:, :Z], layout.path[window.start]):
            mean[held], std[held] = np.nan_to_num(values[held]), 0.0
        std[layout.anchors[is_found & ~is_settled, :Z]] = ANYWHERE
        own = Priors(mean[unknowns], std[unknowns])
        solution = part.solve(np.nan_to_num(values[unknowns]), own, BLURRED_ROUNDS, BLUR)
        values[unknowns] = solution.values
        values[layout.anchors[~is_found, :Z]] = np.nan
    return values
