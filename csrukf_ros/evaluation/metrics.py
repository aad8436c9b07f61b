"""A run's error against the truth."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation.run import HEIGHT, LINK_ANCHOR, LINK_RESIDUAL, LINK_VERDICT, YAW, Run
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.files.times import format_stamp
from csrukf_ros.inputs.recordings.recording import Trajectory, last_pass
from csrukf_ros.tracking.estimate import UNKNOWN_YAW_VARIANCE, State, Verdict

CHI2_95 = 5.991  # two degrees of freedom
# A pose misleads if it is this far off, in standard deviations and in metres, and is not lost.
MISLEADING_STDS, MISLEADING_ERROR = 5.0, 0.25


class Score(NamedTuple):
    """For each scored pose: its row in the run, the truth then, and how they differ.

    In 3D `errors` count the height, if the truth has one. The ellipse is the plane's.
    For a run with no covariance, `covered` and `misleading` are empty.
    """

    rows: NDArray[np.int64]
    truth: Array
    errors: Array
    covered: NDArray[np.bool_]
    yaw_errors: Array
    misleading: NDArray[np.bool_]

    def summary(self) -> dict[str, float]:
        summary = {
            "scored_poses": len(self.rows),
            "rmse": float(np.sqrt(np.mean(self.errors**2))),
            "median": float(np.median(self.errors)),
            "p95": float(np.percentile(self.errors, 95)),
            "max": float(self.errors.max()),
        }
        if len(self.covered):
            summary["coverage_95"] = float(self.covered.mean())
            summary["misleading"] = float(self.misleading.mean())
        if len(self.yaw_errors):
            summary["yaw_median_deg"] = float(np.degrees(np.median(np.abs(self.yaw_errors))))
        return summary


def is_covered(errors: Array, covariances: Array, chi2: float = CHI2_95) -> NDArray[np.bool_]:
    """Whether each error is inside the ellipse of its var_x, cov_xy and var_y."""
    ex, ey = np.moveaxis(errors, -1, 0)
    xx, xy, yy = np.moveaxis(covariances, -1, 0)
    return np.asarray(yy * ex**2 - 2 * xy * ex * ey + xx * ey**2 < chi2 * (xx * yy - xy**2))


def is_misleading(errors: Array, covariances: Array) -> NDArray[np.bool_]:
    is_far = np.linalg.norm(errors, axis=-1) > MISLEADING_ERROR
    return np.asarray(is_far & ~is_covered(errors, covariances, MISLEADING_STDS**2))


def last_of_each_stamp(stamps: NDArray[np.int64]) -> NDArray[np.int64]:
    """The rows to score, in order of time. If time jumped back, only the last pass counts."""
    first = last_pass(stamps)
    return first + last_of_each(stamps[first:])


def last_of_each(values: NDArray[Any]) -> NDArray[np.int64]:
    """The row at which each value comes last, in the values' order."""
    return np.asarray(len(values) - 1 - np.unique(values[::-1], return_index=True)[1])


def score(run: Run, truth: Trajectory) -> Score:
    rows = last_of_each_stamp(run.stamps)
    expected = truth.at(run.stamps[rows])
    known = np.isfinite(expected[:, 0])
    if not known.any():
        raise CsrukfError(
            f"the truth spans {_span(truth.stamps)} and the poses {_span(run.stamps)}; "
            "see --time-offset, and the unit of its times"
        )
    rows, expected = rows[known], expected[known]
    errors = run.columns("x", "y")[rows] - expected[:, :2]
    has_yaw = np.isfinite(expected[:, YAW]) & (run.column("var_yaw")[rows] < UNKNOWN_YAW_VARIANCE)
    turns = run.column("yaw")[rows] - expected[:, YAW]
    yaw_errors = np.angle(np.exp(1j * turns[has_yaw]))
    ellipses = run.ellipses[rows]
    covered = is_covered(errors, ellipses)
    misleading = is_misleading(errors, ellipses) & (run.column("state")[rows] != State.LOST)
    if not run.has_covariance:
        covered, misleading = covered[:0], misleading[:0]
    distances = np.hypot(*errors.T)
    if run.spatial is None:
        expected[:, HEIGHT:] = 0.0
    elif np.isfinite(expected[:, HEIGHT]).all():
        distances = np.hypot(distances, run.column("z")[rows] - expected[:, HEIGHT])
    return Score(rows, expected, distances, covered, yaw_errors, misleading)


def _span(stamps: NDArray[np.int64]) -> str:
    if not len(stamps):
        return "nothing"
    return f"{format_stamp(int(stamps.min()))} to {format_stamp(int(stamps.max()))}"


def median_std(run: Run) -> float:
    """Of the position, as the run claims it."""
    return float(np.median(np.sqrt(run.column("var_x") + run.column("var_y"))))


def rigid_fit(source: Array, target: Array) -> tuple[Array, Array]:
    """The turn and shift with which `source` * turn + shift is nearest to `target`.

    Points are x + iy along the last axis. NaN in `source` is left out.
    """
    source_mean = np.nanmean(source, axis=-1, keepdims=True)
    target_mean = np.nanmean(target + 0 * source, axis=-1, keepdims=True)
    products = (source - source_mean).conj() * (target - target_mean)
    turn = np.exp(1j * np.angle(np.nansum(products, axis=-1, keepdims=True)))
    return turn, target_mean - source_mean * turn


def aligned(truth: Trajectory, run: Run) -> Trajectory:
    """The truth, turned and shifted in the plane to lie closest to the run."""
    scored = score(run, truth)
    turn, shift = rigid_fit(points_of(scored.truth), points_of(run.poses[scored.rows]))
    moved, yaws = points_of(truth.poses) * turn + shift, truth.poses[:, YAW] + np.angle(turn)
    poses = np.column_stack([moved.real, moved.imag, yaws, truth.poses[:, HEIGHT:]])
    return Trajectory(truth.stamps, poses)


def points_of(poses: Array) -> Array:
    """As x + iy."""
    return np.asarray(poses[:, :2] @ [1, 1j])


def link_summaries(run: Run) -> dict[str, dict[str, float]]:
    if not len(run.links):
        return {}
    links = run.links[np.argsort(run.links[:, LINK_ANCHOR].astype(np.int16), kind="stable")]
    summaries = {}
    for group in np.split(links, np.flatnonzero(np.diff(links[:, LINK_ANCHOR])) + 1):
        verdicts = group[:, LINK_VERDICT].astype(int)
        shares = np.bincount(verdicts, minlength=len(Verdict)) / len(group)
        summaries[run.anchor_names[int(group[0, LINK_ANCHOR])]] = {
            "ranges": len(group),
            **{f"{verdict.name.lower()}_share": float(shares[verdict]) for verdict in Verdict},
            "median_residual": float(np.median(group[:, LINK_RESIDUAL])),
        }
    return dict(sorted(summaries.items()))
