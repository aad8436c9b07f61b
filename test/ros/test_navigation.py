from functools import partial
from math import atan2, cos, hypot, pi, remainder

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from sensor_msgs.msg import LaserScan
from std_msgs.msg import UInt32
from tf2_msgs.msg import TFMessage

from csrukf_ros.inputs.messages.frames import FrameTree, planar
from csrukf_ros.ros import qos
from csrukf_ros.ros.simulator import filled
from csrukf_ros.simulation.floor_map import map_of
from csrukf_ros.simulation.scenarios import SCENARIOS
from support.graph import pose_of

# The robot starts facing away from the first, and does not know it.
WAYPOINTS = [(1.0, 4.0), (2.5, 7.0), (6.0, 6.8), (6.5, 2.5)]


class Controller:
    """Knows TF and nothing else."""

    def __init__(self, graph):
        self._frames, self.pose, self.goal = FrameTree(), None, None
        self._commands = graph.publisher(Twist, "cmd_vel")
        qos.subscription(graph.probe, TFMessage, "tf", self._on_tf, 100)

    def _on_tf(self, message):
        for _, pose in self._frames.follow(message.transforms, "map", "base_footprint"):
            self.pose, speed, turn = pose, 0.0, 0.0
            if self.goal and self.distance() > 0.04:
                x, y, yaw, *_ = self.pose
                bearing = remainder(atan2(self.goal[1] - y, self.goal[0] - x) - yaw, 2 * pi)
                speed = min(0.7, self.distance()) * max(cos(bearing), 0.0)
                turn = max(-1.2, min(1.2, 2 * bearing))
            self._commands.publish(
                filled(Twist(), {"linear": {"x": speed}, "angular": {"z": turn}})
            )

    def distance(self):
        return hypot(self.goal[0] - self.pose.x, self.goal[1] - self.pose.y) if self.pose else 99


def test_a_controller_on_tf_reaches_four_waypoints_among_walls(graph):
    graph.start_node({"use_sim_time": True}, SCENARIOS["walls"])
    settings = (
        "scenario:=walls",
        "follow_route:=false",
        "use_sim_time:=true",
        "speedup:=4",
        "start_yaw:=-2.2",
    )
    graph.start("simulator", *(part for each in settings for part in ("-p", each)))
    truths, controller = graph.listen(PoseStamped, "truth"), Controller(graph)
    for controller.goal in WAYPOINTS:
        graph.until(lambda: controller.distance() < 0.06)
        truths.clear()
        graph.until(lambda: len(truths) > 10)
        at = planar(truths[-1].pose.position, truths[-1].pose.orientation)
        assert hypot(at.x - controller.goal[0], at.y - controller.goal[1]) < 0.2


def test_the_simulator_obeys_plain_and_stamped_commands_in_turn(graph):
    graph.start("simulator", "-p", "follow_route:=false")
    odometry = graph.listen(Odometry, "odom")
    for kind, turn in ((TwistStamped, 0.5), (Twist, -0.5), (TwistStamped, 1.0)):
        command = {"angular": {"z": turn}}
        command = {"twist": command} if kind is TwistStamped else command
        graph.until(
            lambda turn=turn: odometry and abs(odometry[-1].twist.twist.angular.z - turn) < 0.05,
            partial(graph.send, "cmd_vel", command, kind),
        )
        graph.drop_publisher("cmd_vel")


def test_two_robots_work_side_by_side(make_graph):
    robots = {"open": make_graph(), "corridor": make_graph()}
    truths = {}
    for name, graph in robots.items():
        graph.start_node(
            {"set_initial_pose": True, "initial_pose.x": 2, "initial_pose.y": 1.6}, SCENARIOS[name]
        )
        graph.start("simulator", "-p", f"scenario:={name}", "-p", f"follow_route:={name == 'open'}")
        truths[name] = graph.listen(PoseStamped, "truth")
    robots["open"].until(lambda: truths["open"] and truths["open"][-1].pose.position.x > 3.2)
    for name, graph in robots.items():
        graph.until(lambda graph=graph, name=name: graph.transforms and truths[name])
        graph.spin(0.5)
        at = truths[name][-1].pose.position
        assert pose_of(graph.poses[-1])[:2] == pytest.approx((at.x, at.y), abs=0.4)
    assert not robots["open"].probe.count_publishers("/tf")


def test_the_simulator_gives_nav2_a_map_and_a_scan_and_counts_collisions(graph):
    settings = "scenario:=building", "follow_route:=false", "publish_map:=true"
    simulator = graph.start("simulator", *(part for each in settings for part in ("-p", each)))
    maps = graph.listen(OccupancyGrid, "map", qos.latched(1))
    mounts = graph.listen(TFMessage, "tf_static", qos.latched(1))
    scans, collisions = (
        graph.listen(LaserScan, "scan"),
        graph.listen(UInt32, "collisions", qos.latched(1)),
    )
    graph.until(lambda: maps and mounts and scans and collisions)
    assert np.array_equal(maps[0].data, map_of(SCENARIOS["building"].world).cells.ravel())
    assert {"base_link", scans[0].header.frame_id} < {
        each.child_frame_id for each in mounts[0].transforms
    }
    assert (scans[0].ranges[0], collisions[0].data) == (pytest.approx(2.5, abs=0.05), 0)

    odometry = graph.listen(Odometry, "odom")
    graph.send("carry_to", {"pose": {"position": {"x": 12.1, "y": 3.0}}}, PoseStamped)
    graph.until(lambda: collisions[-1].data == 1 and "hit a wall at x 12.1" in simulator.log)
    graph.spin(0.3)
    assert (collisions[-1].data, odometry[-1].pose.pose.position.x) == (1, 0.0)
