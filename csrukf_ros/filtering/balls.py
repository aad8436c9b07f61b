"""The projection's problem, for several points, balls and half-spaces in any dimension.

Coordinates are along the covariance's principal axes. Each point p has the Lagrangian
½ Σ (x - p)² / variance + ½ Σ μ (|x - centre|² - radius²) + Σ λ (normal · x - limit),
whose Hessian is diagonal.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array

NEWTON_STEPS, ON_THE_RIM = 30, 1e-7
_LEAST_CURVATURE = 1e-100


class Problem(NamedTuple):
    """`points`, `centres` and `normals` have a row each. `weights` are the variances' reciprocals.

    Constraints are numbered with the balls first, and then the half-spaces.
    """

    points: Array
    weights: Array
    centres: Array
    radii: Array
    normals: Array
    limits: Array

    @property
    def slopes(self) -> Array:
        """The length of each constraint's gradient on its boundary."""
        return np.concatenate((self.radii, np.ones(len(self.limits))))

    def curvature(self, multipliers: Array) -> Array:
        """What the constraints add to the Hessian's diagonal, for each row of multipliers."""
        return np.asarray(multipliers[:, : len(self.radii)].sum(axis=1, keepdims=True))

    def pull(self, multipliers: Array) -> Array:
        """Minus what they add to the gradient at the origin."""
        return np.asarray(multipliers.dot(np.concatenate((self.centres, -self.normals))))


class Iterate(NamedTuple):
    """A row for each point: where it is now, and its multiplier for each constraint."""

    positions: Array
    multipliers: Array


def start(problem: Problem, chosen: list[int]) -> Iterate:
    """Each point moved into its one `chosen` constraint, as if there were no other."""
    points, balls, variances = problem.points, len(problem.radii), 1 / problem.weights
    multipliers = np.zeros((len(points), balls + len(problem.limits)))
    for row, column in enumerate(chosen):
        if column < balls:
            offset, radius = points[row] - problem.centres[column], problem.radii.item(column)
            multipliers[row, column] = _multiplier(offset.tolist(), variances.tolist(), radius)
        else:
            normal, limit = problem.normals[column - balls], problem.limits[column - balls]
            multipliers[row, column] = (normal.dot(points[row]) - limit) / variances.dot(normal**2)
    pulled = points * problem.weights + problem.pull(multipliers)
    return Iterate(pulled / (problem.weights + problem.curvature(multipliers)), multipliers)


def proves_disjoint(problem: Problem, multipliers: Array) -> bool:
    """Whether some row's weighted sum of the constraints is positive even where it is least."""
    least_at = problem.pull(multipliers) / (problem.curvature(multipliers) + _LEAST_CURVATURE)
    offsets = least_at[:, None] - problem.centres
    of_balls = ((offsets * offsets).sum(axis=2) - problem.radii**2) / 2
    excess = np.hstack((of_balls, least_at.dot(problem.normals.T) - problem.limits))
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
