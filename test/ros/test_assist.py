"""`role: assist`. The test plays the other localizer, by what it puts on TF."""

from math import dist

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid

from csrukf_ros.inputs.messages.frames import quaternion_of, stamp_of
from csrukf_ros.ros import qos
from csrukf_ros.ros.simulator import filled
from csrukf_ros.simulation import topics
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS
from support.graph import pose_of

OPEN = SCENARIOS["open"]


def drive(graph, moments, shift=None):
    """The other localizer is `shift` metres off in x. With None it says nothing."""
    for moment in moments:
        if shift is not None:
            believed = moment._replace(truth=moment.truth._replace(x=moment.truth.x + shift))
            graph.send("tf", dict(topics.messages(believed, slam=True))["tf"])
        graph.drive([moment], ["uwb/ranges"] if shift is not None else ["tf", "uwb/ranges"])
        graph.lifecycle_state()  # at full speed, a busy node would fall behind on TF
    graph.settle()
    return moment


@pytest.fixture
def simulation(graph):
    graph.start_node({"role": "assist", "max_wait": 1}, OPEN)
    return Simulation(OPEN)


def test_it_takes_none_of_amcls_names(graph, simulation):
    drive(graph, simulation.run(2))
    names = "csrukf", graph.namespace
    published = [name for name, _ in graph.probe.get_publisher_names_and_types_by_node(*names)]
    services = [name for name, _ in graph.probe.get_service_names_and_types_by_node(*names)]
    assert f"{graph.namespace}/uwb/pose" in published
    assert not {f"{graph.namespace}/tf", f"{graph.namespace}/amcl_pose"} & set(published)
    assert all(name.startswith(f"{graph.namespace}/csrukf/") for name in services)


def test_it_seeds_a_localizer_that_is_unplaced_or_carried_and_else_leaves_it(graph, simulation):
    seeds = graph.listen(PoseWithCovarianceStamped, "initialpose")
    moments = list(simulation.run(3.5))
    drive(graph, moments)
    assert [seed.header.frame_id for seed in seeds] == ["map"]
    (published,) = (each for each in graph.poses if each.header == seeds[0].header)
    assert seeds[0].pose.pose == published.pose.pose
    (truth,) = (each.truth for each in moments if each.stamp == stamp_of(seeds[0].header.stamp))
    assert dist(pose_of(seeds[0])[:2], truth[:2]) < 0.2

    drive(graph, simulation.run(8), shift=0.3)
    assert len(seeds) == 1
    drive(graph, simulation.run(4), shift=6.0)
    assert len(seeds) == 2
    assert seeds[1].pose.covariance[35] < 0.1**2  # by now with the heading
    for seed in seeds:
        (published,) = (each for each in graph.poses if each.header == seed.header)
        sent, ours = (np.reshape(each.pose.covariance, (6, 6)) for each in (seed, published))
        assert np.array_equal(sent, np.diag(np.abs(sent.diagonal())))  # Lyrical's AMCL demands ≥ 0
        assert np.linalg.eigvalsh((sent - ours)[:2, :2]).min() > -1e-12
    assert "m from the UWB position. Sent it x" in graph.node.log
    graph.until(lambda: graph.status().get("initial poses sent") == "2")


def test_its_own_pose_is_no_guess_but_a_users_is(graph, simulation):
    seeds = graph.listen(PoseWithCovarianceStamped, "initialpose")
    simulation.command = 0.0, 0.0
    drive(graph, simulation.run(3.5))
    assert len(seeds) == 1
    # Taking a guess forgets the latest pose, and here no range brings another.
    while len(seeds) < 2:
        drive(graph, simulation.run(0.1))
    graph.diagnostics.clear()
    graph.until(lambda: graph.diagnostics)
    assert "x (m)" in graph.status()

    orientation = dict(zip("wxyz", quaternion_of(2.0), strict=True))
    pose = {"position": {"x": 1.5, "y": 1.5}, "orientation": orientation}
    guess = {"header": {"frame_id": "map"}, "pose": {"pose": pose}}
    graph.until(
        lambda: "x (m)" not in graph.status(),
        lambda: graph.send("initialpose", guess, PoseWithCovarianceStamped),
    )
    drive(graph, simulation.run(0.3))
    assert pose_of(graph.poses[-1]).yaw == pytest.approx(2.0, abs=0.1)


def test_it_waits_for_a_localizer_that_starts_late(graph, simulation):
    assert "nothing listens on initialpose" in graph.finding(
        "assist", lambda: drive(graph, simulation.run(0.5))
    )
    seeds = graph.listen(PoseWithCovarianceStamped, "initialpose")
    graph.until(lambda: seeds, lambda: drive(graph, simulation.run(0.5)))


def test_it_is_quiet_while_slam_maps_in_a_frame_of_its_own(graph, simulation):
    maps = graph.publisher(OccupancyGrid, "map", qos.latched(1))
    for size in (40, 60, 80):  # SLAM's map grows
        info = {"resolution": 0.05, "width": size, "height": size}
        maps.publish(filled(OccupancyGrid(), {"info": info, "data": [0] * size**2}))
        last = drive(graph, simulation.run(3), shift=-4.0)
    graph.until(lambda: "m from the UWB position" in graph.status().get("other localizer", ""))
    assert graph.status()["initial poses sent"] == "0"
    assert "finding: assist" not in graph.status()
    assert dist(pose_of(graph.poses[-1])[:2], last.truth[:2]) < 0.2
