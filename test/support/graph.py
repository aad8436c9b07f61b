"""Real nodes in processes of their own, and a probe that talks to them over DDS."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from uuid import uuid4

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from tf2_msgs.msg import TFMessage

from csrukf_ros.inputs.configuration.parameter_file import format_parameters
from csrukf_ros.inputs.messages.frames import planar, stamp_of
from csrukf_ros.live.tag_names import ros_name
from csrukf_ros.ros import qos
from csrukf_ros.ros.range_topics import message_class
from csrukf_ros.ros.simulator import filled
from csrukf_ros.simulation import topics
from csrukf_ros.simulation.export import parameters_of
from csrukf_ros.simulation.scenarios import SCENARIOS

PATIENCE = 40.0  # s; only a failing test waits this long


def stay_on_this_host():
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    # One for each of pytest's workers, since /clock is outside any namespace.
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    os.environ["ROS_DOMAIN_ID"] = str(20 + 4 * (os.getppid() % 10) + worker)
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"


class Process:
    def __init__(self, command, folder):
        self._log = Path(folder, f"{uuid4().hex}.log")
        with self._log.open("w") as log:
            self.popen = subprocess.Popen(command, cwd=folder, stdout=log, stderr=subprocess.STDOUT)

    @property
    def log(self):
        return self._log.read_text()

    def stop(self):
        self.popen.send_signal(signal.SIGINT)
        try:
            return self.popen.wait(PATIENCE)
        finally:
            self.popen.kill()


class Graph:
    """Everything lives in one fresh namespace."""

    command = sys.executable, "-m", "csrukf_ros.cli"

    def __init__(self, folder):
        self.folder, self.namespace = Path(folder), f"/test_{uuid4().hex[:8]}"
        self.probe = rclpy.create_node(
            "probe", namespace=self.namespace, start_parameter_services=False
        )
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.probe)
        self._processes, self._publishers, self._clients = [], {}, {}

    def close(self):
        for process in self._processes:
            process.stop()
        self._executor.shutdown()
        self.probe.destroy_node()

    def logs(self):
        return [process.log for process in self._processes]

    def run(self, *command):
        self._processes.append(Process([str(part) for part in command], self.folder))
        return self._processes[-1]

    def start(self, subcommand, *ros_arguments):
        placed = "--ros-args", "-r", f"__ns:={self.namespace}"
        return self.run(*self.command, subcommand, *placed, *ros_arguments)

    def start_node(self, parameters=None, scenario=SCENARIOS["room"]):
        path = self.folder / f"{uuid4().hex}.yaml"
        path.write_text(
            format_parameters(
                {**(parameters_of(scenario) if scenario else {}), **(parameters or {})}
            )
        )
        self.node = self.start("node", "--params-file", path)
        self.poses = self.listen(PoseWithCovarianceStamped, "uwb/pose")
        self.diagnostics = self.listen(DiagnosticArray, "diagnostics")
        self.transforms = []
        qos.subscription(self.probe, TFMessage, "tf", self._on_tf, 1000)
        if (parameters or {}).get("autostart", True):
            self.until(lambda: self.diagnostics)  # by then it has discovered our subscriptions
        return self.node

    def _on_tf(self, message):
        self.transforms += [each for each in message.transforms if each.header.frame_id == "map"]

    def listen(self, kind, topic, profile=1000):
        heard = []
        qos.subscription(self.probe, kind, topic, heard.append, profile)
        return heard

    def publisher(self, kind, topic, profile=1000):
        """Returned once someone listens."""
        if topic not in self._publishers:
            self._publishers[topic] = publisher = qos.publisher(self.probe, kind, topic, profile)
            # On tf, the probe itself listens too.
            self.until(lambda: publisher.get_subscription_count() > (topic == "tf"))
            self.spin(0.3)  # the subscriber learns of the match a little later
        return self._publishers[topic]

    def drop_publisher(self, topic):
        self.probe.destroy_publisher(self._publishers.pop(topic))

    def send(self, topic, fields, kind=None):
        kind = kind or message_class(topics.TYPES[topic])
        profile = qos.latched(1) if topic == "tf_static" else 1000
        self.publisher(kind, topic, profile).publish(filled(kind(), fields))

    def play(self, moment, on=("tf", "uwb/nlos", "uwb/ranges")):
        for topic in on:
            self.publisher(message_class(topics.TYPES[topic]), topic)
        for topic, fields in topics.messages(moment):
            if topic in on:
                self.send(topic, fields)

    def drive(self, moments, on=("tf", "uwb/nlos", "uwb/ranges")):
        """Play each moment, wait for its pose, and return the last moment."""
        for moment in moments:
            self.play(moment, on)
            self.pose_for(moment.stamp)
        return moment

    def pose_for(self, stamp):
        self.until(lambda: self.poses and stamp_of(self.poses[-1].header.stamp) == stamp)
        return self.poses[-1]

    def finding(self, key, meanwhile=None):
        return self.until(lambda: self.status().get(f"finding: {key}"), meanwhile)

    def now(self):
        return self.probe.get_clock().now().nanoseconds

    def spin(self, seconds):
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            self._executor.spin_once(left)

    def settle(self):
        """Return once the node has handled what was sent, and we have heard its answers."""
        self.spin(0.2)
        self.lifecycle_state()
        self.spin(0.1)

    def until(self, condition, meanwhile=None):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert time.monotonic() < deadline, "\n".join(self.logs())
            if meanwhile:
                meanwhile()
            self._executor.spin_once(0.02)
        return result

    def call(self, kind, name, request=None):
        if name not in self._clients:
            self._clients[name] = self.probe.create_client(kind, name)
            self.until(self._clients[name].service_is_ready)
            self.spin(0.2)
        future = self._clients[name].call_async(request or kind.Request())
        self.until(future.done)
        return future.result()

    def lifecycle_state(self):
        return self.call(GetState, "csrukf/get_state").current_state.label

    def transition(self, label):
        request = filled(ChangeState.Request(), {"transition": {"label": label}})
        return self.call(ChangeState, "csrukf/change_state", request).success

    def set_parameter(self, name, value):
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        return self.call(SetParameters, "csrukf/set_parameters", request).results[0]

    def status(self, part="tracker"):
        """The latest diagnostics of one part, as a dictionary."""
        for status in self.diagnostics[-1].status if self.diagnostics else ():
            if status.name.endswith(f": {part}"):
                return {pair.key: pair.value for pair in status.values}
        return {}


def pose_of(message):
    return planar(message.pose.pose.position, message.pose.pose.orientation)


def transform_of(stamped):
    return planar(stamped.transform.translation, stamped.transform.rotation)


def carry(graph, moments):
    """Each tag's ranges come in its own frame. Returns the poses by tag."""
    poses = {
        tag: graph.listen(PoseWithCovarianceStamped, f"uwb/{ros_name(tag)}/pose") for tag in moments
    }
    for together in zip(*moments.values(), strict=True):
        for tag, moment in zip(moments, together, strict=True):
            fields = dict(topics.messages(moment))["uwb/ranges"]
            graph.send("uwb/ranges", fields | {"header": fields["header"] | {"frame_id": tag}})
        graph.spin(0.05)
    last = together[0].stamp
    graph.until(
        lambda: all(own and stamp_of(own[-1].header.stamp) == last for own in poses.values())
    )
    return poses
