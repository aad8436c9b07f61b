"""Weighs alternatives, each of which has a log weight."""

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.filtering.square_root import TINY, Array

Index = NDArray[np.intp]

EVEN = 0.5  # the chance above which something is likelier than not
REWEIGHTINGS, NEGLIGIBLE_ERROR = 3, 0.03  # and m


def shares(log_weights: Array) -> Array:
    """Probabilities, along the last axis."""
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def total(log_weights: Array) -> Array:
    """The log weight of all along the last axis."""
    return np.asarray(np.logaddexp.reduce(log_weights, axis=-1))


def switch(log_weights: Array, priors: Array, chance: float) -> tuple[Index, Array]:
    """One step of a Markov chain that, with some `chance`, draws a new column from `priors`.

    Returns each column's likeliest parent, and its log weight from all parents.
    """
    transitions = chance * priors[:, None] + (1 - chance) * np.eye(len(priors))
    paths = log_weights[:, None] + np.log(transitions + TINY)
    return paths.argmax(axis=2), total(paths)


def typical(points: Array, spreads: Array, weights: Array) -> Array:
    """New weights, whose mean of the points has the least expected logarithm of its error.

    The plain mean would be pulled off a likely, sharp answer by every unlikely, distant one.
    `spreads` are the points' own mean squared errors.
    """
    tilted, spreads = weights, spreads + NEGLIGIBLE_ERROR**2
    for _ in range(REWEIGHTINGS):
        offsets = points - tilted.dot(points)
        tilted = weights / (spreads + (offsets * offsets).sum(axis=1))
        tilted /= tilted.sum()
    return tilted
