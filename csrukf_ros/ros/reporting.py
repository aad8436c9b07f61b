"""The `diagnostics` topic, and warnings at a limited rate."""

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from csrukf_ros.errors import sentence
from csrukf_ros.live.watching import LEARNING, LogLimit
from csrukf_ros.ros import qos
from csrukf_ros.tracking.estimate import State
from csrukf_ros.viewer.scene import Anchor

MOST_LISTED = 64  # anchors
OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
LEVELS = {State.INITIALIZING: WARN, State.TRACKING: OK, State.DEGRADED: WARN, State.LOST: ERROR}


class Reporting:
    def __init__(self, node: Node) -> None:
        self._node, self._name = node, node.get_fully_qualified_name().lstrip("/")
        self._publisher = qos.publisher(node, DiagnosticArray, "diagnostics", 10)
        self._limit = LogLimit()

    def status(
        self, part: str, level: bytes, text: str, values: dict[str, str]
    ) -> DiagnosticStatus:
        pairs = [KeyValue(key=key, value=value) for key, value in values.items()]
        return DiagnosticStatus(
            name=f"{self._name}: {part}", hardware_id="uwb", level=level, message=text, values=pairs
        )

    def anchor_status(self, anchor: Anchor, text: str, values: dict[str, str]) -> DiagnosticStatus:
        position = f"{anchor.x:.2f}, {anchor.y:.2f}, {anchor.z:.2f}"
        more = {"position (m)": position, "health": anchor.health}
        return self.status(f"anchor {anchor.id}", OK, text, values | more)

    def publish(self, statuses: list[DiagnosticStatus]) -> None:
        message = DiagnosticArray(status=statuses)
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def log(self, now: int, problems: dict[str, str]) -> None:
        logger = self._node.get_logger()
        for key, text in self._limit.due(problems, now).items():
            if key == LEARNING:
                logger.info(sentence(text))
            else:
                logger.warning(text)

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)
