"""`role: assist`: watches another localizer on TF, and gives it our pose on `initialpose`."""

from collections import deque
from copy import deepcopy
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from tf2_msgs.msg import TFMessage

from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.inputs.messages.frames import stamp_of
from csrukf_ros.ros import qos
from csrukf_ros.ros.other_localizer import OtherLocalizer
from csrukf_ros.ros.reseeding import Reseeding
from csrukf_ros.tracking.estimate import Estimate

SEEDS_REMEMBERED = 10


class Assistant:
    def __init__(self, node: Node, settings: NodeSettings) -> None:
        self._node = node
        self.other = OtherLocalizer(settings.global_frame_id, settings.base_frame_id)
        self._reseeding = Reseeding()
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
        if self._is_unheard and not self.other.has_pose:
            return {"assist": f"{complaint}, and nothing listens on initialpose: start AMCL"}
        if self._reseeding.ignored > 1 and not self.other.has_pose:
            return {
                "assist": f"{complaint}, though it was sent one: check that it has its map and "
                f"scans, and that TF joins {self.other.global_frame} to {self.other.base_frame}"
            }
        return {}

    def follow(self, estimate: Estimate, message: PoseWithCovarianceStamped) -> None:
        """`message` is the estimate as it was published."""
        other = self.other.pose_at(estimate.stamp)
        if self.other.has_pose and other is None:
            return
        is_due = self._reseeding.is_due(estimate, other[1] if other else None)
        # One listener is this node. slam_toolbox has none while it maps.
        self._is_unheard = is_due and self._publisher.get_subscription_count() < 2
        if is_due and not self._is_unheard:
            self._sent.append(_identity(message))
            self._publisher.publish(_as_seed(message))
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
        self.other.add_static(message.transforms)

    def _on_moving(self, message: TFMessage) -> None:
        self.other.add_moving(message.transforms)


def _as_seed(message: Any) -> Any:
    """With no correlations, since AMCL on Lyrical refuses a negative entry. It is no narrower."""
    seed = deepcopy(message)
    covariance = np.reshape(message.pose.covariance, (6, 6))
    variances = covariance.diagonal().copy()
    variances[:2] += abs(covariance[0, 1])
    seed.pose.covariance[:] = np.diag(variances).ravel()
    return seed


def _identity(message: Any) -> tuple[int, float, float]:
    position = message.pose.pose.position
    return stamp_of(message.header.stamp), position.x, position.y
