"""The messages that can give the tag's height."""

from math import isfinite, sqrt
from typing import Any

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.messages.frames import stamp_of
from csrukf_ros.tracking.events import Height

HEIGHT_TYPES = (
    "sensor_msgs/msg/Range",
    "geometry_msgs/msg/PointStamped",
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "nav_msgs/msg/Odometry",
)
_Z_VARIANCE = 14  # in a pose's 6 × 6 covariance


def is_rangefinder(message: Any) -> bool:
    return hasattr(message, "max_range")


def height_by_rangefinder(message: Any, arrival: int, rise: float) -> Height | None:
    """The tag is `rise` above the sensor. None for a reading outside its limits (REP 117)."""
    length = float(message.range)
    is_too_far = 0 < message.max_range < length
    if not isfinite(length) or length <= 0 or length < message.min_range or is_too_far:
        return None
    return Height(stamp_of(message.header.stamp) or arrival, length + rise, beam=length)


def height_in_pose(message: Any, arrival: int) -> Height:
    stamp = stamp_of(message.header.stamp) or arrival
    if hasattr(message, "point"):
        return Height(stamp, message.point.z)
    if not hasattr(message.pose, "covariance"):
        return Height(stamp, message.pose.position.z)
    variance = float(message.pose.covariance[_Z_VARIANCE])
    if variance < 0:
        raise CsrukfError("the pose on height_topic says that it has no z")
    return Height(stamp, message.pose.pose.position.z, sqrt(variance))
