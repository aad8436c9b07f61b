"""The report's figures."""

from collections.abc import Mapping, Sequence
from textwrap import shorten
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.image import AxesImage
from matplotlib.transforms import Affine2D

from csrukf_ros.evaluation.metrics import CHI2_95, Score
from csrukf_ros.evaluation.run import HEIGHT, LINK_ANCHOR, LINK_RESIDUAL, LINK_VERDICT, Run
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.simulation.world import Segment
from csrukf_ros.tracking.estimate import Verdict
from csrukf_ros.tracking.events import SECOND, OccupancyMap
from csrukf_ros.tracking.models.coarse_map import coarsened
from csrukf_ros.tracking.models.floor_plan import OCCUPIED

MOST_POINTS = 10_000
MOST_PEAKS = 2000  # points of the error over time
MOST_RESIDUALS = 30_000  # dots in all the lanes
MOST_LANES = 100
MOST_NAMED = 100  # anchors on a map. More names would hide it.
LONGEST_NAMES = 70  # characters, of the anchors at one place
MOST_CELLS = 700  # along a side of a map, as drawn
_FREE, _UNSEEN, _WALL = range(3)  # the rows of the map's colours
_MAP_COLOURS = np.array([(0, 0, 0, 0), (232, 232, 232, 255), (60, 60, 60, 255)], dtype=np.uint8)
VERDICT_COLOURS = dict(zip(Verdict, ("#0072b2", "#e69f00", "#d55e00", "#cc79a7"), strict=True))
FILTER_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
_DASHES = "-", "--", ":", "-."  # once the colours are used up
LEGEND_COLUMNS, LEGEND_ROW, LONGEST_LABEL = 5, 0.22, 20  # and inches, and characters


def blank(width: float, height: float, x_label: str, y_label: str) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width, height), dpi=100)
    axes = figure.add_axes((1 / width, 0.55 / height, 1 - 1.2 / width, 1 - 0.95 / height))
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.25)
    return figure, axes


def legend(axes: Any) -> None:
    """Above the axes, which shrink if it has several rows."""
    count = len(axes.get_legend_handles_labels()[0])
    more_rows = max(count - 1, 0) // LEGEND_COLUMNS
    left, bottom, width, height = axes.get_position().bounds
    room = more_rows * LEGEND_ROW / axes.figure.get_figheight()
    axes.set_position((left, bottom, width, max(height - room, height / 2)))
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncol=LEGEND_COLUMNS,
        columnspacing=1,
        handlelength=1.5,
        frameon=False,
        borderaxespad=0.1,
    )


def _filter_style(order: int, name: str) -> dict[str, str]:
    lap, place = divmod(order, len(FILTER_COLOURS))
    # Matplotlib leaves out a label that begins with an underscore.
    label = name.lstrip("_") if len(name) <= LONGEST_LABEL else "…" + name[-LONGEST_LABEL:]
    return {
        "color": FILTER_COLOURS[place],
        "linestyle": _DASHES[lap % len(_DASHES)],
        "label": literal(label),
    }


def thinned(rows: Array) -> Array:
    return rows[:: len(rows) // MOST_POINTS + 1]


def literal(text: str) -> str:
    """A letter that the font lacks is spelt by its code, since empty boxes would all look alike."""
    font = get_font(findfont(FontProperties()))
    letters = (each if font.get_char_index(ord(each)) else f"<{ord(each):X}>" for each in text)
    return "".join(letters).replace("$", r"\$")  # matplotlib would typeset it


def draw_map(axes: Any, grid: OccupancyMap | None) -> None:
    """Free space is transparent. A large map is drawn coarser, with no wall left out."""
    if grid is None:
        return
    grid = coarsened(grid, MOST_CELLS)
    cells = grid.cells
    height, width = np.multiply(cells.shape, grid.resolution)
    placed = Affine2D().rotate(grid.yaw).translate(grid.x, grid.y)
    picture = _MAP_COLOURS[np.select([cells < 0, cells >= OCCUPIED], [_UNSEEN, _WALL], _FREE)]
    image = AxesImage(axes, origin="lower", extent=(0, width, 0, height), zorder=0)
    image.set(data=picture, transform=placed + axes.transData)
    axes.add_image(image)
    image.set_in_layout(False)  # its unknown margin may reach far beyond the axes
    rows, columns = np.nonzero(cells >= 0)
    axes.update_datalim(placed.transform(np.column_stack([columns, rows]) * grid.resolution))


def draw_anchors(axes: Any, anchors: Mapping[str, Sequence[float]], colour: str = "k") -> None:
    positions = np.reshape([at[:2] for at in anchors.values()], (-1, 2))
    style = {"color": colour, "markeredgecolor": "w", "markersize": 11, "zorder": 5}
    axes.plot(*positions.T, "^", label="anchors", **style)
    if len(anchors) > MOST_NAMED:
        return
    stacks: dict[tuple[float, ...], list[str]] = {}
    for name, at in anchors.items():
        stacks.setdefault(tuple(at[:2]), []).append(literal(name))
    box = {"facecolor": "w", "alpha": 0.7, "linewidth": 0, "pad": 1}
    middle = positions.mean(axis=0) if len(positions) else (0.0, 0.0)
    for at, names in stacks.items():
        # Towards the middle, so that no name runs over the figure's edge.
        right, up = at[0] <= middle[0], at[1] <= middle[1]
        axes.annotate(
            shorten(", ".join(names), LONGEST_NAMES, placeholder=" …")
            if len(names) > 1
            else names[0],
            at,
            (8 if right else -8, 6 if up else -6),
            textcoords="offset points",
            horizontalalignment="left" if right else "right",
            verticalalignment="bottom" if up else "top",
            zorder=6,
            bbox=box,
        )


def track_figure(
    anchors: Mapping[str, Sequence[float]],
    tracks: Mapping[str, Array],
    truth: Array | None,
    walls: Sequence[Segment] = (),
    grid: OccupancyMap | None = None,
    truth_label: str = "truth",
    styled_among: Sequence[str] = (),
) -> Figure:
    """The first track sets the view, so that a filter that ran away does not.

    Each has the colour of its place in `styled_among`, if that names it.
    """
    figure, axes = blank(10, 6, "x (m)", "y (m)")
    if truth is not None:
        axes.plot(
            *thinned(truth)[:, :2].T, color="#555", linewidth=2.5, alpha=0.4, label=truth_label
        )
    draw_map(axes, grid)
    draw_anchors(axes, anchors)
    for order, (name, track) in enumerate(tracks.items()):
        points = thinned(track)[:, :2].T
        style = _filter_style(styled_among.index(name) if name in styled_among else order, name)
        if order == 0:
            axes.plot(*points, linewidth=1.0, zorder=4, **style)
        else:
            (line,) = axes.plot([], [], linewidth=0.8, zorder=3, **style)
            line.set_data(points)  # which, unlike `plot`, leaves the view alone
    for order, wall in enumerate(walls):
        axes.plot(*np.transpose(wall), color="#8c510a", linewidth=5, label="" if order else "walls")
    axes.set_aspect("equal", adjustable="datalim")
    legend(axes)
    return figure


def error_figure(run: Run, scored: Score) -> Figure:
    figure, axes = blank(10, 3.2, "time (s)", "error (m)")
    times = (run.stamps[scored.rows] - run.stamps[0]) / SECOND
    xx, xy, yy = run.ellipses[scored.rows].T
    bounds = np.sqrt(CHI2_95 * ((xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)))
    # Each point is the worst of its stretch, so that thinning hides no peak.
    starts = np.arange(0, len(times), len(times) // MOST_PEAKS + 1)
    errors, bounds = (np.maximum.reduceat(each, starts) for each in (scored.errors, bounds))
    label = "claimed 95 % bound (the ellipse's long axis)"
    axes.fill_between(times[starts], bounds, color="#e69f00", alpha=0.3, linewidth=0, label=label)
    axes.plot(times[starts], errors, color=FILTER_COLOURS[0], linewidth=0.7, label="error")
    axes.set_ylim(0, 1.15 * max(errors.max(), np.percentile(bounds, 90)))
    legend(axes)
    return figure


def height_figure(run: Run, scored: Score | None) -> Figure:
    figure, axes = blank(10, 3.2, "time (s)", "height (m)")
    all_times = (run.stamps - run.stamps[0]) / SECOND
    times, heights, variances = thinned(np.column_stack([all_times, run.columns("z", "var_z")])).T
    if scored and np.isfinite(scored.truth[:, HEIGHT]).any():
        truth = thinned(np.column_stack([all_times[scored.rows], scored.truth[:, HEIGHT]]))
        axes.plot(*truth.T, color="#555", linewidth=2.5, alpha=0.4, label="truth")
    axes.plot(times, heights, color=FILTER_COLOURS[0], linewidth=0.8, label="height")
    axes.set_ylim(np.add(axes.get_ylim(), (-0.3, 0.3)))
    low, high = heights - 2 * np.sqrt(variances), heights + 2 * np.sqrt(variances)
    axes.fill_between(
        times, low, high, color="#e69f00", alpha=0.3, linewidth=0, label="claimed 95 % bound"
    )
    legend(axes)
    return figure


def cdf_figure(scores: Mapping[str, Score]) -> Figure:
    figure, axes = blank(10, 3.2, "error (m)", "share of poses")
    shares = np.linspace(0, 1, 400)
    for order, (name, scored) in enumerate(scores.items()):
        axes.plot(np.quantile(scored.errors, shares), shares, **_filter_style(order, name))
    ours = next(iter(scores.values())).errors
    room = 2.5 if len(scores) > 1 else 1.2  # for the other filters' larger errors
    axes.set(xlim=(0, room * np.quantile(ours, 0.99) + 1e-6), ylim=(0, 1.02))
    legend(axes)
    return figure


def links_figure(run: Run) -> tuple[Figure, float]:
    """A lane an anchor, and the residual at which the lanes are clipped."""
    counts = np.bincount(run.links[:, LINK_ANCHOR].astype(int))
    shown = sorted(np.argsort(-counts)[:MOST_LANES], key=lambda index: run.anchor_names[index])
    lanes = np.full(len(counts), np.nan)
    lanes[shown] = -np.arange(len(shown))
    height = 1.1 + len(shown) * (0.9 if len(shown) <= 12 else 0.3)
    figure, axes = blank(10, height, "time (s)", "anchor")
    # Drawn at random: a fixed stride could fall on the same anchor each time.
    draws = np.random.default_rng(0).random(len(run.links))
    links = run.links[draws < MOST_RESIDUALS / len(run.links)]
    clip = max(2 * np.percentile(np.abs(links[:, LINK_RESIDUAL]), 95), 0.01)
    clip = float(f"{clip:.1g}")  # one digit, since the caption gives it
    for verdict, colour in VERDICT_COLOURS.items():
        rows, anchors, residuals, _ = links[links[:, LINK_VERDICT] == verdict].T
        times = (run.stamps[rows.astype(int).clip(0, len(run.stamps) - 1)] - run.stamps[0]) / SECOND
        heights = lanes[anchors.astype(int)] + 0.45 * np.clip(residuals / clip, -1, 1)
        axes.plot(times, heights, ".", markersize=2, color=colour)
        is_acronym = verdict in (Verdict.LOS, Verdict.NLOS)
        label = verdict.name if is_acronym else verdict.name.lower()
        axes.plot([], [], "o", color=colour, label=label)
    axes.set_yticks(lanes[shown], [literal(run.anchor_names[index][:10]) for index in shown])
    axes.set_ylim(0.5 - len(shown), 0.5)
    legend(axes)
    return figure, clip
