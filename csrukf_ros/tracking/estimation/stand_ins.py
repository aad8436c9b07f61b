"""The Gaussian priors that stand in for the biases' mixtures, between revisions."""

import numpy as np

from csrukf_ros.filtering import stacked
from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.tracking.estimation.hypotheses import Hypotheses
from csrukf_ros.tracking.estimation.roster import Group

CAVITY_STD = 30.0  # m, of the prior that a bias keeps when its stand-in is divided out


def choose(bank: Hypotheses, group: Group, mean: Array, variance: Array) -> None:
    bank.prior_mean[:, group.index] = mean
    bank.prior_std[:, group.index] = (1 / variance + CAVITY_STD**-2) ** (-1 / 2)


def multiply(bank: Hypotheses, group: Group) -> Array:
    """Returns what that adds to the log weights."""
    return _raise_to(bank, group, 1.0, 1.0)


def divide(bank: Hypotheses, group: Group, power: Array | float) -> Array:
    """Take out each to some `power`, from 0 to 1. Returns what that adds to the log weights."""
    return _raise_to(bank, group, power, -1.0)


def _raise_to(bank: Hypotheses, group: Group, power: Array | float, sign: float) -> Array:
    precision = bank.prior_std[:, group.index] ** -2 - CAVITY_STD**-2
    stds = 1 / np.sqrt(power * precision + TINY)
    misses = bank.prior_mean[:, group.index] - bank.mean[:, group.biases]
    step, bank.rows, likelihood = stacked.update(
        bank.rows, bank.rows[:, :, group.biases], misses, stds, sign
    )
    bank.mean = bank.mean + step
    heights = np.log(stds) + power * np.log(precision) / 2  # a density's power is no density
    return np.asarray(likelihood + sign * heights.sum(axis=1))
