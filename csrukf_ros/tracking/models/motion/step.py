"""What a motion model fills in."""

from collections.abc import Sequence
from math import sqrt

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.models.state import Layout

MOST_NOISES = 22


class Step:
    """x' = `transition` x + `constant` + noise, over the blocks that all links share.

    It begins as standing still. A model reads `mean`, and adds independent noises as rows.
    """

    def __init__(self, at: Layout, mean: Array) -> None:
        self.at, self.mean = at, mean[: at.size]
        self.transition = at.identity.copy()
        self.constant: Array = np.zeros(at.size)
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

    def multiply(self, target: slice, source: slice, factor: complex) -> None:
        """Add `factor` times one block's first two entries to another's, as complex numbers."""
        transition, row, column = self.transition, target.start, source.start
        transition[row, column] = transition[row + 1, column + 1] = factor.real
        transition[row, column + 1], transition[row + 1, column] = -factor.imag, factor.imag

    def integrate_velocity(
        self, axes: Sequence[int], dt: float, change: float, delay: float = 0.0
    ) -> None:
        """p' = p + v dt, under white acceleration that adds a deviation of `change` to v.

        Ranges show the tag as it was `delay` ago, so a change of velocity has acted for that long.
        """
        for axis in axes:
            noise, velocity = self.new_noises(2), self.at.velocity.start + axis
            self.transition[axis, velocity] = dt
            noise[0, axis], noise[0, velocity] = change * (dt / 2 + delay), change
            noise[1, axis] = change * dt / sqrt(12)

    def turn_heading(
        self, rotation: complex, block: slice, slopes: Array, explained: float
    ) -> complex:
        """The rotation has `slopes` in a block, whose mean gave `explained` of its angle.

        Returns the heading's derivative in that angle.
        """
        heading = self.at.heading
        across = 1j * rotation * complex(*self.mean[heading].tolist())
        self.multiply(heading, heading, rotation)
        self.transition[heading.start, block] = across.real * slopes
        self.transition[heading.start + 1, block] = across.imag * slopes
        self.constant[heading] = -across.real * explained, -across.imag * explained
        return across

    def add_heading_noise(self, across: complex, veer: float, stretch: float) -> None:
        self.new_noises(2)[:, self.at.heading] = (
            (veer * across.real, veer * across.imag),
            (stretch * across.imag, -stretch * across.real),
        )
