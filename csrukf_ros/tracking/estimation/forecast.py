"""The ranges that each hypothesis expects, and their slopes in its state.

    range = (1 + scale) × distance + offset + tag's offset + anchor's offset + bias

Slopes that followed every correction would be correlated with the noise, and the filter would
learn from its own jitter. So they are taken at a `view`, which only predictions and revisions move.
"""

from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.sigma_points import SigmaPoints
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimation.dynamics import Moment
from csrukf_ros.tracking.estimation.hypotheses import Hypotheses
from csrukf_ros.tracking.estimation.parts import Parts
from csrukf_ros.tracking.estimation.roster import Group
from csrukf_ros.tracking.models.state import vector

WIDEST_ARC = 0.1  # of the nearest anchor's distance, over which the sigma points may spread


class Forecast(NamedTuple):
    """By hypothesis and link. `slopes` has the state's entries between those two axes."""

    ranges: Array
    slopes: Array
    distances: Array


def forecast(
    parts: Parts, bank: Hypotheses, mean: Array, moment: Moment, group: Group, ages: Array | float
) -> Forecast:
    """At the states `mean`, for ranges that are `ages` seconds older than their `moment`."""
    at, size = parts.at, parts.at.dimensions
    levers, rises = (each[group.tags] for each in moment.arms)
    slip = 1 - parts.dynamics.modes(bank).grip[:, None] * moment.is_driven
    back = ages + slip * moment.lag.delay  # s, over which the velocity leads to the tag
    places = group.places + back * vector(mean, at.velocity)[:, None]
    has_heading = moment.is_driven or at.follows_yaw
    if has_heading:
        heading, lag = vector(mean, at.heading)[:, None], moment.lag
        later = parts.settings.range_delay + mean[:, at.delay, None] - lag.delay
        levers = levers * np.exp(-1j * moment.turn_rate * ages)
        levers = levers + (1 - slip) * (lag.back - lag.velocity * later)
        places = places - heading * levers

    points = np.concatenate((mean[:, None, :size], bank.view[:, None] + bank.sigma_offsets), axis=1)
    heights = group.heights - rises
    if at.has_height:
        heights = (heights + back * mean[:, at.velocity.stop - 1, None])[:, None] - points[..., 2:]
    lengths = np.hypot(np.abs(vector(points, at.plane)[..., None] - places[:, None]), heights)
    fitted = bank.regression @ lengths[:, 1:]
    scale = 1 + mean[:, at.scale, None]
    distances, directions = lengths[:, 0] + fitted[:, size], scale[:, None] * fitted[:, :size]

    slopes = group.linear[None].repeat(len(mean), axis=0)
    slopes[:, at.position] = directions
    slopes[:, at.velocity] = -back[:, None] * directions
    slopes[:, at.scale] = lengths[:, 1]
    if has_heading:
        level = directions[:, 0] - 1j * directions[:, 1]
        slopes[:, at.heading.start] = (level * levers).real
        slopes[:, at.heading.start + 1] = -(level * levers).imag
        slopes[:, at.delay] = (level * ((slip - 1) * heading * lag.velocity)).real
    return Forecast(scale * distances + mean.dot(group.linear), slopes, distances)


def place_sigma_points(
    bank: Hypotheses, sigma: SigmaPoints, position: Array, factors: Array, nearest: Array | float
) -> None:
    """Around `position`, by upper triangular `factors` of its covariance.

    They are drawn in, since across a wide belief every range bends alike, which passes for a bias.
    """
    widest = WIDEST_ARC * (np.abs(nearest) + WIDEST_ARC) / np.abs(factors).max(axis=(1, 2))
    factors = factors * np.minimum(widest, 1.0)[:, None, None]
    bank.view = position.copy()
    bank.sigma_offsets = sigma.steps @ factors
    bank.regression[:, :-1] = np.linalg.inv(factors) @ (sigma.steps.T * sigma.weights)
    bank.regression[:, -1] = sigma.weights
    bank.regression[:, -1, 0] -= 1.0
