from array import array

import numpy as np
from nav_msgs.msg import OccupancyGrid

from csrukf_ros.inputs.survey_file import format_survey
from csrukf_ros.ros import qos
from csrukf_ros.ros.simulator import filled
from csrukf_ros.simulation.drive import Simulation
from support.commands import csrukf, replay
from support.graph import pose_of
from support.live_replay import assert_poses_are
from support.sites import BUILDING, MAP, map_message, surveyed

ON = "tf", "uwb/ranges"


def message_of(grid, frame="map"):
    data = array("b", grid.cells.tobytes())
    return filled(OccupancyGrid(), map_message(grid, frame) | {"data": data})


def test_with_a_latched_map_and_a_survey_it_gives_the_poses_of_replay(graph, tmp_path):
    assert csrukf("simulate", "building", "--duration", 15, "--out", tmp_path / "csv") == 0
    (tmp_path / "s.json").write_text(format_survey(surveyed(0)))
    files = "--set", f"map_file={tmp_path}/csv/map.yaml", "--set", f"survey_file={tmp_path}/s.json"
    replay(tmp_path / "csv", tmp_path / "out", *files)
    server = qos.publisher(graph.probe, OccupancyGrid, "map", qos.latched(1))
    server.publish(message_of(MAP))  # before the node exists
    graph.start_node({"max_wait": 1, "survey_file": str(tmp_path / "s.json")}, BUILDING)
    graph.until(lambda: "learnt: map_trust" in graph.status())
    graph.drive(Simulation(BUILDING).run(15), ON)
    assert_poses_are(graph, tmp_path / "out")


def test_it_goes_on_through_a_large_map_and_one_that_it_refuses(graph):
    graph.start_node({}, BUILDING)
    server, simulation = graph.publisher(OccupancyGrid, "map", qos.latched(1)), Simulation(BUILDING)
    server.publish(message_of(MAP, "attic"))
    assert "'attic'" in graph.finding("unreadable")
    cells = np.pad(MAP.cells, [(0, 4000 - size) for size in MAP.cells.shape], constant_values=-1)
    server.publish(message_of(MAP._replace(cells=cells)))
    graph.until(lambda: "learnt: map_trust" in graph.status())
    last = graph.drive(simulation.run(3), ON)
    assert np.hypot(*np.subtract(pose_of(graph.poses[-1]), last.truth)[:2]) < 0.5
