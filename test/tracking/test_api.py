"""Mistakes that a program can make with the tracker, and what it may do with the results."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from csrukf_ros.errors import CsrukfError
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.declaration import changed
from csrukf_ros.tracking.diagnosis.monitor import Monitor
from csrukf_ros.tracking.estimate import State, kinematics_of, tag_of
from csrukf_ros.tracking.events import (
    AnchorPositions,
    Imu,
    Odometry,
    Range,
    RangeEpoch,
    Survey,
    path_std_of,
    with_path_std,
)
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracker import Tracker
from support.drives import Drive, distances

OPEN = SCENARIOS["open"]


@pytest.mark.parametrize(
    "mistake", [None, Range("A0", 3.0), [Range("A0", 3.0)], (0, []), "restart"]
)
def test_what_is_no_event_is_refused_and_costs_nothing(mistake):
    drive = Drive(OPEN)
    drive.run(1)
    with pytest.raises(CsrukfError, match="is no event"):
        drive.tracker.process(mistake)
    assert drive.tracker.state is State.TRACKING


@pytest.mark.parametrize("first", [0.0, 1.7e9, np.float64(12.5)])
@pytest.mark.parametrize("step", [0.005, 0.1, 2.0, 100.0], ids=["fast", "usual", "slow", "in ms"])
@pytest.mark.parametrize(
    "event",
    [RangeEpoch(0, [Range("A0", 3.0)]), Odometry(0, 0.0, 0.0, 0.0), Imu(0, 0, 0, 9.8, 0, 0, 0)],
    ids=lambda event: type(event).__name__,
)
def test_stamps_in_seconds_are_refused(event, step, first):
    tracker = Tracker(OPEN.world.anchors)
    tracker.process(event._replace(stamp=first))
    with pytest.raises(CsrukfError, match="stamps are in nanoseconds"):
        tracker.process(event._replace(stamp=first + step))


@pytest.mark.parametrize("kind", [float, np.float64, np.int64])
def test_nanoseconds_may_be_of_any_numeric_type(kind):
    def converted(moment):
        stamp = kind(moment.stamp)
        odometry, epoch = moment.odometry._replace(stamp=stamp), moment.epoch._replace(stamp=stamp)
        return moment._replace(odometry=odometry, epoch=epoch)

    assert distances(Drive(OPEN).run(3, converted))[-1] < 0.15


def test_a_changed_copy_of_an_estimate_keeps_its_height_and_its_tag():
    scenario = replace(SCENARIOS["drone"], tags=SCENARIOS["two_tags"].tags)
    estimate, _ = Drive(scenario).run(2)[-1]
    for copy in (
        estimate._replace(var_x=9.0),
        pickle.loads(pickle.dumps(estimate._replace(var_x=9.0))),
    ):
        assert kinematics_of(copy).z == kinematics_of(estimate).z > 1
        assert tag_of(copy) == tag_of(estimate) != ""
        assert (
            kinematics_of(copy).covariance[0, 0] == 9.0 > kinematics_of(estimate).covariance[0, 0]
        )


def test_a_changed_copy_of_a_survey_keeps_its_paths_deviation():
    assert path_std_of(with_path_std(Survey({}), 0.3)._replace(links={})) == 0.3


def test_the_drops_are_a_mapping():
    tracker = Tracker(OPEN.world.anchors)
    assert not tracker.drops
    tracker.process(RangeEpoch(0, [Range("ghost", 3.0), Range("other", 3.0)]))
    assert dict(tracker.drops) == tracker.drops == tracker.drops.counts == {"unknown_anchor": 2}
    assert (tracker.drops["late"], "late" in tracker.drops) == (0, False)


@pytest.mark.parametrize("seconds_after", [0, 1])
def test_the_monitor_forgets_an_anchor_that_is_removed(seconds_after):
    drive = Drive(OPEN)
    monitor = Monitor(drive.tracker)
    *earlier, (last, _) = drive.run(6)
    for estimate, _ in earlier:
        monitor.observe(estimate)
    kept = {name: at for name, at in OPEN.world.anchors.items() if name != "A5"}
    drive.tracker.process(AnchorPositions(kept))
    assert monitor.survey_findings() == {}
    monitor.observe(last)
    for estimate, _ in drive.run(seconds_after):
        monitor.observe(estimate)
    assert monitor.survey_findings() == {}
    assert set(monitor.link_summaries()) == set(monitor.latest) == set(kept)


def test_the_height_limits_must_leave_room_and_may_change_together():
    with pytest.raises(CsrukfError, match="min_height must be under max_height"):
        Settings(min_height=2.0, max_height=1.0)
    raised = changed(Settings(max_height=1.0), {"min_height": 3.0, "max_height": 5.0})
    assert (raised.min_height, raised.max_height) == (3.0, 5.0)
