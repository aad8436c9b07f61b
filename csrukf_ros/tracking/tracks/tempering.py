"""Real errors last longer than the model's, so its likelihoods overstate what is known.

Every allowance for that is here. docs/benchmarks.md has what each one is worth.
"""

from math import exp

import numpy as np

from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.filtering.weights import EVEN
from csrukf_ros.tracking.belief.layout import Layout
from csrukf_ros.tracking.models.radios import Radio
from csrukf_ros.tracking.models.site import SITE

LOSS_PER_METRE, LOSS_AT_REST = 15.0, 0.3  # nats
RADIO_MEMORY = 3.0  # link lengths of travel
BODY_SHADOW_INFLATION = 2.0  # a robot's body shades its tag, even in the open


def largest_loss(distance: float) -> float:
    """Only new places tell tracks apart, so one falls behind no faster than the tag moves.

    The evidence of a revision is not limited.
    """
    return LOSS_PER_METRE * distance + LOSS_AT_REST


def faded_evidence(evidence: Array, strain: Array, distance: float, link_length: float) -> Array:
    """What is forgotten of the `evidence` for each kind of radio, over a `distance`.

    Real errors go with a link's direction, so laps of a small room repeat them, and would add up
    to a false certainty. What a kind has paid for the `strain` of its terms does not fade.
    """
    fading = evidence + strain
    share = 1 - exp(-distance / (RADIO_MEMORY * link_length + TINY))
    return np.asarray(share * (fading - fading.max()))


def radio_strain(means: Array, layout: Layout, radios: Radio) -> Array:
    """In nats, how far each kind of radio's terms are from its priors."""
    terms = means[:, [layout.delay, layout.offset, layout.scale]]
    stds = np.column_stack((radios.delay, radios.offset, radios.scale))
    return np.asarray((terms**2 / (stds**2 + TINY)).sum(axis=1) / 2)


def site_odds(radios: Radio) -> Array:
    """In nats, by kind of radio and kind of site. Some radios could imitate walls."""
    return np.outer(np.log(radios.among_walls), SITE.blocked > EVEN)


def inflation(layout: Layout, sites: Array, is_driven: bool, surveyed: float) -> float:
    """The published variance over the filters'. `surveyed` is the share of links that are."""
    if layout.has_height or layout.has_several_tags:
        # An antenna's delay depends on the direction, so no site is ideal here. And tags share
        # their anchors' errors, so more of them do not average those out.
        factor = float(SITE.inflation.max()) * len(layout.tags)
    else:
        factor = float(sites.dot(SITE.inflation))
    if is_driven:
        factor = max(factor, BODY_SHADOW_INFLATION)
    # A survey has measured much of what the model leaves out.
    return float(factor ** (1 - surveyed))
