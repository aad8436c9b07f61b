"""What a survey says of a link's lasting error, on the surveyed path and near it."""

from math import exp, sqrt
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.events import SurveyedLink

KERNEL = 0.2  # m over which surveyed places are averaged
REACH = 1.5  # m from the path, as a standard deviation, within which it says anything
LEAST_STD = 0.03  # m between two drives through one place
# Away from the path the error changes as a random walk: after one metre by this much, and by this
# share of itself.
DRIFT, DRIFT_SHARE = 0.04, 0.35
SURVEYED_CLEAR = 0.15  # m of bias, under which a surveyed link counts as clear


class Expected(NamedTuple):
    """A range's excess over the distance, and the `support` for that, from 0 to 1."""

    excess: float
    std: float
    support: float


def expected(link: SurveyedLink, position: Array, variance: float) -> Expected:
    """At `position`, of two or three coordinates, which is in doubt by `variance` on each."""
    offsets = link.places[:, : len(position)] - position
    squares = np.einsum("ij,ij->i", offsets, offsets)
    nearest = float(squares.min())
    weights = np.exp((nearest - squares) / (2 * (KERNEL**2 + variance) + nearest))
    weights /= weights.sum()
    excess = float(weights.dot(link.excesses))
    scatter = weights.dot(link.spreads**2 + (link.excesses - excess) ** 2)
    drift = sqrt(nearest) * (DRIFT**2 + (DRIFT_SHARE * (excess - link.clear_excess)) ** 2)
    std = link.caution * sqrt(LEAST_STD**2 + scatter + drift)
    return Expected(excess, std, exp(-nearest / (2 * REACH**2)))
