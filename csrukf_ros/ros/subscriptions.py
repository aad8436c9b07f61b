"""The topics that feed the tracker."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.node import Node
from rclpy.qos import QoSProfile
from sensor_msgs.msg import Imu
from tf2_msgs.msg import TFMessage

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.intake import Intake
from csrukf_ros.inputs.mapping import OWN_TYPE, RangeMapping, completed, has_own_layout
from csrukf_ros.inputs.settings import NodeSettings
from csrukf_ros.msg import NlosLinkArray
from csrukf_ros.ros import qos
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.events import Event

Reader = Callable[[Any, int], list[Event]]

_MOST_TAKEN = 1000  # from one topic at a time


def message_class(name: str) -> Any:
    package, _, kind = name.partition("/msg/")
    try:
        return getattr(import_module(f"{package}.msg"), kind)
    except (ImportError, AttributeError, ValueError, TypeError):
        raise CsrukfError(
            f"the message type {name} is not installed: source the driver's workspace first"
        ) from None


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
        self.intake = intake = Intake(settings, anchors)
        layout = completed(settings.input)
        self.range_topics = [self._resolve(topic) for topic in layout.topics]
        self.label_topics = [self._resolve(topic) for topic in settings.nlos_topics]
        self.odometry_topic = self._resolve(settings.odom_topic) if settings.odom_topic else None
        self.untyped: dict[str, Reader] = {
            topic: partial(intake.ranges, RangeMapping(layout, anchors, topic, index))
            for index, topic in enumerate(self.range_topics)
        }
        type_name = layout.type or (OWN_TYPE if has_own_layout(layout) else "")
        self._range_type = message_class(type_name) if type_name else None
        self.problem = ""
        topics = [*self.range_topics, *self.label_topics, self.odometry_topic]
        map_topic = "" if settings.map_file else settings.map_topic
        topics += [self._resolve(name) for name in (map_topic, settings.imu_topic) if name]
        topics += [
            self._resolve(name)
            for name in ("tf", "tf_static", "initialpose", "uwb/pose", "uwb/odometry")
        ]
        if twice := [topic for topic in topics if topics.count(topic) > 1]:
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
        """Subscribe to each range topic whose type is given, or has appeared in the graph."""
        for topic in list(self.untyped):
            kind = self._range_type
            if kind is None and (publishers := self._node.get_publishers_info_by_topic(topic)):
                try:
                    kind = message_class(publishers[0].topic_type)
                except CsrukfError as error:
                    self.problem = f"{topic}: {error}"
            if kind is not None:
                self._subscribe(kind, topic, self.untyped.pop(topic))

    def why_silent(self) -> str:
        """The likeliest reason that no range arrives."""
        if self.problem:
            return self.problem
        expected = {each.topic_name: each.msg_type for each, _, _ in self._open}
        for topic in self.range_topics:
            for publisher in self._node.get_publishers_info_by_topic(topic):
                kind = publisher.topic_type
                if topic in expected and kind.split("/")[-1] != expected[topic].__name__:
                    return f"it carries {kind}: set input.preset, or the input.* field paths"
                return "it has a publisher, but no usable range arrives"
        return "nothing publishes there: start the driver, or set input.topic"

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

    def _resolve(self, topic: str) -> str:
        try:
            return str(self._node.resolve_topic_name(topic))
        except RuntimeError:
            raise CsrukfError(f"{topic!r} is not a valid topic name") from None

    def _subscribe(
        self, kind: Any, topic: str, reader: Reader, profile: QoSProfile = qos.ANY_PUBLISHER
    ) -> None:
        def on_message(message: Any) -> None:
            self._receive(reader, topic, message)
            self._settle()

        subscription = qos.subscription(self._node, kind, topic, on_message, profile)
        self._open.append((subscription, reader, topic))
