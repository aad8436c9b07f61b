"""The configured node with `role: tags`: from messages to each tag's pose and frame."""

from dataclasses import replace
from itertools import chain
from time import monotonic_ns
from typing import Any, NamedTuple

from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from rclpy.node import Node
from tf2_msgs.msg import TFMessage

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.anchor_parameters import id_map
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.inputs.configuration.site_files import saved_anchors
from csrukf_ros.live.fleet import Fleet
from csrukf_ros.live.hearing import Hearing
from csrukf_ros.live.tag import Tag
from csrukf_ros.live.tag_names import ros_name
from csrukf_ros.live.watching import SiteWatch
from csrukf_ros.msg import LinkStatusArray
from csrukf_ros.ros import qos
from csrukf_ros.ros.outputs import fill_pose, link_statuses, set_pose
from csrukf_ros.ros.range_topics import Reader
from csrukf_ros.ros.session import learner_for
from csrukf_ros.ros.subscriptions import Subscriptions
from csrukf_ros.tracking.estimate import Estimate, State, kinematics_of
from csrukf_ros.tracking.events import RangeEpoch
from csrukf_ros.tracking.tally import Tally


class _Publishers(NamedTuple):
    pose: Any
    links: Any


class TagSession:
    def __init__(self, node: Node, configuration: Configuration) -> None:
        self._node, self.settings, self.active = node, configuration.settings, False
        self.learner = learner_for(node, configuration) if self.settings.learn else None
        self.fleet = Fleet(configuration, self.learner)
        self.site_watch, self.hearing = SiteWatch(), Hearing()
        self.heard = monotonic_ns()  # when ranges last came
        anchors = id_map(configuration.anchors or saved_anchors(self.settings))
        of_ranges = replace(
            self.settings, use_odometry=False, imu_topic="", height_topic="", nlos_topics=()
        )
        self.inputs = Subscriptions(node, of_ranges, anchors, self._receive, lambda: None)
        self._publishers: dict[str, _Publishers] = {}
        self._tf = qos.publisher(node, TFMessage, "tf", 100)
        # Kept and refilled: building a message costs more than the filter's step.
        self._pose = PoseWithCovarianceStamped()
        self._pose.header.frame_id = self.settings.global_frame_id.lstrip("/")
        self._transform = TransformStamped(header=self._pose.header)
        self._tf_message = TFMessage(transforms=[self._transform])

    @property
    def drops(self) -> Tally:
        return Tally.joined(self.fleet.drops, self.inputs.intake.drops)

    def set_active(self, active: bool) -> None:
        self.active = active

    def retune(self, settings: NodeSettings) -> None:
        self.fleet.retune(settings)
        self.settings = settings

    def watch_graph(self) -> None:
        self.inputs.find_types()
        self.fleet.dismiss(monotonic_ns())
        for tag_id in self._publishers.keys() - self.fleet.tags.keys():
            for publisher in self._publishers.pop(tag_id):
                self._node.destroy_publisher(publisher)
            self._node.get_logger().info(f"Tag {tag_id} has gone.")

    def close(self) -> None:
        self.inputs.close()
        self.site_watch.close()
        for publisher in chain([self._tf], *self._publishers.values()):
            self._node.destroy_publisher(publisher)
        if self.learner:
            self.learner.close()

    def _receive(self, reader: Reader, _topic: str, message: Any) -> None:
        try:
            events = reader(message, self._node.get_clock().now().nanoseconds)
        except CsrukfError as error:
            self.inputs.intake.drops.add("unreadable", str(error))
            return
        now = monotonic_ns()
        for event in events:
            if isinstance(event, RangeEpoch):
                self.heard = now
                self.hearing.hear(event, now)
                if not self.active:
                    continue
            for tag, estimate in self.fleet.process(event, now):
                self._publish(tag, estimate)
                self.site_watch.observe(tag, estimate)
                self.hearing.judge(estimate)

    def _publish(self, tag: Tag, estimate: Estimate) -> None:
        name = ros_name(tag.id)
        if tag.id not in self._publishers:
            self._publishers[tag.id] = _Publishers(
                pose=qos.publisher(self._node, PoseWithCovarianceStamped, f"uwb/{name}/pose", 10),
                links=qos.publisher(self._node, LinkStatusArray, f"uwb/{name}/links", 10),
            )
            self._node.get_logger().info(f"Tag {tag.id} is on uwb/{name}/pose.")
        publishers = self._publishers[tag.id]
        pose = fill_pose(self._pose, estimate, kinematics_of(estimate))
        publishers.pose.publish(self._pose)
        if publishers.links.get_subscription_count():
            publishers.links.publish(link_statuses(estimate, self._pose.header.frame_id))
        if self.settings.tf_broadcast and estimate.state in (State.TRACKING, State.DEGRADED):
            transform = self._transform
            transform.child_frame_id = name
            set_pose(transform.transform.translation, transform.transform.rotation, pose)
            self._tf.publish(self._tf_message)
