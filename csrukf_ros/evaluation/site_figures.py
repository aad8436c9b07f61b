"""Figures that lie over the map."""

from collections.abc import Mapping, Sequence
from math import ceil, dist
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from csrukf_ros.evaluation import figures
from csrukf_ros.evaluation.metrics import CHI2_95
from csrukf_ros.evaluation.run import LINK_ANCHOR, LINK_RESIDUAL, LINK_ROW, LINK_VERDICT, Run
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimate import Verdict
from csrukf_ros.tracking.events import OccupancyMap

Anchors = Mapping[str, Sequence[float]]
Biases = Mapping[str, tuple[Array, Array]]  # by anchor: places, and the bias at each

MOST_PANELS, PANELS_A_ROW, MOST_DOTS = 12, 3, 2000
MOMENTS = 6  # at which the links are drawn
SMALLEST_SCALE = 0.3  # m
LEAST_DRAWN_MOVE = 0.01  # m


def biases_of(run: Run) -> Biases:
    """As the tracker saw them."""
    biases = {}
    for index, name in enumerate(run.anchor_names):
        own = run.links[run.links[:, LINK_ANCHOR] == index]
        own = own[:: len(own) // MOST_DOTS + 1]
        rows = own[:, LINK_ROW].astype(int).clip(0, len(run.poses) - 1)
        biases[name] = run.poses[rows, :2], own[:, LINK_RESIDUAL].astype(float)
    return biases


def bias_figure(anchors: Anchors, biases: Biases, grid: OccupancyMap | None) -> Figure:
    by_anchor = {name: values for name, (_, values) in biases.items()}
    most_heard = sorted(by_anchor, key=lambda name: -len(by_anchor[name]))
    shown = sorted(most_heard[:MOST_PANELS])
    top = max(np.percentile(np.concatenate([by_anchor[n] for n in shown]), 95), SMALLEST_SCALE)
    figure, panels = _panels(len(shown), grid, anchors)
    for name, axes in zip(shown, panels, strict=True):
        places, values = biases[name]
        dots = axes.scatter(*places[:, :2].T, c=values, s=6, cmap="plasma", vmin=0, vmax=top)
        axes.plot(*anchors[name][:2], "^", color="#009e73", markeredgecolor="k", markersize=11)
        axes.set_title(figures.literal(name), fontsize=10)
    figure.colorbar(dots, ax=panels, label="bias (m)", extend="both", aspect=40, shrink=0.8)
    return figure


def anchor_figure(
    anchors: Anchors,
    covariances: Mapping[str, Array],
    before: Anchors,
    path: Array | None,
    grid: OccupancyMap | None,
) -> Figure:
    """With each one's 95 % ellipse, and a line from where it was `before`."""
    figure, axes = figures.blank(10, 6, "x (m)", "y (m)")
    figures.draw_map(axes, grid)
    if path is not None:
        axes.plot(*figures.thinned(path)[:, :2].T, color="#bbb", linewidth=1, label="fitted path")
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 60))
    ellipses = []
    for name, covariance in covariances.items():
        variances, directions = np.linalg.eigh(covariance)
        radii = np.sqrt(CHI2_95 * variances.clip(0.0))
        points = directions @ (radii[:, None] * [circle.real, circle.imag])
        ellipses.append(points.T + anchors[name][:2])
    moves = [(at[:2], anchors[name][:2]) for name, at in before.items()]
    moves = [each for each in moves if dist(*each) > LEAST_DRAWN_MOVE]
    for lines, colour, label in (
        (ellipses, "#0072b2", "95 % ellipse"),
        (moves, "#d55e00", "moved from here"),
    ):
        if lines:
            axes.add_collection(LineCollection(lines, colors=colour, zorder=5.5))
            axes.plot([], [], "x-" if lines is moves else "-", color=colour, label=label)
    axes.plot(*np.reshape([start for start, _ in moves], (-1, 2)).T, "x", color="#d55e00", zorder=7)
    figures.draw_anchors(axes, anchors)
    axes.set_aspect("equal", adjustable="datalim")
    figures.legend(axes)
    return figure


def sight_figure(anchors: Anchors, run: Run, grid: OccupancyMap | None) -> Figure:
    """Each link at a few moments, coloured by its verdict."""
    figure, panels = _panels(MOMENTS, grid, anchors)
    ends = np.array([anchors[name][:2] for name in run.anchor_names])
    for axes, share in zip(panels, (np.arange(MOMENTS) + 0.5) / MOMENTS, strict=True):
        last = int(share * len(run.links))
        recent = run.links[max(last - 2 * len(ends), 0) : last + 1]
        verdicts = dict(recent[:, [LINK_ANCHOR, LINK_VERDICT]].astype(int).tolist())
        row = min(int(recent[-1, LINK_ROW]), len(run.poses) - 1)
        lines = [(run.poses[row, :2], ends[index]) for index in verdicts]
        colours = [figures.VERDICT_COLOURS[Verdict(each)] for each in verdicts.values()]
        axes.plot(*figures.thinned(run.poses)[:, :2].T, color="#999", linewidth=0.5)
        axes.add_collection(LineCollection(lines, colors=colours, linewidths=1.5))
        axes.plot(*ends.T, "k^", *run.poses[row, :2], "ko", markersize=5)
        axes.set_title(f"{(run.stamps[row] - run.stamps[0]) / 1e9:.0f} s", fontsize=10)
    return figure


def plan_figure(
    grid: OccupancyMap, places: Array, errors: Array, anchors: Anchors, added: Anchors, top: float
) -> Figure:
    """`places` are rows of x and y on a square lattice, and errors over `top` share one colour."""
    figure = Figure(figsize=(10, 6), dpi=100, constrained_layout=True)
    axes: Any = figure.add_subplot(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    figures.draw_map(axes, grid)
    figures.draw_anchors(axes, anchors)
    figures.draw_anchors(axes, added, "#d55e00")
    dots = axes.scatter(
        *places.T, c=errors, cmap="viridis", vmin=0, vmax=top, marker="s", zorder=-1
    )
    figure.colorbar(dots, label="error to expect (m)", extend="max", shrink=0.8)
    figure.draw_without_rendering()  # only then is the scale known, by which squares must meet
    gaps = np.linalg.norm(places[1:] - places[0], axis=1)
    pixels = np.ptp(axes.transData.transform([(0, 0), (gaps.min(initial=1.0), 0)])[:, 0])
    dots.set(sizes=[(1.05 * pixels * 72 / figure.dpi) ** 2], linewidths=0)
    return figure


def _panels(count: int, grid: OccupancyMap | None, anchors: Anchors) -> tuple[Figure, list[Any]]:
    width, height = np.ptp([at[:2] for at in anchors.values()], axis=0) + 2.0
    columns = min(count, PANELS_A_ROW) if count != 4 else 2
    rows = ceil(count / columns)
    tall = 9 / columns * min(max(height / width, 0.35), 1.2) + 0.4
    figure = Figure(figsize=(10, rows * tall), dpi=100, constrained_layout={"w_pad": 0.15})
    panels: list[Any] = []
    for index in range(count):
        first = panels[0] if panels else None
        axes = figure.add_subplot(
            rows, columns, index + 1, aspect="equal", sharex=first, sharey=first
        )
        axes.tick_params(labelsize=7, labelleft=index % columns == 0)
        axes.margins(0.08)
        figures.draw_map(axes, grid)
        panels.append(axes)
    return figure, panels
