"""Adds up the evidence of each place."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.known_site import Cells
from csrukf_ros.site.surveying import CELL

MOST_WEIGHT = 10.0  # drives, so that a place follows slow change
LEAST_WEIGHT = 0.1  # of a place that has long not been seen
FADING = 36_000.0  # s of driving elsewhere, in which a weight falls to 1/e
MOST_CELLS = 5000  # of one anchor. More are pooled into larger ones.
COARSER = 1.25  # times the cell's size


def pooled(*parts: Cells) -> Cells:
    """One row for each place, however many drives have been there."""
    cells, size = _pooled(Cells.joined(parts), CELL), CELL
    while len(cells.places) > MOST_CELLS:
        size *= COARSER
        cells = _pooled(cells, size)
    return cells


def aged(cells: Cells, seconds: float) -> Cells:
    weights = np.maximum(cells.weights * np.exp(-seconds / FADING), LEAST_WEIGHT)
    return cells._replace(weights=weights, ages=cells.ages + seconds)


def are_near(points: Array, others: Array, reach: float) -> NDArray[np.bool_]:
    """By point, whether any of the `others` is within `reach` in the plane."""
    if not len(points) or not len(others):
        return np.zeros(len(points), bool)
    return np.asarray(cKDTree(others[:, :2]).query(points[:, :2])[0] <= reach)


def _pooled(cells: Cells, size: float) -> Cells:
    if not len(cells.places):
        return cells
    index = np.unique(np.floor(cells.places / size), axis=0, return_inverse=True)[1].ravel()
    weights = np.bincount(index, cells.weights)

    def mean(values: Array) -> Array:
        return np.asarray(np.bincount(index, cells.weights * values) / weights)

    excesses = mean(cells.excesses)
    variances = mean(cells.spreads**2 + (cells.excesses - excesses[index]) ** 2)
    ages = np.full(len(weights), np.inf)
    np.minimum.at(ages, index, cells.ages)
    places = np.column_stack([mean(axis) for axis in cells.places.T])
    return Cells(places, excesses, np.sqrt(variances), np.minimum(weights, MOST_WEIGHT), ages)
