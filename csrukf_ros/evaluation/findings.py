"""What a whole run shows to be amiss."""

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.evaluation.mismatch import Mismatch, mismatch_of
from csrukf_ros.evaluation.run import Run
from csrukf_ros.inputs.recordings.recording import Trajectory, last_pass
from csrukf_ros.tracking.estimate import State, major_std
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.tracker import Tracker

MOSTLY = 0.5
SLOW = 10 * SECOND  # between poses, from which the times are likely in another unit
FREQUENT = 0.1  # drops a pose, above which a cause is worth naming
WRONG_UNIT = 50  # times the track's span, from which the truth is not in metres
LEAST_SPAN = 1.0  # m that a track is taken to span, since the robot may have stood still
MOST_SAMPLED = 100  # lost poses, whose deviations are looked at
# Mistakes that lead our track astray, so that it cannot show a truth to be wrong.
MISLEADING_FINDINGS = {
    "antenna_delay",
    "misplaced",
    "swapped",
    "mixed_up",
    "height",
    "unit",
    "lost",
}
UNIT_FINDINGS = "unit", "time_unit", "truth_unit", "tags_unit"


def state_shares(ours: Run) -> dict[str, float]:
    counts = np.bincount(ours.column("state").astype(int), minlength=len(State))
    return {state.name.lower(): float(counts[state] / len(ours.stamps)) for state in State}


def of_run(tracker: Tracker, ours: Run, others: dict[str, str]) -> dict[str, str]:
    findings = {}
    if last_pass(ours.stamps):
        findings["rewound"] = "time jumps back in this recording: only its last pass is scored"
    is_slow = len(ours.stamps) > 1 and np.median(np.diff(ours.stamps)) >= SLOW
    if is_slow and "time_unit" not in others:
        findings["slow"] = "ranges are 10 s or more apart: check input.time_unit"
    counts = tracker.drops.counts
    frequent = [cause for cause in counts if counts[cause] / len(ours.stamps) > FREQUENT]
    causes = "".join(f"; {tracker.drops.latest[cause]}" for cause in frequent)
    if any(key in others for key in UNIT_FINDINGS):
        causes += "; a wrong unit would explain it"
    shares = state_shares(ours)
    untracked = shares["lost"] + shares["initializing"]
    if shares["initializing"] == 1.0:
        remedy = "mend the silent one" if "unheard" in others else "add one"
        findings["too_few"] = (
            "the tracker never got past initializing, so every pose is a rough guess: too few "
            f"anchors were heard together; {remedy}, or give an initial pose{causes}"
        )
    elif shares["lost"] > 0 and untracked > MOSTLY:
        findings["lost"] = (
            f"the tracker was lost or initializing for {untracked:.0%} of the poses: "
            f"{_why_lost(tracker, ours)}{causes}"
        )
    return findings


def of_truth(truth: Trajectory, ours: Run, is_aligned: bool) -> dict[str, str]:
    if not len(_during(truth, ours)):
        return {}
    if unit := _wrong_unit("the truth", truth, ours):
        return {"truth_unit": unit}
    if found := mismatch_of(truth, ours, is_aligned):
        return {"truth_mismatch": _described("the truth", found, "--time-offset")}
    return {}


def of_other(name: str, track: Trajectory, ours: Run, is_aligned: bool) -> dict[str, str]:
    """Of another system's track."""
    key = f"versus {name}"
    if not len(_during(track, ours)):
        gap = int(track.stamps[0] - ours.stamps[0]) / SECOND
        return {
            key: f"{name} is left out: it has no pose during the ranges, and begins {gap:+.1f} s "
            "away"
        }
    if unit := _wrong_unit(name, track, ours):
        return {key: unit}
    if found := mismatch_of(track, ours, is_aligned):
        return {key: _described(name, found, "its stamps")}
    return {}


def _wrong_unit(name: str, other: Trajectory, ours: Run) -> str:
    span, our_span = _span(_during(other, ours)), _span(ours.poses)
    if span < WRONG_UNIT * max(our_span, LEAST_SPAN):
        return ""
    return (
        f"{name} spans {span:.0f} m and the track {our_span:.1f} m: if it is not in metres, say so "
        "in its header, as in x (mm)"
    )


def _described(name: str, found: Mismatch, clock: str) -> str:
    faults, remedies = [], []
    if found.shift:
        faults.append("on another clock")
        remedies.append(f"add {found.shift:.1f} s to {clock}")
    if found.is_moved:
        faults.append("in another frame")
        remedies.append("give --align")
    if found.is_mirrored:
        faults.append("the mirror image of the track")
        remedies.append("give it, and the anchors, a y axis that points to the left of x")
    return (
        f"{name} seems to be {' and '.join(faults)}, which counts as error: "
        f"{', and '.join(remedies)}. The two are then {found.misfit:.2f} m apart"
    )


def _during(other: Trajectory, ours: Run) -> NDArray[np.float64]:
    is_during = (other.stamps >= ours.stamps.min()) & (other.stamps <= ours.stamps.max())
    return np.asarray(other.poses[is_during])


def _span(poses: NDArray[np.float64]) -> float:
    """The diagonal of the box around the positions."""
    return float(np.hypot(*np.ptp(poses[:, :2], axis=0)))


def _why_lost(tracker: Tracker, ours: Run) -> str:
    lost = ours.ellipses[ours.column("state") == State.LOST]
    sample = lost[:: len(lost) // MOST_SAMPLED + 1]
    std = float(np.median([major_std(*ellipse) for ellipse in sample.tolist()]))
    if std > tracker.settings.lost_std:
        return (
            f"its position was uncertain by {std:.1f} m, which is over lost_std; it needs three "
            "anchors around the tag, with ranges that fit their coordinates, ids and unit"
        )
    return "the ranges were missing, or did not fit the anchors' coordinates, ids and unit"
