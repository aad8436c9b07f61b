"""What cheap radios, their drivers and wheels do wrong, and the tracker must learn or ride out."""

from collections import deque
from dataclasses import replace
from math import degrees, pi, remainder

import numpy as np
import pytest

from csrukf_ros.errors import CsrukfError
from csrukf_ros.simulation.robot import OdometryErrors
from csrukf_ros.simulation.scenarios import FOUR_CORNERS, SCENARIOS, Scenario
from csrukf_ros.tracking.settings import Settings, Stages
from csrukf_ros.tracking.tracker import Tracker
from support.drives import SEEDS, Drive, distances, offset_by, rms, warming_up, wild

CORNERS, OPEN = Scenario(FOUR_CORNERS), SCENARIOS["open"]
OFFSETS = {
    "long": {"A0": 0.1, "A1": 0.55, "A2": 0.3, "A3": 0.45},
    "small": {"A0": 0.15, "A1": -0.12, "A2": 0.03, "A3": -0.15},
    "short": {"A0": -0.2, "A1": -0.75, "A2": -0.4, "A3": -0.6},
    "metres": {"A0": 2.6, "A1": 0.5, "A2": 1.3, "A3": 1.9},
}


def yaw_error(pairs):
    return degrees(rms([remainder(e.yaw - truth.yaw, 2 * pi) for e, truth in pairs]))


def lagging(steps, averaged=1):
    """Each epoch has the mean of `averaged` sets of ranges, the newest of them `steps` old."""
    past = deque(maxlen=steps + averaged)

    def edit(moment):
        past.append(sorted(moment.epoch.ranges))
        means = np.mean([[each.range for each in ranges] for ranges in past][:averaged], axis=0)
        ranges = [r._replace(range=mean) for r, mean in zip(past[0], means.tolist(), strict=True)]
        return moment._replace(epoch=moment.epoch._replace(ranges=ranges))

    return edit


@SEEDS
@pytest.mark.parametrize("offsets", OFFSETS.values(), ids=OFFSETS)
def test_each_anchors_offset_is_learnt(offsets, seed):
    drive = Drive(CORNERS, seed=seed)
    pairs = drive.run(90, offset_by(offsets))
    learnt = drive.tracker.learnt
    found = {name: learnt["range_offset"] + learnt[f"range_offsets.{name}"] for name in offsets}
    assert found == pytest.approx(offsets, abs=0.08)
    assert rms(distances(pairs[600:])) < 0.1


@pytest.mark.parametrize("preset", ["robust", "paper"])
def test_given_offsets_are_taken_out_from_the_start(preset):
    given = Settings(preset=preset, range_offsets=OFFSETS["short"])
    pairs = Drive(CORNERS, given).run(5, offset_by(OFFSETS["short"]))
    clean = Drive(CORNERS, Settings(preset=preset)).run(5)
    assert distances(pairs) == pytest.approx(distances(clean), abs=1e-6)


@pytest.mark.parametrize(
    ("offsets", "cause"), [({"A9": 0.1}, "range_offsets.A9"), ({"A0": "far"}, "finite number")]
)
def test_a_bad_offset_is_refused(offsets, cause):
    with pytest.raises(CsrukfError, match=cause):
        Tracker(FOUR_CORNERS.anchors, Settings(range_offsets=offsets))


def test_an_offset_in_millimetres_is_counted_and_named():
    drive = Drive(OPEN, Settings(range_offsets={"A1": 150.0}))
    assert rms(distances(drive.run(5))) < 0.15
    assert drive.tracker.drops.counts == {"bad_offset": 50}
    assert "range_offsets.A1" in drive.tracker.drops.latest["bad_offset"]


def test_with_calibration_switched_off_no_offset_is_learnt():
    drive = Drive(CORNERS, Settings(stages=Stages(calibration=False)))
    drive.run(30, offset_by(OFFSETS["small"]))
    assert max(abs(v) for name, v in drive.tracker.learnt.items() if "offset" in name) < 1e-4


@SEEDS
@pytest.mark.parametrize(("steps", "averaged", "delay"), [(2, 1, 0.2), (5, 1, 0.5), (0, 9, 0.4)])
def test_the_delay_is_learnt(steps, averaged, delay, seed):
    drive = Drive(CORNERS, seed=seed)
    pairs = drive.run(80, lagging(steps, averaged))
    assert drive.tracker.learnt["range_delay"] == pytest.approx(delay, abs=0.06)
    assert rms(distances(pairs[400:])) < 0.08


def test_late_ranges_at_the_first_corner_are_not_taken_for_a_slip():
    drive = Drive(OPEN, seed=6)
    list(drive.simulation.run(10.2))
    pairs = drive.run(50, lagging(5))
    assert "slipped" not in drive.tracker.outcomes
    assert rms(distances(pairs[400:])) < 0.08


def test_a_given_delay_serves_without_odometry():
    def error(delay):
        drive = Drive(replace(OPEN, odometry=None), Settings(range_delay=delay))
        return rms(distances(drive.run(40, lagging(5))[50:]))

    assert error(0.5) < 0.7 * error(0.0)


@SEEDS
@pytest.mark.parametrize("apart", [0, 100_000])
def test_epochs_that_arrive_in_bursts_are_all_used(apart, seed):
    drive, moments, pairs = Drive(CORNERS, seed=seed), [], []
    for moment in drive.simulation.run(60):
        drive.tracker.process(moment.odometry)
        moments.append(moment)
        if len(moments) == 5:
            for k, held in enumerate(moments):
                epoch = held.epoch._replace(stamp=moment.stamp + k * apart)
                pairs += [(each, moment.truth) for each in drive.tracker.process(epoch)]
            moments.clear()
    assert sum(drive.tracker.drops.counts.values()) < 5  # the same range twice, by chance
    assert len(pairs) >= 600
    assert rms(distances(pairs[304::5])) < 0.1


@SEEDS
def test_the_turn_gain_of_a_skid_steered_robot_is_learnt(seed):
    drive = Drive(replace(CORNERS, odometry=OdometryErrors(turn_scale=1.5)), seed=seed)
    pairs = drive.run(90)[600:]
    assert drive.tracker.learnt["turn_gain"] == pytest.approx(1 / 1.5, abs=0.04)
    assert rms(distances(pairs)) < 0.08
    assert yaw_error(pairs) < 5


@SEEDS
def test_spinning_wheels_cost_neither_the_position_nor_the_heading(seed):
    drive = Drive(CORNERS, seed=seed)
    drive.run(22)
    robot, pairs = drive.simulation.robot, []
    stuck, move = robot.pose, robot.move

    def spin(*command):
        move(*command)
        robot.pose = stuck

    robot.move = spin
    pairs += drive.run(15)
    robot.move = move
    pairs += drive.run(15)
    assert drive.tracker.outcomes["slipped"] >= 1
    assert rms(distances(pairs)) < 0.12
    assert yaw_error(pairs) < 6


@SEEDS
def test_a_parked_robot_keeps_its_heading(seed):
    drive = Drive(replace(CORNERS, rate=3.0), seed=seed)
    drive.run(25)
    drive.simulation.command = (0.0, 0.0)
    pairs = drive.run(600)
    assert rms(distances(pairs)) < 0.05
    assert yaw_error(pairs) < 2


@SEEDS
@pytest.mark.parametrize("scenario", [CORNERS, replace(CORNERS, odometry=None)])
@pytest.mark.parametrize(("share", "span"), [(0.3, (30.0, 300.0)), (0.4, (655.35, 655.35))])
def test_wild_ranges_and_stand_ins_for_failures_are_ridden_out(scenario, share, span, seed):
    pairs = Drive(scenario, seed=seed).run(30, wild(share, span, seed))
    assert rms(distances(pairs[100:])) < 0.1


@SEEDS
def test_an_offset_that_grows_as_the_tag_warms_up_is_followed(seed):
    pairs = Drive(CORNERS, seed=seed).run(90, warming_up)
    assert rms(distances(pairs[300:])) < 0.08


@SEEDS
def test_an_anchor_that_is_moved_costs_little(seed):
    drive = Drive(OPEN, seed=seed)
    drive.run(20)
    drive.move_anchor("A2", (11.3, 7.3, 2.2))
    assert rms(distances(drive.run(40))) < 0.07


@SEEDS
@pytest.mark.parametrize("scenario", [OPEN, replace(OPEN, odometry=None)], ids=["wheels", "none"])
def test_two_swapped_anchors_of_six_cost_little(scenario, seed):
    anchors = OPEN.world.anchors
    swapped = {**anchors, "A0": anchors["A2"], "A2": anchors["A0"]}
    assert rms(distances(Drive(scenario, seed=seed, anchors=swapped).run(50)[200:])) < 0.15
