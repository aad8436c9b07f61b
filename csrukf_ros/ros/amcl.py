"""AMCL's `initialpose` topic and services. With `role: assist` the services stay AMCL's own."""

from contextlib import suppress
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_srvs.srv import Empty

from csrukf_ros.errors import CsrukfError
from csrukf_ros.ros import qos
from csrukf_ros.ros.session import Session
from csrukf_ros.tracking.events import Restart


class AmclRequests:
    def __init__(self, node: Node, session: Session) -> None:
        self._node, self._session = node, session
        # AMCL's system default is best effort in Fast DDS, and so hears every publisher.
        profile = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._subscription = qos.subscription(
            node, PoseWithCovarianceStamped, "initialpose", self._on_pose, profile
        )
        self._services = [] if session.settings.assists else self._offer_services()

    def _offer_services(self) -> list[Any]:
        node = self._node
        services = [
            node.create_service(Empty, "reinitialize_global_localization", self._on_reinitialize),
            node.create_service(Empty, "request_nomotion_update", self._on_update),
        ]
        with suppress(ImportError):  # nav2_msgs is optional, and early releases lack this service
            from nav2_msgs.srv import SetInitialPose

            services.append(node.create_service(SetInitialPose, "set_initial_pose", self._on_set))
        return services

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)
        for service in self._services:
            self._node.destroy_service(service)

    def _on_pose(self, message: PoseWithCovarianceStamped) -> None:
        if self._session.assistant and self._session.assistant.has_sent(message):
            return
        # The tracker keeps a guess until its next epoch, so one sent while inactive is remembered.
        try:
            self._session.feed(self._session.inputs.intake.initial_pose(message))
        except CsrukfError as error:
            self._session.tracker.drops.add("bad_initial_pose", str(error))

    def _on_set(self, request: Any, response: Any) -> Any:
        self._on_pose(request.pose)
        return response

    def _on_reinitialize(self, _request: Any, response: Any) -> Any:
        self._session.feed(Restart())
        return response

    def _on_update(self, _request: Any, response: Any) -> Any:
        # The filter updates at rest anyway, so the last pose is already the answer.
        if self._session.active and self._session.tracker.latest:
            self._session.outputs.repeat_pose()
        return response
