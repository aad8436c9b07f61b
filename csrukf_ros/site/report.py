"""One self-contained HTML page about a calibration."""

from math import isfinite
from pathlib import Path

from csrukf_ros.evaluation import figures, page, site_figures
from csrukf_ros.site.calibrate import Calibrated


def write_report(path: Path, title: str, result: Calibrated) -> None:
    trials = {name: trial for name, trial in result.trials.items() if isfinite(trial.rmse)}
    rows = [(name, f"{each.rmse:.3f}", f"{each.coverage:.0%}") for name, each in trials.items()]
    tracks = {}
    if trials:
        best = min(trials, key=lambda name: trials[name].rmse)
        tracks[best] = trials[best].track
    track = figures.track_figure(
        result.fitted.anchors,
        tracks,
        result.path.poses,
        grid=result.grid,
        truth_label="fitted path",
    )
    biases = {
        name: (link.places, link.excesses - link.clear_excess)
        for name, link in result.measured.links.items()
    }
    parts = [page.finding(warning) for warning in result.warnings]
    if isfinite(result.expected):
        expected = f"Expect an error of about {result.expected:.2f} m on a later drive."
        parts.append(page.paragraph(expected))
    parts += [
        page.table(("the tracker", "RMSE against the fitted path (m)", "in 95 % ellipse"), rows),
        page.items(result.remarks),
        "<h2>Track</h2>",
        page.image(track, "The tracker's track and the fitted path"),
        "<h2>Bias by place</h2>",
        page.paragraph("By how much each anchor's ranges were too long, beyond its offsets."),
        page.image(
            site_figures.bias_figure(result.fitted.anchors, biases, result.grid), "Bias by place"
        ),
    ]
    page.write_page(path, title, parts)
