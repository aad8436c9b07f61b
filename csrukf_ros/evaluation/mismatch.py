"""Finds a trajectory that is on another clock than our track, or in another frame."""

from typing import NamedTuple

import numpy as np

from csrukf_ros.evaluation.metrics import last_of_each_stamp, median_std, points_of, rigid_fit
from csrukf_ros.evaluation.run import Run
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.recordings.recording import Trajectory
from csrukf_ros.tracking.estimate import State
from csrukf_ros.tracking.events import SECOND

SHIFTS = np.arange(-1200, 1201) / 10  # s, around zero and around the two's starts being one
MOST_POSES, FEWEST_POSES = 150, 20
LEAST_OVERLAP = 0.6  # of the most that any shift gives
LEAST_MISFIT = 0.2  # m; less may be the tracker's own error
MOST_MISFIT = 0.5  # m that may remain, beyond what our track claims. More is no explanation.
LEAST_SHIFT = 0.4  # s; less may be the radio's delay
BETTER = 3.0  # times less misfit, for a mismatch to be named
AS_GOOD = 1.2  # times the least misfit
SIMPLER = 2.0  # times the least misfit, within which a simpler mismatch is preferred
LEAST_TRAVEL = 0.5  # m from the middle of the path. At rest, a shift explains any lasting error.


class Mismatch(NamedTuple):
    """`shift` is the seconds to add to its stamps. `misfit` is the mean distance that remains."""

    misfit: float
    shift: float = 0.0
    is_moved: bool = False
    is_mirrored: bool = False


def mismatch_of(other: Trajectory, ours: Run, is_aligned: bool) -> Mismatch | None:
    """The simplest that explains most of the two's distance. None if there is no such."""
    rows = last_of_each_stamp(ours.stamps)
    rows = rows[np.isin(ours.column("state")[rows], (State.TRACKING, State.DEGRADED))]
    if len(rows) < FEWEST_POSES:
        return None
    rows = rows[:: len(rows) // MOST_POSES + 1]
    track, times = points_of(ours.poses[rows]), (ours.stamps[rows] - other.stamps[0]) / SECOND
    known_times = (other.stamps - other.stamps[0]) / SECOND
    shifts = np.union1d(SHIFTS, SHIFTS + times[0].round(1))
    paths = np.interp(times - shifts[:, None], known_times, points_of(other.poses), np.nan, np.nan)
    overlaps = np.isfinite(paths).sum(axis=1)
    is_tried = overlaps >= max(LEAST_OVERLAP * overlaps.max(), FEWEST_POSES)
    is_tried[shifts == 0] = overlaps[shifts == 0] > 0
    if is_tried.sum() < 2:
        return None
    shifts, paths = shifts[is_tried], paths[is_tried]

    plain, moved = _misfits(paths, track), _misfits(_moved(paths, track), track)
    mirrored = _misfits(_moved(paths.conj(), track), track)
    as_given = _unshifted(moved if is_aligned else plain, shifts).misfit
    candidates = [_shifted(moved, shifts)._replace(is_moved=not is_aligned)]
    if not is_aligned:
        candidates[:0] = _shifted(plain, shifts), _unshifted(moved, shifts)._replace(is_moved=True)
    candidates.append(_unshifted(mirrored, shifts)._replace(is_mirrored=True))
    least = min(each.misfit for each in candidates)
    found = next(each for each in candidates if each.misfit <= SIMPLER * least)
    travel = float(np.abs(track - track.mean()).mean())
    has_travelled = travel > max(LEAST_TRAVEL, BETTER * found.misfit)
    is_better = as_given > max(LEAST_MISFIT, BETTER * found.misfit)
    fits = found.misfit < MOST_MISFIT + median_std(ours)
    return found if has_travelled and is_better and fits else None


def _misfits(paths: Array, track: Array) -> Array:
    return np.asarray(np.nanmean(np.abs(paths - track), axis=1))


def _moved(paths: Array, track: Array) -> Array:
    turns, shifts = rigid_fit(paths, track)
    return np.asarray(paths * turns + shifts)


def _unshifted(misfits: Array, shifts: Array) -> Mismatch:
    return Mismatch(float(misfits[shifts == 0].min(initial=np.inf)))


def _shifted(misfits: Array, shifts: Array) -> Mismatch:
    """A route of laps fits once in every lap, so of good fits it is the one nearest to zero."""
    is_good = misfits <= AS_GOOD * misfits.min()
    nearest = shifts[is_good][np.abs(shifts[is_good]).argmin()]
    best = int(np.where(np.abs(shifts - nearest) < 1, misfits, np.inf).argmin())
    if abs(shifts[best]) < LEAST_SHIFT:
        return Mismatch(np.inf)
    return Mismatch(float(misfits[best]), float(shifts[best]))
