"""Poses as measurements of the path: a reference's, or the tracker's."""

from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.site.batch.factor import Factor, heavy_tailed, slopes_of
from csrukf_ros.site.batch.knots import Knots
from csrukf_ros.site.batch.unknowns import HEADING, Unknowns


class Poses(NamedTuple):
    """At each knot: x, y, z and yaw, their rates, and their variances. NaN is not measured.

    Each `counts` for some share of an independent measurement.
    """

    values: Array
    rates: Array
    variances: Array
    counts: float = 1.0


def by_poses(at: Unknowns, values: Array, knots: Knots, poses: Poses) -> list[Factor]:
    count, factors = len(knots.times), []
    for axis, columns in enumerate(at.path.T):
        rows = np.flatnonzero(np.isfinite(poses.values[:count, axis]))
        slopes = slopes_of(at.size, (columns[rows], 1.0), (at.clock, poses.rates[rows, axis]))
        misses = slopes @ values - poses.values[rows, axis]
        if axis == HEADING:
            misses = np.angle(np.exp(1j * (misses + knots.yaws[rows])))
        factors.append(heavy_tailed(slopes, misses, poses.variances[rows, axis], poses.counts))
    return factors
