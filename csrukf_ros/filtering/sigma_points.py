"""The paper's sigma points and weights."""

import numpy as np
from scipy.special import chdtrc, chdtri

from csrukf_ros.filtering.square_root import Array

PAPER_STATE_SIZE = 4


def spread_for(size: int, eta_alpha: float) -> float:
    """The η of another size of state that keeps the confidence level α of `eta_alpha` in four."""
    if size == PAPER_STATE_SIZE:
        return eta_alpha
    # Below `size` the centre's weight would be negative, and have no square root.
    return max(float(size), float(chdtri(size, chdtrc(PAPER_STATE_SIZE, eta_alpha))))


class SigmaPoints:
    """s⁰ = s and s^±j = s ± √η · (row j of U), weighted 1 - N/η and 1/(2η)."""

    def __init__(self, size: int, eta_alpha: float, dimensions: int = 2) -> None:
        eta = spread_for(size, eta_alpha)
        self.steps = np.sqrt(eta) * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        self.weights = np.array([1 - size / eta] + [0.5 / eta] * (2 * size))
        roots = np.sqrt(self.weights)[:, None]
        self.weighted_steps = roots * self.steps
        self._centring = roots * (np.eye(2 * size + 1) - self.weights)
        # U is triangular, so only its first `dimensions` rows move the position.
        self.distinct_positions = [*range(dimensions + 1), *range(size + 1, size + 1 + dimensions)]
        self.position_of = np.zeros(2 * size + 1, dtype=int)
        self.position_of[self.distinct_positions] = range(2 * dimensions + 1)

    def around(self, state: Array, factor: Array) -> Array:
        """The 2N+1 points, one a row."""
        points: Array = self.steps.dot(factor) + state
        return points

    def moments(self, points: Array) -> tuple[Array, Array]:
        """The weighted mean, and the rows √w (point - mean) whose QR factors the covariance."""
        return self.weights.dot(points), self._centring.dot(points)
