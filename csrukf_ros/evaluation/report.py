"""One self-contained HTML page about a replay."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from csrukf_ros.evaluation import figures, page, site_figures
from csrukf_ros.evaluation.metrics import Score, aligned
from csrukf_ros.evaluation.playback import plan_of, player
from csrukf_ros.evaluation.replay import SMOOTHED, Replayed
from csrukf_ros.evaluation.run import Run
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.recordings.recording import Trajectory
from csrukf_ros.tracking.events import OccupancyMap
from csrukf_ros.viewer.backdrop import Backdrop

_ERROR_COLUMNS = (
    "filter",
    "RMSE (m)",
    "median (m)",
    "95th percentile (m)",
    "worst (m)",
    "in 95 % ellipse",
    "misleading",
)
_OUTCOMES = {
    "inside": "beliefs already inside their NLOS discs",
    "projected": "beliefs projected into their NLOS discs",
    "infeasible": "beliefs whose NLOS discs had no common point",
    "failed": "failed projections",
    "slipped": "times that the wheels slipped",
    "imu_saturated": "times that the IMU was at the end of its range",
    "turned": "times that the heading was given up",
}
_LINK_COLUMNS = ("anchor", "ranges", "LOS", "NLOS", "short", "frozen", "median residual (m)")


def write_report(path: Path, title: str, result: Replayed, picture: Backdrop | None = None) -> None:
    summary, runs, scores, anchors, grid = result
    ours = runs[summary["preset"]]
    scored = scores.get(summary["preset"])
    parts = [page.paragraph(_overview(summary))]
    parts += map(page.finding, summary["findings"].values())
    parts += _filter_tables(scores, summary.get("inputs", {}))

    drawn = _drawn_tracks(result)
    track = figures.track_figure(
        anchors, drawn, scored.truth if scored else None, grid=grid, styled_among=list(scores)
    )
    parts += ["<h2>Track</h2>", player({"robot": ours}, anchors, plan_of(picture, grid))]
    parts.append(page.image(track, "The track over the anchors"))
    if ours.spatial is not None:
        parts.append(page.image(figures.height_figure(ours, scored), "Height over time"))
    if scored:
        parts += [
            "<h2>Error</h2>",
            page.image(figures.error_figure(ours, scored), "Error over time"),
        ]
        parts.append(page.image(figures.cdf_figure(scores), "Cumulative distribution of the error"))
    if len(ours.links):
        lanes, clip = figures.links_figure(ours)
        note = f"Each lane spans residuals of ±{clip:g} m. Above its line, the range was too long."
        parts += [
            "<h2>Links</h2>",
            page.paragraph(note),
            page.image(lanes, "Residuals and verdicts"),
        ]
        parts.append(page.table(_LINK_COLUMNS, map(_link_row, summary["anchors"].items())))
        parts += _site_parts(anchors, ours, grid)
    if summary["dropped"]:
        rows = ((cause, str(d["count"]), d["example"]) for cause, d in summary["dropped"].items())
        parts += ["<h2>Dropped input</h2>", page.table(("cause", "count", "example"), rows)]
    facts = {f"learnt {name}": round(value, 4) for name, value in summary["learnt"].items()}
    facts |= {
        _OUTCOMES.get(name, name.replace("_", " ")): count
        for name, count in summary["outcomes"].items()
    }
    rows_of_facts = ((name, f"{value:.9g}") for name, value in facts.items())
    parts += ["<h2>The filter</h2>", page.table(("what", "value"), rows_of_facts)]
    page.write_page(path, title, parts)


def _filter_tables(scores: Mapping[str, Score], inputs: Mapping[str, str]) -> list[str]:
    if not scores:
        parts = [page.paragraph("There is no truth, so the error is unknown.")]
        return [*parts, page.table(("filter", "had"), inputs.items())] if inputs else parts
    if not inputs:
        return [page.table(_ERROR_COLUMNS, (_error_row(*each) for each in scores.items()))]
    rows = ([*_error_row(name, scored), inputs[name]] for name, scored in scores.items())
    return [page.table((*_ERROR_COLUMNS, "had"), rows)]


def _drawn_tracks(result: Replayed) -> dict[str, Array]:
    """With a truth, our peers are easier to compare in the table and the distribution."""
    preset, tracks = result.summary["preset"], {}
    for name, run in result.runs.items():
        if name in (preset, SMOOTHED) or not result.scores:
            tracks[name] = run.poses
        elif not run.has_covariance:
            is_moved = result.summary["aligned"] and name in result.scores
            tracks[name] = _onto(result.runs[preset], run) if is_moved else run.poses
    return tracks


def _onto(ours: Run, other: Run) -> Array:
    """The other's poses, turned and shifted onto ours."""
    return aligned(Trajectory.in_order(other.stamps, other.columns("x", "y", "yaw")), ours).poses


def _site_parts(
    anchors: Mapping[str, Sequence[float]], ours: Run, grid: OccupancyMap | None
) -> list[str]:
    biases = site_figures.bias_figure(anchors, site_figures.biases_of(ours), grid)
    return [
        page.paragraph("The links at six moments, in the same colours."),
        page.image(site_figures.sight_figure(anchors, ours, grid), "The links over the map"),
        "<h2>Bias by place</h2>",
        page.paragraph("By how much each anchor's ranges were too long for the tracked position."),
        page.image(biases, "Bias by place"),
    ]


def _overview(summary: Mapping[str, Any]) -> str:
    states = ", ".join(f"{s:.1%} {name}" for name, s in summary["state_shares"].items() if s)
    return (
        f"{summary['poses']} poses over {summary['duration']:.0f} s, from the {summary['preset']} "
        f"preset {'with' if summary['used_odometry'] else 'without'} odometry: {states}."
        + (" The truth was aligned to each track." if summary.get("aligned") else "")
    )


def _error_row(name: str, scored: Score) -> list[str]:
    summary = scored.summary()
    errors = [f"{summary[key]:.3f}" for key in ("rmse", "median", "p95", "max")]
    if "coverage_95" not in summary:
        return [name, *errors, "", ""]
    return [name, *errors, f"{summary['coverage_95']:.0%}", f"{summary['misleading']:.1%}"]


def _link_row(item: tuple[str, Mapping[str, float]]) -> list[str]:
    name, link = item
    shares = [f"{share:.1%}" for key, share in link.items() if key.endswith("_share")]
    return [name, str(link["ranges"]), *shares, f"{link['median_residual']:+.3f}"]
