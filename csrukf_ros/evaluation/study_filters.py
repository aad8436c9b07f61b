"""The filters of the paper's study. Each maps trials to positions and their covariances."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from csrukf_ros.filtering.csrukf import Belief, Csrukf, predict
from csrukf_ros.filtering.motion import constant_velocity
from csrukf_ros.filtering.square_root import Array, position_covariance
from csrukf_ros.simulation.paper_world import (
    ACCELERATION_STD,
    ANCHORS,
    DT,
    MEAN_BIAS,
    START_STDS,
    Case,
    Trial,
)
from csrukf_ros.tracking.events import SECOND, InitialPose, Range, RangeEpoch
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracker import Tracker

SEKF_SCALING = 1.5
_PAPER = Settings(preset="paper")
_MOTION = constant_velocity(DT, ACCELERATION_STD)


def _constrained(case: Case, trials: Sequence[Trial], mean_only: bool) -> Array:
    csrukf = Csrukf(_PAPER.eta_alpha)
    los = case.labelled_los
    rows = []
    constrain = csrukf.constrain_mean if mean_only else csrukf.constrain
    centres = ANCHORS[los:, :2].tolist()
    for trial in trials:
        belief = Belief(trial.guess, np.diag(START_STDS))
        radii = (trial.ranges[:, los:] + _PAPER.epsilon * case.range_std).tolist()
        for ranges, reach in zip(trial.ranges[:, :los], radii, strict=True):
            belief = predict(belief, *_MOTION)
            if los:
                forecast = csrukf.forecast(belief, ANCHORS[:los])
                belief = csrukf.update(belief, forecast, ranges - forecast.mean, case.range_std)
            belief = constrain(
                belief, [(x, y, r) for (x, y), r in zip(centres, reach, strict=True)]
            )
            rows.append((*belief.state[:2].tolist(), *position_covariance(belief.factor)))
    return np.reshape(rows, (len(trials), -1, 5))


def _robust(case: Case, trials: Sequence[Trial]) -> Array:
    """The default tracker, told the paper's two noise figures and where the others start."""
    settings = Settings(range_std=case.range_std, acceleration_std=ACCELERATION_STD)
    names = "abcd"
    rows = []
    labels = [float(index >= case.labelled_los) for index in range(len(names))]
    for trial in trials:
        tracker = Tracker(dict(zip(names, ANCHORS.tolist(), strict=True)), settings)
        tracker.process(InitialPose(trial.guess[0], trial.guess[1], 0.0, START_STDS[0]))
        for step, ranges in enumerate(trial.ranges.tolist()):
            epoch = RangeEpoch(round(step * DT * SECOND), list(map(Range, names, ranges, labels)))
            found = tracker.process(epoch)[0]
            rows.append((found.x, found.y, found.var_x, found.cov_xy, found.var_y))
    return np.reshape(rows, (len(trials), -1, 5))


def _ekf(trials: Sequence[Trial], ranges: Array, variances: Array) -> Array:
    """All trials at once. A link of infinite variance is dropped."""
    transition, noise = _MOTION
    states = np.array([trial.guess for trial in trials])
    covariances = np.tile(np.diag(START_STDS**2), (len(trials), 1, 1))
    results = np.empty((*ranges.shape[:2], 5))
    for step in range(ranges.shape[1]):
        states = states @ transition.T
        covariances = transition @ covariances @ transition.T + noise.T @ noise
        lines = states[:, None, :2] - ANCHORS[:, :2]
        distances = np.linalg.norm(lines, axis=2)
        jacobian = np.concatenate([lines / distances[..., None], np.zeros_like(lines)], axis=2)
        weighted = jacobian.swapaxes(1, 2) / variances
        covariances = np.linalg.inv(np.linalg.inv(covariances) + weighted @ jacobian)
        states += (covariances @ weighted @ (ranges[:, step] - distances)[..., None])[..., 0]
        results[:, step] = np.column_stack([states[:, :2], covariances[:, [0, 0, 1], [0, 1, 1]]])
    return results


def _measured(case: Case, trials: Sequence[Trial]) -> tuple[Array, Array]:
    """The ranges, and 1 for each link that is labelled NLOS."""
    labelled = np.arange(len(ANCHORS)) >= case.labelled_los
    return np.array([trial.ranges for trial in trials]), labelled.astype(float)


def _dropping(case: Case, trials: Sequence[Trial]) -> Array:
    ranges, nlos = _measured(case, trials)
    return _ekf(trials, ranges, np.where(nlos, np.inf, case.range_std**2))


def _bias_aware(case: Case, trials: Sequence[Trial]) -> Array:
    ranges, nlos = _measured(case, trials)
    return _ekf(trials, ranges - nlos * MEAN_BIAS, case.range_std**2 + nlos * MEAN_BIAS**2)


def _smoothing(case: Case, trials: Sequence[Trial]) -> Array:
    """Each range is first smoothed by a Kalman filter on (range, rate). No mean is removed."""
    ranges, nlos = _measured(case, trials)
    variances = case.range_std**2 + nlos * MEAN_BIAS**2
    planar_transition, planar_noise = _MOTION
    transition, kick = planar_transition[::2, ::2], planar_noise[0, ::2]  # along one axis
    for link, variance in enumerate(variances):
        states = np.column_stack([ranges[:, 0, link], np.zeros(len(trials))])
        covariance = np.diag([variance, START_STDS[2] ** 2])
        for step in range(1, ranges.shape[1]):
            states = states @ transition.T
            covariance = transition @ covariance @ transition.T + np.outer(kick, kick)
            gain = covariance[0] / (covariance[0, 0] + variance)
            states += np.outer(ranges[:, step, link] - states[:, 0], gain)
            covariance -= np.outer(gain, covariance[0])
            ranges[:, step, link] = states[:, 0]
    return _ekf(trials, ranges, variances * np.where(nlos, SEKF_SCALING, 1.0))


# Each gives x, y, var_x, cov_xy and var_y, by trial and step.
FILTERS: dict[str, Callable[[Case, Sequence[Trial]], Array]] = {
    "robust": _robust,
    "CSRUKF": partial(_constrained, mean_only=False),
    "PKF": partial(_constrained, mean_only=True),
    "SEKF": _smoothing,
    "BEKF": _bias_aware,
    "drop NLOS": _dropping,
}
