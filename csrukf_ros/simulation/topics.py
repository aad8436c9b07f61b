"""What the simulated robot publishes, as plain fields that suit rclpy and rosbags alike."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from csrukf_ros.inputs.messages.frames import quaternion_of
from csrukf_ros.simulation.drive import Moment
from csrukf_ros.simulation.scenarios import Scenario
from csrukf_ros.tracking.estimate import Pose
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.poses import ORIGIN, between, compose
from csrukf_ros.tracking.spatial import Pose3D

Fields = dict[str, Any]
MAP, ODOM, BASE, TAG = "map", "odom", "base_footprint", "uwb_tag"
BODY, LASER = "base_link", "base_scan"
LASER_HEIGHT = 0.2  # m; nav2's collision monitor ignores what is under 0.15 m
TWIST_VARIANCE = 0.0025  # on each axis. Zero would earn a warning from robot_localization.
_TWIST = [TWIST_VARIANCE if row == column else 0.0 for row in range(6) for column in range(6)]
TYPES = {
    "tf_static": "tf2_msgs/msg/TFMessage",
    "tf": "tf2_msgs/msg/TFMessage",
    "odom": "nav_msgs/msg/Odometry",
    "imu": "sensor_msgs/msg/Imu",
    "uwb/nlos": "csrukf_ros/msg/NlosLinkArray",
    "uwb/ranges": "csrukf_ros/msg/UwbRangeArray",
    "truth": "geometry_msgs/msg/PoseStamped",
}


def mount_message(scenario: Scenario, stamp: int) -> Fields:
    tags = scenario.tags or {TAG: (*scenario.mount, scenario.tag_height)}
    return {
        "transforms": [
            _transform(stamp, BASE, tag, Pose3D(x, y, 0.0, z)) for tag, (x, y, z) in tags.items()
        ]
    }


def body_transforms(stamp: int) -> list[Fields]:
    """The static frames that nav2 expects of a robot."""
    return [
        _transform(stamp, BASE, BODY, Pose3D(*ORIGIN)),
        _transform(stamp, BODY, LASER, Pose3D(*ORIGIN, LASER_HEIGHT)),
    ]


def messages(moment: Moment, slam: bool = False) -> Iterator[tuple[str, Fields]]:
    """With `slam`, TF also has the map → odom of a SLAM that makes no error."""
    stamp, truth = moment.stamp, moment.truth
    odometry, imu, epoch = moment.odometry, moment.imu, moment.epoch
    if odometry:
        pose = Pose3D(odometry.x, odometry.y, odometry.yaw)
        transforms = [_transform(stamp, ODOM, BASE, pose)]
        if slam:
            correction = compose(truth, between(Pose(pose.x, pose.y, pose.yaw), ORIGIN))
            transforms.append(_transform(stamp, MAP, ODOM, Pose3D(*correction)))
        yield "tf", {"transforms": transforms}
        header = _header(stamp, ODOM)
        speed, yaw_rate = moment.wheel_velocity
        twist = {"linear": {"x": speed}, "angular": {"z": yaw_rate}}
        motion = {"pose": {"pose": _pose(pose)}, "twist": {"twist": twist, "covariance": _TWIST}}
        yield "odom", {"header": header, "child_frame_id": BASE, **motion}
    if imu:
        reading = {
            "linear_acceleration": {"x": imu.ax, "y": imu.ay, "z": imu.az},
            "angular_velocity": {"x": imu.gx, "y": imu.gy, "z": imu.gz},
        }
        yield "imu", {"header": _header(stamp, BASE), **reading}
    for tag, group in groupby(epoch.ranges if epoch else (), lambda r: getattr(r, "tag_id", TAG)):
        header = _header(stamp, tag)
        own = list(group)
        if own[0].nlos is not None:
            links = [{"anchor_id": each.anchor_id, "probability": each.nlos} for each in own]
            yield "uwb/nlos", {"header": header, "links": links}
        fields = "anchor_id", "range", "rx_power", "fp_power"
        ranges = [{name: getattr(each, name) for name in fields} for each in own]
        yield "uwb/ranges", {"header": header, "ranges": ranges}
    yield "truth", {"header": _header(stamp, MAP), "pose": _pose(Pose3D(*truth, *moment.level))}


def _header(stamp: int, frame: str) -> Fields:
    return {"stamp": {"sec": stamp // SECOND, "nanosec": stamp % SECOND}, "frame_id": frame}


def _pose(pose: Pose3D) -> Fields:
    rotation = dict(zip("wxyz", quaternion_of(pose.yaw, pose.roll, pose.pitch), strict=True))
    return {"position": {"x": pose.x, "y": pose.y, "z": pose.z}, "orientation": rotation}


def _transform(stamp: int, parent: str, child: str, pose: Pose3D) -> Fields:
    fields = _pose(pose)
    transform = {"translation": fields["position"], "rotation": fields["orientation"]}
    return {"header": _header(stamp, parent), "child_frame_id": child, "transform": transform}
