"""Square-root Kalman steps on many Gaussians at once.

The leading axes count the Gaussians. Each covariance is rootᵀ root. The root has any number of
rows, so noise is added by appending rows.
Log likelihoods leave out the factors of 2π.
"""

from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import TINY, Array, triangular


class Conditioned(NamedTuple):
    """The change of the means, the new roots, and each Gaussian's log likelihood."""

    step: Array
    sqrt_covariance: Array
    log_likelihood: Array


def covariance(root: Array) -> Array:
    return root.swapaxes(-1, -2) @ root


def variances(root: Array) -> Array:
    squares: Array = np.einsum("...rn,...rn->...n", root, root)
    return squares


def definite(covariances: Array) -> Array:
    """Widened a little, so that they are positive definite in spite of rounding."""
    floor = TINY * (1 + np.abs(covariances).max(axis=(-1, -2), keepdims=True))
    return np.asarray(covariances + floor * np.eye(covariances.shape[-1]))


def cholesky(covariances: Array) -> Array:
    """Their upper triangular roots."""
    return np.asarray(np.linalg.cholesky(covariances), dtype=float).swapaxes(-1, -2)


def positive_part(symmetric: Array) -> Array:
    values, axes = np.linalg.eigh(symmetric)
    return np.asarray((axes * np.maximum(values, 0.0)[..., None, :]) @ axes.swapaxes(-1, -2))


def times(vectors: Array, matrices: Array) -> Array:
    """Each row vector times its own matrix."""
    product: Array = (vectors[..., None, :] @ matrices)[..., 0, :]
    return product


def compacted(root: Array) -> Array:
    """The same covariances, from as many rows as columns. There must be no fewer."""
    *stack, rows, size = root.shape
    return np.array([triangular(each) for each in root.reshape(-1, rows, size)]).reshape(
        *stack, size, size
    )


def update(
    root: Array, deviations: Array, innovations: Array, stds: Array, sign: float = 1.0
) -> Conditioned:
    """Multiply by measurements, whose predictions have the covariance deviationsᵀ deviations.

    A `sign` of -1 divides by them instead. This is Potter's update, along the axes on which the
    whitened measurements are independent.
    """
    whitened = deviations / stds[..., None, :]
    ratios, axes = np.linalg.eigh(covariance(whitened))
    totals = np.maximum(1 + sign * np.abs(ratios), TINY)
    whitened = whitened @ axes
    misses = times(innovations / stds, axes)
    cross = whitened.swapaxes(-1, -2) @ root
    pulls = sign * misses / totals
    shrink = sign / (totals + np.sqrt(totals))
    cost = (misses * pulls + np.log(totals * stds ** (2 * sign))).sum(axis=-1) / 2
    return Conditioned(times(pulls, cross), root - (whitened * shrink[..., None, :]) @ cross, -cost)
