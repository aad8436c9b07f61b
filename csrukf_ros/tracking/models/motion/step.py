"""What a motion model fills in."""

from math import sqrt

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.models.state import Layout, vector
from csrukf_ros.tracking.models.table import Column

MOST_NOISES = 30


class Step:
    """x' = `transition` x + `constant` + noise, over the blocks of the motion, by hypothesis.

    It begins as standing still. A model reads `mean`, and adds independent noises as rows. A
    factor or a deviation is one number for all hypotheses, or an array with one for each.
    """

    def __init__(self, at: Layout, mean: Array) -> None:
        count, size = len(mean), at.motion.stop
        self.at, self.mean = at, mean
        self.transition = np.zeros((count, size, size))
        self.transition.reshape(count, -1)[:, :: size + 1] = 1.0
        self.constant: Array = np.zeros((count, size))
        self._noise, self._noises = np.zeros((count, MOST_NOISES, size)), 0

    @property
    def noise(self) -> Array:
        return self._noise[:, : self._noises]

    def new_noise(self) -> Array:
        self._noises += 1
        return self._noise[:, self._noises - 1]

    def add_noise(self, block: slice, std: Array | float) -> None:
        for index in range(block.start, block.stop):
            self.new_noise()[:, index] = std

    def multiply(self, target: slice, source: slice, factor: Array | complex) -> None:
        """Add `factor` times one block's first two entries to another's, as complex numbers."""
        transition, row, column = self.transition, target.start, source.start
        transition[:, row, column] = transition[:, row + 1, column + 1] = factor.real
        transition[:, row, column + 1] = -factor.imag
        transition[:, row + 1, column] = factor.imag

    def integrate_velocity(
        self, axis: int, span: Column, kept: Column, change: Column, lead: float = 0.0
    ) -> None:
        """p' = p + v `span` and v' = `kept` v. White acceleration adds a deviation `change` to v.

        Ranges show the tag as it was `lead` seconds ago, so that change has acted for longer.
        """
        velocity = self.at.velocity.start + axis
        self.transition[:, axis, velocity] = span
        self.transition[:, velocity, velocity] = kept
        noise = self.new_noise()
        noise[:, axis] = change * (span / 2 + lead)
        noise[:, velocity] = change
        self.new_noise()[:, axis] = change * span / sqrt(12)

    def turn_heading(
        self, angle: Array, block: slice, slopes: Array, veer: Column, stretch: Column
    ) -> None:
        """By `angle`, which has `slopes` in a block, and the deviation `veer`.

        The mean of a rotation by a doubtful angle is short, so a large `veer` forgets the heading.
        """
        heading, kept = self.at.heading, np.exp(-veer * veer / 2)
        rotation = np.exp(1j * angle)
        along = rotation * vector(self.mean, heading)
        across = np.array((-along.imag, along.real)).T
        self.multiply(heading, heading, kept * rotation)
        self.transition[:, heading, block] = across[..., None] * slopes
        self.constant[:, heading] = -across * self.mean[:, block].dot(slopes)[:, None]
        lost = 1 - kept * kept
        self.new_noise()[:, heading] = across * (np.sqrt(lost) * kept)[:, None]
        unknown = np.maximum(1 - np.abs(along) ** 2, lost)
        self.add_noise(heading, np.sqrt(lost * unknown / 2 + stretch**2))
