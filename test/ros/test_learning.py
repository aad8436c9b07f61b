"""`learn: true` in the node."""

import signal
from math import dist
from random import Random

import numpy as np
from std_msgs.msg import String
from std_srvs.srv import Trigger

from csrukf_ros.inputs.lines.formats import stamped
from csrukf_ros.inputs.messages.frames import stamp_of
from csrukf_ros.inputs.survey_file import read_site
from csrukf_ros.simulation import topics
from csrukf_ros.simulation.scenarios import ROOM
from csrukf_ros.site.rigid import onto
from support.graph import pose_of
from support.kit import lec
from support.learning import SMALL, simulation_of

LAP = 70  # s


def start(graph, **parameters):
    values = {"learn": True, "survey_file": "site.json", "anchor_height": 2.2, "max_lag": 60.0}
    return graph.start_node(values | parameters, scenario=None)


def play(graph, moments, send=None):
    """Faster than time, but no faster than the node takes it."""
    for moment in moments:
        (send or graph.play)(moment)
        graph.lifecycle_state()
    graph.settle()


def await_the_fit(graph):
    graph.diagnostics.clear()
    graph.until(lambda: len(graph.diagnostics) > 1 and "running" not in graph.status()["site"])


def tracks(graph, moments):
    """The poses that these moments have, and their truth, as x + iy."""
    poses = {stamp_of(each.header.stamp): pose_of(each) for each in graph.poses}
    pairs = [(poses[each.stamp], each.truth) for each in moments if each.stamp in poses]
    return np.array([[complex(*pose[:2]) for pose in pair] for pair in pairs]).T


def test_with_only_a_height_it_tracks_within_a_lap_and_survives_being_killed(make_graph):
    graph, simulation = make_graph(), simulation_of(SMALL, 0)
    node, file = start(graph), graph.folder / "site.json"
    assert "finding the anchors" in graph.finding("learning")
    first_lap = list(simulation.run(LAP))
    for moments in (first_lap[:240], first_lap[240:440], first_lap[440:]):
        play(graph, moments)
        await_the_fit(graph)
    frame = onto(*tracks(graph, first_lap[440:]))
    second_lap = list(simulation.run(LAP))
    graph.drive(second_lap)  # each epoch gets its pose, also with a fit in its midst
    track, truth = tracks(graph, second_lap)
    assert np.sqrt(np.mean(np.abs(frame(track) - truth) ** 2)) < 0.15
    assert graph.transforms

    random = Random()
    for _ in range(3):
        saving = graph.probe.create_client(Trigger, "save_site")
        graph.until(saving.service_is_ready)
        saving.call_async(Trigger.Request())
        graph.spin(random.uniform(0, 3))
        node.popen.kill()
        assert node.popen.wait() == -signal.SIGKILL
        assert read_site(file).anchors.keys() == ROOM.anchors.keys()
        graph = make_graph()
        node = start(graph)
        moments = list(simulation.run(13))
        play(graph, moments[:10])
        graph.drive(moments[10:])  # or the odometry would run far ahead of the waiting ranges
        track, truth = tracks(graph, moments[50:])
        assert np.abs(frame(track) - truth).mean() < 0.2
        assert "finding: survey_file" not in graph.status()


def test_it_saves_when_asked_and_at_the_end_and_a_second_node_does_not(make_graph):
    graph, other, simulation = make_graph(), make_graph(), simulation_of(SMALL, 0)
    anchors = {f"anchors.{name}": at for name, at in ROOM.anchors.items()}
    node, file = start(graph, **anchors), graph.folder / "site.json"
    assert "no site to save yet" in graph.call(Trigger, "save_site").message
    play(graph, simulation.run(30))
    answer = graph.call(Trigger, "save_site")
    assert (answer.success, answer.message) == (True, f"the site is saved in {file}")
    places = len(read_site(file).anchors["A0"].cells.places)

    start(other, **anchors)
    assert "another process is learning" in other.finding("survey_file")
    assert not other.call(Trigger, "save_site").success
    assert graph.set_parameter("range_std", 0.2).successful
    play(graph, simulation.run(4))
    assert node.stop() == 0
    assert len(read_site(file).anchors["A0"].cells.places) > places


def test_beside_slam_one_drive_gives_the_site_in_the_maps_frame(graph):
    def with_slam(moment):
        graph.send("tf", dict(topics.messages(moment, slam=True))["tf"])
        graph.play(moment, ["uwb/ranges"])

    start(graph, role="assist")
    play(graph, simulation_of(SMALL, 0).run(55), with_slam)
    assert graph.call(Trigger, "save_site").success
    for name, anchor in read_site(graph.folder / "site.json").anchors.items():
        assert dist(anchor.position[:2], ROOM.anchors[name][:2]) < 0.35


def test_a_kit_whose_own_positions_were_never_set(graph):
    def as_a_line(moment):
        heard = [(f"00{each.anchor_id}", (0, 0, 0), each.range) for each in moment.epoch.ranges]
        graph.send("uwb/lines", {"data": stamped(moment.stamp, lec(heard))}, String)

    start(graph, **{"input.topic": "uwb/lines", "use_odometry": False})
    simulation = simulation_of(SMALL, 0)
    play(graph, simulation.run(55), as_a_line)
    assert graph.call(Trigger, "save_site").success
    play(graph, simulation.run(2), as_a_line)
    assert len(graph.poses) >= 15
    assert not [key for key in graph.status() if key.startswith("dropped")]
