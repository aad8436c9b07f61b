"""The heights between which the robot stays: `min_height` and `max_height`."""

from math import inf
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.discs import HalfSpace
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimate import Z
from csrukf_ros.tracking.limits import MAX_COORDINATE
from csrukf_ros.tracking.models.rig import Rig
from csrukf_ros.tracking.settings import Settings

FIX_HEIGHT_STD = 0.4  # m by which a fix may miss the true height
MOST_COST = 10.0  # nats, so that a limit that is wrong does not make the fix ignore its ranges
_UP, _DOWN = (0.0, 0.0, 1.0), (0.0, 0.0, -1.0)


class Headroom(NamedTuple):
    """For the point that the state follows."""

    lowest: float = -inf
    highest: float = inf

    @staticmethod
    def of(settings: Settings, rig: Rig) -> "Headroom":
        lowest, highest = -inf, inf
        if settings.dimensions == 3 and settings.min_height > -MAX_COORDINATE:
            lowest = settings.min_height - rig.tag_rise
        if settings.dimensions == 3 and settings.max_height < MAX_COORDINATE:
            highest = settings.max_height - rig.tag_rise
        return Headroom(lowest, highest)

    @property
    def is_limited(self) -> bool:
        return self.lowest > -inf or self.highest < inf

    @property
    def half_spaces(self) -> list[HalfSpace]:
        both = HalfSpace(_DOWN, -self.lowest), HalfSpace(_UP, self.highest)
        return [each for each in both if each.limit < inf]

    def nearest(self, height: float) -> float:
        return min(max(height, self.lowest), self.highest)

    def excess(self, heights: Array) -> Array:
        """How far outside each one is."""
        return np.asarray(np.abs(heights - heights.clip(self.lowest, self.highest)))

    def costs(self, positions: Array) -> Array:
        """In nats, for a row each."""
        if not self.is_limited:
            return np.zeros(len(positions))
        return np.minimum((self.excess(positions[:, Z]) / FIX_HEIGHT_STD) ** 2 / 2, MOST_COST)
