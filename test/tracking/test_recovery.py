from dataclasses import replace
from functools import partial
from math import cos, pi, remainder, sin
from random import Random

import numpy as np
import pytest

from csrukf_ros.evaluation.metrics import is_covered, is_misleading
from csrukf_ros.simulation.radio import RadioErrors
from csrukf_ros.simulation.robot import OdometryErrors
from csrukf_ros.simulation.scenarios import OPEN_ROOM, SCENARIOS, Scenario
from csrukf_ros.tracking.estimate import Pose, State, Verdict
from csrukf_ros.tracking.events import InitialPose, Restart
from support.drives import SEEDS, TRIALS, Drive, distances, simulated_errors, with_ranges

TRIANGLE = replace(OPEN_ROOM, anchors={"a": (-2, -1, 2), "b": (15, 0, 2), "c": (6, 12, 2)})


def carry(drive, random):
    robot, angle = drive.simulation.robot, random.uniform(-pi, pi)
    x, y, _ = robot.pose
    robot.pose = Pose(x + 10 * cos(angle), y + 10 * sin(angle), random.uniform(-pi, pi))


def lift(robot, speed, turn_rate, _commanded_speed, _commanded_turn, dt):
    """Move it along y, with its wheels at rest."""
    x, y, yaw = robot.pose
    robot.pose, robot.wheel_velocity = Pose(x, y + speed * dt, yaw + turn_rate * dt), (0.0, 0.0)


def silence(drive, _random):
    drive.run(60, lambda moment: moment._replace(epoch=None))


def mislead(drive, random):
    drive.tracker.process(
        InitialPose(random.uniform(-5, 20), random.uniform(-5, 15), random.uniform(-pi, pi))
    )


def hearing(*names):
    return lambda moment: with_ranges(
        moment, lambda each: each if each.anchor_id in names else None
    )


@pytest.mark.parametrize("mishap", [carry, silence, mislead])
@pytest.mark.parametrize("odometry", [None, OdometryErrors()], ids=["ranges", "odometry"])
def test_it_is_back_within_two_seconds(mishap, odometry):
    late = []
    for seed in range(TRIALS):
        drive, random = Drive(Scenario(TRIANGLE, odometry=odometry), seed=seed), Random(seed)
        drive.run(random.uniform(2, 5))
        mishap(drive, random)
        drive.run(1.9)
        if distances(drive.run(2)).max() >= 0.5:
            late.append(seed)
    assert len(late) <= TRIALS // 100, late


@pytest.mark.parametrize(("way", "seconds"), [(1.5, 0.1), (3.0, 3.0)])
def test_a_robot_that_is_carried_by_hand_loses_its_heading_and_finds_it_again(way, seconds):
    for seed in range(4):
        drive = Drive(SCENARIOS["open"], seed=seed)
        assert drive.run(8)[-1][0].var_yaw < 0.01
        robot = drive.simulation.robot
        robot.move = partial(lift, robot, way / seconds, 2.0 / seconds)
        drive.run(seconds)
        robot.move = partial(lift, robot, 0.0, 0.0)
        assert drive.run(3)[-1][0].var_yaw > 1, f"seed {seed}"
        del robot.move
        estimate, truth = drive.run(10)[-1]
        assert (estimate.x, estimate.y) == pytest.approx(truth[:2], abs=0.15)
        assert abs(remainder(estimate.yaw - truth.yaw, 2 * pi)) < 0.15


def test_without_odometry_it_does_not_vouch_for_a_side_of_a_corridors_anchors():
    corridor = replace(SCENARIOS["corridor"], odometry=None)
    errors, covariances = simulated_errors(corridor, seeds=[2])
    assert is_misleading(errors, covariances).mean() <= 0.01


def test_it_leaves_a_mirror_solution_when_a_third_anchor_is_heard():
    drive = Drive(
        Scenario(replace(TRIANGLE, anchors={"a": (0, 0, 2), "b": (12, 0, 2), "c": (6, 9, 2)}))
    )
    drive.tracker.process(InitialPose(1.5, -1.5, 0.0))
    mirrored = drive.run(5, hearing("a", "b"))
    assert distances(mirrored)[-1] > 2
    assert mirrored[-1][0].state is not State.TRACKING
    assert distances(drive.run(4)[20:]).max() < 0.3


@pytest.mark.parametrize("names", [("A0",), ("A0", "A2")])
@pytest.mark.parametrize("odometry", [None, OdometryErrors()], ids=["ranges", "odometry"])
def test_it_comes_back_after_a_stretch_with_too_few_anchors(names, odometry):
    for seed in range(5):
        drive = Drive(Scenario(OPEN_ROOM, odometry=odometry), seed=seed)
        assert drive.run(10)[-1][0].state is State.TRACKING
        assert drive.run(40, hearing(*names))[-1][0].state in (State.DEGRADED, State.LOST)
        back = drive.run(4)[20:]
        assert distances(back).max() < 0.5
        assert back[-1][0].state is State.TRACKING


@SEEDS
def test_with_two_anchors_from_the_start_the_covariance_spans_both_sides(seed):
    pairs = Drive(Scenario(OPEN_ROOM), seed=seed).run(3, hearing("A0", "A1"))
    assert len(pairs) >= 19
    assert {estimate.state for estimate, _ in pairs} == {State.INITIALIZING}
    rows = np.array(
        [(e.x - truth.x, e.y - truth.y, e.var_x, e.cov_xy, e.var_y) for e, truth in pairs]
    )
    assert is_covered(rows[:, :2], rows[:, 2:]).mean() > 0.8


def test_a_restart_forgets_the_pose():
    drive = Drive(SCENARIOS["open"])
    assert drive.run(10)[-1][0].var_yaw < 0.01
    drive.tracker.process(Restart())
    assert drive.tracker.state is State.INITIALIZING
    again = drive.run(0.1)
    assert again[0][0].var_yaw > 1
    assert distances(again)[0] < 0.3


def test_a_link_that_was_frozen_can_help_to_start_again():
    def stick(moment):
        return with_ranges(
            moment, lambda each: each._replace(range=5.0) if each.anchor_id == "a" else each
        )

    drive = Drive(Scenario(TRIANGLE))
    drive.run(5)
    assert Verdict.FROZEN in [link.verdict for link in drive.run(2, stick)[-1][0].links]
    drive.tracker.process(Restart())
    assert drive.run(2)[-1][0].state is State.TRACKING


def test_an_initial_pose_may_be_newer_than_the_next_epoch():
    drive = Drive(Scenario(replace(TRIANGLE, speed=0.0)))
    *_, late, ahead = moments = list(drive.simulation.run(1))
    for moment in moments:
        drive.tracker.process(moment.odometry)
    drive.tracker.process(InitialPose(*ahead.truth))
    (estimate,) = drive.tracker.process(late.epoch)
    assert (estimate.x, estimate.y, estimate.yaw) == pytest.approx(late.truth, abs=0.2)


def test_with_one_anchor_and_no_odometry_it_admits_to_being_lost():
    drive = Drive(Scenario(OPEN_ROOM, odometry=None))
    drive.run(10)
    pairs = drive.run(60, hearing("A0"))
    assert {estimate.state for estimate, _ in pairs[80:]} == {State.LOST}
    assert all(distances(pairs) < [3 * (e.var_x + e.var_y) ** 0.5 for e, _ in pairs])


def test_a_parked_tag_with_unchanging_ranges_overrules_a_wrong_pose():
    still = Scenario(replace(TRIANGLE, speed=0.0), RadioErrors(noise=0.0, lasting=0.0), None)
    drive = Drive(still)
    drive.run(3)
    drive.tracker.process(InitialPose(9.0, 6.0))
    pairs = drive.run(5)
    assert distances(pairs[20:]).max() < 0.05
    assert pairs[-1][0].state is State.TRACKING


def test_an_overruled_initial_pose_does_not_cost_the_heading():
    drive = Drive(SCENARIOS["open"])
    drive.run(20)
    for _ in range(2):
        drive.tracker.process(InitialPose(0.0, 0.0, 0.0))
    estimate, truth = drive.run(0.3)[-1]
    assert (estimate.x, estimate.y, estimate.yaw) == pytest.approx(truth, abs=0.1)
    assert estimate.var_yaw < 0.01


def test_passing_people_do_not_move_a_track_that_odometry_steers():
    for seed in range(5):
        drive = Drive(SCENARIOS["people"], seed=seed)
        assert distances(drive.run(90)[50:]).max() < 0.25
        assert "relocated" not in drive.tracker.outcomes
