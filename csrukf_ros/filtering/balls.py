"""The projection's problem, for several points and balls in any dimension.

Coordinates are along the covariance's principal axes. Each point p has the Lagrangian
½ Σ (x - p)² / variance + ½ Σ μ (|x - centre|² - radius²), whose Hessian is diagonal.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array

NEWTON_STEPS, ON_THE_RIM = 30, 1e-7


class Problem(NamedTuple):
    """`points` and `centres` have a row each. `weights` are the variances' reciprocals."""

    points: Array
    weights: Array
    centres: Array
    radii: Array


class Iterate(NamedTuple):
    """A row for each point: where it is now, and its multiplier μ for each ball."""

    positions: Array
    multipliers: Array


def start(problem: Problem, chosen: list[int]) -> Iterate:
    """Each point moved into its one `chosen` ball, as if there were no other."""
    points, weights, centres, radii = problem
    multipliers, variances = np.zeros((len(points), len(radii))), (1 / weights).tolist()
    offsets = (points - centres[chosen]).tolist()
    for row, ball in enumerate(chosen):
        multipliers[row, ball] = _multiplier(offsets[row], variances, float(radii[ball]))
    pulled = points * weights + multipliers.dot(centres)
    return Iterate(pulled / (weights + multipliers.sum(axis=1, keepdims=True)), multipliers)


def proves_disjoint(problem: Problem, multipliers: Array) -> bool:
    """Whether some row's weighted sum of the constraints is positive even where it is least."""
    least_at = multipliers.dot(problem.centres) / (multipliers.sum(axis=1, keepdims=True) + 1e-300)
    offsets = least_at[:, None] - problem.centres
    excess = (offsets * offsets).sum(axis=2) - problem.radii**2
    return bool((multipliers * excess).sum(axis=1).max() > 0.0)


def _multiplier(offset: list[float], variances: list[float], radius: float) -> float:
    """Newton's method on the reciprocal of |offset / (1 + μ variance)|, which cannot overshoot."""
    mu = 0.0
    for _ in range(NEWTON_STEPS):
        square = slope = 0.0
        for each, variance in zip(offset, variances, strict=True):
            shrink = 1 / (1 + mu * variance)
            part = (each * shrink) ** 2
            square += part
            slope += part * variance * shrink
        excess = sqrt(square) / radius - 1
        if excess <= ON_THE_RIM:
            break
        mu += excess * square / slope
    return mu
