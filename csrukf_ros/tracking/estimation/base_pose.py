"""The base's pose and velocity, from a belief of the point that the state follows."""

from cmath import phase, rect
from math import pi, remainder

from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.tracking.admission.attitude import GRAVITY
from csrukf_ros.tracking.estimate import (
    PLANAR_VARIANCE,
    ROLL,
    UNKNOWN_TILT_VARIANCE,
    UNKNOWN_TURN_RATE_VARIANCE,
    UNKNOWN_YAW_VARIANCE,
    YAW,
    Kinematics,
    Pose,
)
from csrukf_ros.tracking.estimation.dynamics import Dynamics, Moment
from csrukf_ros.tracking.models.state import Layout

NO_HEADING = 0.1  # the length of (c, s) below which its direction means nothing
MEASURED_RATE_VARIANCE = 0.03**2  # (rad/s)²


def base_pose(
    at: Layout, state: Array, covariance: Array, moment: Moment, dynamics: Dynamics
) -> tuple[Pose, Kinematics]:
    mean, odometry, rig = state.tolist(), moment.odometry, dynamics.rig
    heading, is_oriented = complex(*mean[at.heading]), bool(odometry or at.follows_yaw)
    arm, rise = dynamics.levelled(moment, rig.reference)
    slopes, (c, s) = at.to_published.copy(), (at.heading.start, at.heading.start + 1)
    position, size = complex(mean[0], mean[1]), abs(heading) ** 2
    if is_oriented:
        position -= heading * arm
        slopes[c, :2], slopes[s, :2] = (-arm.real, -arm.imag), (arm.imag, -arm.real)
    has_yaw = is_oriented and size > NO_HEADING**2
    if has_yaw:
        slopes[c, YAW], slopes[s, YAW] = -heading.imag / size, heading.real / size
    roll, pitch, tilt_variance = _tilt(at, moment, mean, heading if has_yaw else 0j, slopes)
    covariance = slopes.T.dot(covariance).dot(slopes)
    covariance = (covariance + covariance.T) / 2
    xx, yy, var_yaw = covariance.item(0, 0), covariance.item(1, 1), covariance.item(YAW, YAW)
    if has_yaw and var_yaw < UNKNOWN_YAW_VARIANCE:
        yaw, covariance[YAW, YAW] = phase(heading) + moment.frame_yaw, var_yaw + TINY
    else:
        # With no heading, odom and map are taken as aligned: noise must not spin a robot at rest.
        yaw, covariance[YAW], covariance[:, YAW] = odometry.reported.yaw if odometry else 0.0, 0, 0
        covariance[YAW, YAW] = UNKNOWN_YAW_VARIANCE
    # Without any, the base is somewhere around the tag.
    circle = TINY * (xx + yy) + (0.0 if is_oriented else abs(arm) ** 2 / 2)
    vertical = PLANAR_VARIANCE if at.dimensions == 2 else TINY * (xx + yy)
    covariance.ravel()[::10] += (
        circle,
        circle,
        vertical,
        tilt_variance,
        tilt_variance,
        0,
        0,
        0,
        vertical,
    )

    rates, rate_variance = _rates(at, moment, mean)
    velocity = complex(*mean[at.velocity][:2])
    if is_oriented and not moment.is_driven:  # wheels give the base's own
        velocity -= 1j * rates[2] * heading * arm
    z, climb = (mean[2] - rise, mean[at.velocity][2]) if at.has_height else (0.0, 0.0)
    level = odometry.level if odometry else (0.0, 0.0, 0.0)
    kinematics = Kinematics(
        at.dimensions,
        z,
        roll,
        pitch,
        (velocity.real, velocity.imag, climb),
        rates,
        covariance,
        rate_variance,
        level,
    )
    return Pose(position.real, position.imag, remainder(yaw, 2 * pi)), kinematics


def _tilt(
    at: Layout, moment: Moment, mean: list[float], heading: complex, slopes: Array
) -> tuple[float, float, float]:
    """Roll, pitch, and the variance of each that is not the state's. It fills in their `slopes`."""
    if at.dimensions == 2:
        return 0.0, 0.0, PLANAR_VARIANCE
    roll, pitch = moment.tilt
    if not (moment.inertial and heading and not moment.is_driven):
        return roll, pitch, PLANAR_VARIANCE if moment.inertial else UNKNOWN_TILT_VARIANCE
    per_tilt = 1j / (GRAVITY * rect(1.0, phase(heading) + moment.frame_yaw))
    slopes[at.tilt, ROLL:YAW] = (per_tilt.real, per_tilt.imag), (-per_tilt.imag, per_tilt.real)
    error = per_tilt * complex(*mean[at.tilt])
    return roll + error.real, pitch + error.imag, 1e-5


def _rates(
    at: Layout, moment: Moment, mean: list[float]
) -> tuple[tuple[float, float, float], float]:
    if moment.inertial:
        x, y, z = moment.inertial.rates
        return (x, y, z - mean[at.gyro.start]), MEASURED_RATE_VARIANCE
    if moment.odometry:
        turn_rate = (1 + mean[at.steering.start]) * moment.odometry.velocity[2]
        return (0.0, 0.0, turn_rate), MEASURED_RATE_VARIANCE
    return (0.0, 0.0, sum(mean[at.turn_rate])), UNKNOWN_TURN_RATE_VARIANCE
