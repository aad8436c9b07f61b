import signal
from pathlib import Path

import numpy as np
import pytest
from rcl_interfaces.srv import DescribeParameters
from rosgraph_msgs.msg import Clock

from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.inputs.messages.frames import stamp_of
from csrukf_ros.msg import LinkStatus, LinkStatusArray, UwbRangeArray
from csrukf_ros.ros import qos
from csrukf_ros.ros.outputs import set_stamp
from csrukf_ros.ros.simulator import filled
from csrukf_ros.simulation import topics
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.declaration import declarations
from support.commands import csrukf, replay
from support.graph import pose_of
from support.live_replay import assert_poses_are, publish_recording

ROOM, RANGES = SCENARIOS["room"], ("uwb/ranges",)


def test_a_live_drive_gives_the_poses_of_replay_in_any_order_of_arrival(graph, tmp_path):
    assert csrukf("simulate", "--duration", 20, "--out", tmp_path / "csv") == 0
    replay(tmp_path / "csv", tmp_path / "out")
    graph.start_node({"max_wait": 1})
    links = graph.listen(LinkStatusArray, "uwb/links")
    for index, moment in enumerate(Simulation(ROOM).run(20)):
        order = ["tf", "uwb/nlos", "uwb/ranges"]
        for topic in order[::-1] if index > 2 and index % 2 else order:
            graph.play(moment, [topic])
        graph.pose_for(moment.stamp)
    assert_poses_are(graph, tmp_path / "out")
    assert {each.header.frame_id for each in graph.poses} == {"map"}
    for pose in graph.poses:
        covariance = pose.pose.covariance.reshape(6, 6)
        assert (covariance == covariance.T).all()
        assert 0 < np.linalg.eigvalsh(covariance).min() <= covariance.max() < 1e3
    assert links[-1].state == LinkStatusArray.TRACKING
    assert {link.verdict for link in links[-1].links} == {LinkStatus.LOS, LinkStatus.NLOS}


@pytest.mark.parametrize(
    ("preset", "name", "height", "goal"),
    [("paper", "labyrinth/full", 0, 0.27), ("robust", "bielefeld/still_4vba12", -2.073, 0.08)],
)
def test_real_recordings_give_the_poses_of_replay(
    graph, shared, tmp_path, preset, name, height, goal
):
    folder = shared / "recordings" / name
    settings = {"preset": preset, "tag_height": height, "use_odometry": False}
    options = [part for item in settings.items() for part in ("--set", "{}={}".format(*item))]
    assert replay(folder, tmp_path / "out", *options)["rmse"] <= goal
    graph.start_node(
        settings | {"anchors_file": str(folder / "anchors.csv"), "max_wait": 1, "max_lag": 30}, None
    )
    publish_recording(graph, folder, tmp_path / "out")
    assert_poses_are(graph, tmp_path / "out")


def test_it_hears_a_best_effort_publisher_and_a_restarted_driver(graph):
    graph.start_node()
    simulation = Simulation(ROOM)
    for profile in (qos.ANY_PUBLISHER, 10, qos.ANY_PUBLISHER):
        graph.publisher(UwbRangeArray, "uwb/ranges", profile)
        last = graph.drive(simulation.run(2), ["uwb/nlos", "uwb/ranges"])
        assert pose_of(graph.poses[-1])[:2] == pytest.approx(last.truth[:2], abs=0.3)
        graph.drop_publisher("uwb/ranges")
    # A driver whose clock starts again too.
    again = list(Simulation(ROOM).run(2))
    for moment in again:
        graph.play(moment, ["uwb/nlos", "uwb/ranges"])
    assert pose_of(graph.pose_for(again[-1].stamp))[:2] == pytest.approx(
        again[-1].truth[:2], abs=0.3
    )


def test_parameters_are_described_checked_and_applied(graph):
    graph.start_node({"preset": "paper", "epsilon": 2}, SCENARIOS["open"])
    names = [name for name, _, _ in declarations(NodeSettings())] + ["anchors.A0"]
    described = graph.call(
        DescribeParameters, "csrukf/describe_parameters", DescribeParameters.Request(names=names)
    )
    assert [bool(each.description) for each in described.descriptors] == [True] * len(names)
    refusals = {
        "eta_alpha": (3, "from 4 to 100"),
        "epsilon": ("wide", "finite number"),
        "preset": ("robust", "when the node is configured"),
        "anchors.A0": ([1.0, 1.0], "configured"),
    }
    for name, (value, reason) in refusals.items():
        result = graph.set_parameter(name, value)
        assert not result.successful
        assert reason in result.reason
    simulation = Simulation(SCENARIOS["open"])
    graph.drive(simulation.run(3), RANGES)
    before = graph.poses[-1].pose.covariance[0]
    assert graph.set_parameter("range_std", 1).successful
    assert graph.set_parameter("eta_alpha", 6).successful
    graph.drive(simulation.run(3), RANGES)
    assert graph.poses[-1].pose.covariance[0] > 10 * before


def test_an_anchors_offset_is_a_live_parameter_and_learnt_ones_are_in_the_diagnostics(graph):
    graph.start_node({"range_offsets.A1": -2.0}, SCENARIOS["open"])
    simulation = Simulation(SCENARIOS["open"])

    def residual():
        graph.drive(simulation.run(2), RANGES)
        graph.diagnostics.clear()
        graph.until(lambda: len(graph.diagnostics) > 1)
        return next(link.residual for link in heard[-1].links if link.anchor_id == "A1")

    heard = graph.listen(LinkStatusArray, "uwb/links")
    assert residual() == pytest.approx(2.0, abs=0.3)
    assert "finite number" in graph.set_parameter("range_offsets.A1", "far").reason
    assert graph.set_parameter("range_offsets.A1", 0).successful
    assert residual() == pytest.approx(0.0, abs=0.3)
    learnt = {f"learnt: {name}" for name in ("range_offsets.A1", "range_delay", "turn_gain")}
    assert learnt <= graph.status().keys()


def test_it_follows_simulated_time_and_starts_afresh_when_a_bag_loops(graph):
    graph.start_node(
        {"use_sim_time": True, "input.stamp": "arrival", "use_odometry": False}, SCENARIOS["open"]
    )
    clock, loops = graph.publisher(Clock, "/clock"), []
    for _ in range(2):
        for moment in Simulation(SCENARIOS["open"]).run(1.2):
            set_stamp((tick := Clock()).clock, moment.stamp)
            clock.publish(tick)
            graph.spin(0.02)
            graph.lifecycle_state()
            graph.drive([moment], RANGES)
        loops.append([pose_of(each) for each in graph.poses])
        graph.poses.clear()
    assert loops[0] == loops[1]
    assert "clock jumped back" in graph.node.log


def test_the_shipped_fast_dds_profile_loads_and_services_answer(graph, monkeypatch):
    profile = Path(__file__).resolve().parents[2] / "config/fastdds_services.xml"
    monkeypatch.setenv("FASTRTPS_DEFAULT_PROFILES_FILE", str(profile))
    node = graph.start_node()
    assert graph.lifecycle_state() == "active"
    assert "XMLPARSER" not in node.log


def test_overload_drops_old_epochs_counts_them_and_stays_current(graph):
    graph.start_node({"max_lag": 0.001, "max_wait": 0}, SCENARIOS["open"])
    publisher = graph.publisher(UwbRangeArray, "uwb/ranges")
    moments = list(Simulation(SCENARIOS["open"]).run(15))
    # A burst, since a node that a signal stops may hold a lock of DDS's, which then loses it all.
    burst = [filled(UwbRangeArray(), dict(topics.messages(m))["uwb/ranges"]) for m in moments[:-1]]
    for message in burst:
        publisher.publish(message)
    assert int(graph.until(lambda: graph.status().get("dropped: overload"))) > 0
    graph.drive(moments[-1:], RANGES)
    graph.until(lambda: len(graph.poses) + int(graph.status()["dropped: overload"]) == len(moments))


def test_bad_input_is_counted_and_warned_of_at_a_limited_rate(graph):
    node = graph.start_node()
    for moment in Simulation(ROOM).run(5):
        graph.send("uwb/ranges", {"ranges": [{"anchor_id": "A0", "range": 1.0}] * 257})
        bad = [moment.epoch.ranges[0]._replace(range=float("nan")), *moment.epoch.ranges]
        graph.drive([moment._replace(epoch=moment.epoch._replace(ranges=bad))])
    graph.until(lambda: graph.status().get("dropped: impossible_range") == "50")
    assert graph.status()["dropped: unreadable"] == "50"
    assert 1 <= node.log.count("the limit is 256") <= 3
    assert stamp_of(graph.poses[-1].header.stamp) == moment.stamp


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_it_exits_cleanly_and_never_loaded_plotting_or_bags(graph, number):
    node = graph.start_node()
    graph.drive(Simulation(ROOM).run(1))
    libraries = Path(f"/proc/{node.popen.pid}/maps").read_text()
    assert "osqp" in libraries
    assert not [name for name in ("matplotlib", "apsw", "/lz4/") if name in libraries]
    node.popen.send_signal(number)
    assert node.popen.wait(30) == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("epsilon: 3", "no anchors are given"),
        ("anchors: {a: [0, 2.5]}", "write [0.0, 2.5]"),
        ("{anchors: {dcae: [0, 0], '0xDCAE': [1, 1]}}", "ambiguous"),
        ("{anchors: {a: [0, 0]}, eta_alpha: 1}", "eta_alpha must be from 4"),
        (
            "{anchors: {a: [0, 0]}, input: {type: absent/Thing}}",
            "absent/msg/Thing is not installed",
        ),
        ("{anchors: {a: [0, 0]}, input: {topic: 'no good'}}", "not a valid topic name"),
    ],
)
def test_a_bad_configuration_ends_it_with_the_cause(graph, tmp_path, text, cause):
    (tmp_path / "bad.yaml").write_text(f"/**:\n  ros__parameters:\n    {text}\n")
    node = graph.start("node", "--params-file", "bad.yaml")
    assert node.popen.wait(30) == 1
    assert cause in node.log.splitlines()[-1]
