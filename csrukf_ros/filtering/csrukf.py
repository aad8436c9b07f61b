"""Algorithm 1 of Yousefi, Chang and Champagne (2015), arXiv:1405.0212."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtrsv

from csrukf_ros.filtering.discs import Disc, HalfSpace, Point
from csrukf_ros.filtering.motion import constant_velocity
from csrukf_ros.filtering.projection import DiscProjector, Outcome
from csrukf_ros.filtering.sigma_points import SigmaPoints
from csrukf_ros.filtering.square_root import Array, restore_position_rank, solved, triangular


class Belief(NamedTuple):
    """A state that starts with the position, and the upper triangular factor of its covariance."""

    state: Array
    factor: Array


class Forecast(NamedTuple):
    """The ranges that a belief expects: their mean ẑ, and the rows √w (z - ẑ)."""

    mean: Array
    deviations: Array


def predict(belief: Belief, transition: Array, noise_rows: Array) -> Belief:
    """s = F s and U = qr{[U Fᵀ; Q^½ Gᵀ]}."""
    rows = np.concatenate((belief.factor.dot(transition.T), noise_rows))
    return Belief(transition.dot(belief.state), triangular(rows))


def correct(
    rows: Array, deviations: Array, innovations: Array, stds: Array | float
) -> tuple[Array, Array]:
    """The step T U_z⁻ᵀ (z - ẑ) and the new factor, from the state's and the ranges' deviations.

    One QR of [[e_z, e_s], [R^½, 0]] gives [[U_z, Tᵀ], [0, U]], so no downdate can fail.
    """
    points, links = deviations.shape
    width = links + rows.shape[1]
    stacked = np.zeros((points + links, width))
    stacked[:points, :links] = deviations
    stacked[:points, links:] = rows
    stacked.ravel()[points * width :: width + 1] = stds
    joint = triangular(stacked)
    whitened = dtrsv(joint[:links, :links], innovations, trans=1)
    return whitened.dot(joint[:links, links:]), joint[links:, links:]


class Csrukf:
    """The filter's steps. Each takes a belief and returns the next.

    `counts` tallies the projection's outcomes by their values, and "rank_deficient".
    """

    def __init__(
        self,
        eta_alpha: float,
        size: int = 4,
        dimensions: int = 2,
        counts: Counter[str] | None = None,
    ) -> None:
        self.sigma, self.dimensions = SigmaPoints(size, eta_alpha, dimensions), dimensions
        self.counts: Counter[str] = Counter() if counts is None else counts
        self._size, self._projector = size, DiscProjector(dimensions)

    def set_spread(self, eta_alpha: float) -> None:
        self.sigma = SigmaPoints(self._size, eta_alpha, self.dimensions)

    def step(
        self,
        belief: Belief,
        dt: float,
        acceleration_std: float,
        anchors: Array,
        ranges: Array,
        range_stds: Array | float,
        discs: Sequence[Disc],
        half_spaces: Sequence[HalfSpace] = (),
    ) -> Belief:
        """One epoch. `anchors` and `ranges` are the LOS links; `discs` stand for the others."""
        motion = constant_velocity(dt, acceleration_std, self.dimensions)
        belief = predict(belief, *motion)  # line 4
        if len(ranges):  # lines 5 to 7
            forecast = self.forecast(belief, anchors)  # lines 8 and 9
            belief = self.update(belief, forecast, ranges - forecast.mean, range_stds)  # 9 to 12
        return self.constrain(belief, discs, half_spaces)  # lines 14 to 17

    def forecast(self, belief: Belief, anchors: Array) -> Forecast:
        """Slant ranges to `anchors`, whose rows are x, y and z: in the plane, above the tag."""
        points = self.sigma.around(*belief)
        level = np.hypot(points[:, :1] - anchors[:, 0], points[:, 1:2] - anchors[:, 1])
        rises = anchors[:, 2] - points[:, 2:3] if self.dimensions == 3 else anchors[:, 2]
        return Forecast(*self.sigma.moments(np.hypot(level, rises)))

    def update(
        self, belief: Belief, forecast: Forecast, innovations: Array, stds: Array | float
    ) -> Belief:
        """Lines 9 to 12, from the sigma points' deviations."""
        rows = self.sigma.weighted_steps.dot(belief.factor)
        step, factor = correct(rows, forecast.deviations, innovations, stds)
        return Belief(belief.state + step, factor)

    def constrain(
        self, belief: Belief, discs: Sequence[Disc], half_spaces: Sequence[HalfSpace] = ()
    ) -> Belief:
        """Project the sigma points into the discs and half-spaces, and take their mean and factor.

        If those have no common point or the solve fails, the belief is returned as it came.
        """
        self._keep_rank(belief.factor)
        if not (discs or half_spaces):
            return belief
        points = self.sigma.around(*belief)
        positions = points[self.sigma.distinct_positions, : self.dimensions].tolist()
        shifts = self._shifts(positions, belief.factor, discs, half_spaces)
        if shifts is None:
            return belief
        # Deviations from the old mean keep their digits at UTM-sized coordinates.
        shift, rows = self.sigma.moments(points - belief.state - shifts[self.sigma.position_of])
        factor = triangular(rows)
        self._keep_rank(factor)
        return Belief(belief.state + shift, factor)

    def constrain_mean(
        self, belief: Belief, discs: Sequence[Disc], half_spaces: Sequence[HalfSpace] = ()
    ) -> Belief:
        """The paper's PKF: project the mean alone, and keep the covariance."""
        position = belief.state[: self.dimensions].tolist()
        shifts = self._shifts([position], belief.factor, discs, half_spaces)
        return belief if shifts is None else Belief(belief.state - shifts[0], belief.factor)

    def _shifts(
        self,
        points: list[Point],
        factor: Array,
        discs: Sequence[Disc],
        half_spaces: Sequence[HalfSpace],
    ) -> Array | None:
        """[L₁₁; L₂₁] u for each point, where L₁₁ u is the move of its position."""
        outcome, moved = self._projector.project(points, factor, discs, half_spaces)
        self.counts[outcome.value] += 1
        if outcome is not Outcome.PROJECTED:
            return None
        rows = factor[: self.dimensions]
        whitened = solved(rows[:, : self.dimensions].T, np.subtract(points, moved).T)
        shifts: Array = whitened.T.dot(rows)
        return shifts

    def _keep_rank(self, factor: Array) -> None:
        if restore_position_rank(factor, self.dimensions):
            self.counts["rank_deficient"] += 1
