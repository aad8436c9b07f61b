"""One self-contained HTML page about a replay."""

import warnings
from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from csrukf_ros.evaluation import figures
from csrukf_ros.evaluation.metrics import Score
from csrukf_ros.evaluation.run import Run

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 1000px; margin: 2em auto;
       padding: 0 1em; color: #222; background: #fff; overflow-wrap: anywhere }
img { max-width: 100% } h2 { margin-top: 1.6em } table { border-collapse: collapse }
th, td { padding: .25em .9em; border-bottom: 1px solid #ddd; text-align: right }
th:first-child, td:first-child { text-align: left }
.finding { background: #fff3d6; border-left: 4px solid #e69f00; padding: .5em .9em }
"""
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
    "turned": "times that the heading was given up",
}
_LINK_COLUMNS = ("anchor", "ranges", "LOS", "NLOS", "short", "frozen", "median residual (m)")


def write_report(
    path: Path,
    title: str,
    summary: Mapping[str, Any],
    anchors: Mapping[str, Sequence[float]],
    runs: Mapping[str, Run],
    scores: Mapping[str, Score],
) -> None:
    """The first of `runs` is the tracker's own."""
    ours, scored = runs[summary["preset"]], scores.get(summary["preset"])
    parts = [f"<h1>{escape(title)}</h1>", _paragraph(_overview(summary))]
    parts += [f'<p class="finding">{escape(text)}</p>' for text in summary["findings"].values()]
    if scored:
        parts.append(_table(_ERROR_COLUMNS, (_error_row(name, s) for name, s in scores.items())))
    else:
        parts.append(_paragraph("There is no truth, so the error is unknown."))

    # With truth, the other filters are easier to compare in the table and the distribution.
    tracks = {name: run.poses for name, run in runs.items() if run is ours or not scored}
    track = figures.track_figure(anchors, tracks, scored.truth if scored else None)
    parts += ["<h2>Track</h2>", _image(track, "The track over the anchors")]
    if scored:
        parts += ["<h2>Error</h2>", _image(figures.error_figure(ours, scored), "Error over time")]
        parts.append(_image(figures.cdf_figure(scores), "Cumulative distribution of the error"))
    if len(ours.links):
        lanes, clip = figures.links_figure(ours)
        note = f"Each lane spans residuals of ±{clip:g} m. Above its line, the range was too long."
        parts += ["<h2>Links</h2>", _paragraph(note), _image(lanes, "Residuals and verdicts")]
        parts.append(_table(_LINK_COLUMNS, map(_link_row, summary["anchors"].items())))
    if summary["dropped"]:
        rows = ((cause, str(d["count"]), d["example"]) for cause, d in summary["dropped"].items())
        parts += ["<h2>Dropped input</h2>", _table(("cause", "count", "example"), rows)]
    facts = {f"learnt {name}": round(value, 4) for name, value in summary["learnt"].items()}
    facts |= {
        _OUTCOMES.get(name, name.replace("_", " ")): count
        for name, count in summary["outcomes"].items()
    }
    rows_of_facts = ((name, f"{value:.9g}") for name, value in facts.items())
    parts += ["<h2>The filter</h2>", _table(("what", "value"), rows_of_facts)]
    head = f'<meta charset="utf-8"><title>{escape(title)}</title><style>{_STYLE}</style>'
    body = "\n".join(parts)
    page = f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'
    path.write_text(page, encoding="utf-8", errors="replace")


def _overview(summary: Mapping[str, Any]) -> str:
    states = ", ".join(f"{s:.1%} {name}" for name, s in summary["state_shares"].items() if s)
    return (
        f"{summary['poses']} poses over {summary['duration']:.0f} s, from the {summary['preset']} "
        f"preset {'with' if summary['used_odometry'] else 'without'} odometry: {states}."
        + (" The truth was aligned to the track." if summary.get("aligned") else "")
    )


def _error_row(name: str, scored: Score) -> list[str]:
    summary = scored.summary()
    errors = [f"{summary[key]:.3f}" for key in ("rmse", "median", "p95", "max")]
    return [name, *errors, f"{summary['coverage_95']:.0%}", f"{summary['misleading']:.1%}"]


def _link_row(item: tuple[str, Mapping[str, float]]) -> list[str]:
    name, link = item
    shares = [f"{share:.1%}" for key, share in link.items() if key.endswith("_share")]
    return [name, str(link["ranges"]), *shares, f"{link['median_residual']:+.3f}"]


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return (
        "<table>" + "\n".join([row("th", header), *(row("td", each) for each in rows)]) + "</table>"
    )


def _image(figure: Figure, description: str) -> str:
    image = BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # an id in a script that the font lacks
        figure.savefig(image, format="png", pil_kwargs={"compress_level": 3})
    encoded = b64encode(image.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/png;base64,{encoded}">'
