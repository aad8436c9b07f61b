"""What is believed of a link's bias before its range is looked at.

How often links are blocked, and by how much, depends on the kind of site.
"""

from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.mixture import Priors
from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.filtering.weights import shares
from csrukf_ros.tracking.models.paths import CLEAR, PATHS, PERSON, WALL, WILD
from csrukf_ros.tracking.models.table import Column, by_column


class Site(NamedTuple):
    weight: Column  # before anything is known
    blocked: Column  # share of the links
    bias: Column  # m, usual for one that is blocked
    growth: Column  # the power of a link's length by which that grows
    clear_std: Column = 0.06  # m, the bias of a clear link
    # The published covariance over the filter's, for what the model leaves out. It is set so that
    # public recordings' ellipses hold the truth.
    inflation: Column = 3.4
    roughness: Column = 1.0  # times the usual change of a bias from place to place


# The factory and the rooms span the DW1000 links measured by Fontaine et al.
# (doi:10.1109/JIOT.2023.3299319) and Stocker et al. (doi:10.1145/3458473.3458820).
SITES = [
    Site(3.0, 0.05, 0.4, 0.0, clear_std=0.025, inflation=1.2, roughness=1.7),  # open
    Site(2.0, 0.1, 0.4, 0.0, roughness=2.2),  # open, with multipath
    Site(2.0, 0.7, 0.2, 0.0),  # a factory
    Site(2.0, 0.75, 0.4, 1.0),  # rooms: a longer link crosses more walls
    Site(1.0, 0.85, 1.0, 1.0),  # and with thick walls
]
SITE = by_column(SITES)
SITE_PRIOR = shares(np.log(SITE.weight))
_ROUGHNESS = np.where(np.arange(len(PATHS)) == WILD, 1.0, SITE.roughness[:, None])
LASTING = 0.5  # share of the range noise that every bias has too: a noisy radio has lasting errors
NOISIEST_UWB, NOISIEST_RADIO = 0.2, 1.0  # m; noise beyond the second is taken to be white
PLACE_LENGTH = 4.0  # m of travel after which a link's bias counts as a new draw from its prior
LENGTHS = 0.3, 2.0  # over the links' mean, within which a bias grows


class Bias(NamedTuple):
    """One Gaussian of the prior. `mean` and `std` are in units of the site's usual bias."""

    path: Column
    share: Column  # of the site's clear links, or its blocked ones; for other paths, of all
    mean: Column = 0.0
    std: Column = 0.0
    extra_mean: Column = 0.0  # m
    extra_std: Column = 0.0  # m


BIASES = [  # the walls' rows follow a log-normal distribution
    Bias(CLEAR, 1.0),
    Bias(WALL, 0.14, 0.28, 0.1),
    Bias(WALL, 0.38, 0.65, 0.24),
    Bias(WALL, 0.38, 1.5, 0.55),
    Bias(WALL, 0.1, 3.6, 1.3),
    Bias(PERSON, 0.025, extra_mean=0.4, extra_std=0.25),
    Bias(PERSON, 0.02, extra_mean=1.4, extra_std=0.8),
    Bias(WILD, 0.008, extra_std=2.0),
    Bias(WILD, 0.002, extra_std=10.0),
]
BIAS = by_column(BIASES)
PATH_OF_BIAS = BIAS.path.astype(int)
WILD_PATHS = BIAS.share[PATH_OF_BIAS == WILD].sum()
_SHARES_BY_SITE = BIAS.share * np.select(
    [PATH_OF_BIAS == CLEAR, PATH_OF_BIAS == WALL],
    [1 - SITE.blocked[:, None], SITE.blocked[:, None]],
    1.0,
)


class Hint(NamedTuple):
    """What the map and the survey say of a link."""

    odds: Column = 0.0  # of NLOS, in nats
    survey_chance: Column = 0.0  # that the link's bias is `bias`, give or take `std`
    bias: Column = 0.0
    std: Column = 1.0


def coarseness(noise: float) -> float:
    """A radio of little bandwidth, such as WiFi, has larger biases than UWB in proportion."""
    return max(min(noise, NOISIEST_RADIO) / NOISIEST_UWB, 1.0)


def roughness(sites: Array, noise: float) -> Array:
    """For each row of chances of the `sites`, and each path. A wild link is wild anywhere."""
    return np.asarray(sites.dot(_ROUGHNESS) * coarseness(noise))


def bias_priors(odds: Array, distances: Array, sites: Array, hints: Hint, noise: float) -> Priors:
    """From log `odds` by link, track and path, and each track's chances of the `sites`.

    The columns are the `BIASES`, and then the survey's.
    """
    weights = np.exp(odds)[:, :, None, PATH_OF_BIAS] * _SHARES_BY_SITE
    totals = weights.sum(axis=-1, keepdims=True)
    usual = (totals * sites[..., None]).sum(axis=2, keepdims=True)
    lengths = np.clip(distances / (distances.mean() + TINY), *LENGTHS)
    medians = (SITE.bias * lengths[:, None] ** SITE.growth)[:, None, :, None]
    _, chance, surveyed, std = (each[..., None, None] for each in hints)

    priors = Priors(*np.zeros((len(Priors._fields), *weights.shape[:-1], len(BIASES) + 1)))
    priors.log_weights[..., :-1] = np.log((1 - chance) * weights / usual)
    priors.means[..., :-1] = medians * BIAS.mean + BIAS.extra_mean
    priors.variances[..., :-1] = (medians * BIAS.std) ** 2 + BIAS.extra_std**2
    priors.means[..., :-1] *= coarseness(noise)
    priors.variances[..., :-1] *= coarseness(noise) ** 2
    priors.variances[..., :-1] += (
        SITE.clear_std[:, None] ** 2 + (LASTING * min(noise, NOISIEST_RADIO)) ** 2
    )
    priors.log_weights[..., -1:] = np.log((chance + TINY) * totals / usual)
    priors.means[..., -1:] = surveyed
    priors.variances[..., -1:] = std**2
    return priors
