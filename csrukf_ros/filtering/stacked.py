"""Square-root Kalman steps on many Gaussians at once.

The first axis counts the Gaussians. Each covariance is rowsᵀ rows, for any number of rows, so noise
is added by appending rows. Log likelihoods leave out the factors of 2π.
"""

from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import TINY, Array


class Conditioned(NamedTuple):
    """The change of the means, the new rows, and each Gaussian's log likelihood."""

    step: Array
    rows: Array
    log_likelihood: Array


def covariance(rows: Array) -> Array:
    return rows.swapaxes(1, 2) @ rows


def variances(rows: Array) -> Array:
    squares: Array = np.einsum("krn,krn->kn", rows, rows)
    return squares


def definite(covariances: Array) -> Array:
    """Widened a little, so that they are positive definite in spite of rounding."""
    floor = TINY * (1 + np.abs(covariances).max(axis=(1, 2), keepdims=True))
    return np.asarray(covariances + floor * np.eye(covariances.shape[1]))


def positive_part(symmetric: Array) -> Array:
    values, axes = np.linalg.eigh(symmetric)
    return np.asarray((axes * np.maximum(values, 0.0)[:, None]) @ axes.swapaxes(1, 2))


def compacted(rows: Array) -> Array:
    """The same covariances, from no more rows than columns."""
    try:
        return np.asarray(np.linalg.qr(rows, mode="r"))
    except np.linalg.LinAlgError:  # Ubuntu 22.04's NumPy takes one matrix at a time
        return np.array([np.linalg.qr(each, mode="r") for each in rows])


def update(
    rows: Array, deviations: Array, innovations: Array, stds: Array, sign: float = 1.0
) -> Conditioned:
    """Multiply by measurements, whose predictions have the covariance deviationsᵀ deviations.

    A `sign` of -1 divides by them instead. This is Potter's update, along the axes on which the
    whitened measurements are independent.
    """
    whitened = deviations / stds[:, None]
    ratios, axes = np.linalg.eigh(covariance(whitened))
    totals = np.maximum(1 + sign * np.abs(ratios), TINY)
    whitened = whitened @ axes
    misses = ((innovations / stds)[:, None] @ axes)[:, 0]
    cross = whitened.swapaxes(1, 2) @ rows
    pulls = sign * misses / totals
    shrink = sign / (totals + np.sqrt(totals))
    cost = (misses * pulls + np.log(totals * stds ** (2 * sign))).sum(axis=1) / 2
    step = (pulls[:, None] @ cross)[:, 0]
    return Conditioned(step, rows - (whitened * shrink[:, None]) @ cross, -cost)
