"""Kits and drivers of which the node was told nothing."""

import math
from itertools import cycle

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from std_msgs.msg import String

from csrukf_ros.inputs.lines.formats import stamped
from csrukf_ros.ros.range_topics import message_class
from support import kit, stations
from support.graph import pose_of

SITE = {"anchors.1": [0, 0], "anchors.2": [6, 0], "anchors.3": [3, 9]}  # 5 m from (3, 4)


def test_a_serial_kit_gives_poses_with_no_anchors_written_down(graph, tmp_path):
    graph.start_node({"input.topic": "uwb/lines", "tag_height": 0.3}, None)
    node = graph.start("serial", "-p", f"port:={tmp_path / 'tty'}")
    graph.until(lambda: "does not exist: plug the kit in" in node.log)
    moment, heard = next(kit.drive(1))
    with kit.Kit(tmp_path / "tty", [kit.lec(heard)]):
        graph.until(lambda: len(graph.poses) > 5)
    assert math.dist(pose_of(graph.poses[-1])[:2], moment.truth[:2]) < 0.2
    assert "fits input.preset dwm1001_shell" in graph.node.log
    graph.until(lambda: "was lost: is it unplugged?" in node.log)
    assert node.stop() == 0


def test_the_serial_node_and_the_localizer_connect_with_no_input_section(graph, tmp_path):
    graph.start_node({f"anchors.{number}": at for number, at in enumerate(kit.CORNERS)}, None)
    graph.start("serial", "-p", f"port:={tmp_path / 'tty'}", "-p", "wake:=false")
    with kit.Kit(tmp_path / "tty", kit.rounds_at_rest("mauwb"), is_on=True):
        graph.until(lambda: len(graph.poses) > 20)
    assert pose_of(graph.poses[-1])[:2] == pytest.approx(kit.RESTING_AT, abs=0.1)


def test_anchors_that_come_into_reach_later_are_added(graph):
    graph.start_node({"input.preset": "dwm1001_shell", "tag_height": 0.3}, None)
    names = set()
    for index, (moment, heard) in enumerate(kit.drive(25)):
        graph.send("uwb/lines", {"data": stamped(moment.stamp, kit.les(heard))}, String)
        names |= {name for name, _, _ in heard}
        if index:
            pose = pose_of(graph.pose_for(moment.stamp))
    assert math.dist(pose[:2], moment.truth[:2]) < 0.2
    assert len(names) > 4
    graph.until(lambda: all(graph.status(f"anchor {name}") for name in names))


def test_a_kit_that_carries_no_anchors_says_that_it_needs_them(graph):
    graph.start_node({"input.topic": "uwb/lines"}, None)
    line = {"data": kit.json_line(next(kit.drive(1))[1])}
    said = graph.finding("unreadable", lambda: graph.send("uwb/lines", line, String))
    assert "no anchors are given: set anchors.<id> or anchors_file, since makerfabs" in said


@pytest.mark.foreign_interfaces
@pytest.mark.parametrize("topic", ["uwb/ranges", "nlink_linktrack_nodeframe3"])
def test_a_drivers_preset_is_found_from_its_type(graph, topic):
    graph.start_node(SITE, None)
    kind = message_class("uwb_driver_layouts/msg/LinktrackNodeframe3")
    nodes = [{"role": 0, "id": each, "dis": 5.0} for each in (1, 2, 3)] + [
        {"role": 2, "id": 1, "dis": 1.0}
    ]
    graph.until(lambda: len(graph.poses) >= 3, lambda: graph.send(topic, {"nodes": nodes}, kind))
    assert pose_of(graph.poses[-1])[:2] == pytest.approx((3, 4), abs=0.02)
    assert "fits input.preset nooploop_nodeframe3" in graph.node.log
    graph.until(lambda: graph.status().get("dropped: left_out"))


@pytest.mark.foreign_interfaces
def test_a_driver_on_another_topic_is_pointed_out_but_not_followed(graph):
    graph.start_node(SITE, None)
    graph.probe.create_publisher(message_class("uwb_driver_layouts/msg/UWBMeas"), "other", 1)
    graph.until(
        lambda: "/other fits the preset dwm1001: set input.topic" in graph.finding("no_ranges")
    )


@pytest.mark.parametrize("name", kit.ROUNDS)
def test_each_other_kit_is_recognized_by_its_lines(graph, name):
    anchors = {f"anchors.{number}": at for number, at in enumerate(kit.CORNERS)}
    graph.start_node(anchors | {"input.topic": "uwb/lines"}, None)
    lines = cycle("\n".join(kit.rounds_at_rest(name)).splitlines())
    graph.until(
        lambda: len(graph.poses) > 20,
        lambda: graph.send("uwb/lines", {"data": next(lines)}, String),
    )
    assert pose_of(graph.poses[-1])[:2] == pytest.approx(kit.RESTING_AT, abs=0.1)
    assert f"fits input.preset {kit.preset_of(name)}" in graph.node.log
    assert "no preset fits" not in graph.node.log


def test_a_kit_that_prints_positions_is_told_to_print_ranges(graph):
    graph.start_node({"input.topic": "uwb/lines"}, None)
    line = {"data": "POS,2.00,1.50,0.10,78"}
    graph.until(
        lambda: "send lec and not lep" in graph.node.log,
        lambda: graph.send("uwb/lines", line, String),
    )


def test_the_node_loads_a_site_as_the_page_saved_it(graph):
    with stations.Bench(graph.folder) as bench:
        bench.do("walk", **stations.HEIGHTS)
        bench.feed(stations.timed_lines(stations.walk(45)))
        bench.do("save")
    moments = stations.walk(60, seed=1)
    with kit.Kit(graph.folder / "tty", map(stations.line_of, moments), is_on=True):
        poses = graph.listen(PoseWithCovarianceStamped, "uwb/pose")
        graph.start("serial", "-p", f"port:={graph.folder / 'tty'}")
        node = graph.start("node", "--params-file", "site.yaml")
        graph.until(lambda: len(poses) > 30)
    # The walk's own frame is nearly the room's, since its first two anchors are along x.
    assert min(math.dist(pose_of(poses[-1])[:2], each.truth[:2]) for each in moments) < 0.4
    assert "ignored" not in node.log
    assert "survey" not in node.log
