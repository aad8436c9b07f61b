"""Distances between anchors, as measurements."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.site.batch.factor import Factor, heavy_tailed, jacobian_of
from csrukf_ros.site.batch.unknowns import OWN_OFFSET, Unknowns, X, Y, Z
from csrukf_ros.tracking.models.ranges import sight_from


class Spans(NamedTuple):
    """A row for each pair of anchors: their two numbers, and their distance with its deviation."""

    pairs: Index
    lengths: Array
    stds: Array

    def among(self, is_kept: NDArray[np.bool_]) -> "Spans":
        """`is_kept` is by anchor."""
        rows = is_kept[self.pairs].all(axis=1)
        return Spans._make(column[rows] for column in self)


def by_spans(layout: Unknowns, values: Array, spans: Spans, blur: float) -> Factor:
    first, second = (layout.anchors[end, :OWN_OFFSET] for end in spans.pairs.T)
    distances, directions = sight_from(values[first], values[second[:, None]])
    jacobian = jacobian_of(
        layout.size,
        *[(first[:, axis], directions[:, 0, axis]) for axis in (X, Y, Z)],
        *[(second[:, axis], -directions[:, 0, axis]) for axis in (X, Y, Z)],
    )
    return heavy_tailed(jacobian, distances[:, 0] - spans.lengths, spans.stds**2 + blur**2)
