"""The simulated building under real nav2 nodes, which must be installed."""

import time
from contextlib import contextmanager
from math import dist, pi, remainder
from pathlib import Path
from tempfile import TemporaryDirectory

import rclpy
import yaml
from ament_index_python.packages import get_package_prefix
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from lifecycle_msgs.srv import ChangeState, GetState
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import UInt32

from csrukf_ros.inputs.messages.frames import planar, quaternion_of, stamp_of
from csrukf_ros.ros import qos
from csrukf_ros.ros.simulator import filled
from support.graph import Graph, pose_of, stay_on_this_host

EXAMPLE = Path(__file__).resolve().parents[1] / "config/building.yaml"
# The second AMCL only watches, under names of its own.
_APART = "amcl_pose", "initialpose", "reinitialize_global_localization", "set_initial_pose"


class Stack(Graph):
    """`truths` has the true pose by stamp."""

    def __init__(self, folder):
        super().__init__(folder)
        self.truths, self.truth, self.stamp = {}, None, 0
        qos.subscription(self.probe, PoseStamped, "truth", self._on_truth, 1000)
        self.collisions = self.listen(UInt32, "collisions", qos.latched(1))

    def _on_truth(self, message):
        self.stamp = stamp_of(message.header.stamp)
        self.truth = planar(message.pose.position, message.pose.orientation)
        self.truths[self.stamp] = self.truth

    def example_with(self, **simulator):
        values = yaml.safe_load(EXAMPLE.read_text())
        values["uwb_simulator"]["ros__parameters"] |= simulator
        (self.folder / "building.yaml").write_text(yaml.safe_dump(values))
        return self.folder / "building.yaml"

    def launch(self, file, **arguments):
        given = [f"{name}:={value}" for name, value in arguments.items()]
        return self.run(
            "ros2", "launch", "csrukf_ros", file, f"namespace:={self.namespace}", *given
        )

    def start_watching_amcl(self):
        """AMCL alone, with its default parameters. Returns the list that its poses go to."""
        remapped = [f"{name}:=alone/{name}" for name in _APART]
        remapped += [f"__ns:={self.namespace}", "__node:=alone", "/tf:=tf", "/tf_static:=tf_static"]
        options = [part for each in remapped for part in ("-r", each)]
        options += ["-p", "tf_broadcast:=false", "-p", "use_sim_time:=true"]
        self.run(
            Path(get_package_prefix("nav2_amcl"), "lib/nav2_amcl/amcl"), "--ros-args", *options
        )
        for label in ("configure", "activate"):
            request = filled(ChangeState.Request(), {"transition": {"label": label}})
            assert self.call(ChangeState, "alone/change_state", request).success
        return self.listen(PoseWithCovarianceStamped, "alone/amcl_pose")

    def place_watching_amcl(self):
        fields = {"header": {"frame_id": "map"}, "pose": {"pose": pose_fields(self.truth)}}
        self.send("alone/initialpose", fields, PoseWithCovarianceStamped)

    def wait_until_active(self, node):
        while self.call(GetState, f"{node}/get_state").current_state.label != "active":
            self.spin(0.3)

    def wait(self, condition, seconds):
        deadline = time.monotonic() + seconds
        while not condition() and time.monotonic() < deadline:
            self.spin(0.1)
        return condition()

    def errors(self, poses):
        """Each published pose's distance from the truth."""
        pairs = ((pose_of(each), self.truths.get(stamp_of(each.header.stamp))) for each in poses)
        return [offsets(pose, truth)[0] for pose, truth in pairs if truth]


def offsets(pose, truth):
    """In metres and radians."""
    distance = dist((pose.x, pose.y), (truth.x, truth.y))
    return distance, abs(remainder(pose.yaw - truth.yaw, 2 * pi))


def pose_fields(pose):
    orientation = dict(zip("wxyz", quaternion_of(pose.yaw), strict=True))
    return {"position": {"x": pose.x, "y": pose.y}, "orientation": orientation}


@contextmanager
def running_stack(logs=None):
    """With a folder for `logs`, they are kept."""
    stay_on_this_host()
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    with TemporaryDirectory() as folder:
        stack = Stack(logs or folder)
        try:
            yield stack
        finally:
            stack.close()
            rclpy.shutdown()
