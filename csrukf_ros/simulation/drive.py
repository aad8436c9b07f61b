"""Runs a scenario."""

from collections.abc import Iterator
from typing import NamedTuple

from csrukf_ros.simulation.radio import Radio
from csrukf_ros.simulation.robot import OdometryErrors, Pilot, Robot
from csrukf_ros.simulation.scenarios import Scenario
from csrukf_ros.tracking.estimate import Pose
from csrukf_ros.tracking.events import SECOND, Event, Odometry, RangeEpoch
from csrukf_ros.tracking.poses import compose

START = 1_700_000_000 * SECOND


class Moment(NamedTuple):
    """One step of a drive: the base's true pose, and what its sensors said."""

    stamp: int
    truth: Pose
    odometry: Odometry | None
    epoch: RangeEpoch | None
    wheel_velocity: tuple[float, float] = (0.0, 0.0)  # speed and yaw rate

    @property
    def events(self) -> list[Event]:
        return [event for event in (self.odometry, self.epoch) if event]


class Simulation:
    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        self.scenario = scenario
        self._pilot = Pilot(scenario.world.route, scenario.world.speed)
        self.robot = Robot(self._pilot.start, scenario.odometry or OdometryErrors(), seed)
        self.radio = Radio(scenario.world, scenario.radio, seed)
        self._steps = 0

    def step(self, stamp: int, command: tuple[float, float] | None = None) -> Moment:
        """Advance one period, obeying `command` (speed, yaw rate) or else following the route."""
        scenario, robot = self.scenario, self.robot
        if self._steps:
            robot.move(*(command or self._pilot.command(robot.pose)), 1 / scenario.rate)
        time = self._steps / scenario.rate
        self._steps += 1
        tag = compose(robot.pose, Pose(*scenario.mount, 0.0))
        ranges = self.radio.measure(time, (tag.x, tag.y), scenario.tag_height)
        if scenario.one_at_a_time:
            names = list(scenario.world.anchors)
            ranges = [each for each in ranges if each.anchor_id == names[self._steps % len(names)]]
        silent = not ranges or scenario.outage[0] <= time < scenario.outage[1]
        odometry = Odometry(stamp, *robot.odometry, stamp) if scenario.odometry else None
        epoch = None if silent else RangeEpoch(stamp, ranges, stamp)
        return Moment(stamp, robot.pose, odometry, epoch, robot.wheel_velocity)

    def run(self, duration: float) -> Iterator[Moment]:
        """Follow the route for `duration` seconds more."""
        period = round(SECOND / self.scenario.rate)
        for _ in range(round(duration * self.scenario.rate)):
            yield self.step(START + self._steps * period)
