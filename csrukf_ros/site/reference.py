"""A reference trajectory as a measurement, once its flaws are mended or cut out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.anchor_parameters import Anchors
from csrukf_ros.inputs.recordings.recording import Trajectory
from csrukf_ros.site import modelling
from csrukf_ros.site.batch.poses import Poses
from csrukf_ros.site.batch.problem import Problem
from csrukf_ros.site.batch.unknowns import HEADING, Priors
from csrukf_ros.site.drive import Drive
from csrukf_ros.site.reference_frames import matched
from csrukf_ros.site.reference_jumps import without_jumps
from csrukf_ros.site.tracked import sampled
from csrukf_ros.tracking.models.radios import AS_SOLD

STDS = 0.015, 0.015, 0.015, 0.02  # m and rad, of a pose of the reference
CLOCK_STD = 0.3  # s
SCALE_STD = 0.015  # of the ranges, which is no longer needed to give the path its size


class Reference(NamedTuple):
    """`flaws` are for the user. If it `was_shifted` in time, its clock says nothing of a delay."""

    trajectory: Trajectory
    flaws: list[str]
    was_shifted: bool


def reference_of(drive: Drive, anchors: Anchors) -> Reference | None:
    given = drive.recording.truth()
    if given is None:
        return None
    trajectory, flaws = without_jumps(given)
    trajectory, shift, more = matched(trajectory, drive, anchors)
    poses = trajectory.at(drive.stamps_of(drive.ranges.times))
    _, _, yaws, heights, *_ = poses[np.isfinite(poses[:, 0])].T
    if not len(yaws):
        raise CsrukfError(
            "no range is within the reference trajectory's times: see --time-offset, and the unit "
            "of its times"
        )
    is_off_centre = any(x or y for x, y, _ in drive.tags.values())
    if is_off_centre and np.isnan(yaws).any() and not len(drive.wheels.times):
        raise CsrukfError("the tag is off-centre, so the reference trajectory needs a yaw")
    if drive.settings.dimensions == 3 and np.isnan(heights).any():
        raise CsrukfError("dimensions is 3, so the reference trajectory needs a z")
    return Reference(trajectory, flaws + more, bool(shift))


def with_references(
    problem: Problem,
    priors: Priors,
    drives: Sequence[Drive],
    references: Sequence[Reference | None],
) -> tuple[Problem, Priors]:
    given = [(each, drive) for each, drive in zip(references, drives, strict=True) if each]
    if not given:
        return problem, priors
    layout, knots = problem.layout, problem.knots
    poses = np.full(layout.path.shape, np.nan)
    tilts = np.zeros((len(knots.times), 2))
    for reference, drive in given:
        is_own = drive.spans(knots.times)
        own = sampled(reference.trajectory, drive, knots)
        poses[is_own], tilts[is_own] = own.poses[is_own], own.tilts[is_own]
    changes = np.diff(poses, axis=0)
    changes[:, HEADING] = np.angle(np.exp(1j * changes[:, HEADING]))
    rates = np.pad(np.nan_to_num(changes) / knots.steps[:, None], ((1, 1), (0, 0)), "edge")
    variances = np.broadcast_to(np.square(STDS), poses.shape)
    measured = Poses(poses, (rates[:-1] + rates[1:]) / 2, variances)

    # Only odometry can tell ranges that are late from a reference that is early.
    was_shifted = any(reference.was_shifted for reference, _ in given)
    is_driven = knots.is_driven.any()
    priors = priors.copy()
    priors.std[layout.clock] = CLOCK_STD if is_driven or was_shifted else 0.0
    priors.std[layout.delay] = AS_SOLD.delay if is_driven or not was_shifted else 0.0
    priors.std[layout.scale] = max(priors.std[layout.scale], SCALE_STD)
    return replace(modelling.tilted(problem, tilts), poses=[measured]), priors
