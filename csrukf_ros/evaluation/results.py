"""Writes a replay's files."""

import json
import re
from pathlib import Path

from csrukf_ros.evaluation import metrics
from csrukf_ros.evaluation.output import Destination
from csrukf_ros.evaluation.replay import SMOOTHED, Replayed
from csrukf_ros.evaluation.report import write_report
from csrukf_ros.evaluation.run import Run
from csrukf_ros.evaluation.trajectory_files import write_csv, write_tum

ALWAYS_WRITTEN = "trajectory.csv", "trajectory.tum", "metrics.json"
REPORT, TRUTH = "report.html", "truth.tum"
_SOMETIMES_WRITTEN = REPORT, TRUTH, f"{SMOOTHED}.*", "compared_*"
LONGEST_STEM = 60  # characters of a track's name, from its end


def write_results(destination: Destination, result: Replayed, title: str | None) -> None:
    """With no `title`, there is no report."""
    (preset, ours), *others = result.runs.items()
    with destination.staged(_SOMETIMES_WRITTEN) as folder:
        _write_track(folder, "trajectory", ours)
        for name, track in others:
            _write_track(folder, _stem(folder, name), track)
        if scored := result.scores.get(preset):
            write_tum(folder / TRUTH, ours.stamps[scored.rows], scored.truth)
        (folder / "metrics.json").write_text(json.dumps(result.summary, indent=2) + "\n")
        if title is not None:
            write_report(folder / REPORT, title, result)


def _stem(folder: Path, name: str) -> str:
    if name == SMOOTHED:
        return name
    stem = "compared_" + "_".join(re.findall(r"\w+", name.lower()))[-LONGEST_STEM:]
    while (folder / f"{stem}.csv").exists():
        stem += "_"
    return stem


def _write_track(folder: Path, stem: str, track: Run) -> None:
    rows = metrics.last_of_each_stamp(track.stamps)
    write_csv(folder / f"{stem}.csv", track)
    write_tum(folder / f"{stem}.tum", track.stamps[rows], track.full_poses(rows))
