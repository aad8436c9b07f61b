"""The paper's Monte Carlo world: four anchors on a 1 km square, and exponential NLOS biases."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array

ANCHORS = np.array([[0.0, 0, 0], [0, 1000, 0], [1000, 1000, 0], [1000, 0, 0]])
DT = 0.2
ACCELERATION_STD = 0.2
MEAN_BIAS = 500.0
START_STDS = np.array([100.0, 100.0, 10.0, 10.0])


@dataclass(frozen=True)
class Case:
    """The first `los` links are clear, and the first `labelled_los` are said to be."""

    range_std: float
    los: int
    labelled_los: int

    @property
    def name(self) -> str:
        fault = ""
        if self.labelled_los < self.los:
            fault = ", false alarm"
        elif self.labelled_los > self.los:
            fault = ", missed detection"
        return f"σ {self.range_std:g} m, {self.los} LOS{fault}"


CASES = [
    *(Case(std, los, los) for std in (10.0, 100.0) for los in (2, 1, 0)),
    Case(10.0, 1, 0),
    Case(10.0, 1, 2),
]


class Trial(NamedTuple):
    positions: Array
    ranges: Array
    guess: Array


def draw_trial(case: Case, seed: int, steps: int) -> Trial:
    """The paper leaves two things open: we start at rest near the centre, and redraw each bias."""
    rng = np.random.default_rng(seed)
    start = 500 + rng.uniform(-100, 100, 2)
    kicks = DT * ACCELERATION_STD * rng.normal(size=(steps, 2))
    positions = start + DT * np.cumsum(np.cumsum(kicks, axis=0) - kicks / 2, axis=0)
    ranges = np.linalg.norm(positions[:, None] - ANCHORS[:, :2], axis=2)
    ranges += case.range_std * rng.normal(size=ranges.shape)
    ranges[:, case.los :] += rng.exponential(MEAN_BIAS, ranges.shape)[:, case.los :]
    return Trial(positions, ranges, np.array([*start, 0, 0]) + START_STDS * rng.normal(size=4))
