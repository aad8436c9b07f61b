"""One self-contained HTML page about a calibration."""

from math import dist, isfinite, sqrt
from pathlib import Path

import numpy as np

from csrukf_ros.errors import listed
from csrukf_ros.evaluation import figures, page, site_figures
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.configuration.anchor_parameters import is_placed
from csrukf_ros.site.calibrated import Calibrated

MOST_ROWS = 500
_ANCHOR_COLUMNS = "anchor", "x (m)", "y (m)", "z (m)", "offset (m)", "surveyed places", "change"
_TRIAL_COLUMNS = "the tracker", "RMSE against the fitted path (m)", "in 95 % ellipse"


def write_report(path: Path, title: str, result: Calibrated) -> None:
    parts = [page.finding(warning) for warning in result.warnings]
    if isfinite(result.expected):
        expected = f"Expect an error of about {result.expected:.2f} m on a later drive."
        parts.append(page.paragraph(expected))
    parts += _anchor_parts(result)
    parts.append(page.items(line for line in result.remarks if not line.startswith("anchor ")))
    if result.path:
        parts += _drive_parts(result, result.path.poses)
    page.write_page(path, title, parts)


def _anchor_parts(result: Calibrated) -> list[str]:
    anchors = result.fitted.anchors
    names = sorted(anchors, key=lambda name: name not in result.site.anchors)
    before = {n: at for n, at in result.before.items() if n in anchors and is_placed(at)}
    covariances = {name: each.std**2 * np.eye(2) for name, each in result.site.anchors.items()} | {
        name: each for name, each in result.covariances.items() if each.any()
    }
    figure = site_figures.anchor_figure(
        anchors, covariances, before, result.path.poses if result.path else None, result.grid
    )
    rows = [_anchor_row(result, name, covariances.get(name)) for name in names[:MOST_ROWS]]
    parts = [
        "<h2>Anchors</h2>",
        page.image(figure, "The anchors, their ellipses, and how they were moved"),
        page.table(_ANCHOR_COLUMNS, rows),
    ]
    if names[MOST_ROWS:]:
        parts.append(page.paragraph(f"The table leaves out {listed(names[MOST_ROWS:])}."))
    return parts


def _anchor_row(result: Calibrated, name: str, covariance: Array | None) -> list[str]:
    place, known = result.fitted.anchors[name], result.site.anchors.get(name)
    axes = [f"{value:.2f}" for value in place]
    if covariance is not None and covariance.any():
        axes[:2] = (f"{axes[k]} ± {sqrt(covariance[k, k]):.2f}" for k in range(2))
    before = result.before.get(name)
    if known and known.is_gone:
        change = "gone"
    elif before and is_placed(before):
        change = "as given" if before == place else f"moved {dist(before, place):.2f} m"
    else:
        change = "found" if name in result.covariances else "kept"
    offset = result.fitted.settings.range_offsets.get(name, 0.0)
    return [name, *axes, f"{offset:+.2f}", str(len(known.cells.places) if known else 0), change]


def _drive_parts(result: Calibrated, path: Array) -> list[str]:
    anchors, grid = result.fitted.anchors, result.grid
    trials = {name: trial for name, trial in result.trials.items() if isfinite(trial.rmse)}
    rows = [(name, f"{each.rmse:.3f}", f"{each.coverage:.0%}") for name, each in trials.items()]
    tracks = {}
    if trials:
        best = min(trials, key=lambda name: trials[name].rmse)
        tracks[best] = trials[best].track
    track = figures.track_figure(anchors, tracks, path, grid=grid, truth_label="fitted path")
    biases = {
        name: (link.places, link.excesses - link.clear_excess)
        for name, link in result.measured.links.items()
    }
    return [
        "<h2>Track</h2>",
        page.table(_TRIAL_COLUMNS, rows),
        page.image(track, "The tracker's track and the fitted path"),
        "<h2>Bias by place</h2>",
        page.paragraph("By how much each anchor's ranges were too long, beyond its offsets."),
        page.image(site_figures.bias_figure(anchors, biases, grid), "Bias by place"),
    ]
