"""One Gaussian in place of the sum."""

from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering import weights
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.belief.layout import Layout
from csrukf_ros.tracking.estimate import X, Y
from csrukf_ros.tracking.estimation.revision import Revision
from csrukf_ros.tracking.models.paths import CLEAR
from csrukf_ros.tracking.motion.moment import Moment
from csrukf_ros.tracking.tracks import tempering
from csrukf_ros.tracking.tracks.hypotheses import Hypotheses

LEAST_RIVAL_DISTANCE = 0.1  # m


class Summary(NamedTuple):
    moment: Moment
    mean: Array
    covariance: Array  # of the motion's blocks alone
    has_rival: bool
    blocked: list[float]  # the chance of it, by link


def summary_of(
    hypotheses: Hypotheses, layout: Layout, moment: Moment, revision: Revision
) -> Summary:
    """Its mean has the least expected log error, and its covariance spans every hypothesis."""
    bank, beliefs, position = hypotheses.bank, hypotheses.beliefs, layout.position
    shares = hypotheses.scores.shares()
    by_track, shares = shares.sum(axis=1), shares.ravel()
    covariances = bank.covariance(layout.motion)
    covariances[..., position, position] += revision.spreads[:, None]
    means = bank.mean.reshape(len(shares), -1)
    variances = (covariances[..., X, X] + covariances[..., Y, Y]).ravel()
    mean = weights.typical(means[:, position], variances, shares).dot(means)

    apart = means[:, layout.motion] - mean[layout.motion]
    between = (apart.T * shares).dot(apart)
    within = shares.dot(covariances.reshape(len(shares), -1)).reshape(between.shape)
    sites = by_track.dot(beliefs.sites)
    within[position, position] *= tempering.inflation(
        layout, sites, moment.is_driven, revision.surveyed
    )
    has_rival = _plane_variance(between) > _plane_variance(within) + LEAST_RIVAL_DISTANCE**2
    blocked = np.maximum(1 - by_track.dot(beliefs.paths[..., CLEAR]), 0.0).tolist()
    return Summary(moment, mean, within + between, has_rival, blocked)


def _plane_variance(covariance: Array) -> float:
    return covariance.item(X, X) + covariance.item(Y, Y)
