"""Gaussians times a mixture prior on each of their variables, by a beam search."""

from itertools import pairwise
from math import exp
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import Index, shares, total, typical

BEAM = 60  # combinations kept of each Gaussian, after each variable
NEGLIGIBLE = 7.0  # nats below the best, past which a combination is kept only by chance


class Priors(NamedTuple):
    """Mixtures of Gaussians. The axes are the variable, the Gaussian, its world and the column."""

    log_weights: Array
    means: Array
    variances: Array


class Product(NamedTuple):
    """By Gaussian: its integral's log, an estimate, and the second moment about that.

    `shares` are the priors' posterior weights, in their shape.
    """

    log_evidence: Array
    estimate: Array
    covariance: Array
    shares: Array


def multiply(
    means: Array, covariances: Array, priors: Priors, worlds: Array, to_position: Array
) -> Product:
    """`worlds` are log weights, and `to_position` maps the variables to a position.

    A combination is a world, and a column of each prior. Each variable in turn splits every
    combination, and those that are kept get a Kalman update.
    """
    size, count, each, columns = priors.means.shape
    log_weights, centres, variances = (table.reshape(size, -1, columns) for table in priors)
    # The covariance's rows and then the mean. Combinations are the last axis, for long inner loops.
    moments = np.concatenate((covariances, means[:, None]), axis=1).transpose(1, 2, 0)
    moments = moments.repeat(each, axis=2)
    scores, world, lineage = worlds.ravel(), np.arange(worlds.size), []
    for index in range(size):
        totals = variances[index].take(world, axis=0) + moments[index, index, :, None]
        misses = moments[-1, index, :, None] - centres[index].take(world, axis=0)
        fits = misses * misses / totals + np.log(totals)
        scores = log_weights[index].take(world, axis=0) + scores[:, None] - fits / 2
        kept, scores = _thinned(scores, world // each, count)
        parents, chosen = np.divmod(kept, columns)
        world, moments = world[parents], moments.take(parents, axis=2)
        gains = moments[:, index].copy()
        gains[-1] = misses.take(kept)
        moments -= gains[:, None] * (moments[index] / totals.take(kept))
        lineage.append((parents, world * columns + chosen))

    product = Product(
        np.zeros(count), means.copy(), covariances.copy(), np.zeros(priors.means.shape)
    )
    weights = scores.copy()
    bounds = np.searchsorted(world // each, np.arange(count + 1))
    for gaussian, (start, stop) in enumerate(pairwise(bounds)):
        own = slice(start, stop)
        weights[own] = shares(scores[own])
        product.log_evidence[gaussian] = total(scores[own])
        summary = _summary(moments[..., own], weights[own], to_position[gaussian])
        product.estimate[gaussian], product.covariance[gaussian] = summary
    ancestors = np.arange(len(weights))
    for share, (parents, cells) in zip(product.shares[::-1], lineage[::-1], strict=True):
        share.flat = np.bincount(cells[ancestors], weights, share.size)
        ancestors = parents[ancestors]
    return product


def _thinned(scores: Array, owners: Index, count: int) -> tuple[Index, Array]:
    """At most BEAM of each owner's scores, by systematic resampling, and their new values.

    Keeping only the best would lose the many vague ones, and with them the spread. Chances go by
    the weights' square roots, since a later variable may yet vindicate an unlikely one.
    """
    starts = owners.searchsorted(np.arange(count)) * scores.shape[1]
    roots = np.exp((scores - np.maximum.reduceat(scores.ravel(), starts)[owners, None]) / 2)
    scales = np.minimum(BEAM / np.add.reduceat(roots.ravel(), starts), exp(NEGLIGIBLE / 2))
    chances = np.minimum(roots * scales[owners, None], 1.0).ravel()
    sums = chances.cumsum() + 1 / 2
    kept = (sums - np.floor(sums) < chances).nonzero()[0]
    return kept, scores.take(kept) - np.log(chances[kept])


def _summary(moments: Array, weights: Array, to_position: Array) -> tuple[Array, Array]:
    means, covariances = moments[-1], moments[:-1]
    metric = to_position.dot(to_position.T).ravel()
    spreads = metric.dot(covariances.reshape(len(metric), -1))
    estimate = means.dot(typical(means.T.dot(to_position), spreads, weights))
    apart = means - estimate[:, None]
    return estimate, covariances @ weights + (apart * weights).dot(apart.T)
