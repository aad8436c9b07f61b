"""A recorded drive, wherever it was read from."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.lines.kits import Entry
from csrukf_ros.tracking.admission.stamps import JUMP, STAMPS_TO_CONFIRM_REWIND
from csrukf_ros.tracking.events import SECOND, Event
from csrukf_ros.tracking.tally import Tally

MAX_REFERENCE_GAP = 2.0  # s; longer gaps are not interpolated across
_STEPS_A_GAP = 3  # of its usual ones, so that a slow reference is not all gaps
_COLUMNS = "x", "y", "yaw", "z", "roll", "pitch"
_ANGLES = "yaw", "roll", "pitch"


def last_pass(stamps: NDArray[np.int64]) -> int:
    """The index at which time last started afresh, as when a bag was recorded from a loop."""
    firsts = np.flatnonzero(np.diff(stamps, prepend=stamps[:1] - 1))
    distinct, count = stamps[firsts], STAMPS_TO_CONFIRM_REWIND
    for index in np.flatnonzero(np.diff(distinct) < -JUMP)[::-1] + 1:
        before, after = distinct[max(index - count, 0) : index], distinct[index : index + count]
        if len(after) == count and after.max() < before.min():
            return int(firsts[index])
    return 0


class Trajectory(NamedTuple):
    """Stamps (ns) in order, and rows of x, y, yaw, z, roll and pitch. What is unknown is NaN."""

    stamps: NDArray[np.int64]
    poses: Array

    @staticmethod
    def in_order(stamps: NDArray[np.int64], poses: Array) -> "Trajectory":
        """Sorted, without poses that are not finite, and with the last of equal stamps."""
        kept = np.flatnonzero(np.isfinite(poses[:, :2]).all(axis=1))
        kept = kept[np.argsort(stamps[kept], kind="stable")]
        kept = kept[np.diff(stamps[kept], append=np.iinfo(np.int64).max) != 0]
        unknown = (0, 0), (0, len(_COLUMNS) - poses.shape[1])
        return Trajectory(stamps[kept], np.pad(poses[kept], unknown, constant_values=np.nan))

    def at(self, stamps: NDArray[np.int64]) -> Array:
        """Interpolated poses; NaN outside the trajectory and in its gaps."""
        if len(self.stamps) < 2:
            return np.full((len(stamps), len(_COLUMNS)), np.nan)
        known, wanted = (self.stamps - self.stamps[0]) / SECOND, (stamps - self.stamps[0]) / SECOND
        columns = []
        for name, column in zip(_COLUMNS, self.poses.T, strict=True):
            if name in _ANGLES:
                columns.append(np.angle(np.interp(wanted, known, np.exp(1j * column))))
            else:
                columns.append(np.interp(wanted, known, column))
        poses = np.column_stack(columns)
        after = np.searchsorted(known, wanted).clip(1, len(known) - 1)
        longest = max(MAX_REFERENCE_GAP, _STEPS_A_GAP * float(np.median(np.diff(known))))
        in_gap = (known[after] - known[after - 1] > longest) & ~np.isin(stamps, self.stamps)
        poses[in_gap | (wanted < 0) | (wanted > known[-1])] = np.nan
        return poses


def kit_track(rounds: Iterable[tuple[int, list[Entry]]]) -> dict[str, Trajectory]:
    """The positions that a DWM1001 worked out itself, if its stamped lines have any."""
    own = [(stamp, each["fix"]) for stamp, entries in rounds for each in entries if "fix" in each]
    if len(own) < 2:
        return {}
    stamps = np.array([stamp for stamp, _ in own])
    poses = np.array([(x, y, np.nan, z) for _, (x, y, z) in own])
    start = last_pass(stamps)
    return {"DWM1001": Trajectory.in_order(stamps[start:], poses[start:])}


class Recording(NamedTuple):
    """`events` starts from the beginning each time, and is given a callback for its progress.

    A bag's truth is gathered on the way, so call `truth` after the events have been read. So too
    `findings`, which names what was amiss, and `drops`. `anchors` are those that the ranges carry.
    `others` gives other systems' tracks, by name.
    """

    events: Callable[[Callable[[float], None]], Iterator[Event]]
    truth: Callable[[], Trajectory | None]
    findings: Callable[[], dict[str, str]] = dict
    drops: Callable[[], Tally] = Tally
    anchors: Mapping[str, tuple[float, ...]] = MappingProxyType({})
    others: Callable[[], dict[str, Trajectory]] = dict
