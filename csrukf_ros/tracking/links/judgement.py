"""Judges every link afresh, from the cavity and the site's mixture of biases."""

from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering import mixture, stacked
from csrukf_ros.filtering.mixture import Priors
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.belief.bank import Bank, Entries
from csrukf_ros.tracking.links.beliefs import LinkBeliefs
from csrukf_ros.tracking.links.roster import Group
from csrukf_ros.tracking.models.paths import CLEAR, PATHS, WALL, WILD
from csrukf_ros.tracking.models.site import PATH_OF_BIAS, WILD_PATHS, Hint
from csrukf_ros.tracking.models.survey import SURVEYED_CLEAR
from csrukf_ros.tracking.settings import Stages

_PATHS_OF_BIASES = np.eye(len(PATHS))[PATH_OF_BIAS]


class Judgement(NamedTuple):
    """By track, and then by link where that applies."""

    estimate: Array  # of the whole state
    covariance: Array  # likewise
    position_covariance: Array  # which the projection may then narrow
    log_evidence: Array
    sites: Array  # the chance of each kind
    paths: Array  # the chance of each
    surveyed: Array  # the chance that the survey holds
    prior_variance: Array  # of the bias's mixture, given those chances


def path_odds(
    shown: Array, beliefs: LinkBeliefs, group: Group, hints: Hint, stages: Stages
) -> Array:
    """In nats, by link, track and path. `shown` is what the ranges say, by track, link and path."""
    odds = shown[:, group.index].swapaxes(0, 1).copy()
    if not stages.identification:
        odds[:] = 0.0
    odds[..., CLEAR] -= hints.odds + [[link.reported.odds(stages)] for link in group.links]
    odds[..., WILD] += np.log1p(beliefs.suspicion[:, group.index].T / WILD_PATHS)
    return odds


def judge(
    cavity: Bank, position: slice, biases: Entries, priors: Priors, sites: Array
) -> Judgement:
    """Multiply by every link's mixture. The `cavity` has one filter a track, and no modes."""
    state, root = cavity.mean, cavity.sqrt_covariance
    bias_root = root[..., biases]
    cross = bias_root.swapaxes(1, 2) @ root
    covariance = stacked.definite(cross[..., biases])
    regression = np.asarray(np.linalg.solve(covariance, cross), dtype=float)
    to_position = regression[..., position]
    product = mixture.multiply(state[:, biases], covariance, priors, np.log(sites), to_position)

    explained = regression.swapaxes(1, 2) @ product.covariance @ regression
    whole = explained + stacked.covariance(root - bias_root @ regression)
    shares = product.shares
    centres = (shares * priors.means).sum(axis=(2, -1))
    squares = (shares * (priors.variances + priors.means**2)).sum(axis=(2, -1))
    columns = shares.sum(axis=2).swapaxes(0, 1)
    paths, surveyed = columns[..., :-1].dot(_PATHS_OF_BIASES), columns[..., -1]
    is_small = product.estimate < SURVEYED_CLEAR
    paths[..., CLEAR] += np.where(is_small, surveyed, 0.0)
    paths[..., WALL] += np.where(is_small, 0.0, surveyed)
    return Judgement(
        estimate=state + stacked.times(product.estimate - state[:, biases], regression),
        covariance=whole,
        position_covariance=stacked.definite(whole[:, position, position]),
        log_evidence=product.log_evidence,
        sites=shares[0].sum(axis=2),
        paths=paths,
        surveyed=surveyed,
        prior_variance=(squares - centres**2).T,
    )
