"""What a revision does to the heading, which is linear in the state only as (cos, sin)."""

import numpy as np

from csrukf_ros.filtering import stacked
from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.tracking.estimation.hypotheses import Hypotheses
from csrukf_ros.tracking.estimation.parts import Parts
from csrukf_ros.tracking.models.state import Layout

WIDE_ARC = 0.35  # rad², the variance of a heading whose doubt is no longer along its tangent
CARRIED = 0.8  # m without the wheels, after which the robot has turned by a radian or so
LENGTH_STD = 0.03  # with wheels, the length is their scale


def turn_when_carried(metres: Array) -> Array:
    """A standard deviation in radians. A short way is a slip, which hardly turns the robot."""
    return np.asarray(np.minimum(metres / CARRIED, 2.0) ** 3)


def revise_heading(parts: Parts, bank: Hypotheses, jump: Array) -> None:
    """`jump` is how far each position was moved to fit ranges that had jumped, or were wild."""
    carried = turn_when_carried(np.hypot.reduce(bank.slid[:, :2], axis=1) + jump)
    # A wide doubt is an arc, and its tangent would rule out the far side.
    arc = stacked.variances(bank.rows[:, :, parts.at.heading]).sum(axis=1)
    arc *= (bank.mean[:, parts.at.heading] ** 2).sum(axis=1)
    parts.dynamics.veer(bank, carried + np.minimum((arc / WIDE_ARC) ** 2, 2.0))
    _hold_length(parts.at, bank, LENGTH_STD)


def _hold_length(at: Layout, bank: Hypotheses, std: float) -> None:
    """The length is one, but only a known direction says along which line that holds.

    It adds just the precision that is missing, so it can be repeated.
    """
    heading, rows = bank.mean[:, at.heading], bank.rows[:, :, at.heading]
    length = np.hypot.reduce(heading, axis=1, keepdims=True) + TINY
    along = rows @ (heading / length)[..., None]
    variance = stacked.variances(along) + TINY
    angular = (stacked.variances(rows).sum(axis=1, keepdims=True) - variance) / length**2
    missing = np.maximum(1 / (std**2 + (2 * angular) ** 2) - 1 / variance, TINY)
    step, bank.rows, _ = stacked.update(bank.rows, along, 1 - length, 1 / np.sqrt(missing))
    bank.mean += step
