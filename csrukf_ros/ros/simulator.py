"""The simulated robot as a node."""

from collections.abc import Callable
from dataclasses import replace
from math import isfinite
from pathlib import Path
from string import digits
from typing import Any
from zlib import crc32

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rosgraph_msgs.msg import Clock as ClockMessage

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.loading import configure
from csrukf_ros.inputs.configuration.parameter_file import NODE_NAME, ParameterFile
from csrukf_ros.inputs.messages.frames import planar
from csrukf_ros.ros import qos
from csrukf_ros.ros.outputs import set_stamp
from csrukf_ros.ros.range_topics import message_class
from csrukf_ros.ros.simulated_floor import SimulatedFloor
from csrukf_ros.simulation import topics
from csrukf_ros.simulation.drive import START, Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS, Scenario
from csrukf_ros.tracking.declaration import Declaration
from csrukf_ros.tracking.events import SECOND

COMMAND_TIMEOUT = SECOND // 2
LARGEST_COMMAND = 1e3  # m/s plus rad/s. One that is larger, or is NaN, is ignored.
LOOK_INTERVAL = 0.1  # s between looks at which type `cmd_vel` carries
_KINDS = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}
PARAMETERS = {
    "scenario": Declaration("room", "The site and its faults.", choices=tuple(SCENARIOS)),
    "seed": Declaration(0, "Of the random errors.", low=0, high=2**31),
    "follow_route": Declaration(True, "Drive by itself until the first `cmd_vel`."),
    "start_yaw": Declaration(0.0, "A turn from the route's direction at the start.", "rad", -7, 7),
    "slam": Declaration(False, "Also send the true `map → odom`, as SLAM would."),
    "publish_map": Declaration(False, "Also publish the site's `map`, as a map server would."),
    "speedup": Declaration(1.0, "With `use_sim_time`, how fast `/clock` runs.", low=0.1, high=50.0),
    "localizer_params": Declaration("", "A parameter file whose anchors the site is stretched to."),
    "localizer_name": Declaration(NODE_NAME, "The localizer's name, if that file is headed by it."),
}


def filled(message: Any, fields: topics.Fields) -> Any:
    """`message` with `fields` set, to any depth."""
    for name, value in fields.items():
        if isinstance(value, dict):
            filled(getattr(message, name), value)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            item = message.get_fields_and_field_types()[name].removeprefix("sequence<").rstrip(">")
            kind = message_class(item.replace("/", "/msg/"))
            setattr(message, name, [filled(kind(), each) for each in value])
        else:
            setattr(message, name, value)
    return message


def route_number(namespace: str) -> int:
    """robot1 and robot2 get neighbouring numbers, whose routes are far apart."""
    name = namespace.strip("/")
    stem = name.rstrip(digits)
    return crc32(stem.encode()) + int(name.removeprefix(stem) or 0)


class VelocityCommands:
    """`cmd_vel`, which is a Twist up to Jazzy's nav2 and a TwistStamped from Kilted's.

    DDS lets a node hear one type on a topic, so this follows whichever is published.
    """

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


class SimulatorNode(Node):  # type: ignore[misc]
    def __init__(self, **options: Any) -> None:
        super().__init__("uwb_simulator", **options)
        given: dict[str, Any] = {}
        for name, declared in PARAMETERS.items():
            descriptor = ParameterDescriptor(description=declared.description, dynamic_typing=True)
            given[name] = declared.accept(
                name, self.declare_parameter(name, declared.default, descriptor).value
            )
        scenario = self._scenario(
            given["scenario"], given["localizer_params"], given["localizer_name"]
        )
        if given["follow_route"]:
            world = scenario.world.with_route_number(route_number(self.get_namespace()))
            scenario = replace(scenario, world=world)
        self._simulation = Simulation(scenario, given["seed"])
        robot = self._simulation.robot
        robot.pose = robot.pose._replace(yaw=robot.pose.yaw + given["start_yaw"])
        self._period = round(SECOND / scenario.rate)
        self._stamp = START
        self._command: tuple[float, float] | None = None if given["follow_route"] else (0.0, 0.0)
        self._commanded = 0
        self._slam = given["slam"]
        self._outputs = {
            topic: qos.publisher(
                self, message_class(kind), topic, qos.latched(1) if topic == "tf_static" else 100
            )
            for topic, kind in topics.TYPES.items()
        }
        now = self.get_clock().now().nanoseconds
        mounts = topics.mount_message(scenario, now)["transforms"]
        self._publish("tf_static", {"transforms": mounts + topics.body_transforms(now)})
        self._floor = SimulatedFloor(self, scenario.world, given["seed"])
        if given["publish_map"]:
            self._floor.publish_map()
        qos.subscription(self, PoseStamped, "carry_to", self._on_carry, 10)
        VelocityCommands(self, self._on_command)
        self._time = None
        if self.get_parameter("use_sim_time").value:
            self._time = qos.publisher(self, ClockMessage, "/clock", 10)
        elif given["speedup"] != 1.0:
            raise CsrukfError("speedup needs use_sim_time")
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(1 / scenario.rate / given["speedup"], self._step, clock=steady)

    def _scenario(self, name: str, params_file: str, localizer: str) -> Scenario:
        scenario = SCENARIOS[name]
        if not params_file:
            return scenario
        values = ParameterFile(Path(params_file)).localizer(self.get_namespace(), localizer)
        settings, anchors = configure(values, lambda _: None)
        if not anchors:
            raise CsrukfError(f"{params_file} has no anchors")
        return replace(
            scenario, world=scenario.world.stretched_to(anchors), tag_height=settings.tag_height
        )

    def _on_command(self, twist: Twist) -> None:
        if abs(twist.linear.x) + abs(twist.angular.z) < LARGEST_COMMAND:
            self._command = twist.linear.x, twist.angular.z
            self._commanded = self._stamp

    def _on_carry(self, message: PoseStamped) -> None:
        """The robot is lifted and put down elsewhere, so its wheels notice nothing."""
        pose = planar(message.pose.position, message.pose.orientation)
        if isfinite(sum(pose)):
            self._simulation.robot.pose = pose
        else:
            self.get_logger().warning("carry_to needs a finite position and a unit quaternion.")

    def _step(self) -> None:
        if self._time:
            self._stamp += self._period
            tick = ClockMessage()
            set_stamp(tick.clock, self._stamp)
            self._time.publish(tick)
        else:
            self._stamp = self.get_clock().now().nanoseconds
        if self._command and self._stamp - self._commanded > COMMAND_TIMEOUT:
            self._command = 0.0, 0.0
        moment = self._simulation.step(self._stamp, self._command)
        for topic, fields in topics.messages(moment, self._slam):
            self._publish(topic, fields)
        self._floor.follow(moment.stamp, moment.truth)

    def _publish(self, topic: str, fields: topics.Fields) -> None:
        publisher = self._outputs[topic]
        publisher.publish(filled(publisher.msg_type(), fields))
