"""What the tracker answers."""

from collections.abc import Sequence
from enum import IntEnum
from functools import cache
from math import hypot, pi, sqrt
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.filtering.square_root import Array

PUBLISHED = 9  # rows of `Kinematics.covariance`, whose last three are the velocity
X, Y, Z, ROLL, PITCH, YAW, VELOCITY, *_ = range(PUBLISHED)
UNKNOWN_YAW_VARIANCE = pi**2 / 3  # of an angle spread evenly around the circle
# Of z, roll and pitch where they are taken as zero. robot_localization warns at a variance of zero.
PLANAR_VARIANCE = 0.01
UNKNOWN_TILT_VARIANCE, UNKNOWN_TURN_RATE_VARIANCE = 0.3**2, 1.0
UNKNOWN_SPEED_VARIANCE, UNKNOWN_CLIMB_VARIANCE = 1.5**2, 1.0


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


class Kinematics(NamedTuple):
    """The rest of the base's state. `velocity` is in the global frame, and `rates` in its own.

    `covariance` is of x, y, z, roll, pitch, yaw and the velocity. `odometry_level` is the z, roll
    and pitch that go with `Estimate.odometry`.
    """

    dimensions: int
    z: float
    roll: float
    pitch: float
    velocity: tuple[float, float, float]
    rates: tuple[float, float, float]
    covariance: Array
    rate_variance: float = UNKNOWN_TURN_RATE_VARIANCE
    odometry_level: tuple[float, float, float] = (0.0, 0.0, 0.0)


class _FullEstimate(Estimate):
    """Programs unpack an `Estimate` by position, so what it lacks is an attribute."""

    kinematics: Kinematics
    tag: str

    def _replace(self, **changes: Any) -> Any:  # type: ignore[override]
        new = _FullEstimate(*Estimate(*self)._replace(**changes))
        covariance = self.kinematics.covariance.copy()
        covariance[:2, :2] = (new.var_x, new.cov_xy), (new.cov_xy, new.var_y)
        covariance[YAW, YAW] = new.var_yaw
        new.kinematics, new.tag = self.kinematics._replace(covariance=covariance), self.tag
        return new


def full_estimate(
    stamp: int,
    state: State,
    pose: Pose,
    kinematics: Kinematics,
    links: Sequence[LinkReport] = (),
    odometry: Pose | None = None,
    tag: str = "",
) -> Estimate:
    of = kinematics.covariance.item
    estimate = _FullEstimate(
        stamp,
        state,
        pose.x,
        pose.y,
        of(X, X),
        of(X, Y),
        of(Y, Y),
        links,
        pose.yaw,
        of(YAW, YAW),
        odometry,
    )
    estimate.kinematics, estimate.tag = kinematics, tag
    return estimate


def tag_of(estimate: Estimate) -> str:
    """Whose `links` it has, if there are several tags."""
    return getattr(estimate, "tag", "")


def point_kinematics(
    position: Array, covariance: Array, velocity: Array | None = None
) -> Kinematics:
    """Of a point with no attitude. `covariance` is of the position, and then of any velocity."""
    size = len(position)
    whole = _unknown_covariance(size).copy()
    whole.put(_entries(size, velocity is not None), covariance)
    speeds = [0.0, 0.0, 0.0]
    if velocity is not None:
        speeds[:size] = velocity.tolist()
    x, y, z = speeds
    height = position.item(Z) if size == 3 else 0.0
    return Kinematics(size, height, 0.0, 0.0, (x, y, z), (0.0, 0.0, 0.0), whole)


@cache
def _unknown_covariance(dimensions: int) -> Array:
    tilt = climb = PLANAR_VARIANCE
    if dimensions == 3:
        tilt, climb = UNKNOWN_TILT_VARIANCE, UNKNOWN_CLIMB_VARIANCE
    speeds = UNKNOWN_SPEED_VARIANCE, UNKNOWN_SPEED_VARIANCE, climb
    return np.diag([0, 0, PLANAR_VARIANCE, tilt, tilt, UNKNOWN_YAW_VARIANCE, *speeds])


@cache
def _entries(size: int, has_velocity: bool) -> NDArray[np.intp]:
    """Of the position and any velocity, in the flattened covariance."""
    rows = list(range(size))
    if has_velocity:
        rows += range(VELOCITY, VELOCITY + size)
    return np.array([PUBLISHED * row + column for row in rows for column in rows])


def kinematics_of(estimate: Estimate) -> Kinematics:
    if kinematics := getattr(estimate, "kinematics", None):
        return cast(Kinematics, kinematics)
    covariance = np.array([[estimate.var_x, estimate.cov_xy], [estimate.cov_xy, estimate.var_y]])
    kinematics = point_kinematics(np.array([estimate.x, estimate.y]), covariance)
    kinematics.covariance[YAW, YAW] = estimate.var_yaw
    return kinematics


def major_std(var_x: float, cov_xy: float, var_y: float) -> float:
    """The standard deviation along the error ellipse's long axis."""
    return sqrt((var_x + var_y) / 2 + hypot((var_x - var_y) / 2, cov_xy))
