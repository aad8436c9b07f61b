import re
from dataclasses import replace

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from sensor_msgs.msg import Range
from visualization_msgs.msg import Marker, MarkerArray

from csrukf_ros.ros import markers
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.estimate import Verdict
from support.drives import with_ranges

ROOM, OPEN = SCENARIOS["room"], SCENARIOS["open"]


def findings(graph):
    return [key.removeprefix("finding: ") for key in graph.status() if key.startswith("finding")]


def test_a_clean_run_has_no_finding_and_shows_rates_anchors_and_markers(graph):
    graph.start_node()
    drawn = graph.listen(MarkerArray, "uwb/markers")
    graph.start("simulator", "-p", "follow_route:=false")  # parked, with a wall before A5
    graph.until(lambda: len(graph.poses) > 70 and graph.status()["state"] == "tracking")
    assert (findings(graph), graph.diagnostics[-1].status[0].level) == ([], DiagnosticStatus.OK)
    assert all(
        float(graph.status()[f"{name} (Hz)"]) > 0
        for name in ("ranges", "labels", "odometry", "poses")
    )
    clear, blocked = graph.status("anchor A4"), graph.status("anchor A5")
    assert float(clear["NLOS share"]) < 0.1 < float(blocked["NLOS share"])
    assert abs(float(clear["residual (m)"])) < 0.1
    assert float(clear["age (s)"]) < 2

    shown = [marker for array in drawn for marker in array.markers if marker.action == Marker.ADD]
    assert {marker.text for marker in shown if marker.ns == "names"} == set(ROOM.world.anchors)
    colours = {
        tuple(round(c, 1) for c in (m.color.r, m.color.g, m.color.b))
        for m in shown
        if m.ns == "links"
    }
    assert colours >= {markers.COLOURS[Verdict.LOS], markers.COLOURS[Verdict.NLOS]}
    assert {len(marker.points) for marker in shown if marker.ns == "discs"} == {
        markers.RIM_POINTS + 1
    }


def test_no_ranges_and_a_driver_of_another_type(graph):
    node = graph.start_node()
    assert f"waiting on {graph.namespace}/uwb/ranges; nothing publishes" in graph.finding(
        "no_ranges"
    )
    assert "nothing publishes" in node.log
    graph.probe.create_publisher(Range, "uwb/ranges", 1)
    graph.until(lambda: "it carries sensor_msgs/msg/Range" in graph.finding("no_ranges"))


def test_an_unknown_id_stamps_on_another_clock_and_no_odometry(graph):
    graph.start_node({"max_wait": 0}, OPEN)
    simulation = Simulation(OPEN)

    def play():
        (moment,) = simulation.run(0.1)
        graph.play(
            with_ranges(moment, lambda r: r._replace(anchor_id=r.anchor_id.replace("5", "9"))),
            ["uwb/ranges"],
        )

    assert "'A9' is unknown; configured are A0" in graph.finding("unknown_anchor", play)
    assert "on another clock" in graph.finding("clock", play)
    assert "no odometry arrives on TF from odom to base_footprint" in graph.finding(
        "no_transform", play
    )
    assert graph.poses[-1].pose.covariance[35] > 3
    assert not graph.transforms


@pytest.mark.parametrize(
    ("key", "words", "scenario", "written"),
    [
        ("tag_frame", "tag_frame_id is typo, but", OPEN, {"tag_frame_id": "typo"}),
        ("in_a_line", "in a line", SCENARIOS["corridor"], {}),
        ("unit", "look like mm", replace(OPEN, radio=replace(OPEN.radio, scale=1000)), {}),
        ("swapped", "A0 and A2", OPEN, {"anchors.A0": [12, 8, 2.2], "anchors.A2": [0, 0, 2.2]}),
        ("misplaced", "anchor A1 ", OPEN, {"anchors.A1": [14, -2, 2]}),
    ],
)
def test_a_mistake_in_the_site_is_named(graph, key, words, scenario, written):
    graph.start_node(written, scenario)
    simulation = Simulation(scenario)
    assert words in graph.finding(key, lambda: graph.play(*simulation.run(0.1), ["uwb/ranges"]))


def test_the_log_and_diagnostics_give_the_position_and_the_links_in_view(graph):
    node = graph.start_node()
    graph.start("simulator", "-p", "follow_route:=false")
    graph.until(lambda: len(graph.poses) > 40 and "x (m)" in graph.status())
    status = graph.status()
    assert (float(status["x (m)"]), float(status["y (m)"])) == pytest.approx((1.5, 1.5), abs=0.3)
    assert 0 < float(status["position std (m)"]) < 0.5
    assert status["links in view"] == "6"
    assert 3 <= int(status["clear links"]) < 6
    assert "yaw (deg)" not in status
    lines = re.findall(r"x 1\.\d\d, y 1\.\d\d ± 0\.\d\d m, yaw unknown; 6 links in view", node.log)
    assert 1 <= len(lines) < len(graph.diagnostics) / 2


def test_every_link_gets_a_marker_when_ranges_come_in_turn(graph):
    scenario = SCENARIOS["one_at_a_time"]
    graph.start_node({"use_odometry": False}, scenario)
    drawn, simulation = graph.listen(MarkerArray, "uwb/markers"), Simulation(scenario)
    graph.until(lambda: len(drawn) > 20, lambda: graph.play(*simulation.run(0.05), ["uwb/ranges"]))
    links = {marker.id for array in drawn[10:] for marker in array.markers if marker.ns == "links"}
    assert len(links) == 4
