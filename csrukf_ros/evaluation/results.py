"""Writes a replay's files."""

import json
import re
from pathlib import Path

from csrukf_ros.evaluation import metrics
from csrukf_ros.evaluation.output import Destination
from csrukf_ros.evaluation.own_files import own_metrics
from csrukf_ros.evaluation.replay import SMOOTHED, Replayed
from csrukf_ros.evaluation.report import write_report
from csrukf_ros.evaluation.run import Run
from csrukf_ros.evaluation.trajectory_files import write_csv, write_tum
from csrukf_ros.viewer.backdrop import Backdrop

ALWAYS_WRITTEN = "trajectory.csv", "trajectory.tum", "metrics.json"
REPORT, TRUTH = "report.html", "truth.tum"
LONGEST_STEM = 60  # characters of a track's name, from its end


def write_results(
    destination: Destination, result: Replayed, title: str | None, picture: Backdrop | None = None
) -> None:
    """With no `title`, there is no report."""
    preset, ours = next(iter(result.runs.items()))
    earlier = _stems(_earlier_tracks(destination.folder))
    outdated = [f"{stem}{suffix}" for stem in earlier for suffix in (".csv", ".tum")]
    with destination.staged([REPORT, TRUTH, *outdated]) as folder:
        for stem, track in zip(_stems(list(result.runs)), result.runs.values(), strict=True):
            write_track(folder, stem, track)
        if scored := result.scores.get(preset):
            write_tum(folder / TRUTH, ours.stamps[scored.rows], scored.truth)
        (folder / "metrics.json").write_text(json.dumps(result.summary, indent=2) + "\n")
        if title is not None:
            write_report(folder / REPORT, title, result, picture)


def _earlier_tracks(folder: Path) -> list[str]:
    """Their names, with ours first. A copy that the user has made of one is not among them."""
    summary = own_metrics(folder / "metrics.json")
    inputs = summary.get("inputs")
    if isinstance(inputs, dict):
        return list(inputs)
    return ["ours", SMOOTHED] if SMOOTHED in summary else []


def _stems(names: list[str]) -> list[str]:
    """Of each track's files. Ours is first."""
    stems = ["trajectory"]
    for name in names[1:]:
        stem = name
        if name != SMOOTHED:
            stem = "compared_" + "_".join(re.findall(r"\w+", name.lower()))[-LONGEST_STEM:]
        while stem in stems:
            stem += "_"
        stems.append(stem)
    return stems


def write_track(folder: Path, stem: str, track: Run) -> None:
    rows = metrics.last_of_each_stamp(track.stamps)
    write_csv(folder / f"{stem}.csv", track)
    write_tum(folder / f"{stem}.tum", track.stamps[rows], track.full_poses(rows))
