"""Writes the files of a replay with `role: tags`."""

import json
from dataclasses import replace
from pathlib import Path

from csrukf_ros.evaluation import figures, page
from csrukf_ros.evaluation.output import Destination
from csrukf_ros.evaluation.own_files import own_metrics
from csrukf_ros.evaluation.playback import plan_of, player
from csrukf_ros.evaluation.replay import warnings_in
from csrukf_ros.evaluation.results import REPORT, TRUTH, write_track
from csrukf_ros.live.tag_names import folder_names
from csrukf_ros.live.tag_replay import ReplayedTags
from csrukf_ros.viewer.backdrop import Backdrop

FOLDER = "tags"
MOST_DRAWN = 20  # tags
_TRACK = "trajectory.csv", "trajectory.tum"
_COLUMNS = "tag", "poses", "over (s)", "tracking", "lost", "usual standard deviation (m)"


def write_tag_results(
    destination: Destination, result: ReplayedTags, title: str | None, picture: Backdrop | None
) -> None:
    """With no `title`, there is no report."""

    def of_tag(name: str) -> Destination:
        return replace(destination, folder=destination.folder / FOLDER / name)

    names = folder_names(result.runs)
    earlier = own_metrics(destination.folder / "metrics.json").get("tags", {})
    destination.require_free(["metrics.json", *([] if title is None else [REPORT])])
    for name in names.values():
        of_tag(name).require_free(_TRACK)
    with destination.staged([REPORT, TRUTH, *_TRACK]) as folder:
        (folder / "metrics.json").write_text(json.dumps(result.summary, indent=2) + "\n")
        if title is not None:
            _write_report(folder / REPORT, title, result, picture)
        for tag, run in result.runs.items():
            with of_tag(names[tag]).staged() as own:
                write_track(own, "trajectory", run)
    for name in set(folder_names(earlier).values()) - set(names.values()):
        of_tag(name).clear(_TRACK)


def _write_report(path: Path, title: str, result: ReplayedTags, picture: Backdrop | None) -> None:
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
        player(result.runs, result.anchors, plan_of(picture, result.grid)),
        page.image(figure, "The tags' tracks"),
    ]
    if len(tracks) < len(result.runs):
        parts.append(page.paragraph(f"The first {MOST_DRAWN} tags are drawn."))
    page.write_page(path, title, [*parts, page.table(_COLUMNS, rows)])
