"""Several tags on one robot."""

from dataclasses import replace
from math import degrees

import numpy as np
import pytest

from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.estimate import State
from csrukf_ros.tracking.events import Range, RangeEpoch, TagRange, Tags
from csrukf_ros.tracking.settings import Settings
from support.drives import TRIALS, Drive, distances, rms, spatial_errors, with_ranges
from support.rigs import resting_heading

WHEELED = SCENARIOS["two_tags"]
PUSHED = replace(WHEELED, odometry=None)


def test_a_resting_robot_has_its_heading_within_three_seconds():
    errors, stds = np.transpose([resting_heading(seed) for seed in range(TRIALS)])
    assert degrees(errors.max()) < 15
    assert (errors < 3 * stds).all()
    assert degrees(stds.max()) < 15


@pytest.mark.parametrize(
    ("scenario", "limit"), [(WHEELED, 3), (PUSHED, 10)], ids=["wheels", "none"]
)
def test_the_base_and_its_heading_are_tracked(scenario, limit):
    errors, stds = spatial_errors(Drive(scenario), 40)
    assert rms(errors[40:, :2]) < 0.05
    assert degrees(rms(errors[40:, 5])) < limit
    assert (np.abs(errors) < 3 * stds).mean(axis=0).min() > 0.95


@pytest.mark.parametrize("scenario", [WHEELED, PUSHED], ids=["wheels", "none"])
def test_one_tag_failing_is_not_the_end(scenario):
    drive = Drive(scenario)
    drive.run(5)
    errors, stds = spatial_errors(
        drive, 30, lambda m: with_ranges(m, lambda r: r.tag_id == "left" and r)
    )
    assert drive.tracker.state is State.TRACKING
    assert rms(errors[:, :2]) < (0.05 if scenario.odometry else 0.3)
    assert (np.abs(errors) < 3 * stds).mean(axis=0).min() > 0.9
    assert abs(spatial_errors(drive, 4)[0][-1, 5]) < 0.3


def test_a_tags_own_offset_is_learnt():
    drive = Drive(WHEELED)
    drive.run(
        40,
        lambda m: with_ranges(m, lambda r: r._replace(range=r.range + 0.2 * (r.tag_id == "left"))),
    )
    learnt = drive.tracker.learnt
    assert learnt["tag_offsets.left"] - learnt["tag_offsets.right"] == pytest.approx(0.2, abs=0.04)


def test_the_paper_preset_follows_their_middle():
    assert rms(distances(Drive(PUSHED, Settings("paper")).run(20))) < 0.3


def test_ranges_of_no_known_tag_and_bad_mounts_are_counted():
    tracker = Drive(WHEELED).tracker
    for each, words in (
        (Range("A0", 3.0), "does not say which"),
        (TagRange("A0", 3.0, tag_id=9), "tag id 9"),
    ):
        assert tracker.process(RangeEpoch(0, [each])) == []
        assert words in tracker.drops.latest["unknown_tag"]
    tracker.process(Tags({"left": (0.0, 1e3)}))
    assert "the tag left is not within" in tracker.drops.latest["bad_mount"]
    assert list(tracker.rig.tags) == ["left", "right"]


def test_tags_that_repeat_at_one_stamp_are_taken_in_turns_as_their_messages_would_be():
    scenario, poses = SCENARIOS["two_tags"], []
    for is_one_epoch in (True, False):
        drive = Drive(scenario)
        *_, (last, _) = drive.run(3)
        epoch = list(Simulation(scenario).run(3.1))[-1].epoch
        assert epoch.stamp > last.stamp
        again = [each._replace(range=each.range + 0.05) for each in epoch.ranges]
        parts = [
            [each for each in ranges if each.tag_id == tag]
            for ranges in (epoch.ranges, again)
            for tag in sorted({each.tag_id for each in again})
        ]
        parts = [[*epoch.ranges, *again]] if is_one_epoch else parts
        found = [drive.tracker.process(epoch._replace(ranges=part)) for part in parts]
        poses.append([(each.x, each.y) for estimates in found for each in estimates])
    assert len(poses[0]) == 4
    assert poses[0] == poses[1]
