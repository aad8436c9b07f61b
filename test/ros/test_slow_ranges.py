from dataclasses import replace
from math import dist

import numpy as np
import pytest

from csrukf_ros.inputs.messages.frames import stamp_of
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.events import SECOND
from support.graph import pose_of

WHEELS = replace(SCENARIOS["open"], rate=50.0, steps_an_epoch=20)
DRONE = replace(SCENARIOS["drone"], steps_an_epoch=20)


@pytest.mark.parametrize(
    ("scenario", "motion", "lag"), [(WHEELS, "tf", 0), (WHEELS, "tf", 4), (DRONE, "imu", 0)]
)
def test_poses_fill_the_gaps_in_order_and_often_enough_for_px4(graph, scenario, motion, lag):
    graph.start_node({"max_wait": 1, "max_lag": 30}, scenario)
    moments = list(Simulation(scenario).run(6))
    for late, moment in zip([None] * lag + moments, moments, strict=False):
        graph.play(moment, [motion])
        graph.spin(0.015)
        if late and late.epoch:
            graph.drive([late], ["uwb/ranges"])
    graph.settle()
    poses = graph.poses[len(graph.poses) // 2 :]
    gaps = np.diff([stamp_of(pose.header.stamp) for pose in poses]) / SECOND
    assert gaps.min() > 0
    assert gaps.max() < 0.2
    for pose in poses:
        nearest = min(moments, key=lambda each: abs(each.stamp - stamp_of(pose.header.stamp)))
        assert dist(pose_of(pose)[:2], nearest.truth[:2]) < 0.5
