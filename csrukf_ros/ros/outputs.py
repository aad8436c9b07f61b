"""Publishes estimates: pose and velocity, the global→odom transform and the links' verdicts."""

from collections.abc import Callable
from statistics import fmean
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import QoSProfile
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.inputs.messages.frames import quaternion_of
from csrukf_ros.msg import LinkStatus, LinkStatusArray
from csrukf_ros.ros import markers, qos
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.correction import Correction, Corrections
from csrukf_ros.tracking.estimate import Estimate, Kinematics, LinkReport, kinematics_of
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.models.rig import Rig
from csrukf_ros.tracking.spatial import Pose3D

MARKER_INTERVAL = SECOND // 11  # at least, so that ranges at 10 Hz are all drawn
LAST_SECOND = 2**31 - 1  # that a message's stamp can hold


def set_stamp(time: Any, stamp: int) -> None:
    seconds, time.nanosec = divmod(max(stamp, 0), SECOND)
    time.sec = min(seconds, LAST_SECOND)


def set_pose(position: Any, orientation: Any, pose: Pose3D) -> None:
    position.x, position.y, position.z = float(pose.x), float(pose.y), float(pose.z)
    quaternion = quaternion_of(pose.yaw, pose.roll, pose.pitch)
    orientation.w, orientation.x, orientation.y, orientation.z = quaternion


def fill_pose(message: PoseWithCovarianceStamped, estimate: Estimate, rest: Kinematics) -> Pose3D:
    pose = Pose3D(estimate.x, estimate.y, estimate.yaw, rest.z, rest.roll, rest.pitch)
    set_stamp(message.header.stamp, estimate.stamp)
    set_pose(message.pose.pose.position, message.pose.pose.orientation, pose)
    message.pose.covariance[:] = rest.covariance[:6, :6].ravel()
    return pose


def link_statuses(estimate: Estimate, frame: str) -> LinkStatusArray:
    links = [
        LinkStatus(
            anchor_id=link.anchor_id,
            verdict=int(link.verdict),
            nlos_probability=float(link.nlos_probability),
            range=float(link.range),
            residual=float(link.residual),
        )
        for link in estimate.links
    ]
    statuses = LinkStatusArray(state=int(estimate.state), links=links)
    statuses.header.frame_id = frame
    set_stamp(statuses.header.stamp, estimate.stamp)
    return statuses


class Outputs:
    def __init__(
        self, node: Node, settings: NodeSettings, anchors: Callable[[], AnchorMap]
    ) -> None:
        self.settings, self._node, self._anchors = settings, node, anchors
        self._publishers: list[Any] = []
        self._poses = [self._open(PoseWithCovarianceStamped, "uwb/pose", 100)]
        self._odometry = self._open(Odometry, "uwb/odometry", 100)
        self._links = self._open(LinkStatusArray, "uwb/links", 100)
        self._markers = self._open(MarkerArray, "uwb/markers", 10)
        if not settings.assists:  # or else these are the other localizer's
            self._poses.append(self._open(PoseWithCovarianceStamped, "amcl_pose", qos.latched(1)))
            self._tf = self._open(TFMessage, "tf", 100)
        # Kept and refilled: building a message costs more than the filter's step.
        self.pose_message, self._tf_message = PoseWithCovarianceStamped(), TFMessage()
        self._transforms: list[TransformStamped] = []
        self._frame = self.pose_message.header.frame_id = settings.global_frame_id.lstrip("/")
        self._odometry_message = Odometry(
            header=self.pose_message.header,
            child_frame_id=settings.base_frame_id.lstrip("/"),
            pose=self.pose_message.pose,
        )
        self._corrections = Corrections()
        self._marked = 0
        self._unmarked: dict[str, LinkReport] = {}  # by anchor
        self.published = 0

    def publish(self, estimate: Estimate, current: Estimate, rig: Rig) -> None:
        """The pose topics get `current`, which is later than `estimate` if that came late."""
        rest = kinematics_of(current)
        pose = fill_pose(self.pose_message, current, rest)
        if self._odometry.get_subscription_count():
            self._odometry.publish(self._with_twist(pose, rest))
        self.repeat_pose()
        self.published += 1
        if self.settings.sends_transform:
            self._send(self._corrections.follow(estimate, self._lead))
        else:
            self.withhold_transform()
        if self._links.get_subscription_count():
            self._links.publish(link_statuses(estimate, self._frame))
        if self._markers.get_subscription_count():
            self._mark_links(estimate, rig, rest)

    def repeat_pose(self) -> None:
        for publisher in self._poses:
            publisher.publish(self.pose_message)

    def publish_anchors(self) -> None:
        if self._markers.get_subscription_count():
            self._markers.publish(markers.anchors(self._frame, self._anchors()))

    def refresh_transform(self, odometry_stamp: int) -> None:
        """Send the last correction again, if ranges are slow or late."""
        if self.settings.sends_transform:
            self._send(self._corrections.refresh(odometry_stamp, self._lead))

    def withhold_transform(self) -> None:
        self._corrections.withhold()

    def forget_transforms(self) -> None:
        """Time has started afresh."""
        self._corrections = Corrections()

    def close(self) -> None:
        for publisher in self._publishers:
            self._node.destroy_publisher(publisher)

    def _open(self, kind: Any, topic: str, profile: QoSProfile | int) -> Any:
        self._publishers.append(qos.publisher(self._node, kind, topic, profile))
        return self._publishers[-1]

    def _mark_links(self, estimate: Estimate, rig: Rig, rest: Kinematics) -> None:
        """Every link heard since the last markers: ranges may come in turn, and faster."""
        self._unmarked |= {link.anchor_id: link for link in estimate.links}
        if abs(estimate.stamp - self._marked) < MARKER_INTERVAL:
            return
        heard = estimate._replace(links=list(self._unmarked.values()))
        height = rest.z + fmean(z for _, _, z in rig.tags.values())
        self._markers.publish(
            markers.links(self._frame, self._anchors(), heard, height, rest.dimensions)
        )
        self._marked = estimate.stamp
        self._unmarked = {}

    @property
    def _lead(self) -> int:
        return round(self.settings.transform_tolerance * SECOND)

    def _send(self, corrections: list[Correction]) -> None:
        while len(self._transforms) < len(corrections):
            child = self.settings.odom_frame_id.lstrip("/")
            self._transforms.append(TransformStamped(child_frame_id=child))
            self._transforms[-1].header.frame_id = self._frame
        for (stamp, pose), stamped in zip(corrections, self._transforms, strict=False):
            set_stamp(stamped.header.stamp, stamp)
            set_pose(stamped.transform.translation, stamped.transform.rotation, Pose3D(*pose))
        if corrections:
            self._tf_message.transforms = self._transforms[: len(corrections)]
            self._tf.publish(self._tf_message)

    def _with_twist(self, pose: Pose3D, rest: Kinematics) -> Any:
        """In the base's frame, as the published orientation has it."""
        twist, turn = self._odometry_message.twist, pose.turn
        linear, angular = twist.twist.linear, twist.twist.angular
        linear.x, linear.y, linear.z = np.dot(rest.velocity, turn).tolist()
        angular.x, angular.y, angular.z = map(float, rest.rates)
        covariance = twist.covariance.reshape(6, 6)
        covariance[:3, :3] = turn.T @ rest.covariance[6:, 6:] @ turn
        covariance[3:, 3:] = rest.rate_variance * np.eye(3)
        return self._odometry_message
