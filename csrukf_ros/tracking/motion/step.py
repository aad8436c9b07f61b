"""What a motion model fills in."""

from math import sqrt

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.belief.bank import Bank
from csrukf_ros.tracking.belief.layout import Layout, vector
from csrukf_ros.tracking.models.table import Column

MOST_NOISES = 34


class Step:
    """x' = `transition` x + `constant` + noise, over the blocks of the motion, by track and mode.

    It begins as standing still. A model reads `mean`, and calls the methods. A factor or a
    deviation is one number for all, or an array by mode, or by track and mode.
    """

    def __init__(self, layout: Layout, mean: Array) -> None:
        shape, size = mean.shape[:2], layout.motion.stop
        self.layout, self.mean = layout, mean
        self.transition = np.zeros((*shape, size, size))
        self.transition.reshape(-1, size * size)[:, :: size + 1] = 1.0
        self.constant: Array = np.zeros((*shape, size))
        self._noise, self._noises = np.zeros((*shape, MOST_NOISES, size)), 0

    def apply_to(self, bank: Bank) -> None:
        noise = self._noise[:, :, : self._noises]
        bank.predict(self.layout.motion, self.transition, self.constant, noise)

    def set_factor(self, target: int | slice, source: int | slice, factor: Column) -> None:
        self.transition[..., target, source] = factor

    def set_constant(self, target: int | slice, value: Column) -> None:
        self.constant[..., target] = value

    def add_noise(self, block: int | slice, std: Column) -> None:
        """An independent one for each entry."""
        for entry in range(block.start, block.stop) if isinstance(block, slice) else [block]:
            self._new_noise()[..., entry] = std

    def multiply(self, target: slice, source: slice, factor: Array | complex) -> None:
        """Add `factor` times one block's first two entries to another's, as complex numbers."""
        transition, row, column = self.transition, target.start, source.start
        transition[..., row, column] = transition[..., row + 1, column + 1] = factor.real
        transition[..., row, column + 1] = -factor.imag
        transition[..., row + 1, column] = factor.imag

    def integrate_velocity(
        self, axes: range, span: Column, kept: Column, change: Column, lead: float = 0.0
    ) -> None:
        """p' = p + v `span` and v' = `kept` v. White acceleration adds a deviation `change` to v.

        Ranges show the tag as it was `lead` seconds ago, so that change has acted for longer.
        """
        carried, independent = change * (span / 2 + lead), change * span / sqrt(12)
        for axis in axes:
            velocity = self.layout.velocity.start + axis
            self.transition[..., axis, velocity] = span
            self.transition[..., velocity, velocity] = kept
            noise = self._new_noise()
            noise[..., axis] = carried
            noise[..., velocity] = change
            self._new_noise()[..., axis] = independent

    def turn_heading(
        self, angle: Column, block: slice, jacobian: Array, veer: Column, stretch: Column
    ) -> None:
        """By `angle`, which has a `jacobian` in a block, and the deviation `veer`.

        The mean of a rotation by a doubtful angle is short, so a large `veer` forgets the heading.
        """
        heading, kept = self.layout.heading, np.exp(-veer * veer / 2)
        rotation = np.exp(1j * angle)
        along = rotation * vector(self.mean, heading)
        across = (1j * along)[..., None].view(float)  # as x and y
        self.multiply(heading, heading, kept * rotation)
        self.transition[..., heading, block] = across[..., None] * jacobian
        self.constant[..., heading] = -across * (self.mean[..., block] @ jacobian)[..., None]
        lost = 1 - kept * kept
        self._new_noise()[..., heading] = across * (np.sqrt(lost) * kept)[..., None]
        unknown = np.maximum(1 - np.abs(along) ** 2, lost)
        self.add_noise(heading, np.sqrt(lost * unknown / 2 + stretch**2))

    def _new_noise(self) -> Array:
        self._noises += 1
        return self._noise[:, :, self._noises - 1]
