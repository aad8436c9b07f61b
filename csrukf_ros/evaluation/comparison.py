"""The filters and tracks that a replay is compared with, and what each of them had to go by."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from csrukf_ros.evaluation.baselines import WEIGHTS, OdometryEkf
from csrukf_ros.evaluation.run import HEIGHT, PITCH, ROLL, YAW, Estimator, Run
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.recordings.recording import Trajectory
from csrukf_ros.tracking.estimate import State
from csrukf_ros.tracking.events import Event, Height, Labels, RangeEpoch
from csrukf_ros.tracking.tracker import Tracker

LABELS, HEIGHTS = "labels", "heights"


def peers_of(configuration: Configuration) -> dict[str, Estimator]:
    settings, anchors = configuration
    other = "robust" if settings.preset == "paper" else "paper"
    peers: dict[str, Estimator] = {other: Tracker(anchors, replace(settings, preset=other))}
    if settings.dimensions == 2:
        peers |= {name: OdometryEkf(anchors, settings, name) for name in WEIGHTS}
    return peers


def offered_by(events: Iterable[Event]) -> set[str]:
    """The inputs of which a filter keeps no trace."""
    offered = set()
    for event in events:
        is_labelled = isinstance(event, RangeEpoch) and any(
            each.nlos is not None for each in event.ranges
        )
        if is_labelled or isinstance(event, Labels):
            offered.add(LABELS)
        elif isinstance(event, Height):
            offered.add(HEIGHTS)
    return offered


def inputs_of(estimator: Estimator, run: Run, offered: set[str]) -> str:
    had = {"ranges": True, LABELS: LABELS in offered, "odometry": run.has_odometry}
    if isinstance(estimator, Tracker) and estimator.settings.preset == "robust":
        had["IMU"] = estimator.rig.has_imu and not estimator.motion.imu_fault
        had[HEIGHTS] = HEIGHTS in offered and estimator.settings.dimensions == 3
        had["map"] = estimator.atlas.plan is not None
        had["survey"] = bool(estimator.atlas.links)
    return ", ".join(name for name, is_had in had.items() if is_had)


def as_run(track: Trajectory, ours: Run) -> Run:
    """Another system's poses during our run. Their covariance is unknown, and so NaN."""
    during = (track.stamps >= ours.stamps.min()) & (track.stamps <= ours.stamps.max())
    poses = track.poses[during]
    unknown = np.full(len(poses), np.nan)
    known = {"x": poses[:, 0], "y": poses[:, 1], "yaw": poses[:, YAW]}
    known["state"] = np.full(len(poses), State.TRACKING)
    table = np.column_stack([known.get(name, unknown) for name in Run.POSE_COLUMNS])
    spatial = None
    if ours.spatial is not None and np.isfinite(poses[:, HEIGHT]).all():
        spatial = np.column_stack([poses[:, HEIGHT], unknown, poses[:, ROLL], poses[:, PITCH]])
    return Run(track.stamps[during], table, ours.links[:0], spatial=spatial)
