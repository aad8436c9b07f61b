"""What the simulated robot publishes, as plain fields that suit rclpy and rosbags alike."""

from collections.abc import Iterator
from typing import Any

from csrukf_ros.inputs.frames import quaternion_of
from csrukf_ros.simulation.drive import Moment
from csrukf_ros.simulation.scenarios import Scenario
from csrukf_ros.tracking.estimate import Pose
from csrukf_ros.tracking.events import SECOND

Fields = dict[str, Any]
MAP, ODOM, BASE, TAG = "map", "odom", "base_footprint", "uwb_tag"
# A variance of zero would earn a warning from robot_localization.
_TWIST = [0.0025 * (index % 7 == 0) for index in range(36)]
TYPES = {
    "tf_static": "tf2_msgs/msg/TFMessage",
    "tf": "tf2_msgs/msg/TFMessage",
    "odom": "nav_msgs/msg/Odometry",
    "uwb/nlos": "csrukf_ros/msg/NlosLinkArray",
    "uwb/ranges": "csrukf_ros/msg/UwbRangeArray",
    "truth": "geometry_msgs/msg/PoseStamped",
}


def mount_message(scenario: Scenario, stamp: int) -> Fields:
    return _transform(stamp, BASE, TAG, Pose(*scenario.mount, 0.0), scenario.tag_height)


def messages(moment: Moment) -> Iterator[tuple[str, Fields]]:
    stamp, truth, odometry, epoch, (speed, yaw_rate) = moment
    if odometry:
        pose = Pose(odometry.x, odometry.y, odometry.yaw)
        yield "tf", _transform(stamp, ODOM, BASE, pose, 0.0)
        header = _header(stamp, ODOM)
        twist = {"linear": {"x": speed}, "angular": {"z": yaw_rate}}
        motion = {"pose": {"pose": _pose(pose)}, "twist": {"twist": twist, "covariance": _TWIST}}
        yield "odom", {"header": header, "child_frame_id": BASE, **motion}
    if epoch:
        header = _header(stamp, TAG)
        links = [{"anchor_id": each.anchor_id, "probability": each.nlos} for each in epoch.ranges]
        if epoch.ranges[0].nlos is not None:
            yield "uwb/nlos", {"header": header, "links": links}
        fields = "anchor_id", "range", "rx_power", "fp_power"
        ranges = [{name: getattr(each, name) for name in fields} for each in epoch.ranges]
        yield "uwb/ranges", {"header": header, "ranges": ranges}
    yield "truth", {"header": _header(stamp, MAP), "pose": _pose(truth)}


def _header(stamp: int, frame: str) -> Fields:
    return {"stamp": {"sec": stamp // SECOND, "nanosec": stamp % SECOND}, "frame_id": frame}


def _pose(pose: Pose, z: float = 0.0) -> Fields:
    rotation = dict(zip("wxyz", quaternion_of(pose.yaw), strict=True))
    return {"position": {"x": pose.x, "y": pose.y, "z": z}, "orientation": rotation}


def _transform(stamp: int, parent: str, child: str, pose: Pose, z: float) -> Fields:
    translation, rotation = _pose(pose, z).values()
    transform = {"translation": translation, "rotation": rotation}
    stamped = {"header": _header(stamp, parent), "child_frame_id": child, "transform": transform}
    return {"transforms": [stamped]}
