"""`csrukf view`: finds the robots, the tags and the map in a graph, and puts them on the board."""

import re
from collections.abc import Callable
from functools import partial
from os import getpid
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.messages.frames import spatial, stamp_of
from csrukf_ros.inputs.messages.intake import grid_of
from csrukf_ros.msg import LinkStatusArray
from csrukf_ros.ros import qos
from csrukf_ros.ros.view_reports import Reports, Subject
from csrukf_ros.tracking.estimate import YAW, Verdict, X, Y
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.models.floor_plan import FloorPlan
from csrukf_ros.viewer import backdrop
from csrukf_ros.viewer.board import Board
from csrukf_ros.viewer.scene import KNOWN_YAW_VARIANCE, Dot, Link

LOOK_INTERVAL = 0.5  # s
MOST_SHOWN = 1000  # robots and tags
# Best effort, so that no publisher ever waits for this node.
UNDEMANDING = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
_POSE_TOPIC = re.compile(r"(?P<namespace>.*)/uwb/(?:(?P<tag>tag_\w+)/)?pose")
_VERDICTS = {each.value: each.name for each in Verdict}
NO_LOCALIZER = (
    "no localizer is found: start one, and check that it has the same ROS_DOMAIN_ID as csrukf view"
)

Wanted = tuple[Any, Callable[[Any], None], QoSProfile]  # a topic's type, callback and profile


class ViewNode(Node):  # type: ignore[misc]
    """A `picture` is shown in place of any map."""

    def __init__(self, board: Board, picture: backdrop.Backdrop | None) -> None:
        super().__init__(f"csrukf_view_{getpid()}")
        self._board, self._has_picture, self._reports = board, picture is not None, Reports()
        self._open: dict[str, Any] = {}
        self._frames: dict[str, str] = {}  # by topic
        self._map_fault = ""
        board.show_backdrop(picture)
        self.create_timer(LOOK_INTERVAL, self._look, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _look(self) -> None:
        topics = self.get_topic_names_and_types()

        def published(kind: str, pattern: str | re.Pattern[str]) -> list[re.Match[str]]:
            names = sorted(name for name, kinds in topics if kind in kinds)
            matches = filter(None, (re.fullmatch(pattern, name) for name in names))
            return [each for each in matches if self.count_publishers(each[0])]

        poses = published("geometry_msgs/msg/PoseWithCovarianceStamped", _POSE_TOPIC)
        wanted = self._wanted_of(poses[:MOST_SHOWN])
        for each in published("diagnostic_msgs/msg/DiagnosticArray", ".*/diagnostics"):
            wanted[each[0]] = DiagnosticArray, self._reports.hear, qos.ANY_PUBLISHER
        maps = [each[0] for each in published("nav_msgs/msg/OccupancyGrid", ".*/map")]
        if maps and not self._has_picture:
            topic = min(maps, key=len)
            wanted[topic] = OccupancyGrid, partial(self._on_map, topic), qos.latched(1)
        self._subscribe_to(wanted)
        source = f"ROS 2, domain {self.context.get_domain_id()}"
        self._board.show(self._reports.status(source, self._warnings(len(poses))))

    def _wanted_of(self, poses: list[re.Match[str]]) -> dict[str, Wanted]:
        """Links cost a localizer some time, so only a chosen tag's are asked for."""
        wanted: dict[str, Wanted] = {}
        chosen = self._board.chosen
        for found in poses:
            topic, subject = found[0], Subject(found["namespace"].strip("/"), found["tag"] or "")
            on_pose = partial(self._on_pose, topic, subject)
            wanted[topic] = PoseWithCovarianceStamped, on_pose, UNDEMANDING
            if subject.label in chosen:
                links = f"{topic.removesuffix('pose')}links"
                wanted[links] = LinkStatusArray, partial(self._on_links, subject), UNDEMANDING
        return wanted

    def _subscribe_to(self, wanted: dict[str, Wanted]) -> None:
        for topic in self._open.keys() - wanted.keys():
            self.destroy_subscription(self._open.pop(topic))
            self._frames.pop(topic, None)
        for topic in wanted.keys() - self._open.keys():
            kind, callback, profile = wanted[topic]
            self._open[topic] = qos.subscription(self, kind, topic, callback, profile)

    def _warnings(self, pose_topics: int) -> list[str]:
        warnings = [self._map_fault] if self._map_fault else []
        if not (pose_topics or self._reports):
            warnings.append(NO_LOCALIZER)
        if pose_topics > MOST_SHOWN:
            warnings.append(f"only the first {MOST_SHOWN} of {pose_topics} tags are shown")
        if len(frames := set(self._frames.values())) > 1:
            warnings.append(
                f"the frames {', '.join(sorted(frames))} are drawn as if they were one: give all "
                "robots and the map one global_frame_id"
            )
        return warnings

    def _on_pose(self, topic: str, subject: Subject, message: Any) -> None:
        pose = spatial(message.pose.pose.position, message.pose.pose.orientation)
        covariance = message.pose.covariance.reshape(6, 6).tolist()
        standing = self._reports.standing(subject)
        self._frames[topic] = message.header.frame_id
        dot = Dot(
            time=stamp_of(message.header.stamp) / SECOND,
            state=standing.state,
            x=pose.x,
            y=pose.y,
            z=pose.z if standing.has_height else None,
            yaw=pose.yaw if covariance[YAW][YAW] < KNOWN_YAW_VARIANCE else None,
            var_x=covariance[X][X],
            cov_xy=covariance[X][Y],
            var_y=covariance[Y][Y],
        )
        self._board.post(subject.label, dot)

    def _on_links(self, subject: Subject, message: Any) -> None:
        links = [
            Link(each.anchor_id, each.range, _VERDICTS[each.verdict])
            for each in message.links
            if each.verdict in _VERDICTS
        ]
        self._board.post_links(subject.label, links)

    def _on_map(self, topic: str, message: Any) -> None:
        try:
            grid = FloorPlan(grid_of(message)).grid
        except CsrukfError as error:
            self._map_fault = f"{topic} cannot be shown: {error}"
            return
        self._frames[topic], self._map_fault = message.header.frame_id.lstrip("/"), ""
        self._board.show_backdrop(backdrop.of_grid(grid))
