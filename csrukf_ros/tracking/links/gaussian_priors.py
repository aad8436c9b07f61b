"""The Gaussians that take the place of the biases' mixture priors, between revisions."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.tracking.belief.bank import Bank, Entries
from csrukf_ros.tracking.belief.by_track import ByLink
from csrukf_ros.tracking.links.roster import Group

UNKNOWN_BIAS_STD = 3.0  # m
CAVITY_STD = 30.0  # m, of the prior that a bias keeps when its Gaussian is divided out
NOVEL_AFTER = 1.0  # m, from which a bias that steps has been a draw of its own from the prior


@dataclass
class GaussianPriors(ByLink):
    """The factors of expectation propagation, by track, mode and link.

    Each is part of its filter, so the methods that change one take the bank too. Those that return
    an array return what is to be added to the log weights.
    """

    mean: Array
    std: Array
    novelty: Array  # how much of a new draw from the prior the bias is, from 0 to 1

    NEW_LINK: ClassVar[dict[str, Any]] = {"mean": 0.0, "std": UNKNOWN_BIAS_STD, "novelty": 0.0}

    @classmethod
    def empty(cls, tracks: int, modes: int) -> "GaussianPriors":
        return cls(**cls._no_links(tracks, modes))

    def wander(self, bank: Bank, biases: Entries, variance: Array, distances: Array) -> None:
        """Every bias walks by some `variance`, and returns towards its prior so as to keep that."""
        bank.redraw(biases, self.mean, self.std, kept=np.exp(variance / (-2 * self.std**2)))
        self.novelty = np.minimum(self.novelty + distances[..., None] / NOVEL_AFTER, 1.0)

    def centre(self, bank: Bank, group: Group, biases: Array) -> None:
        """For links of which nothing is known yet."""
        bank.shift(group.biases, biases - bank.mean[..., group.biases])
        self.mean[..., group.index] = biases

    def multiply(self, bank: Bank, group: Group, mean: Array, variance: Array) -> Array:
        """A cavity by new priors."""
        self.mean[..., group.index] = mean
        self.std[..., group.index] = 1 / np.sqrt(1 / variance + CAVITY_STD**-2)
        return self._raise_to(bank, group, 1.0, sign=1.0)

    def divide(self, bank: Bank, group: Group, power: Array | float) -> Array:
        """Take each out to some `power`, from 0 to 1."""
        return self._raise_to(bank, group, power, sign=-1.0)

    def begin_anew(self, bank: Bank, group: Group, has_stepped: NDArray[np.bool_]) -> Array:
        """Forget those biases. What was novel of their priors stays counted."""
        power = np.where(has_stepped, 1 - self.novelty[..., group.index], 0.0)
        change = self.divide(bank, group, power)
        bank.redraw(group.biases, 0.0, UNKNOWN_BIAS_STD, kept=np.where(has_stepped, 0.0, 1.0))
        self.forget_links(group.numbers[has_stepped])
        return change

    def _raise_to(self, bank: Bank, group: Group, power: Array | float, sign: float) -> Array:
        precision = self.std[..., group.index] ** -2 - CAVITY_STD**-2
        stds = 1 / np.sqrt(power * precision + TINY)
        misses = self.mean[..., group.index] - bank.mean[..., group.biases]
        likelihood = bank.update(bank.sqrt_covariance[..., group.biases], misses, stds, sign)
        # A density's power is no density, but the update took it for one.
        log_normalizers = np.log(stds) + power * np.log(precision) / 2
        return np.asarray(likelihood + sign * log_normalizers.sum(axis=-1))
