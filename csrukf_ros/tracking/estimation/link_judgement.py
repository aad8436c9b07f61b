"""Judges every link afresh, from the cavity and the site's mixture of biases."""

from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering import mixture, stacked, weights
from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.tracking.estimation.hypotheses import Hypotheses, for_modes
from csrukf_ros.tracking.estimation.parts import Parts
from csrukf_ros.tracking.estimation.roster import Group
from csrukf_ros.tracking.models.paths import CLEAR, PATH, PATH_TIME, PATHS, WALL, WILD, walks
from csrukf_ros.tracking.models.radios import site_odds
from csrukf_ros.tracking.models.reported import reported_odds
from csrukf_ros.tracking.models.site import (
    PATH_OF_BIAS,
    PLACE_LENGTH,
    WILD_PATHS,
    Hint,
    bias_priors,
    roughness,
)
from csrukf_ros.tracking.models.survey import SURVEYED_CLEAR

LEAST_ODDS = -9.0  # nats against a path or a kind of site, so that it can come back
CHANGE_WEIGHT = 0.5  # as evidence, since real links repeat a change from window to window
CHANGE_TAIL = 5.0  # degrees of freedom
LEAST_CHANGE = 0.016  # m, which any link shows however many ranges are averaged
SUSPICION_LENGTH = 10.0  # m over which a link that was wild is expected to be so again
FALSE_SPIKES = 0.035  # share of ordinary ranges that pass for spikes
JITTER = 0.1  # m that a resting tag may seem to go between revisions


class Judgement(NamedTuple):
    """By track, and then by link where that applies."""

    estimate: Array  # of the whole state
    position_covariance: Array
    cross_covariance: Array  # of the biases with the position
    log_evidence: Array
    sites: Array  # the chance of each kind
    paths: Array  # the chance of each
    surveyed: Array  # the chance that the survey holds
    prior_variance: Array  # of the bias's mixture, given those chances


def weigh_paths(parts: Parts, bank: Hypotheses, seconds: float) -> None:
    """By each link's spikes, and by how far its bias has gone since the last revision."""
    count, way = bank.ordinary + TINY, np.maximum(bank.way - JITTER, 0.0)
    change = (bank.departure / count)[..., None]
    noise = 2 * max(parts.roster.noise, parts.roster.burst) ** 2 / count + LEAST_CHANGE**2
    rough = roughness(np.exp(bank.sites), parts.roster.noise)
    variance = walks(bank.revised_bias, way, seconds, rough) + noise[..., None]
    misfit = np.log(variance) + (CHANGE_TAIL + 1) * np.log1p(change**2 / (CHANGE_TAIL * variance))
    odds = bank.path_odds * np.exp(-way / PLACE_LENGTH - seconds / PATH_TIME)[:, None, None]
    odds -= CHANGE_WEIGHT / 2 * np.nan_to_num(misfit)
    spikes = bank.spikes - FALSE_SPIKES * count
    odds += np.maximum(spikes, 0.0)[..., None] * np.log(PATH.spikes)
    bank.path_odds = np.maximum(odds - odds.max(axis=2, keepdims=True), LEAST_ODDS)
    bank.departure[:] = bank.ordinary[:] = 0.0
    # At one place it is their rate that counts, so a quiet spell makes up for a later spike.
    bank.spikes = np.minimum(spikes, 0.0) * np.exp(-way / JITTER - seconds / PATH_TIME)[:, None]


def judge(
    parts: Parts, cavity: Hypotheses, leaders: Index, group: Group, distances: Array, hints: Hint
) -> Judgement:
    """Multiply each track's likeliest hypothesis by every link's mixture."""
    at, stages = parts.at, parts.settings.stages
    odds = cavity.path_odds[leaders][:, group.index].swapaxes(0, 1) * stages.identification
    odds[..., CLEAR] -= hints.odds + [[reported_odds(link, stages)] for link in group.links]
    odds[..., WILD] += np.log1p(cavity.suspicion[leaders][:, group.index].T / WILD_PATHS)
    sites = cavity.sites[leaders]
    priors = bias_priors(odds, np.abs(distances), np.exp(sites), hints, parts.roster.noise)

    state, rows = cavity.mean[leaders], cavity.rows[leaders]
    biases, bias_rows = state[:, group.biases], rows[:, :, group.biases]
    cross = bias_rows.swapaxes(1, 2) @ rows
    covariance = stacked.definite(cross[:, :, group.biases])
    regression = np.asarray(np.linalg.solve(covariance, cross), dtype=float)
    to_position = regression[:, :, at.position]
    product = mixture.multiply(biases, covariance, priors, sites, to_position)

    cross_covariance = product.covariance @ to_position
    unexplained = stacked.covariance(rows[:, :, at.position] - bias_rows @ to_position)
    shares = product.shares
    centres = (shares * priors.means).sum(axis=(2, -1))
    squares = (shares * (priors.variances + priors.means**2)).sum(axis=(2, -1))
    columns = shares.sum(axis=2).swapaxes(0, 1)
    paths, surveyed = columns[..., :-1].dot(np.eye(len(PATHS))[PATH_OF_BIAS]), columns[..., -1]
    paths[..., CLEAR] += surveyed * (product.estimate < SURVEYED_CLEAR)
    paths[..., WALL] += surveyed * (product.estimate >= SURVEYED_CLEAR)
    return Judgement(
        estimate=state + ((product.estimate - biases)[:, None] @ regression)[:, 0],
        position_covariance=stacked.definite(
            unexplained + to_position.swapaxes(1, 2) @ cross_covariance
        ),
        cross_covariance=cross_covariance,
        log_evidence=product.log_evidence,
        sites=shares[0].sum(axis=2),
        paths=paths,
        surveyed=surveyed,
        prior_variance=(squares - centres**2).T,
    )


def learn(parts: Parts, bank: Hypotheses, leaders: Index, group: Group, judged: Judgement) -> None:
    """Take in as much of what this place says as the tag has left behind."""
    passed = np.minimum(bank.way[leaders] / PLACE_LENGTH, 1.0)[:, None]
    before = bank.suspicion[leaders][:, group.index]
    change = np.minimum(bank.way[leaders, None] / SUSPICION_LENGTH, 1.0) * (
        judged.paths[..., WILD] - before
    )
    bank.suspicion[:, group.index] = for_modes(before + change)
    sites = (1 - passed) * bank.sites[leaders] + passed * np.log(judged.sites + TINY)
    sites = np.maximum(sites - sites.max(axis=1, keepdims=True), LEAST_ODDS)
    sites = np.minimum(sites, site_odds(parts.radios)[bank.radio[leaders]])
    bank.sites = for_modes(sites - weights.total(sites)[:, None])
