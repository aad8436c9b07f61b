"""Which side of level anchors the robot is on. Their ranges cannot tell above from below."""

from collections.abc import Iterable

import numpy as np

from csrukf_ros.filtering.square_root import Array

LEVEL_WITHIN = 0.6  # m between the highest anchor and the lowest
NEAR = 0.15  # m from their plane, within which the robot may have crossed it
TOLD, USUALLY = 5.0, 0.5  # nats for the side that was given; and for below, and above the ground


class Side:
    """Heights are those of the point that the state follows."""

    def __init__(self) -> None:
        self.hint: float | None = None  # the height to start from
        self.is_known = False
        self.level: float | None = None  # of the anchors heard, if they have but one

    @property
    def is_in_doubt(self) -> bool:
        return self.level is not None and not self.is_known

    def look_at(self, heights: Iterable[float]) -> None:
        low, high = min(heights := list(heights), default=0.0), max(heights, default=0.0)
        self.level = (low + high) / 2 if high - low < LEVEL_WITHIN else None

    def begin(self, height: float | None) -> None:
        """From a height that was given or tracked, or from none."""
        self.hint, self.is_known = height, height is not None

    def costs(self, positions: Array) -> Array:
        """In nats, for a row each."""
        if self.level is None:
            return np.zeros(len(positions))
        above = positions[:, 2] > self.level
        if self.hint is not None:
            return np.asarray(TOLD * (above != (self.hint > self.level)))
        return np.asarray(USUALLY * (above + 2 * (positions[:, 2] < -1.0)))

    def folded(self, positions: Array, height: float) -> Array:
        """The positions, mirrored onto the side of `height` where that makes no difference."""
        if self.level is not None:
            positions = positions.copy()
            positions[:, 2] = self.level + np.copysign(
                positions[:, 2] - self.level, height - self.level
            )
        return positions

    def follow(self, height: float, std: float) -> None:
        self.hint = height
        if self.level is None or abs(height - self.level) < max(NEAR, min(std, 3 * NEAR)):
            self.is_known = self.level is None

    def doubt(self, height: float) -> float:
        """The variance that the mirror image adds, at even odds."""
        return 0.0 if self.is_known or self.level is None else 2 * (height - self.level) ** 2
