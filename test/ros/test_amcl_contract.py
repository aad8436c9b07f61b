from dataclasses import replace
from itertools import pairwise
from math import dist, pi, remainder
from statistics import mean

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.srv import GetState
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from std_srvs.srv import Empty

from csrukf_ros.inputs.configuration.parameter_file import format_parameters
from csrukf_ros.inputs.messages.frames import quaternion_of, stamp_of
from csrukf_ros.msg import LinkStatusArray
from csrukf_ros.ros import qos
from csrukf_ros.ros.simulator import filled
from csrukf_ros.simulation import topics
from csrukf_ros.simulation.drive import START, Simulation
from csrukf_ros.simulation.export import parameters_of
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.estimate import Pose
from csrukf_ros.tracking.events import SECOND, TagMount
from csrukf_ros.tracking.poses import compose
from support.graph import pose_of, transform_of
from support.tf2_buffer import Tf2Buffer

ROOM = SCENARIOS["room"]
AT_REST = replace(ROOM, world=replace(ROOM.world, speed=0.0))
OFF_CENTRE = replace(ROOM, mount=TagMount(0.5, 0.2))


def guess(x, y, yaw, frame="map"):
    orientation = dict(zip("wxyz", quaternion_of(yaw), strict=True))
    pose = {"position": {"x": x, "y": y}, "orientation": orientation}
    return {"header": {"frame_id": frame}, "pose": {"pose": pose}}


def send_guess(graph, fields):
    graph.send("initialpose", fields, PoseWithCovarianceStamped)
    graph.settle()


def yaw_after(graph, simulation):
    """The yaw and whether it is known, after a moment more."""
    graph.drive(simulation.run(0.3))
    return round(pose_of(graph.poses[-1]).yaw, 1), bool(graph.poses[-1].pose.covariance[35] < 1)


@pytest.mark.parametrize("source", ["tf_static and tf", "parameters and topic"])
def test_the_transform_carries_odometry_onto_the_bases_pose(graph, source):
    if source == "tf_static and tf":
        graph.start_node({"max_wait": 1})
        graph.send("tf_static", topics.mount_message(OFF_CENTRE, START))
    else:
        graph.start_node({"max_wait": 1, "odom_topic": "odom"}, OFF_CENTRE)
    simulation = Simulation(OFF_CENTRE)
    simulation.robot.odometry = Pose(30.0, -8.0, 2.0)
    last = graph.drive(
        simulation.run(10), ["tf" if "tf" in source else "odom", "uwb/nlos", "uwb/ranges"]
    )
    graph.until(lambda: stamp_of(graph.transforms[-1].header.stamp) == last.stamp + SECOND)
    pose, stamped = pose_of(graph.poses[-1]), graph.transforms[-1]
    assert stamped.child_frame_id == "odom"
    assert compose(transform_of(stamped), simulation.robot.odometry) == pytest.approx(
        pose, abs=1e-6
    )
    assert pose[:2] == pytest.approx(last.truth[:2], abs=0.12)
    assert abs(remainder(pose.yaw - last.truth.yaw, 2 * pi)) < 0.1


def test_look_ups_land_near_the_robot_while_the_heading_is_found_and_found_again(graph):
    graph.start_node({"max_wait": 1})
    simulation, buffer, errors = Simulation(ROOM), Tf2Buffer(), []
    simulation.robot.odometry = Pose(12.0, -9.0, 3.0)
    for _ in range(2):
        moments = list(simulation.run(4))
        graph.drive(moments)
        graph.call(Empty, "reinitialize_global_localization")
        graph.settle()
        while graph.transforms:
            stamped = graph.transforms.pop(0)
            buffer.add(stamp_of(stamped.header.stamp), transform_of(stamped))
        for moment in moments:
            if correction := buffer.at(moment.stamp + SECOND // 30):
                seen = compose(correction, Pose(*moment.odometry[1:4]))
                errors.append(dist(seen[:2], moment.truth[:2]))
    assert len(errors) == 70
    assert max(errors) < 0.3


def test_the_tags_height_comes_from_tf_until_one_is_set(graph):
    raised = replace(AT_REST, tag_height=1.5)
    anchors = {f"anchors.{name}": at for name, at in raised.world.anchors.items()}
    graph.start_node(anchors | {"preset": "paper"}, None)
    links = graph.listen(LinkStatusArray, "uwb/links")

    def residual_of_a0():
        return mean(each.links[0].residual for each in links[-15:])

    graph.send("tf_static", topics.mount_message(raised, START))
    assert graph.set_parameter("epsilon", 2.0).successful
    simulation = Simulation(raised)
    graph.drive(simulation.run(3))
    assert graph.set_parameter("epsilon", 3.0).successful
    graph.drive(simulation.run(2))
    assert residual_of_a0() == pytest.approx(0, abs=0.05)
    assert graph.set_parameter("tag_height", 0.0).successful
    said = graph.finding("tag_height", lambda: graph.drive(simulation.run(0.1)))
    assert "at a height of 1.50: using tag_height" in said
    graph.drive(simulation.run(2))
    assert residual_of_a0() < -0.2


def test_the_transform_is_sent_at_rest_before_the_heading_is_known(graph):
    graph.start_node({"transform_tolerance": 0.3, "max_wait": 1}, AT_REST)
    last = graph.drive(Simulation(AT_REST).run(2))
    graph.until(
        lambda: stamp_of(graph.transforms[-1].header.stamp) == last.stamp + 3 * SECOND // 10
    )
    assert graph.poses[-1].pose.covariance[35] > 3
    assert {transform_of(each).yaw for each in graph.transforms} == {0.0}
    (ours,) = [
        p
        for p in graph.probe.get_publishers_info_by_topic(f"{graph.namespace}/tf")
        if p.node_name == "csrukf"
    ]
    assert ours.qos_profile.reliability == ReliabilityPolicy.RELIABLE

    latched = graph.listen(PoseWithCovarianceStamped, "amcl_pose", qos.latched(10))
    graph.until(lambda: latched)
    assert latched == graph.poses[-1:]
    (ours,) = graph.probe.get_publishers_info_by_topic(f"{graph.namespace}/amcl_pose")
    assert ours.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL

    assert graph.set_parameter("tf_broadcast", False).successful
    graph.transforms.clear()
    graph.drive([last._replace(stamp=last.stamp + SECOND // 10)])
    graph.settle()
    assert not graph.transforms


def test_the_transform_stays_fresh_in_an_outage_and_stops_once_lost(graph):
    graph.start_node({"lost_timeout": 4})
    simulation = Simulation(ROOM)
    heard = graph.drive(simulation.run(8)).stamp
    graph.settle()
    graph.transforms.clear()
    for moment in simulation.run(7):
        graph.play(moment, ["tf"])
    graph.pose_for(moment.stamp)
    graph.settle()
    times = [0.0] + [
        (stamp_of(each.header.stamp) - heard) / SECOND - 1 for each in graph.transforms
    ]
    assert max(b - a for a, b in pairwise(times)) < 0.25
    assert times[-1] == pytest.approx(4, abs=0.15)
    back = graph.drive(simulation.run(1))
    graph.until(lambda: stamp_of(graph.transforms[-1].header.stamp) == back.stamp + SECOND)


def test_initialpose_is_taken_refused_or_overruled(graph):
    graph.start_node({"max_wait": 1}, AT_REST)
    simulation = Simulation(AT_REST)
    assert yaw_after(graph, simulation) == (0.0, False)
    send_guess(graph, guess(1.5, 1.5, 1.0, "/map"))
    assert yaw_after(graph, simulation) == (1.0, True)

    bad_quaternion = guess(1.5, 1.5, 2.0)
    bad_quaternion["pose"]["pose"]["orientation"]["w"] = 3.0
    for bad in (guess(1.5, 1.5, 2.0, "odom"), guess(float("nan"), 1.5, 2.0), bad_quaternion):
        send_guess(graph, bad)
    assert yaw_after(graph, simulation) == (1.0, True)
    graph.until(lambda: graph.status().get("dropped: bad_initial_pose") == "3")

    send_guess(graph, guess(0.0, 0.0, 0.0))  # as the simple commander does when given no pose
    graph.drive(simulation.run(1))
    assert pose_of(graph.poses[-1])[:2] == pytest.approx((1.5, 1.5), abs=0.2)


def test_the_start_pose_and_the_empty_services(graph):
    start = {"initial_pose.x": 1.5, "initial_pose.y": 1.5, "initial_pose.yaw": -2}
    graph.start_node({"set_initial_pose": True, "max_wait": 1, **start}, AT_REST)
    simulation = Simulation(AT_REST)
    assert yaw_after(graph, simulation) == (-2.0, True)
    count = len(graph.poses)
    graph.call(Empty, "request_nomotion_update")
    graph.until(lambda: len(graph.poses) == count + 1)
    graph.call(Empty, "reinitialize_global_localization")
    assert yaw_after(graph, simulation) == (0.0, False)


@pytest.mark.foreign_interfaces
def test_the_set_initial_pose_service(graph):
    from nav2_msgs.srv import SetInitialPose

    graph.start_node({"max_wait": 1}, AT_REST)
    request = filled(SetInitialPose.Request(), {"pose": guess(1.5, 1.5, 0.7)})
    graph.call(SetInitialPose, "set_initial_pose", request)
    assert yaw_after(graph, Simulation(AT_REST)) == (0.7, True)


def test_the_lifecycle_gates_output_remembers_a_pose_and_can_be_repeated(graph):
    graph.start_node({"autostart": False, "max_wait": 1}, AT_REST)
    simulation = Simulation(AT_REST)
    assert graph.lifecycle_state() == "unconfigured"
    assert not graph.transition("activate")
    for cycle in range(3):
        assert graph.set_parameter("global_frame_id", f"map{cycle}").successful
        assert graph.transition("configure")
        graph.until(lambda: graph.probe.count_subscribers("uwb/ranges"))
        graph.spin(0.5)
        send_guess(graph, guess(1.5, 1.5, 1.0 + cycle, f"map{cycle}"))
        for _ in range(2):
            graph.poses.clear()
            for moment in simulation.run(0.3):
                graph.play(moment)
            graph.settle()
            assert (graph.lifecycle_state(), graph.poses) == ("inactive", [])
            assert graph.transition("activate")
            assert yaw_after(graph, simulation) == (1.0 + cycle, True)
            assert graph.transition("deactivate")
        assert graph.transition("cleanup")
        graph.until(lambda: not graph.probe.count_subscribers("uwb/ranges"))
    assert graph.transition("shutdown")
    assert graph.lifecycle_state() == "finalized"


@pytest.mark.foreign_interfaces
def test_the_bond_forms_on_activation_and_breaks_on_deactivation(graph):
    from bond.msg import Status

    beats = graph.listen(Status, "bond")
    graph.start_node({"autostart": False, "use_sim_time": True})
    assert graph.transition("configure")
    graph.settle()
    instances = []
    for _ in range(2):
        assert not beats
        assert graph.transition("activate")
        graph.until(lambda: len(beats) >= 5)
        assert graph.transition("deactivate")
        graph.until(lambda: not beats[-1].active)
        assert all(beat.active for beat in beats[:-1])
        ((name, instance, period),) = {(b.id, b.instance_id, b.heartbeat_period) for b in beats}
        assert (name, period) == ("csrukf", pytest.approx(0.1))
        instances.append(instance)
        beats.clear()
        graph.settle()
    assert instances[0] != instances[1]


def test_under_amcls_name_it_answers_the_simple_commander(graph, tmp_path):
    """waitUntilNav2Active polls amcl/get_state, then repeats initialpose until amcl_pose comes."""
    (tmp_path / "p.yaml").write_text(format_parameters(parameters_of(ROOM)))
    graph.start("node", "--params-file", "p.yaml", "-r", "__node:=amcl")
    graph.start("simulator")
    graph.until(lambda: graph.call(GetState, "amcl/get_state").current_state.label == "active")
    heard = graph.listen(PoseWithCovarianceStamped, "amcl_pose", qos.latched(1))
    graph.until(
        lambda: heard,
        lambda: graph.send("initialpose", guess(0.0, 0.0, 0.0), PoseWithCovarianceStamped),
    )
    graph.until(lambda: pose_of(heard[-1]).x > 1.3)


def test_an_initial_pose_in_an_outage_stops_the_old_transform(graph):
    graph.start_node()
    simulation = Simulation(ROOM)
    graph.drive(simulation.run(3))
    send_guess(graph, guess(5.0, 5.0, 0.0))
    graph.transforms.clear()
    for moment in simulation.run(3):
        graph.play(moment, ["tf"])
    graph.settle()
    assert not graph.transforms


def test_the_transform_resumes_when_the_stamps_start_again(graph):
    graph.start_node()
    graph.drive(Simulation(ROOM).run(8))
    for moment in Simulation(ROOM).run(2):
        graph.play(moment)
        graph.spin(0.02)
    graph.until(lambda: stamp_of(graph.transforms[-1].header.stamp) == moment.stamp + SECOND)
    assert graph.pose_for(moment.stamp)


def test_a_failed_configuration_can_be_corrected(graph):
    graph.start_node({"autostart": False, "input.topic": "uwb/nlos"})
    assert not graph.transition("configure")
    assert "named for two purposes" in graph.node.log
    assert graph.set_parameter("input.topic", "uwb/ranges").successful
    assert graph.transition("configure")
    assert graph.transition("activate")
    assert graph.set_parameter("anchors.A0", [0.0, 0.0, 2.2]).successful  # unchanged
    assert not graph.transition("configure")
    assert "set autostart to false" in graph.node.log


def test_odometry_that_returns_after_a_long_silence_does_not_revive_the_transform(graph):
    graph.start_node({"lost_timeout": 2})
    simulation = Simulation(ROOM)
    graph.drive(simulation.run(3))
    graph.settle()
    assert graph.transforms
    graph.transforms.clear()
    for moment in list(simulation.run(8))[50:]:
        graph.play(moment, ["tf"])
    graph.settle()
    assert not graph.transforms
