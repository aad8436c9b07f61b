"""The belief that a track begins with."""

from cmath import rect

import numpy as np

from csrukf_ros.filtering.square_root import Array, triangular
from csrukf_ros.tracking.admission.odometry import OdometrySample
from csrukf_ros.tracking.estimation.posterior import Posterior
from csrukf_ros.tracking.events import InitialPose, InitialPose3D
from csrukf_ros.tracking.models.rig import Rig
from csrukf_ros.tracking.models.state import Layout

# nav2's simple commander sends zero covariance, whether or not its pose is right.
MIN_GUESS_STD, MIN_GUESS_YAW_STD = 0.3, 0.15
MIN_GUESS_HEIGHT_STD = 1.0  # m: RViz's pose tool always says zero
GUESSED_SCALE_STD = 0.05
# A fix only says where to linearize: its ranges are about to be used again.
FIX_STD = 3.0  # m, and as many of its own deviations
RELOCATED_HEADING_STD = 0.08


def blank(at: Layout) -> Posterior:
    return Posterior.of(np.zeros(at.size), np.diag(at.stds))


def at_fix(at: Layout, belief: Posterior, position: Array, std: float) -> Posterior:
    return belief.renewed(at.position, position, FIX_STD * (1 + std) * np.eye(at.dimensions))


def at_guess(
    at: Layout,
    belief: Posterior,
    guess: InitialPose | InitialPose3D,
    odometry: OdometrySample | None,
    rig: Rig,
) -> Posterior:
    tag = complex(guess.x, guess.y) + rig.mount * rect(1.0, guess.yaw)
    position = [tag.real, tag.imag, getattr(guess, "z", 0.0) + rig.reference[2]]
    std = max(guess.position_std, MIN_GUESS_STD)
    stds = np.array([std, std, max(std, MIN_GUESS_HEIGHT_STD)])[: at.dimensions]
    belief = belief.renewed(at.position, np.array(position[: at.dimensions]), np.diag(stds))
    heading = rect(1.0, guess.yaw - (odometry.pose.yaw if odometry else 0.0))
    across = min(max(guess.yaw_std, MIN_GUESS_YAW_STD), 1.0)
    axes = heading * np.array([1, 1j * across, max(GUESSED_SCALE_STD, across * across)])
    vectors = np.column_stack([axes.real, axes.imag])
    return belief.renewed(at.heading, vectors[0], vectors[1:])


def with_heading(at: Layout, belief: Posterior, old: Posterior) -> Posterior:
    rows = np.concatenate((old.factor(at.heading), RELOCATED_HEADING_STD * np.eye(2)))
    return belief.renewed(at.heading, old.mean[at.heading], triangular(rows))
