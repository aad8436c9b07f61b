"""Where the ranges' Jacobians are taken.

Jacobians that followed every correction would be correlated with the noise, and the filter would
learn from its own jitter. So their point is moved only by predictions and revisions.
"""

from dataclasses import dataclass

import numpy as np

from csrukf_ros.filtering.sigma_points import SigmaPoints
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.belief.by_track import ByTrack

WIDEST_ARC = 0.1  # of the nearest anchor's distance, over which the sigma points may spread
LEAST_DISTANCE = 0.1  # m added to that distance, for a tag that is at the anchor


@dataclass
class Linearization(ByTrack):
    """A regression over sigma points, by track and mode."""

    point: Array
    sigma_offsets: Array  # from the point, a row each
    regression: Array  # from a function at the sigma points to its gradient, and then its bend

    @staticmethod
    def nowhere(tracks: int, modes: int, dimensions: int) -> "Linearization":
        points = 2 * dimensions + 1
        return Linearization(
            point=np.zeros((tracks, modes, dimensions)),
            sigma_offsets=np.zeros((tracks, modes, points, dimensions)),
            regression=np.zeros((tracks, modes, dimensions + 1, points)),
        )

    def follow(self, moved: Array) -> None:
        self.point += moved

    def place(
        self, sigma: SigmaPoints, point: Array, factors: Array, nearest: Array | float
    ) -> None:
        """Around `point`, by upper triangular `factors` of its covariance.

        The sigma points are drawn in, since across a wide belief every range bends alike, which
        passes for a bias.
        """
        widest = WIDEST_ARC * (np.abs(nearest) + LEAST_DISTANCE)
        shrink = np.minimum(widest / np.abs(factors).max(axis=(-1, -2)), 1.0)
        factors = factors * np.broadcast_to(shrink, point.shape[:-1])[..., None, None]
        self.point = point.copy()
        self.sigma_offsets = sigma.steps @ factors
        self.regression[:, :, :-1] = np.linalg.inv(factors) @ (sigma.steps.T * sigma.weights)
        self.regression[:, :, -1] = sigma.weights
        self.regression[:, :, -1, 0] -= 1.0

    def factors(self, sigma: SigmaPoints) -> Array:
        """As `place` has drawn them in."""
        return np.asarray(
            self.sigma_offsets[:, :, 1 : 1 + self.point.shape[-1]] / sigma.steps[1, 0]
        )
