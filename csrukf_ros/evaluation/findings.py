"""What a whole run shows to be amiss."""

import numpy as np

from csrukf_ros.evaluation.run import Run
from csrukf_ros.inputs.recordings.recording import Trajectory, last_pass
from csrukf_ros.tracking.estimate import State, major_std
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.tracker import Tracker

MOSTLY = 0.5
UNIT_FINDINGS = "unit", "time_unit", "truth_unit", "tags_unit"


def state_shares(ours: Run) -> dict[str, float]:
    counts = np.bincount(ours.poses[:, -1].astype(int), minlength=len(State))
    return {state.name.lower(): float(counts[state] / len(ours.stamps)) for state in State}


def of_run(tracker: Tracker, ours: Run, others: dict[str, str]) -> dict[str, str]:
    findings, shares = {}, state_shares(ours)
    if last_pass(ours.stamps):
        findings["rewound"] = "time jumps back in this recording: only its last pass is scored"
    is_slow = len(ours.stamps) > 1 and np.median(np.diff(ours.stamps)) >= 10 * SECOND
    if is_slow and "time_unit" not in others:
        findings["slow"] = "ranges are 10 s or more apart: check input.time_unit"
    frequent = [cause for cause, n in tracker.drops.counts.items() if 10 * n > len(ours.stamps)]
    causes = "".join(f"; {tracker.drops.latest[cause]}" for cause in frequent)
    if any(key in others for key in UNIT_FINDINGS):
        causes += "; a wrong unit would explain it"
    if shares["initializing"] == 1.0:
        findings["too_few"] = (
            "the tracker never got past initializing, so every pose is a rough guess: too few "
            f"anchors were heard together; add one, or give an initial pose{causes}"
        )
    elif shares["lost"] and (share := shares["lost"] + shares["initializing"]) > MOSTLY:
        findings["lost"] = (
            f"the tracker was lost or initializing for {share:.0%} of the poses: "
            f"{_why_lost(tracker, ours)}{causes}"
        )
    return findings


def of_truth(truth: Trajectory, ours: Run) -> dict[str, str]:
    during = truth.poses[(truth.stamps >= ours.stamps.min()) & (truth.stamps <= ours.stamps.max())]
    if not len(during):
        return {}
    spans = [float(np.hypot(*np.ptp(poses[:, :2], axis=0))) for poses in (during, ours.poses)]
    if spans[0] < 50 * max(spans[1], 1.0):
        return {}
    return {
        "truth_unit": f"the truth spans {spans[0]:.0f} m and the track {spans[1]:.1f} m: "
        "if it is not in metres, say so in its header, as in x (mm)"
    }


def _why_lost(tracker: Tracker, ours: Run) -> str:
    lost = ours.poses[ours.poses[:, -1] == State.LOST]
    std = float(np.median([major_std(*row) for row in lost[:: len(lost) // 100 + 1, 3:6].tolist()]))
    if std > tracker.settings.lost_std:
        return (
            f"its position was uncertain by {std:.1f} m, which is over lost_std; it needs three "
            "anchors around the tag, with ranges that fit their coordinates, ids and unit"
        )
    return "the ranges were missing, or did not fit the anchors' coordinates, ids and unit"
