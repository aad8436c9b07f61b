"""What is believed of a link's lasting error before its range is looked at.

The error is that of a clear link, of a blocked one, or wild. How often links are blocked, and by
how much, depends on the kind of site, which is learnt.
"""

from math import exp, log
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.mixture import Prior
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.models.link import Link
from csrukf_ros.tracking.settings import Stages

# A blocked link's bias is small more often than large. Each row is a Gaussian's weight, mean and
# deviation, the last two in units of the site's usual bias.
CLUTTER = (0.60, 0.40, 0.35), (0.33, 1.3, 0.7), (0.07, 2.5, 2.0)
WALLS = (0.50, 0.45, 0.28), (0.45, 1.3, 0.6), (0.05, 2.5, 1.5)
CLEAR, BLOCKED, WILD, SURVEYED = 0, slice(1, 4), 4, slice(5, None)  # columns of a link's prior


class Held(NamedTuple):
    """The share of radios that need no calibration of a term, and what is left of it in them."""

    share: float
    std: float


class Kind(NamedTuple):
    weight: float
    clear_std: float  # m, a clear link's lasting error
    clear_share: float
    bias: float  # m, usual for a blocked link
    shape: tuple[tuple[float, float, float], ...] = CLUTTER
    growth: float = 0.0  # the power of a link's length by which its bias grows
    offset: Held = Held(0.75, 0.05)  # m
    scale: Held = Held(0.95, 0.008)
    delay: Held = Held(0.8, 0.01)  # s


# The last three span the DW1000 links measured in a factory and a university by Fontaine et al.
# (doi:10.1109/JIOT.2023.3299319) and Stocker et al. (doi:10.1145/3458473.3458820).
KINDS = [
    Kind(0.25, 0.02, 0.90, 0.6, offset=Held(0.8, 0.02), scale=Held(0.9, 0.002)),  # open
    Kind(0.10, 0.06, 0.90, 0.6, offset=Held(0.5, 0.08)),  # open, with multipath
    Kind(0.30, 0.07, 0.30, 0.3),  # a factory
    Kind(0.20, 0.06, 0.25, 0.6, WALLS, growth=1.0),  # rooms: a longer link crosses more walls
    Kind(0.15, 0.06, 0.15, 1.2, WALLS, growth=1.0),  # and with thick walls
]
LEAST_LOG_WEIGHT = -6.0  # so that a robot can leave one kind of site for another
MOST_EVIDENCE = 8.0  # nats from one place
LENGTHS = 0.3, 2.0  # over the links' mean, within which a bias grows
WILD_SHARE, WILD_STD = 0.003, 3.0  # m; ranges can be metres too short
BODY_WILD_SHARE = 0.5  # a body can shut the direct path, and leave a reflection of any length
WILD_REACH = 3.0  # standard deviations, past which no error is any less likely
LABEL_ODDS, DECISIVE_ODDS = 4.0, 30.0  # nats: a label is wrong now and then
NOISY_FLICKER = 0.15  # share of labels that differ from the one before
# Received over first-path power, from the labelled samples of Sang et al. Radios differ, so it
# counts for little.
POWER_GAP_EVEN, POWER_SLOPE, POWER_LIMIT = 6.5, 0.3, 0.7  # dB, nats per dB, nats


def said_of(link: Link) -> float:
    """The labels, from -1 for clear to 1 for blocked. Ones that flicker give way to their mean."""
    majority = max(-1.0, min(1.0, 3 * link.label))
    doubt = min((link.flicker / NOISY_FLICKER) ** 2, 1.0)
    return link.last_label + doubt * (majority - link.last_label)


def reported_odds(link: Link, stages: Stages) -> float:
    """The log odds of NLOS that came with the ranges."""
    if not stages.identification:
        return DECISIVE_ODDS if link.label and link.last_label >= 0.0 else -DECISIVE_ODDS
    odds = LABEL_ODDS * said_of(link) if link.label else 0.0
    if stages.powers and link.power_gap is not None:
        odds += max(-POWER_LIMIT, min(POWER_LIMIT, POWER_SLOPE * (link.power_gap - POWER_GAP_EVEN)))
    return odds


def held_prior(term: str, free_std: float) -> Prior:
    """Spike and slab, over the slab that the state has. It holds a term until data demand it."""
    shares, stds = np.array([getattr(kind, term) for kind in KINDS]).T
    flat = np.full(len(KINDS), 1e3)
    weights = np.log([shares * np.hypot(free_std, stds), (1 - shares) * flat]).T
    return Prior(weights, 0.0 * weights, np.array([stds, flat]).T ** 2)


class Hint(NamedTuple):
    """What the map and the survey say of one link."""

    odds: float = 0.0  # of NLOS, in nats
    survey_chance: float = 0.0  # that the link's lasting error is `bias`, give or take `std`
    bias: float = 0.0
    std: float = 1.0


def with_survey(prior: Prior, hint: Hint) -> Prior:
    total = np.exp(prior.log_weights).sum(axis=1, keepdims=True)
    weights = np.log(total * (hint.survey_chance + 1e-12))
    return Prior(
        np.hstack([prior.log_weights + log(1 - hint.survey_chance), weights]),
        np.hstack([prior.means, np.full_like(total, hint.bias)]),
        np.hstack([prior.variances, np.full_like(total, hint.std**2)]),
    )


class Character(NamedTuple):
    """The kinds' figures, averaged."""

    clear_std: float
    blocked_share: float
    bias: float


class Site:
    """`past` is the site as the places passed have shown it, and `here` adds the present one."""

    def __init__(self) -> None:
        self._figures = np.array([(k.clear_std, 1 - k.clear_share, k.bias) for k in KINDS])
        clear_stds, blocked_shares, biases = self._figures.T[:, :, None]
        self.log_weights: Array = np.log([kind.weight for kind in KINDS])
        self.past = self.here = self._character(np.exp(self.log_weights))
        shapes = np.pad([kind.shape for kind in KINDS], ((0, 0), (1, 1), (0, 0)))
        self.shapes, means, stds = shapes.transpose(2, 0, 1)
        clear, wild = np.eye(WILD + 1)[[CLEAR, WILD]]
        self._clear = (1 - blocked_shares) * (clear + WILD_SHARE * wild)
        self._blocked = blocked_shares * (self.shapes + WILD_SHARE * wild)
        self._passer_by = self.shapes[0] + BODY_WILD_SHARE * wild
        self._means, self._variances = biases * means, (biases * stds) ** 2
        self._floors = clear_stds**2 + wild * WILD_STD**2
        self._growths = np.array([[kind.growth] for kind in KINDS])

    def link_prior(self, wall_odds: float, person: float, length: float, bias: float) -> Prior:
        """`wall_odds` are in nats. `person` weighs a passer-by, who may be in any kind of site.

        `length` is the link's range over the links' mean. The wild tail stretches to any `bias`.
        """
        weights = self._clear + exp(wall_odds) * self._blocked + person * self._passer_by
        growth = min(max(length, LENGTHS[0]), LENGTHS[1]) ** self._growths
        variances = self._variances * growth**2 + self._floors
        if abs(bias) > WILD_REACH * WILD_STD:
            variances[:, WILD] = (bias / WILD_REACH) ** 2
        return Prior(np.log(weights), self._means * growth, variances)

    def learn(self, posterior: Array, share: float) -> None:
        """Take in `share` of what one place says of the kind of site."""
        evidence = np.log(posterior + 1e-4) - self.log_weights
        weights = self.log_weights + share * np.maximum(evidence - evidence.max(), -MOST_EVIDENCE)
        self.log_weights = np.maximum(weights - weights.max(), LEAST_LOG_WEIGHT)
        self.past, self.here = self._character(np.exp(self.log_weights)), self._character(posterior)

    def _character(self, weights: Array) -> Character:
        return Character(*(weights.dot(self._figures) / weights.sum()).tolist())
