"""`role: assist`: watches another localizer on TF, and gives it our pose on `initialpose`."""

from collections import deque
from math import isfinite
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from tf2_msgs.msg import TFMessage

from csrukf_ros.inputs.frames import FrameTree, stamp_of
from csrukf_ros.inputs.settings import NodeSettings
from csrukf_ros.ros import qos
from csrukf_ros.ros.reseeding import Reseeding
from csrukf_ros.tracking.estimate import Estimate, Pose
from csrukf_ros.tracking.events import SECOND

STALE = 2 * SECOND  # without a transform, after which the other localizer has no pose
SEEDS_REMEMBERED = 10


class Assistant:
    def __init__(self, node: Node, settings: NodeSettings) -> None:
        self._node = node
        self._global = settings.global_frame_id.lstrip("/")
        self._base = settings.base_frame_id.lstrip("/")
        self._frames, self._reseeding = FrameTree(), Reseeding()
        self._other: Pose | None = None
        # On the estimates' clock, since AMCL stamps its transforms ahead.
        self._now = self._corrected_at = 0
        self._is_unheard = False
        self._sent: deque[tuple[int, float, float]] = deque(maxlen=SEEDS_REMEMBERED)
        self._publisher = qos.publisher(node, PoseWithCovarianceStamped, "initialpose", 1)
        self._subscriptions = [
            qos.subscription(node, TFMessage, "tf_static", self._on_static, qos.latched(100)),
            qos.subscription(node, TFMessage, "tf", self._on_moving, qos.ANY_PUBLISHER),
        ]

    @property
    def values(self) -> dict[str, str]:
        """For `diagnostics`."""
        return {
            "other localizer": self._reseeding.complaint or "is not known to be wrong",
            "initial poses sent": str(self._reseeding.seeds),
        }

    @property
    def findings(self) -> dict[str, str]:
        complaint = f"the other localizer {self._reseeding.complaint}"
        if self._is_unheard and self._other is None:
            return {"assist": f"{complaint}, and nothing listens on initialpose: start AMCL"}
        if self._reseeding.ignored > 1 and self._other is None:
            return {
                "assist": f"{complaint}, though it was sent one: check that it has its map and "
                f"scans, and that TF joins {self._global} to {self._base}"
            }
        return {}

    def follow(self, estimate: Estimate, message: PoseWithCovarianceStamped) -> None:
        """`message` is the estimate as it was published."""
        if not self._now:
            self._corrected_at = estimate.stamp
        self._now = estimate.stamp
        if abs(self._now - self._corrected_at) > STALE:
            self._other = None
        is_due = self._reseeding.is_due(estimate, self._other)
        # One listener is this node. slam_toolbox has none while it maps.
        self._is_unheard = is_due and self._publisher.get_subscription_count() < 2
        if is_due and not self._is_unheard:
            self._sent.append(_identity(message))
            self._publisher.publish(message)
            self._reseeding.note_sent()
            self._node.get_logger().info(
                f"The other localizer {self._reseeding.complaint}. "
                f"Sent it x {estimate.x:.2f}, y {estimate.y:.2f} on initialpose."
            )

    def has_sent(self, message: PoseWithCovarianceStamped) -> bool:
        return _identity(message) in self._sent

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _on_static(self, message: TFMessage) -> None:
        for transform in message.transforms:
            self._frames.add(transform, static=True)

    def _on_moving(self, message: TFMessage) -> None:
        if any(each.header.frame_id.lstrip("/") == self._global for each in message.transforms):
            self._corrected_at = self._now
        for _, pose in self._frames.follow(message.transforms, self._global, self._base):
            is_finite = isfinite(pose.x + pose.y + pose.yaw)
            self._other = Pose(pose.x, pose.y, pose.yaw) if is_finite else None


def _identity(message: Any) -> tuple[int, float, float]:
    position = message.pose.pose.position
    return stamp_of(message.header.stamp), position.x, position.y
