"""The tracker's poses at the problem's knots."""

from typing import NamedTuple

import numpy as np

from csrukf_ros.evaluation import metrics
from csrukf_ros.evaluation.run import YAW, Run
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.recordings.recording import Trajectory
from csrukf_ros.site.batch.knots import Knots
from csrukf_ros.site.batch.unknowns import HEADING
from csrukf_ros.site.drive import Drive
from csrukf_ros.tracking.estimate import State

KNOWN_YAW = 0.1  # rad², the most variance of a yaw that is used


class Sampled(NamedTuple):
    """By knot, with NaN for what is unknown. `poses` are x, y, z and yaw."""

    poses: Array
    tilts: Array


def sampled(trajectory: Trajectory, drive: Drive, knots: Knots) -> Sampled:
    x, y, yaw, z, roll, pitch = trajectory.at(drive.stamps_of(knots.times)).T
    if drive.settings.dimensions == 2:
        z = roll = pitch = np.full(len(x), np.nan)
    return Sampled(np.column_stack([x, y, z, yaw]), np.column_stack([roll, pitch]))


def sampled_run(run: Run, drive: Drive, knots: Knots) -> tuple[Sampled, Array]:
    """And the variances of the poses."""
    rows = metrics.last_of_each_stamp(run.stamps)
    found = sampled(Trajectory(run.stamps[rows], run.full_poses(rows)), drive, knots)
    var_z = np.ones(len(run.stamps)) if run.spatial is None else run.column("var_z")
    columns = run.column("var_x"), run.column("var_y"), var_z, run.column("var_yaw")
    times = drive.times_of(run.stamps[rows])
    variances = np.column_stack([np.interp(knots.times, times, each[rows]) for each in columns])
    found.poses[variances[:, HEADING] > KNOWN_YAW, HEADING] = np.nan
    return found, variances


def tracked_part(run: Run) -> Trajectory:
    """Without the poses that are rough or lost, and the yaws that are unknown."""
    rows = metrics.last_of_each_stamp(run.stamps)
    rows = rows[np.isin(run.column("state")[rows], (State.TRACKING, State.DEGRADED))]
    poses = run.full_poses(rows)
    poses[run.column("var_yaw")[rows] > KNOWN_YAW, YAW] = np.nan
    return Trajectory(run.stamps[rows], poses)
