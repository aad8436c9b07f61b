"""Each link's lasting error by place, from a drive of known positions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.site.batch.excess import tag_places
from csrukf_ros.site.drive import Drive, Ranges
from csrukf_ros.site.fitting import SiteFit
from csrukf_ros.tracking.events import Survey, SurveyedLink
from csrukf_ros.tracking.models.ranges import MEDIAN_ABS

CELL = 0.25  # m
MOST_SPREAD = 0.3  # m, the most that the excesses within one cell are taken to differ


class Visits(NamedTuple):
    """A row a raw range: when, to which anchor, from which x, y and z, and how long."""

    times: Array
    anchors: Index
    tags: Array
    ranges: Array

    def where(self, rows: Any) -> "Visits":
        return Visits._make(column[rows] for column in self)


def visits_of(fit: SiteFit, drives: Sequence[Drive], names: list[str], kept: list[str]) -> Visits:
    """The fitted ranges. Their anchors had the `names`, and are now numbered among the `kept`."""
    problem = fit.problem
    ranges = Ranges.joined([drive.ranges for drive in drives])
    numbers = np.array([kept.index(name) if name in kept else -1 for name in names])
    is_fitted = problem.is_measured[problem.knots.between(ranges.times).knot]
    is_kept = problem.is_heard[ranges.anchors] & (numbers[ranges.anchors] >= 0)
    ranges = ranges.where(is_fitted & is_kept)
    mounts = np.zeros((len(ranges.times), 3))
    for tag in np.unique(problem.readings.tags):  # as they were tilted then
        own = np.flatnonzero(problem.readings.tags == tag)
        own = own[problem.readings.times[own].argsort()]
        nearest = np.searchsorted(problem.readings.times[own], ranges.times[ranges.tags == tag])
        mounts[ranges.tags == tag] = problem.mounts[own[nearest.clip(0, len(own) - 1)]]
    tags = tag_places(problem.layout, fit.solution.values, problem.knots, ranges.times, mounts)
    return Visits(ranges.times, numbers[ranges.anchors], tags, ranges.ranges)


def survey_of(visits: Visits, fitted: Configuration) -> Survey:
    settings, anchors = fitted
    links = {}
    for index, (name, (x, y, z)) in enumerate(anchors.items()):
        own = visits.where(visits.anchors == index)
        if len(own.times):
            distances = np.linalg.norm(own.tags - (x, y, z), axis=1)
            places, excesses, spreads = _by_cell(own.tags, own.ranges - distances)
            clear = settings.range_offset + settings.range_offsets.get(name, 0.0)
            clear += (settings.range_scale - 1) * float(np.median(distances))
            links[name] = SurveyedLink((x, y, z), places, excesses, spreads, clear)
    return Survey(links)


def _by_cell(tags: Array, excesses: Array) -> tuple[Array, Array, Array]:
    """By cell: x, y and z, the median excess, which no spike moves, and that median's doubt."""
    cells = np.unique(np.floor(tags / CELL), axis=0, return_inverse=True)[1].ravel()
    order = np.lexsort((excesses, cells))
    counts = np.bincount(cells)
    firsts = counts.cumsum() - counts
    ordered = excesses[order]
    # Of two, the shorter: a spike is never short.
    medians = ordered[firsts + (counts - 1) // 2]
    noise = 0.0
    if len(tags) > 1:  # a difference of two ranges has twice the variance of one
        noise = np.median(np.abs(np.diff(excesses))) / MEDIAN_ABS / 2**0.5
    quartiles = ordered[firsts + 3 * (counts - 1) // 4] - ordered[firsts + (counts - 1) // 4]
    lasting = np.maximum((quartiles / (2 * MEDIAN_ABS)) ** 2 - noise**2, 0.0)
    places = np.column_stack([np.bincount(cells, axis) for axis in tags.T]) / counts[:, None]
    return places, medians, np.sqrt(np.minimum(lasting, MOST_SPREAD**2) + noise**2 / counts)
