"""What the tracker answers."""

from collections.abc import Sequence
from enum import IntEnum
from math import hypot, pi, sqrt
from typing import NamedTuple

UNKNOWN_YAW_VARIANCE = pi**2 / 3  # of an angle spread evenly around the circle


class State(IntEnum):
    INITIALIZING = 0
    TRACKING = 1
    DEGRADED = 2
    LOST = 3


class Verdict(IntEnum):
    LOS = 0
    NLOS = 1
    SHORT = 2
    FROZEN = 3


class LinkReport(NamedTuple):
    """`residual` also allows for the learnt calibration. `radius` is zero with no disc."""

    anchor_id: str
    range: float
    residual: float
    nlos_probability: float
    verdict: Verdict
    radius: float = 0.0


class Pose(NamedTuple):
    x: float
    y: float
    yaw: float


class Estimate(NamedTuple):
    """The base's pose in the global frame. `odometry` is its pose in the odometry frame then."""

    stamp: int
    state: State
    x: float
    y: float
    var_x: float
    cov_xy: float
    var_y: float
    links: Sequence[LinkReport] = ()
    yaw: float = 0.0
    var_yaw: float = UNKNOWN_YAW_VARIANCE
    odometry: Pose | None = None


def major_std(var_x: float, cov_xy: float, var_y: float) -> float:
    """The standard deviation along the error ellipse's long axis."""
    return sqrt((var_x + var_y) / 2 + hypot((var_x - var_y) / 2, cov_xy))
