"""What a motion model fills in."""

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.models.state import Layout

MOST_NOISES = 9


class Step:
    """x' = `transition` x + `constant` + noise, over the blocks that all links share.

    It begins as standing still. A model reads `mean`, and adds independent noises as rows.
    """

    def __init__(self, at: Layout, mean: Array) -> None:
        self.at, self.mean = at, mean[: at.size]
        self.transition = at.identity.copy()
        self.constant: Array | float = 0.0
        self._noise, self._noises = np.zeros((MOST_NOISES, at.size)), 0

    @property
    def noise(self) -> Array:
        return self._noise[: self._noises]

    def new_noises(self, count: int) -> Array:
        self._noises += count
        return self._noise[self._noises - count : self._noises]

    def add_noise(self, block: slice, std: float) -> None:
        for index in range(block.start, block.stop):
            self._noise[self._noises, index] = std
            self._noises += 1
