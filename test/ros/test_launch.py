import math
import re
import shutil
from bisect import bisect
from importlib.util import find_spec
from pathlib import Path

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped

from csrukf_ros.inputs.configuration.parameter_file import format_parameters
from csrukf_ros.inputs.messages.frames import stamp_of
from support import kit
from support.commands import replay
from support.graph import pose_of
from support.live_replay import assert_poses_are, publish_recording

pytestmark = pytest.mark.skipif(
    not (find_spec("launch_ros") and shutil.which("ros2")), reason="needs launch_ros"
)
LAUNCH = Path(__file__).resolve().parents[2] / "launch"


def launch(graph, *arguments):
    return graph.run(
        "ros2", "launch", "csrukf_ros", "uwb.launch.py", f"namespace:={graph.namespace}", *arguments
    )


def nodes_of(file, **arguments):
    from launch import LaunchContext
    from launch.launch_description_sources import get_launch_description_from_python_launch_file

    context = LaunchContext()
    context.launch_configurations.update(arguments)
    description = get_launch_description_from_python_launch_file(str(LAUNCH / f"{file}.launch.py"))
    nodes = [node for action in description.entities for node in action.visit(context) or []]
    for node in nodes:
        node._perform_substitutions(context)
    return nodes


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("uwb", ["amcl"]),
        ("localization", ["map_server", "amcl", "lifecycle_manager_localization"]),
        ("robot_localization", ["amcl", "ekf_map"]),
    ],
)
def test_each_launch_file_names_its_nodes_inside_nav2s_pushed_namespace(name, expected):
    nodes = nodes_of(name, namespace="r1", ros_namespace="/r1", name="amcl", map="m")
    assert [node.node_name for node in nodes] == [f"/r1/{each}" for each in expected]


@pytest.mark.parametrize("use_sim_time", ["false", "true"])
def test_with_the_simulator_it_publishes_poses_among_the_users_anchors(
    graph, tmp_path, use_sim_time
):
    anchors = "{0090: [100, 0.5, 2], 0017: [110, 0, 2], 0E15: [110, 9, 2], dcae: {x: 100, y: 9}}"
    (tmp_path / "p.yaml").write_text(
        f"csrukf:\n  ros__parameters:\n    anchors: {anchors}\n", encoding="utf-16"
    )
    poses = graph.listen(PoseWithCovarianceStamped, "uwb/pose")
    process = launch(graph, "sim:=true", "params_file:=p.yaml", f"use_sim_time:={use_sim_time}")
    graph.until(lambda: len(poses) > 20)
    assert 100 < pose_of(poses[-1]).x < 110
    assert process.stop() == 0
    assert process.log.count("process has finished cleanly") == 2


@pytest.mark.parametrize("name", ["uwb", "localization", "robot_localization"])
def test_each_launch_file_takes_a_serial_kit_and_starts_the_viewers(name):
    nodes = nodes_of(name, map="m", serial="/dev/kit", rviz="true", view="true")
    assert {"csrukf_serial", "rviz2", "csrukf"} < {node.node_executable for node in nodes}


def test_view_serves_the_simulated_robot(graph, open_tab, monkeypatch):
    monkeypatch.setenv("BROWSER", "true")  # in place of the developer's own
    process = launch(graph, "sim:=true", "view:=true")
    tab = open_tab(graph.until(lambda: re.search(r"page: (\S+)\n", process.log))[1])
    tab.shows("#tags", "tracking")
    assert process.stop() == 0
    assert process.log.count("process has finished cleanly") == 3


def test_a_node_of_which_nothing_is_said_gets_no_empty_parameter_file():
    *_, amcl, manager = nodes_of("localization", map="m", role="assist")
    files = [len(node._Node__parameters) for node in (amcl, manager)]
    assert (amcl.node_executable, files) == ("amcl", [0, 1])


def test_a_real_recording_is_tracked_as_in_replay(graph, shared, tmp_path):
    folder = shared / "recordings/labyrinth/full"
    values = {"anchors_file": str(folder / "anchors.csv"), "use_odometry": False, "max_lag": 30}
    (tmp_path / "p.yaml").write_text(format_parameters(values))
    replay(folder, tmp_path / "out", "--params", tmp_path / "p.yaml")
    graph.poses = graph.listen(PoseWithCovarianceStamped, "uwb/pose")
    process = launch(graph, "params_file:=p.yaml")
    graph.until(lambda: "no ranges: waiting" in process.log)
    publish_recording(graph, folder, tmp_path / "out")
    assert_poses_are(graph, tmp_path / "out")


def test_without_the_simulator_it_says_what_it_waits_for(graph):
    process = launch(graph, "param_file:=mine.yaml")
    graph.until(lambda: f"no ranges: waiting on {graph.namespace}/uwb/ranges" in process.log)
    assert graph.lifecycle_state() == "active"
    assert "did you mean params_file?" in process.log
    assert "Parameters: the example, " in process.log


def test_a_serial_kit_gives_poses_with_no_parameter_file(graph, tmp_path):
    poses = graph.listen(PoseWithCovarianceStamped, "uwb/pose")
    drive = list(kit.drive(60))
    with kit.Kit(tmp_path / "tty", [kit.lec(heard) for _, heard in drive]) as radio:
        process = launch(graph, f"serial:={tmp_path / 'tty'}")
        graph.until(lambda: len(poses) > 50)
        assert process.stop() == 0
    moment, _ = drive[bisect(radio.times, stamp_of(poses[50].header.stamp)) - 1]
    assert math.dist(pose_of(poses[50])[:2], moment.truth[:2]) < 0.4  # it is told no tag_height
    assert process.log.count("process has finished cleanly") == 2


@pytest.mark.parametrize("name", kit.ROUNDS)
def test_each_other_kit_gives_poses_from_a_serial_port(graph, tmp_path, name):
    anchors = {f"anchors.{number}": at for number, at in enumerate(kit.CORNERS)}
    (tmp_path / "p.yaml").write_text(format_parameters(anchors))
    poses = graph.listen(PoseWithCovarianceStamped, "uwb/pose")
    with kit.Kit(tmp_path / "tty", kit.rounds_at_rest(name), is_on=True) as radio:
        process = launch(graph, f"serial:={tmp_path / 'tty'}", "params_file:=p.yaml")
        graph.until(lambda: len(poses) > 30)
    assert pose_of(poses[-1])[:2] == pytest.approx(kit.RESTING_AT, abs=0.1)
    assert f"fits input.preset {kit.preset_of(name)}" in process.log
    assert radio.received == b""


def test_it_learns_the_simulated_room_from_nothing_and_saves_it_at_the_end(graph):
    poses = graph.listen(PoseWithCovarianceStamped, "uwb/pose")
    process = launch(graph, "sim:=true", "learn:=true", "anchor_height:=2.2", "survey_file:=s.json")
    graph.until(lambda: "Finding the anchors" in process.log)
    graph.spin(20)
    graph.until(lambda: len(poses) > 20)
    assert process.stop() == 0
    assert "Fitting the site a last time" in process.log
    assert process.log.count("process has finished cleanly") == 2
    assert (graph.folder / "s.previous.json").exists()
