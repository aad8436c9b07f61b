"""`cmd_vel`, which is a Twist up to Jazzy's nav2 and a TwistStamped from Kilted's."""

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from csrukf_ros.ros import qos

LOOK_INTERVAL = 0.1  # s
_KINDS = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}


class VelocityCommands:
    """DDS lets a node hear one type on a topic, so this follows whichever is published."""

    def __init__(self, node: Node, obey: Callable[[Twist], None]) -> None:
        self._node, self._obey = node, obey
        self._subscribe(Twist)
        node.create_timer(LOOK_INTERVAL, self._look, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _subscribe(self, kind: Any) -> None:
        def on_message(message: Any) -> None:
            self._obey(getattr(message, "twist", message))

        self._subscription = qos.subscription(
            self._node, kind, "cmd_vel", on_message, qos.ANY_PUBLISHER
        )

    def _look(self) -> None:
        publishers = self._node.get_publishers_info_by_topic(self._subscription.topic_name)
        kinds = {_KINDS[each.topic_type] for each in publishers if each.topic_type in _KINDS}
        heard = self._subscription.msg_type
        if kinds and heard not in kinds:
            self._node.destroy_subscription(self._subscription)
            self._subscribe(kinds.pop())
        elif len(kinds) > 1:
            self._node.get_logger().warning(
                f"cmd_vel carries both Twist and TwistStamped; obeying {heard.__name__}",
                throttle_duration_sec=15,
            )
