"""A Gaussian belief times a mixture prior on each of its variables, by a beam of hypotheses."""

from collections.abc import Sequence
from math import exp
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.filtering.square_root import Array

BEAM = 200  # hypotheses kept after each variable
NEGLIGIBLE = 7.0  # nats below the best, past which a hypothesis is kept only by chance
REWEIGHTINGS, NEGLIGIBLE_ERROR = 4, 0.03  # m


class Prior(NamedTuple):
    """A mixture of Gaussians, a column each, under each kind of world, a row each."""

    log_weights: Array
    means: Array
    variances: Array


class Mixture(NamedTuple):
    """An estimate, the second moment about it, and each prior's posterior weights, in its shape."""

    estimate: Array
    covariance: Array
    shares: list[Array]


def multiply(
    mean: Array, covariance: Array, priors: Sequence[Prior], kinds: Array, to_position: Array
) -> Mixture:
    """`kinds` are the worlds' log weights, and `to_position` maps the variables to a position.

    A hypothesis is a world and a column of each prior. Each variable in turn splits every
    hypothesis, and those that are kept get a Kalman update.
    """
    # The covariance's rows and then the mean. Hypotheses are the last axis, for long inner loops.
    moments = np.concatenate((covariance, mean[None]))[..., None].repeat(len(kinds), axis=2)
    scores, kind, lineage = kinds, np.arange(len(kinds)), []
    for index, (log_weights, means, variances) in enumerate(priors):
        totals = variances.take(kind, axis=0) + moments[index, index, :, None]
        misses = moments[-1, index, :, None] - means.take(kind, axis=0)
        fits = misses * misses / totals + np.log(totals)
        scores = log_weights.take(kind, axis=0) + scores[:, None] - 0.5 * fits
        kept, scores = _thinned(scores.ravel())
        parents, columns = np.divmod(kept, means.shape[1])
        kind, moments = kind[parents], moments.take(parents, axis=2)
        gains = moments[:, index].copy()
        gains[-1] = misses.take(kept)
        moments -= gains[:, None] * (moments[index] / totals.take(kept))
        lineage.append((parents, kind * means.shape[1] + columns))

    weights = np.exp(scores)
    weights /= weights.sum()
    estimate = _typical(moments, weights, to_position)
    apart = moments[-1] - estimate[:, None]
    covariance = moments[:-1] @ weights + (apart * weights).dot(apart.T)
    shares: list[Array] = []
    ancestors = np.arange(len(weights))
    for (parents, cells), prior in zip(lineage[::-1], priors[::-1], strict=True):
        share = np.bincount(cells[ancestors], weights, prior.means.size).astype(float, copy=False)
        shares.append(share.reshape(prior.means.shape))
        ancestors = parents[ancestors]
    return Mixture(estimate, covariance, shares[::-1])


def _thinned(scores: Array) -> tuple[NDArray[np.intp], Array]:
    """At most BEAM hypotheses, by systematic resampling, and their new scores.

    Keeping only the best would lose the many vague ones, and with them the spread. Chances go by
    the weights' square roots, since a later variable may yet vindicate an unlikely one.
    """
    scores = scores - scores.max()
    roots = np.exp(0.5 * scores)
    chances = np.minimum(roots * min(BEAM / roots.sum(), exp(NEGLIGIBLE / 2)), 1.0)
    kept = ((chances.cumsum() + 0.5) % 1.0 < chances).nonzero()[0]
    return kept, scores[kept] - np.log(chances[kept])


def _typical(moments: Array, weights: Array, to_position: Array) -> Array:
    """The estimate with the least expected logarithm of the position's error.

    The mean would be pulled off a likely, sharp answer by every unlikely, distant one.
    """
    positions, metric = to_position.T.dot(moments[-1]), to_position.dot(to_position.T).ravel()
    spreads = metric.dot(moments[:-1].reshape(len(metric), -1)) + NEGLIGIBLE_ERROR**2
    tilted = weights
    for _ in range(REWEIGHTINGS):
        offsets = positions - positions.dot(tilted)[:, None]
        tilted = weights / (spreads + (offsets * offsets).sum(axis=0))
        tilted /= tilted.sum()
    estimate: Array = moments[-1].dot(tilted)
    return estimate
