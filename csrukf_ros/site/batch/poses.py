"""Poses as measurements of the path: a reference's, or the tracker's."""

from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.site.batch.factor import Factor, heavy_tailed, jacobian_of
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


def by_poses(layout: Unknowns, values: Array, knots: Knots, poses: Poses) -> list[Factor]:
    count = len(knots.times)
    factors = []
    for axis, columns in enumerate(layout.path.T):
        rows = np.flatnonzero(np.isfinite(poses.values[:count, axis]))
        jacobian = jacobian_of(
            layout.size, (columns[rows], 1.0), (layout.clock, poses.rates[rows, axis])
        )
        residuals = jacobian @ values - poses.values[rows, axis]
        if axis == HEADING:
            residuals = np.angle(np.exp(1j * (residuals + knots.yaws[rows])))
        factors.append(heavy_tailed(jacobian, residuals, poses.variances[rows, axis], poses.counts))
    return factors
