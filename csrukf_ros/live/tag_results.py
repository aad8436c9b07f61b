"""Writes the files of a replay with `role: tags`."""

import json
from dataclasses import replace
from pathlib import Path

from csrukf_ros.evaluation import figures, page
from csrukf_ros.evaluation.output import Destination
from csrukf_ros.evaluation.own_files import own_metrics
from csrukf_ros.evaluation.playback import player
from csrukf_ros.evaluation.replay import warnings_in
from csrukf_ros.evaluation.results import REPORT, TRUTH, write_track
from csrukf_ros.live.tag_names import folder_name
from csrukf_ros.live.tag_replay import ReplayedTags

FOLDER = "tags"
MOST_DRAWN = 20  # tags
_TRACK = "trajectory.csv", "trajectory.tum"
_COLUMNS = "tag", "poses", "over (s)", "tracking", "lost", "usual standard deviation (m)"


def write_tag_results(destination: Destination, result: ReplayedTags, title: str | None) -> None:
    """With no `title`, there is no report."""

    def of_tag(tag: str) -> Destination:
        return replace(destination, folder=destination.folder / FOLDER / folder_name(tag))

    earlier = own_metrics(destination.folder / "metrics.json").get("tags", {})
    destination.require_free(["metrics.json", *([] if title is None else [REPORT])])
    for tag in result.runs:
        of_tag(tag).require_free(_TRACK)
    with destination.staged([REPORT, TRUTH, *_TRACK]) as folder:
        (folder / "metrics.json").write_text(json.dumps(result.summary, indent=2) + "\n")
        if title is not None:
            _write_report(folder / REPORT, title, result)
        for tag, run in result.runs.items():
            with of_tag(tag).staged() as own:
                write_track(own, "trajectory", run)
    for tag in set(earlier) - result.runs.keys():
        of_tag(tag).clear(_TRACK)


def _write_report(path: Path, title: str, result: ReplayedTags) -> None:
    tracks = {tag: run.poses for tag, run in list(result.runs.items())[:MOST_DRAWN]}
    figure = figures.track_figure(result.anchors, tracks, None, grid=result.grid)
    rows = [
        (
            tag,
            str(own["poses"]),
            f"{own['duration']:.0f}",
            f"{own['state_shares']['tracking']:.0%}",
            f"{own['state_shares']['lost']:.0%}",
            f"{own['median_std']:.2f}",
        )
        for tag, own in result.summary["tags"].items()
    ]
    parts = [
        *map(page.finding, warnings_in(result.summary)),
        player(result.runs, result.anchors, result.grid),
        page.image(figure, "The tags' tracks"),
    ]
    if len(tracks) < len(result.runs):
        parts.append(page.paragraph(f"The first {MOST_DRAWN} tags are drawn."))
    page.write_page(path, title, [*parts, page.table(_COLUMNS, rows)])
