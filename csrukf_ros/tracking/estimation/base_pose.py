"""The base's pose and velocity, from a belief of the point that the state follows."""

from cmath import phase, rect
from math import pi, remainder

from csrukf_ros.filtering.square_root import TINY
from csrukf_ros.tracking.admission.attitude import GRAVITY
from csrukf_ros.tracking.admission.odometry import Level
from csrukf_ros.tracking.belief.layout import Layout
from csrukf_ros.tracking.estimate import (
    PLANAR_VARIANCE,
    PUBLISHED,
    ROLL,
    UNKNOWN_TILT_VARIANCE,
    UNKNOWN_TURN_RATE_VARIANCE,
    UNKNOWN_YAW_VARIANCE,
    YAW,
    Kinematics,
    Pose,
    X,
    Y,
    Z,
)
from csrukf_ros.tracking.estimation.summary import Summary
from csrukf_ros.tracking.motion.model import MotionModel
from csrukf_ros.tracking.motion.moment import Moment

NO_HEADING = 0.1  # the length of (c, s) below which its direction means nothing
MEASURED_RATE_VARIANCE = 0.03**2  # (rad/s)²
LEAST_TILT_VARIANCE = 1e-5  # rad²


def base_pose(
    summary: Summary,
    layout: Layout,
    motion: MotionModel,
    site_variance: float,
    side_variance: float,
) -> tuple[Pose, Kinematics]:
    """The variances are added: of each axis of the site's plane, and of the height."""
    mean, moment = summary.mean.tolist(), summary.moment
    odometry, heading = moment.odometry, complex(*mean[layout.heading])
    is_oriented = odometry is not None or layout.follows_yaw
    has_yaw = is_oriented and abs(heading) > NO_HEADING
    arm, rise = motion.levelled(moment, motion.rig.reference)
    jacobian = layout.to_published.copy()
    cosine, sine = layout.heading.start, layout.heading.start + 1
    position = complex(mean[X], mean[Y])
    if is_oriented and arm:
        position -= heading * arm
        jacobian[layout.heading, layout.plane] = (-arm.real, -arm.imag), (arm.imag, -arm.real)
    if has_yaw:
        jacobian[cosine, YAW] = -heading.imag / abs(heading) ** 2
        jacobian[sine, YAW] = heading.real / abs(heading) ** 2

    roll, pitch, tilt_variance = _measured_tilt(layout, moment)
    if layout.has_height and moment.inertial and has_yaw and not moment.is_driven:
        per_tilt = 1j / (GRAVITY * rect(1.0, phase(heading) + moment.frame_yaw))
        jacobian[layout.tilt, ROLL:YAW] = (
            (per_tilt.real, per_tilt.imag),
            (-per_tilt.imag, per_tilt.real),
        )
        error = per_tilt * complex(*mean[layout.tilt])
        roll, pitch, tilt_variance = roll + error.real, pitch + error.imag, LEAST_TILT_VARIANCE

    covariance = jacobian.T.dot(summary.covariance).dot(jacobian)
    covariance = (covariance + covariance.T) / 2
    if has_yaw and covariance.item(YAW, YAW) < UNKNOWN_YAW_VARIANCE:
        yaw, yaw_variance = phase(heading) + moment.frame_yaw, TINY
    else:
        # With no heading, odom and map are taken as aligned: noise must not spin a robot at rest.
        yaw, yaw_variance = odometry.reported.yaw if odometry else 0.0, UNKNOWN_YAW_VARIANCE
        covariance[YAW] = covariance[:, YAW] = 0.0
    rounding = TINY * (covariance.item(X, X) + covariance.item(Y, Y))
    level = rounding + site_variance
    if not is_oriented:  # the base is somewhere around the tag
        level += abs(arm) ** 2 / 2
    vertical = rounding if layout.has_height else PLANAR_VARIANCE
    of_pose = level, level, vertical + side_variance, tilt_variance, tilt_variance, yaw_variance
    covariance.ravel()[:: PUBLISHED + 1] += (*of_pose, 0.0, 0.0, vertical)

    rates, rate_variance = _rates(layout, moment, mean)
    velocity = complex(*mean[layout.plane_velocity])
    if is_oriented and not moment.is_driven:  # wheels give the base's own
        velocity -= 1j * rates[Z] * heading * arm
    z = climb = 0.0
    if layout.has_height:
        z, climb = mean[Z] - rise, mean[layout.velocity.start + Z]
    kinematics = Kinematics(
        dimensions=layout.dimensions,
        z=z,
        roll=roll,
        pitch=pitch,
        velocity=(velocity.real, velocity.imag, climb),
        rates=rates,
        covariance=covariance,
        rate_variance=rate_variance,
        odometry_level=odometry.level if odometry else Level(),
    )
    return Pose(position.real, position.imag, remainder(yaw, 2 * pi)), kinematics


def _measured_tilt(layout: Layout, moment: Moment) -> tuple[float, float, float]:
    """Roll, pitch, and the variance of each."""
    if not layout.has_height:
        return 0.0, 0.0, PLANAR_VARIANCE
    roll, pitch = moment.tilt
    return roll, pitch, PLANAR_VARIANCE if moment.inertial else UNKNOWN_TILT_VARIANCE


def _rates(
    layout: Layout, moment: Moment, mean: list[float]
) -> tuple[tuple[float, float, float], float]:
    if moment.inertial:
        x, y, z = moment.inertial.rates
        return (x, y, z - mean[layout.gyro.start]), MEASURED_RATE_VARIANCE
    if moment.odometry:
        turn_rate = (1 + mean[layout.steering.start]) * moment.odometry.velocity.yaw_rate
        return (0.0, 0.0, turn_rate), MEASURED_RATE_VARIANCE
    turn_rate = mean[layout.turn_rate.start] if layout.follows_yaw else 0.0
    return (0.0, 0.0, turn_rate), UNKNOWN_TURN_RATE_VARIANCE
