"""The base's pose, from a belief of the tag."""

from cmath import phase, rect
from math import pi, remainder

from csrukf_ros.tracking.estimate import UNKNOWN_YAW_VARIANCE, Pose
from csrukf_ros.tracking.estimation.dynamics import Moment
from csrukf_ros.tracking.events import TagMount
from csrukf_ros.tracking.models.state import Layout

NO_HEADING = 0.1  # the length of (c, s) below which its direction means nothing
LEAST_VARIANCE = 1e-9  # share of the position's, so that rounding leaves it definite


def base_pose(
    at: Layout, moment: Moment, mount: TagMount
) -> tuple[Pose, tuple[float, float, float], float]:
    """The pose, its position's covariance (xx, xy, yy) and its yaw's variance."""
    belief, odometry = moment.belief, moment.odometry
    mean, rows = belief.mean[: at.heading.stop].tolist(), belief.factor(slice(at.heading.stop))
    tag, heading = complex(*mean[at.position]), complex(*mean[at.heading])
    yaw, var_yaw, circle = 0.0, UNKNOWN_YAW_VARIANCE, 0.0
    if odometry is None:
        circle = abs(complex(*mount)) ** 2 / 2  # the base is somewhere around the tag
        (xx, xy), (_, yy) = rows[:, at.position].T.dot(rows[:, at.position]).tolist()
    else:
        arm = complex(*mount) * rect(1.0, odometry.pose.yaw)
        tag -= heading * arm
        slopes = at.identity[: at.heading.stop, :3].copy()
        slopes[at.velocity] = 0.0
        slopes[at.heading] = (
            (-arm.real, -arm.imag, -heading.imag),
            (arm.imag, -arm.real, heading.real),
        )
        rows = rows.dot(slopes)
        (xx, xy, _), (_, yy, _), (_, _, across) = rows.T.dot(rows).tolist()
        # With no heading, odom and map are taken as aligned: noise must not spin a robot at rest.
        yaw = odometry.reported.yaw
        if abs(heading) > NO_HEADING and across < UNKNOWN_YAW_VARIANCE * abs(heading) ** 4:
            yaw, var_yaw = phase(heading) + odometry.pose.yaw, across / abs(heading) ** 4 + 1e-8
    circle += LEAST_VARIANCE * (xx + yy)
    return Pose(tag.real, tag.imag, remainder(yaw, 2 * pi)), (xx + circle, xy, yy + circle), var_yaw
