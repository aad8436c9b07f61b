from dataclasses import replace

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Range
from visualization_msgs.msg import MarkerArray

from csrukf_ros.inputs.messages.frames import Rigid, spatial
from csrukf_ros.inputs.tables.places import read_anchors
from csrukf_ros.simulation import topics
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.spatial import Pose3D
from support.commands import replay, trajectory
from support.live_replay import publish_with_imu

SECONDS = 12


def test_a_real_drone_with_an_imu_and_two_tags_gives_the_poses_of_replay(graph, shared, tmp_path):
    for file in (shared / "rigs/iului/square_bob").glob("*.csv"):
        header, *rows = file.read_text().splitlines()
        rows = [row for row in rows if header[:4] != "time" or float(row.split(",")[0]) < SECONDS]
        (tmp_path / file.name).write_text("\n".join([header, *rows]))
    replay(tmp_path, tmp_path / "out", "--set", "dimensions=3")
    tags = {f"tags.{name}": at for name, at in read_anchors(tmp_path / "tags.csv", "tag").items()}
    given = {"anchors_file": str(tmp_path / "anchors.csv"), "dimensions": 3, "imu_topic": "imu"}
    graph.start_node(given | tags | {"max_wait": 1, "max_lag": 30}, None)
    publish_with_imu(graph, tmp_path, tmp_path / "out")
    poses = [spatial(each.pose.pose.position, each.pose.pose.orientation) for each in graph.poses]
    np.testing.assert_allclose(
        poses, trajectory(tmp_path / "out")[1][:, [0, 1, 2, 7, 9, 10]], atol=1e-5
    )
    graph.spin(1.2)
    assert [key for key in graph.status() if key.startswith("dropped")] == []


def test_a_drones_odometry_has_its_twist_in_its_own_frame(graph):
    drone = SCENARIOS["drone"]
    graph.start_node({"max_wait": 1}, drone)
    heard, drawn = graph.listen(Odometry, "uwb/odometry"), graph.listen(MarkerArray, "uwb/markers")
    *_, before, last = moments = list(Simulation(drone).run(25.02))
    for moment in moments:
        graph.play(moment, ("imu", "uwb/ranges"))
        if moment.epoch and moment is not moments[0]:
            graph.pose_for(moment.stamp)
    graph.settle()
    message, (then, now) = heard[-1], (Pose3D(*m.truth, *m.level) for m in (before, last))
    assert (message.header.frame_id, message.child_frame_id) == ("map", "base_footprint")
    assert message.pose == graph.poses[-1].pose
    assert spatial(message.pose.pose.position, message.pose.pose.orientation) == pytest.approx(
        now, abs=0.25
    )
    linear = message.twist.twist.linear
    assert (linear.x, linear.y, linear.z) == pytest.approx(
        (now.at - then.at) * 50 @ now.turn, abs=0.2
    )
    assert message.twist.twist.angular.z == pytest.approx((now.yaw - then.yaw) * 50, abs=0.03)
    for covariance in (
        message.pose.covariance.reshape(6, 6),
        message.twist.covariance.reshape(6, 6),
    ):
        assert 0 < np.linalg.eigvalsh(covariance).min() <= covariance.max() < 1
    assert np.count_nonzero(message.pose.covariance) == 36
    line = [each for array in drawn for each in array.markers if each.ns == "links"][-1]
    assert line.points[0].z == pytest.approx(now.z, abs=0.4)


def test_on_a_ramp_the_transform_carries_the_height(graph):
    graph.start_node({}, SCENARIOS["ramp"])
    last = graph.drive(Simulation(SCENARIOS["ramp"]).run(17), ("tf", "uwb/ranges"))
    graph.settle()
    transform = graph.transforms[-1].transform
    frame = Rigid.of(transform.translation, transform.rotation)
    seen = frame.turn @ (*last.odometry[1:3], 0.0) + frame.at
    assert seen == pytest.approx((*last.truth[:2], 0.8), abs=0.3)


def test_two_tags_in_tf_give_the_heading_at_rest_with_no_parameter(graph):
    scenario = SCENARIOS["two_tags"]
    graph.start_node({"imu_topic": "imu"}, SCENARIOS["open"])
    simulation = Simulation(scenario)
    simulation.command, simulation.robot.pose = (0.0, 0.0), simulation.robot.pose._replace(yaw=2.0)
    graph.send("tf_static", topics.mount_message(scenario, 0))
    graph.settle()
    for moment in simulation.run(3):
        graph.play(moment, ("tf", "uwb/ranges"))
        graph.pose_for(moment.stamp)
    pose = graph.poses[-1].pose.pose
    assert spatial(pose.position, pose.orientation)[:3] == pytest.approx(moment.truth, abs=0.25)
    assert "nothing usable arrives on imu" in graph.finding(
        "no_imu", lambda: graph.drive(simulation.run(0.1))
    )


def test_a_rangefinder_is_found_in_the_graph_and_gives_the_height(graph):
    drone = replace(SCENARIOS["drone"], imu=None, rate=10.0, steps_an_epoch=1)
    graph.start_node({"height_topic": "down"}, drone)
    simulation = Simulation(drone)
    early = iter(list(simulation.run(10)))

    def fly_on():
        graph.drive([next(early)], ("uwb/ranges",))
        graph.spin(0.1)

    assert "nothing publishes there" in graph.finding("no_height", fly_on)
    graph.drive(early, ("uwb/ranges",))  # so the heights begin at the same moment in every run
    misses = []
    for moment in simulation.run(4):
        seconds, nanoseconds = divmod(moment.stamp, SECOND)
        header = {"stamp": {"sec": seconds, "nanosec": nanoseconds}}
        graph.send("down", {"header": header, "range": moment.level[0], "max_range": 8.0}, Range)
        graph.spin(0.02)
        graph.lifecycle_state()  # by its answer the height is in, and the ranges cannot overtake it
        graph.drive([moment], ("uwb/ranges",))
        misses.append(graph.poses[-1].pose.pose.position.z - moment.level[0])
    assert np.abs(misses[20:]).max() < 0.06
