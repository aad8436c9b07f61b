"""The best track of a recording, from all of it at once."""

from collections.abc import Mapping
from dataclasses import replace
from math import sqrt

import numpy as np

from csrukf_ros.evaluation.run import Run, Stages
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.recordings.recording import Recording, last_pass
from csrukf_ros.site import modelling
from csrukf_ros.site.batch.knots import MOSTLY_DRIVEN
from csrukf_ros.site.batch.links import LARGEST_BIAS
from csrukf_ros.site.batch.poses import Poses
from csrukf_ros.site.batch.problem import DRAWS, INFLATION, Problem, Solution
from csrukf_ros.site.batch.unknowns import HEADING, OWN_OFFSET, Priors, X, Y, Z
from csrukf_ros.site.drive import Drive
from csrukf_ros.site.tracked import sampled_run
from csrukf_ros.tracking.estimate import UNKNOWN_YAW_VARIANCE, State, major_std
from csrukf_ros.tracking.settings import OFFSET_PREFIX
from csrukf_ros.tracking.tally import Tally
from csrukf_ros.tracking.tracker import Tracker

# The filter knows of rest, the IMU and the survey, and the batch problem does not. Where those
# matter, the filter's pose counts as a measurement once in this many seconds.
GUIDE_TIME = 2.0
USUAL_ROUNDS = 25
# How far a link's biases may all lean: a share of each, and m more where all links are blocked.
LEANING, LEAST_LEANING = 0.5, 0.15


def smoothed(
    recording: Recording,
    configuration: Configuration,
    tracker: Tracker,
    filtered: Run,
    stages: Stages,
) -> Run:
    """At the times of the run that the `tracker` has `filtered`, from which it starts."""
    drive = Drive(recording, configuration, 0.0, Tally(), stages("reading the drive"))
    times = drive.times_of(filtered.stamps)
    is_last = np.arange(len(times)) >= last_pass(filtered.stamps)
    problem = modelling.problem_of([drive], configuration, times[is_last])
    problem = modelling.reporting(problem, stages("smoothing"), USUAL_ROUNDS)
    layout, knots = problem.layout, problem.knots
    (poses, tilts), variances = sampled_run(filtered, drive, knots)
    problem = modelling.tilted(problem, tilts)
    priors = modelling.priors_of(problem, configuration)
    values = _with_learnt(problem, priors, list(configuration.anchors), tracker.learnt)
    values[layout.path] = modelling.path_through(knots, poses)

    if knots.is_driven.mean() > MOSTLY_DRIVEN and not tracker.atlas.links:
        problem, solution = problem.with_likeliest_wheels(problem.settle(values, priors), priors)
        values = solution.values
    else:
        guide = Poses(poses, np.zeros(poses.shape), variances, knots.steps.min() / GUIDE_TIME)
        values = replace(problem, poses=[guide]).settle(values, priors, blurs=()).values
    # The guide rests on the same ranges, so it must not narrow the covariance.
    solution = problem.solve(values, priors, rounds=1)
    draws = solution.draws() + _leanings(problem, solution)
    result = _as_run(problem, values, draws, filtered, times, tracker)
    # If time jumped back, the earlier passes keep the filter's poses.
    result.poses[~is_last] = filtered.poses[~is_last]
    return result


def _leanings(problem: Problem, solution: Solution) -> Array:
    """Draws of the errors that come if a link's biases are all larger than is usual, or smaller.

    The fit takes each place for a new draw of the bias, but one wall may lie in the way of all.
    """
    anchors, judged = problem.readings.anchors, solution.judged
    sizes = LEANING * np.abs(solution.excess.values).clip(0.0, LARGEST_BIAS)
    sizes += LEAST_LEANING * judged.blocked
    heard, index = np.unique(anchors, return_inverse=True)
    leanings = np.random.default_rng(1).standard_normal((len(heard), DRAWS)) / sqrt(INFLATION)
    return np.column_stack([solution.moved_by(sizes * each[index]) for each in leanings.T])


def _with_learnt(
    problem: Problem, priors: Priors, names: list[str], learnt: Mapping[str, float]
) -> Array:
    """Widens the `priors`, in place, if the tracker has found radios that are far from them."""
    layout = problem.layout
    change = np.zeros(layout.size)
    change[layout.anchors[:, OWN_OFFSET]] = [
        learnt.get(OFFSET_PREFIX + name, 0.0) for name in names
    ]
    change[layout.offset] = learnt.get("range_offset", 0.0)
    change[layout.delay] = learnt.get("range_delay", 0.0)
    change[layout.scale] = learnt.get("range_scale", 1.0) - 1
    for block in (layout.anchors[problem.is_heard, OWN_OFFSET], layout.offset, layout.scale):
        priors.std[block] = np.maximum(priors.std[block], np.sqrt(np.mean(change[block] ** 2)))
    return priors.mean + change


def _as_run(
    problem: Problem, values: Array, draws: Array, filtered: Run, times: Array, tracker: Tracker
) -> Run:
    between = problem.knots.between(times)
    poses = between.poses(values[problem.layout.path])
    errors = draws[problem.layout.path]

    def covariance(first: int, second: int) -> Array:
        return between.blend(INFLATION * (errors[:, first] * errors[:, second]).mean(axis=1))

    site_variance = tracker.atlas.path_std**2
    var_x = covariance(X, X) + site_variance
    cov_xy = covariance(X, Y)
    var_y = covariance(Y, Y) + site_variance
    is_lost = np.vectorize(major_std)(var_x, cov_xy, var_y) > tracker.settings.lost_std
    yaw, var_yaw = np.zeros(len(times)), filtered.column("var_yaw")
    if var_yaw.min() < UNKNOWN_YAW_VARIANCE:
        yaw = np.angle(np.exp(1j * poses[:, HEADING]))
        var_yaw = np.minimum(covariance(HEADING, HEADING), var_yaw)
    columns = {
        "x": poses[:, X],
        "y": poses[:, Y],
        "yaw": yaw,
        "var_x": var_x,
        "cov_xy": cov_xy,
        "var_y": var_y,
        "var_yaw": var_yaw,
        "state": np.where(is_lost, State.LOST, State.TRACKING),
    }
    spatial = filtered.spatial
    if spatial is not None:
        var_z = covariance(Z, Z)
        if tracker.is_side_in_doubt:  # of level anchors, which one Gaussian does not know
            var_z = np.maximum(var_z, filtered.column("var_z"))
        tilts = filtered.column("roll"), filtered.column("pitch")
        spatial = np.column_stack([poses[:, Z], var_z, *tilts])
    table = np.column_stack([columns[name] for name in Run.POSE_COLUMNS])
    return replace(filtered, poses=table, spatial=spatial)
