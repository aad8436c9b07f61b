from dataclasses import replace
from math import degrees, pi, radians, remainder
from random import Random

import numpy as np
import pytest

from csrukf_ros.simulation.scenarios import OPEN_ROOM, SCENARIOS, Scenario
from csrukf_ros.tracking.estimate import UNKNOWN_YAW_VARIANCE, Pose, State
from csrukf_ros.tracking.events import SECOND, TagMount
from csrukf_ros.tracking.poses import ORIGIN, arc, velocity_of
from csrukf_ros.tracking.tracker import Tracker
from support.drives import TRIALS, Drive, distances

OFF_CENTRE = Scenario(OPEN_ROOM, mount=TagMount(0.4, -0.2))


def heading_error(pair):
    return abs(degrees(remainder(pair[0].yaw - pair[1].yaw, 2 * pi)))


def test_the_heading_is_found_within_two_metres():
    for seed in range(TRIALS):
        random = Random(seed)
        route = [(6.0, 4.0), (6 + 9 * np.cos(seed), 4 + 9 * np.sin(seed))]
        drive = Drive(replace(OFF_CENTRE, world=replace(OPEN_ROOM, route=route)), seed=seed)
        drive.simulation.robot.odometry = Pose(
            random.uniform(-50, 50), 3.0, random.uniform(-pi, pi)
        )
        pairs = drive.run(5)
        assert pairs[0][0].var_yaw == UNKNOWN_YAW_VARIANCE
        at_two = next(pair for pair in pairs if np.hypot(pair[1].x - 6, pair[1].y - 4) >= 2)
        assert heading_error(at_two) < 10, f"seed {seed}"
        assert at_two[0].var_yaw < radians(10) ** 2
        assert distances([at_two])[0] < 0.2


def test_it_coasts_through_an_outage_with_a_growing_covariance_until_lost():
    drive = Drive(OFF_CENTRE)
    drive.run(20)
    pairs = drive.run(35, lambda moment: moment._replace(epoch=None))
    spreads = [estimate.var_x + estimate.var_y for estimate, _ in pairs[::50]]
    assert len(pairs) > 340
    assert spreads[:4] == sorted(spreads[:4])  # later, turning back undoes some heading error
    assert spreads[-1] > 20 * spreads[0]
    assert distances(pairs[:100]).max() < 0.4
    assert (pairs[30][0].state, pairs[-1][0].state) == (State.DEGRADED, State.LOST)


def test_constant_velocity_takes_over_while_odometry_is_away():
    drive = Drive(SCENARIOS["open"])
    drive.run(10)
    without = drive.run(15, lambda moment: moment._replace(odometry=None))
    assert distances(without).max() < 0.25
    assert (without[-1][0].odometry, without[-1][0].var_yaw) == (None, UNKNOWN_YAW_VARIANCE)
    assert heading_error(drive.run(8)[-1]) < 5


@pytest.mark.parametrize("new_pose", [ORIGIN, Pose(100.0, -40.0, 2.0)])
@pytest.mark.parametrize("after", [0.9, 20])
def test_an_odometry_reset_is_not_motion(new_pose, after):
    drive = Drive(SCENARIOS["open"])
    drive.run(after)
    drive.simulation.robot.odometry = new_pose
    reset = drive.run(0.1, lambda m: m._replace(odometry=m.odometry._replace(**new_pose._asdict())))
    pairs = reset + drive.run(5)
    assert distances(pairs).max() < 0.2
    assert heading_error(pairs[-1 if after < 1 else 0]) < 5
    assert drive.tracker.notes.counts == {"odometry_reset": 1}


def test_odometry_that_sticks_is_outvoted():
    drive = Drive(SCENARIOS["open"])
    stuck = drive.run(10)[-1][0].odometry._asdict()
    pairs = drive.run(
        20, lambda moment: moment._replace(odometry=moment.odometry._replace(**stuck))
    )
    assert distances(pairs).max() < 0.6
    assert distances(pairs[100:]).max() < 0.25


def test_the_result_does_not_depend_on_how_far_odometry_runs_ahead():
    moments = list(Drive(SCENARIOS["open"]).simulation.run(10))
    results = []
    for lead in (0, 12):
        tracker, estimates = Tracker(OPEN_ROOM.anchors), []
        for moment in moments[:lead]:
            tracker.process(moment.odometry)
        for moment, ahead in zip(moments[:80], moments[lead:], strict=False):
            estimates += tracker.process(ahead.odometry)
            estimates += tracker.process(moment.epoch._replace(stamp=moment.stamp + SECOND // 30))
        results.append(estimates)
    assert results[0] == results[1]


def test_a_quarter_circle():
    step = arc(pi / 2, 0.0, pi / 2, 1.0)
    assert step == pytest.approx((1, 1, pi / 2))
    assert velocity_of(step, 1.0) == pytest.approx((pi / 2, 0, pi / 2))


def test_a_prediction_follows_the_wheels_and_changes_nothing():
    scenario = replace(SCENARIOS["open"], steps_an_epoch=4)
    plain, asked = Drive(scenario), Drive(scenario)
    for _ in range(25):
        assert plain.run(0.4) == asked.run(0.4)
        predicted = asked.tracker.predict(asked.tracker.odometry_stamp)
    truth, latest = asked.simulation.robot.pose, asked.tracker.latest
    assert predicted.stamp - latest.stamp == 3 * SECOND // 10
    assert (predicted.x, predicted.y) == pytest.approx((truth.x, truth.y), abs=0.08)
    assert abs(latest.x - truth.x) > 0.1
    assert asked.tracker.predict(latest.stamp - 1) is None
