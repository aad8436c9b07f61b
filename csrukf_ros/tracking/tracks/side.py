"""Which side of level anchors the robot is on. Their ranges cannot tell above from below."""

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimate import Z

LEVEL_WITHIN = 0.6  # m between the highest anchor and the lowest
NEAR, NEAR_IF_VAGUE = 0.15, 0.45  # m from their plane, within which the robot may have crossed it
TOLD_ODDS, BELOW_ODDS, OVERGROUND_ODDS = 5.0, 0.5, 1.0  # nats
UNDERGROUND = -1.0  # m


class Side:
    """Heights are those of the point that the state follows."""

    def __init__(self) -> None:
        self._hint: float | None = None  # the height to start from
        self._is_known = False
        self._level: float | None = None  # of the anchors heard, if they have but one

    @property
    def is_in_doubt(self) -> bool:
        return self._level is not None and not self._is_known

    def look_at(self, anchor_heights: Array) -> None:
        low, high = float(anchor_heights.min()), float(anchor_heights.max())
        self._level = (low + high) / 2 if high - low < LEVEL_WITHIN else None

    def begin(self, height: float | None) -> None:
        """From a height that was given or tracked, or from none."""
        self._hint, self._is_known = height, height is not None

    def costs(self, positions: Array) -> Array:
        """In nats, for a row each."""
        if self._level is None:
            return np.zeros(len(positions))
        is_above = positions[:, Z] > self._level
        if self._hint is not None:
            return np.where(is_above == (self._hint > self._level), 0.0, TOLD_ODDS)
        is_underground = positions[:, Z] < UNDERGROUND
        return np.where(is_above, BELOW_ODDS, 0.0) + np.where(is_underground, OVERGROUND_ODDS, 0.0)

    def folded(self, positions: Array, height: float) -> Array:
        """The positions, mirrored onto the side of `height` where that makes no difference."""
        if self._level is None:
            return positions
        folded = positions.copy()
        folded[:, Z] = self._level + np.copysign(
            positions[:, Z] - self._level, height - self._level
        )
        return folded

    def follow(self, height: float, std: float) -> None:
        self._hint = height
        if self._level is None:
            self._is_known = True
        elif abs(height - self._level) < max(NEAR, min(std, NEAR_IF_VAGUE)):
            self._is_known = False

    def doubt(self, height: float) -> float:
        """The variance that the mirror image adds, at even odds."""
        if self._is_known or self._level is None:
            return 0.0
        return 2 * (height - self._level) ** 2
