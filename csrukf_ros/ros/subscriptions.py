"""The topics that feed the tracker."""

from collections.abc import Callable
from functools import partial
from typing import Any

from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.node import Node
from rclpy.qos import QoSProfile
from sensor_msgs.msg import Imu
from tf2_msgs.msg import TFMessage

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.inputs.messages.heights import HEIGHT_TYPES
from csrukf_ros.inputs.messages.intake import Intake
from csrukf_ros.msg import NlosLinkArray
from csrukf_ros.ros import qos
from csrukf_ros.ros.range_topics import RangeTopics, Reader, message_class, offered_types, resolved
from csrukf_ros.tracking.admission.anchors import AnchorMap

_MOST_TAKEN = 1000  # from one topic at a time


class Subscriptions:
    """`receive` gets each message with its reader and topic. `settle` follows each callback."""

    def __init__(
        self,
        node: Node,
        settings: NodeSettings,
        anchors: AnchorMap,
        receive: Callable[[Reader, str, Any], None],
        settle: Callable[[], None],
    ) -> None:
        self._node, self._receive, self._settle = node, receive, settle
        self._open: list[tuple[Any, Reader, str]] = []
        self.intake = intake = Intake(settings, anchors, is_live=True)
        self.ranges = RangeTopics(node, settings.input, intake)
        self._range_types: dict[str, str] = {}  # as subscribed
        self.label_topics = [self._resolve(topic) for topic in settings.nlos_topics]
        self.odometry_topic = self._resolve(settings.odom_topic) if settings.odom_topic else None
        self.height_topic = self._resolve(settings.height_topic) if settings.height_topic else None
        self._awaits_height = self.height_topic is not None  # until its type is known
        topics = [*self.ranges.names, *self.label_topics, self.odometry_topic, self.height_topic]
        map_topic = "" if settings.map_file else settings.map_topic
        topics += [self._resolve(name) for name in (map_topic, settings.imu_topic) if name]
        topics += [
            self._resolve(name)
            for name in ("tf", "tf_static", "initialpose", "uwb/pose", "uwb/odometry")
        ]
        if twice := [topic for topic in topics if topic and topics.count(topic) > 1]:
            raise CsrukfError(f"the topic {twice[0]} is named for two purposes")

        # rclpy serves ready topics in this order, so what an epoch depends on comes first.
        # nav2 remaps TF to relative names in a namespace; with none, these are /tf and /tf_static.
        self._subscribe(TFMessage, "tf_static", intake.static_transforms, qos.latched(100))
        if map_topic:
            self._subscribe(OccupancyGrid, map_topic, intake.occupancy, qos.latched(1))
        if settings.use_odometry and self.odometry_topic:
            self._subscribe(Odometry, self.odometry_topic, intake.odometry)
        elif settings.use_odometry:
            self._subscribe(TFMessage, "tf", intake.transforms)
        if settings.imu_topic:
            self._subscribe(Imu, settings.imu_topic, intake.imu)
        for topic in self.label_topics:
            self._subscribe(NlosLinkArray, topic, partial(intake.labels, topic))
        self.find_types()

    def find_types(self) -> None:
        """Subscribe to each topic whose type is given, or has appeared in the graph."""
        if self._awaits_height:
            self._find_height()
        self.ranges.look()
        wanted = self.ranges.types
        for topic, kind in list(self._range_types.items()):
            if wanted.get(topic) != kind:
                self._unsubscribe(topic)
                del self._range_types[topic]
                return  # DDS must forget the topic's type before it can have another
        for topic in [topic for topic in wanted if topic not in self._range_types]:
            self._subscribe(message_class(wanted[topic]), topic, self.ranges.reader(topic))
            self._range_types[topic] = wanted[topic]

    def take_pending(self) -> None:
        """Read what DDS already holds, so that a backlog can be seen and a wait is not in vain."""
        for subscription, reader, topic in self._open:
            for _ in range(_MOST_TAKEN):
                with subscription.handle:
                    taken = subscription.handle.take_message(subscription.msg_type, False)
                if taken is None:
                    break
                self._receive(reader, topic, taken[0])

    def close(self) -> None:
        for subscription, _, _ in self._open:
            self._node.destroy_subscription(subscription)
        self._open.clear()

    def why_no_height(self) -> str:
        kinds = self._height_types()
        if kinds and self._awaits_height:
            return f"it carries {kinds[0]}, and not {' or '.join(HEIGHT_TYPES)}"
        return (
            "no reading within the sensor's limits arrives" if kinds else "nothing publishes there"
        )

    def _height_types(self) -> list[str]:
        return offered_types(self._node, self.height_topic) if self.height_topic else []

    def _find_height(self) -> None:
        kinds = [kind for kind in self._height_types() if kind in HEIGHT_TYPES]
        if kinds and self.height_topic:
            self._subscribe(message_class(kinds[0]), self.height_topic, self.intake.height)
            self._awaits_height = False

    def _resolve(self, topic: str) -> str:
        return resolved(self._node, topic)

    def _unsubscribe(self, topic: str) -> None:
        for each in [each for each in self._open if each[2] == topic]:
            self._node.destroy_subscription(each[0])
            self._open.remove(each)

    def _subscribe(
        self, kind: Any, topic: str, reader: Reader, profile: QoSProfile = qos.ANY_PUBLISHER
    ) -> None:
        def on_message(message: Any) -> None:
            self._receive(reader, topic, message)
            self._settle()

        subscription = qos.subscription(self._node, kind, topic, on_message, profile)
        self._open.append((subscription, reader, topic))
