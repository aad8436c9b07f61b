from dataclasses import replace
from math import cos, dist, pi, radians, sin
from random import Random

import pytest

from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.correction import Corrections
from csrukf_ros.tracking.estimate import Estimate, Pose, State
from csrukf_ros.tracking.events import SECOND, Restart
from csrukf_ros.tracking.poses import compose
from csrukf_ros.tracking.tracker import Tracker
from support.drives import Drive
from support.tf2_buffer import Tf2Buffer

OPEN = SCENARIOS["open"]
FAR = Pose(15.0, 0.0, 0.0)


class Listener:
    """A drive with odometry at 50 Hz and ranges at 10 Hz, and a tf2 buffer that hears its node."""

    def __init__(self, seed):
        self.random = random = Random(seed)
        self.simulation = Simulation(replace(SCENARIOS["room"], rate=50.0), seed)
        bearing = random.uniform(-pi, pi)
        start = Pose(15 * cos(bearing), 15 * sin(bearing), random.uniform(-pi, pi))
        self.simulation.robot.odometry = start
        self.tracker = Tracker(self.simulation.scenario.world.anchors)
        self.corrections, self.buffer, self.moments = Corrections(), Tf2Buffer(), []

    def run(self, seconds):
        """The error of the newest look-up at each odometry sample."""
        errors = []
        for moment in self.simulation.run(seconds):
            for event in moment.events[: 1 if len(self.moments) % 5 else 2]:
                for estimate in self.tracker.process(event):
                    for correction in self.corrections.follow(estimate, SECOND):
                        self.buffer.add(*correction)
            self.moments.append(moment)
            errors.append(self.error(moment))
        return errors

    def error(self, moment):
        correction = self.buffer.at(moment.stamp)
        seen = correction and compose(correction, Pose(*moment.odometry[1:4]))
        return seen and dist(seen[:2], moment.truth[:2])


@pytest.mark.parametrize("seed", range(20))
def test_look_ups_stay_near_the_robot_through_a_start_a_restart_and_a_relocation(seed):
    listener = Listener(seed)
    errors = listener.run(6)[50:]
    listener.tracker.process(Restart())
    listener.corrections.withhold()
    errors += listener.run(6)
    carried_at = len(listener.moments)
    listener.simulation.robot.pose = Pose(10.0, 6.0, listener.random.uniform(-pi, pi))
    errors += listener.run(6)[100:]  # the tracker itself has two seconds to notice
    assert max(errors) < 0.35
    # A look-up into the past, as for an old scan, finds the robot where it was or where it is.
    moments = listener.moments[50:carried_at] + listener.moments[carried_at + 100 :]
    assert max(map(listener.error, moments)) < 0.35


def at(tenths, yaw, var_yaw=0.01, x=2.0, state=State.TRACKING):
    return Estimate(tenths * SECOND // 10, state, x, 3.0, 0.01, 0.0, 0.01, (), yaw, var_yaw, FAR)


def test_the_yaw_is_held_until_it_is_known():
    corrections = Corrections()
    estimates = [at(0, 0.0, 3.0), at(1, 2.0, 1.0), at(2, -1.0, 0.5), at(3, 1.0), at(4, -2.0, 1.0)]
    sent = [corrections.follow(each, SECOND)[-1].pose for each in estimates]
    assert [pose.yaw for pose in sent] == [0, 0, 0, 1, 1]
    assert [compose(pose, FAR)[:2] for pose in sent] == [pytest.approx((2, 3))] * 5


@pytest.mark.parametrize("lead", [0, SECOND // 3, SECOND])
@pytest.mark.parametrize("gap", [0, 50])
def test_every_look_up_across_a_jump_finds_one_end_of_it(lead, gap):
    corrections, buffer = Corrections(), Tf2Buffer()
    before = [at(k, 0.0) for k in range(20)] + [at(20, 0.0, state=State.LOST)] * bool(gap)
    for estimate in before + [at(21 + gap + k, 3.0 - k // 3, x=9.0) for k in range(15)]:
        for correction in corrections.follow(estimate, lead):
            buffer.add(*correction)
    stamps = range(lead, (35 + gap) * SECOND // 10, SECOND // 200)
    seen = [tuple(round(v, 6) for v in compose(buffer.at(stamp), FAR)[:2]) for stamp in stamps]
    assert set(seen) == {(2, 3), (9, 3)}
    assert stamps[seen.index((9, 3))] <= (21 + gap) * SECOND // 10  # at once, not `lead` later


def test_a_steady_track_sends_one_transform_an_epoch():
    corrections, pairs = Corrections(), Drive(OPEN).run(30)
    sent = [corrections.follow(estimate, SECOND) for estimate, _ in pairs]
    assert sum(len(each) == 1 for each in sent[50:]) > 0.95 * len(sent[50:])
    assert [each[-1].stamp for each in sent] == [estimate.stamp + SECOND for estimate, _ in pairs]


def test_before_the_robot_moves_odom_and_map_are_taken_as_aligned():
    drive = Drive(replace(OPEN, world=replace(OPEN.world, speed=0.0)))
    drive.simulation.robot.odometry = Pose(4.0, -2.0, radians(-77))
    for _ in range(2):
        estimate = drive.run(2)[-1][0]
        assert estimate.yaw == pytest.approx(radians(-77))
        assert Corrections().follow(estimate, SECOND)[0].pose.yaw == pytest.approx(0)
        drive.tracker.process(Restart())
