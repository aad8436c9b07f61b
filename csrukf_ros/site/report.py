"""One self-contained HTML page about a calibration."""

from math import isfinite
from pathlib import Path

from csrukf_ros.evaluation import figures, page, site_figures
from csrukf_ros.site.calibrate import Calibrated


def write_report(path: Path, title: str, result: Calibrated) -> None:
    trials = {name: trial for name, trial in result.trials.items() if isfinite(trial.rmse)}
    rows = [(name, f"{each.rmse:.3f}", f"{each.coverage:.0%}") for name, each in trials.items()]
    best = dict(sorted(trials.items(), key=lambda item: item[1].rmse)[:1])
    tracks = {name: trial.track for name, trial in best.items()}
    track = figures.track_figure(
        result.anchors, tracks, result.path, grid=result.grid, truth_label="fitted path"
    )
    biases = {
        name: (link.places, link.excesses - link.clear_excess)
        for name, link in result.measured.links.items()
    }
    expected = f"Expect an error of about {result.expected:.2f} m on a later drive."
    parts = [
        *map(page.finding, result.warnings),
        *[page.paragraph(expected)] * isfinite(result.expected),
        page.table(("the tracker", "RMSE against the fitted path (m)", "in 95 % ellipse"), rows),
        page.items(result.remarks),
        "<h2>Track</h2>",
        page.image(track, "The tracker's track and the fitted path"),
        "<h2>Bias by place</h2>",
        page.paragraph("By how much each anchor's ranges were too long, beyond its offsets."),
        page.image(site_figures.bias_figure(result.anchors, biases, result.grid), "Bias by place"),
    ]
    page.write_page(path, title, parts)
