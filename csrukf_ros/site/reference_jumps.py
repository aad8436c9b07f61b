"""Cuts out the parts of a reference at which it had lost the robot."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.recordings.recording import Trajectory
from csrukf_ros.tracking.events import SECOND

# A step is a jump if it departs from the steps around it by more than a constant and a rate.
JUMP, JUMP_SPEED = 0.25, 1.0  # m and m/s
AROUND = 5  # steps
MOST_CANDIDATES = 100  # stretches, the longest, of which one is taken to be right


def without_jumps(given: Trajectory) -> tuple[Trajectory, list[str]]:
    """And what was wrong with it."""
    kept, flaws = given, []
    for find, flaw in (
        (_at_zero, "is at 0, 0 for {}, as when motion capture cannot see the robot"),
        (_displaced, "jumps away from the rest of its path for {}"),
    ):
        if len(kept.stamps) <= AROUND:
            break
        is_flawed = find(kept)
        if is_flawed.any():
            first = (kept.stamps[is_flawed][0] - given.stamps[0]) / SECOND
            span = f"{is_flawed.mean():.0%} of its poses, first {first:.0f} s after its start"
            flaws.append(f"the reference {flaw.format(span)}; those poses are left out")
            kept = Trajectory(kept.stamps[~is_flawed], kept.poses[~is_flawed])
    return kept, flaws


def _jumps(trajectory: Trajectory) -> Array:
    """By how much each pose jumped from the one before, as x + iy. It is zero for most."""
    seconds = np.diff(trajectory.stamps)[:, None] / SECOND
    steps = np.diff(trajectory.poses[:, :2], axis=0)
    surprises = (steps - seconds * median_filter(steps / seconds, (AROUND, 1))) @ (1, 1j)
    is_jump = np.abs(surprises) > JUMP + JUMP_SPEED * seconds[:, 0]
    return np.append(0.0, np.where(is_jump, surprises, 0.0))


def _at_zero(trajectory: Trajectory) -> NDArray[np.bool_]:
    """A map's origin is a real place, so only zeros that it jumps to or from count."""
    is_zero = ~trajectory.poses[:, :2].any(axis=1)
    has_jumped = _jumps(trajectory) != 0
    spells = np.cumsum(np.diff(is_zero, prepend=False))
    is_cut_off = has_jumped | np.roll(has_jumped, -1)
    return np.asarray(is_zero & (np.bincount(spells, is_cut_off) > 0)[spells])


def _displaced(trajectory: Trajectory) -> NDArray[np.bool_]:
    """Of the stretches between jumps, those that agree for the most poses are taken to be right."""
    jumps = _jumps(trajectory)
    stretches = np.cumsum(jumps != 0)
    shifts = np.append(0.0, jumps[jumps != 0].cumsum())
    lengths = np.bincount(stretches)
    longest = lengths.argsort()[-MOST_CANDIDATES:]
    support = (np.abs(shifts[longest, None] - shifts) < JUMP) @ lengths
    return np.asarray(np.abs(shifts[stretches] - shifts[longest[support.argmax()]]) >= JUMP)
