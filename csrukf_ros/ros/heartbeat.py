"""Our end of the bond by which nav2's lifecycle manager knows that the node is alive."""

from importlib.util import find_spec
from typing import Any
from uuid import uuid4

from rclpy.node import Node

from csrukf_ros.ros import qos

PERIOD, TIMEOUT = 0.1, 4.0  # s, as in nav2's own servers


class Heartbeat:
    """Does nothing unless the `bond` package is installed."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._status: Any = None
        if find_spec("bond"):
            from bond.msg import Status

            self._status = Status(
                id=node.get_name(), heartbeat_period=PERIOD, heartbeat_timeout=TIMEOUT
            )
            # Made before activation, so that discovery does not eat into the manager's patience.
            self._publisher = qos.publisher(node, Status, "bond", 5)

    def beat(self, alive: bool) -> None:
        """A bond begins with the first beat that is alive, and breaks with one that is not."""
        status = self._status
        if status is None or not (alive or status.active):
            return
        if not status.active:
            status.instance_id = str(uuid4())
        status.active = alive
        status.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(status)
