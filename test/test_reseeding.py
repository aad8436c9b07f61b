"""When `role: assist` corrects the other localizer. test/ros/test_assist.py has its topics."""

from math import dist
from types import SimpleNamespace

import numpy as np
import pytest

from csrukf_ros.ros.other_localizer import OtherLocalizer
from csrukf_ros.ros.reseeding import Reseeding
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.estimate import UNKNOWN_YAW_VARIANCE, Estimate, Pose, State
from csrukf_ros.tracking.events import SECOND
from support.drives import SEEDS, Drive

OURS = Estimate(0, State.TRACKING, 3.0, 2.0, 0.01, 0.0, 0.01, yaw=0.5, var_yaw=0.01)


def seed_times(ours, other_at, seconds=12):
    reseeding, times = Reseeding(), []
    for tenth in range(10 * seconds):
        if reseeding.is_due(ours._replace(stamp=tenth * SECOND // 10), other_at(tenth / 10)):
            reseeding.note_sent()
            times.append(tenth / 10)
    return times


@pytest.mark.parametrize("other", [None, Pose(9.0, 2.0, 0.5), Pose(3.0, 2.0, 2.1)])
def test_a_localizer_that_is_unplaced_elsewhere_or_turned_is_seeded_once(other):
    times = seed_times(OURS, lambda time: other if time < 3 else Pose(3.1, 2.0, 0.5))
    assert times == pytest.approx([2.5], abs=0.11)


@pytest.mark.parametrize(
    ("ours", "other"),
    [
        (OURS, Pose(3.7, 2.3, 0.9)),
        (OURS._replace(var_x=1.0), Pose(6.0, 2.0, 0.5)),
        (OURS._replace(var_yaw=UNKNOWN_YAW_VARIANCE), Pose(3.0, 2.0, 3.0)),
        (OURS._replace(yaw=3.1), Pose(3.0, 2.0, -3.1)),
        (OURS._replace(state=State.DEGRADED), Pose(9.0, 2.0, 0.5)),
        (OURS._replace(state=State.LOST), None),
    ],
)
def test_it_is_left_alone_unless_we_know_better(ours, other):
    assert seed_times(ours, lambda _: other) == []


def test_brief_disagreements_do_not_add_up():
    assert seed_times(OURS, lambda time: Pose(9.0 if time % 2 < 1.5 else 3.0, 2.0, 0.5)) == []


def test_a_localizer_that_never_obeys_is_told_ever_more_seldom():
    times = seed_times(OURS, lambda _: Pose(9.0, 2.0, 0.5), seconds=200)
    assert np.diff(times) == pytest.approx([5, 10, 20, 40, 80], abs=0.11)


@SEEDS
def test_among_walls_a_right_localizer_is_left_alone_until_the_robot_is_carried(seed):
    drive, reseeding = Drive(SCENARIOS["building"], seed=seed), Reseeding()
    assert not any(reseeding.is_due(ours, truth) for ours, truth in drive.run(58))
    robot = drive.simulation.robot
    robot.pose = robot.pose._replace(x=robot.pose.x - 12)
    seeds = [
        (ours, truth)
        for ours, truth in drive.run(8)
        if reseeding.is_due(ours, truth._replace(x=truth.x + 12))
    ]
    ours, truth = seeds[0]
    assert dist((ours.x, ours.y), (truth.x, truth.y)) < 1.0


def transform(tenths, parent, child, x):
    fields = SimpleNamespace
    stamp = fields(sec=tenths // 10, nanosec=tenths % 10 * SECOND // 10)
    pose = fields(translation=fields(x=x, y=0.0, z=0.0), rotation=fields(w=1.0, x=0, y=0, z=0))
    return fields(header=fields(stamp=stamp, frame_id=parent), child_frame_id=child, transform=pose)


def test_the_other_localizers_pose_is_that_of_the_estimates_time():
    other = OtherLocalizer("map", "base")
    other.add_moving([transform(0, "odom", "base", 0.0)])
    assert not other.has_pose
    for tenths in range(1, 50):
        other.add_moving([transform(tenths + 10, "map", "odom", 5.0)])  # ahead, as AMCL stamps it
        other.add_moving([transform(tenths, "odom", "base", tenths / 10)])
    stamp, pose = other.pose_at(SECOND)
    assert (stamp, pose) == (SECOND, pytest.approx((6.0, 0.0, 0.0)))
    assert (other.has_pose, other.pose_at(8 * SECOND)) == (True, None)
    other.add_moving([transform(90, "odom", "base", 9.0)])
    assert not other.has_pose
