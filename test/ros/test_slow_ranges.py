from dataclasses import replace
from math import dist

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from csrukf_ros.inputs.messages.frames import stamp_of
from csrukf_ros.msg import LinkStatusArray
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.events import SECOND
from support.graph import pose_of

WHEELS = replace(SCENARIOS["open"], rate=50.0, steps_an_epoch=20)
DRONE = replace(SCENARIOS["drone"], steps_an_epoch=20)
SLOW_DRONE = replace(SCENARIOS["drone"], rate=20.0, steps_an_epoch=1)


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


@pytest.mark.parametrize(("scenario", "motion"), [(SCENARIOS["open"], "tf"), (SLOW_DRONE, "imu")])
@pytest.mark.parametrize("stall", [0.4, 2.0])
def test_late_ranges_each_give_a_pose_and_no_stamp_goes_back(graph, scenario, motion, stall):
    graph.start_node({"max_lag": 30}, scenario)
    odometry, links = (
        graph.listen(Odometry, "uwb/odometry"),
        graph.listen(LinkStatusArray, "uwb/links"),
    )
    amcl = graph.listen(PoseWithCovarianceStamped, "amcl_pose")
    simulation = Simulation(scenario)
    moments = list(simulation.run(5))
    for moment in moments:
        graph.play(moment, [motion, "uwb/ranges"])
        graph.spin(0.01)
    stalled = list(simulation.run(stall))
    for moment in stalled:
        graph.play(moment, [motion])
        graph.spin(0.03)
    graph.settle()
    late, before = [each for each in stalled if each.epoch], len(graph.poses)
    assert stamp_of(graph.poses[-1].header.stamp) > late[0].stamp
    for moment in late:
        graph.play(moment, ["uwb/ranges"])
    graph.pose_for(late[-1].stamp)
    graph.settle()

    assert len(graph.poses) == before + len(late)
    assert [stamp_of(each.header.stamp) for each in links[-len(late) :]] == [m.stamp for m in late]
    for heard in (graph.poses, odometry, amcl):
        assert np.diff([stamp_of(each.header.stamp) for each in heard]).min() >= 0
    for pose in graph.poses[before:]:
        nearest = min(stalled, key=lambda each: abs(each.stamp - stamp_of(pose.header.stamp)))
        error = dist(pose_of(pose)[:2], nearest.truth[:2])
        assert error < 0.1 + 3 * np.sqrt(pose.pose.covariance[0] + pose.pose.covariance[7])
