import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped

from support.graph import pose_of

pytestmark = pytest.mark.skipif(
    not (find_spec("launch_ros") and shutil.which("ros2")), reason="needs launch_ros"
)
LAUNCH_FILES = sorted(
    path.name for path in (Path(__file__).resolve().parents[2] / "launch").glob("*.py")
)


def launch(graph, *arguments):
    return graph.run(
        "ros2", "launch", "csrukf_ros", "uwb.launch.py", f"namespace:={graph.namespace}", *arguments
    )


@pytest.mark.parametrize("name", LAUNCH_FILES)
def test_each_launch_file_loads(graph, name):
    shown = graph.run("ros2", "launch", "csrukf_ros", name, "--show-args")
    assert shown.popen.wait(60) == 0
    assert "params_file" in shown.log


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


def test_without_the_simulator_it_says_what_it_waits_for(graph):
    process = launch(graph)
    graph.until(lambda: f"no ranges: waiting on {graph.namespace}/uwb/ranges" in process.log)
    assert graph.lifecycle_state() == "active"
