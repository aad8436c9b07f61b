"""How single ranges scatter around their link's bias.

A range is ordinary (Gaussian), a spike (long by an exponential amount, as when the direct path is
missed), wild, or the first after a step of the bias, which the next range confirms.
"""

from math import pi, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.models.ranges import gross_error_density, normal_density

WILD_SHARE, WILD_SIZE = 0.005, 2.0  # and m
STEP_SIZE, LARGEST_STEP = 0.4, 10.0  # m: a typical change at a wall's edge, and the most
RAMP = 0.5  # share of itself by which a step may go on growing, in one second
_PEAK, _FAR_BELOW = 1 / sqrt(2 * pi), -8.0  # and the deviations at which Φ has no digits left
_WIDEST_SPIKE = 4.0  # the noise over a spike's size, past which a spike is just noise
_LEAST_CURVATURE = 1e-6


class Scatter(NamedTuple):
    """Each link's own figures, with an array in each field."""

    white: Array  # m², of an ordinary range
    spike_share: Array
    spike_size: Array  # m
    ranges: Array  # that they rest on
    last_ordinary: Array  # the chance that the last was


class Surprise(NamedTuple):
    """By hypothesis and range: the innovation, and the variances of its two parts."""

    innovation: Array
    predicted: Array
    white: Array


class Weighed(NamedTuple):
    """By hypothesis and range: its chances of each kind, and the Gaussian that stands in for it.

    A Kalman update with `innovation` and `std` matches the slope and curvature of the range's log
    likelihood. `excess` is the log of its true `density` over that Gaussian's.
    """

    ordinary: Array
    spike: Array
    step: Array
    density: Array
    innovation: Array
    std: Array
    excess: Array


def weigh(surprise: Surprise, own: Scatter, hazard: Array, one_sided: bool) -> Weighed:
    """`hazard` is the chance of a step. With `one_sided`, a spike is still an upper bound."""
    innovation, predicted, white = surprise
    total = predicted + white
    spread, distance = np.sqrt(total), np.abs(innovation)
    z = innovation / spread
    # Where most ranges are spikes, the few that fit are likelier small spikes than ordinary ones.
    share = (1 - own.spike_share) * (1 - own.spike_share**2)
    ordinary = _PEAK * share * np.exp(z * z / -2) / spread
    width = np.minimum(spread / own.spike_size, _WIDEST_SPIKE)
    edge = np.maximum(z - width, _FAR_BELOW)
    above = ndtr(edge)
    spike = own.spike_share * (edge > _FAR_BELOW) * width / spread
    spike *= above * np.exp(-width * (edge + width / 2))
    wide = WILD_SIZE + spread
    wild = WILD_SHARE / 2 * gross_error_density(distance, wide)
    size = STEP_SIZE + 2 * spread
    step = hazard * (distance < LARGEST_STEP) * size**2 / (size + distance) ** 3
    density = ordinary + spike + wild + step
    ordinary, spike, wild = ordinary / density, spike / density, wild / density

    # Of minus the log likelihood, in z. A wild range that is short pulls a little.
    mills = _PEAK * np.exp(edge * edge / -2) / above
    bounding = spike if one_sided else 0.0
    weight = ordinary + wild * (z < 0) * 2 * total / (total + distance * (wide + distance))
    slope = weight * z + bounding * (width - mills)
    curvature = np.minimum(weight + bounding * mills * (edge + mills) + _LEAST_CURVATURE, 1.0)
    matched = total / curvature
    return Weighed(
        ordinary=ordinary,
        spike=spike + wild * (z > 0),
        step=step / density,
        density=density,
        innovation=spread * slope / curvature,
        std=np.sqrt(white + (matched - total)),
        excess=np.log(density * np.sqrt(matched) / _PEAK) + slope * slope / (2 * curvature),
    )


def step_chance(
    surprise: Surprise, weighed: Weighed, last: Array, chance: Array, interval: Array
) -> Array:
    """That the `last` innovation was a new level, given this one. Before, it had `chance`."""
    variance = 2 * surprise.white + (RAMP * surprise.innovation) ** 2 * interval
    if_step = chance * normal_density(surprise.innovation - last, variance)
    return np.asarray((1 - weighed.ordinary) * if_step / (if_step + (1 - chance) * weighed.density))
