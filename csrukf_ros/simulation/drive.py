"""Runs a scenario."""

from collections.abc import Iterator
from math import atan, cos, sin
from typing import NamedTuple

from csrukf_ros.simulation.flight import flown
from csrukf_ros.simulation.imu import SimulatedImu
from csrukf_ros.simulation.radio import Radio
from csrukf_ros.simulation.robot import OdometryErrors, Pilot, Robot
from csrukf_ros.simulation.scenarios import Scenario
from csrukf_ros.tracking.estimate import Pose
from csrukf_ros.tracking.events import SECOND, Event, Imu, Odometry, Range, RangeEpoch, TagRange
from csrukf_ros.tracking.spatial import Pose3D

START = 1_700_000_000 * SECOND
HALF_WHEELBASE = 0.2  # m to either side, over which the floor's slope tilts the robot


class Moment(NamedTuple):
    """One step of a drive: the base's true pose, and what its sensors said."""

    stamp: int
    truth: Pose
    odometry: Odometry | None
    epoch: RangeEpoch | None
    wheel_velocity: tuple[float, float] = (0.0, 0.0)  # speed and yaw rate
    imu: Imu | None = None
    level: tuple[float, float, float] = (0.0, 0.0, 0.0)  # the true z, roll and pitch

    @property
    def events(self) -> list[Event]:
        return [event for event in (self.odometry, self.imu, self.epoch) if event]


class Simulation:
    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        self.scenario = scenario
        self._pilot = Pilot(scenario.world.route, scenario.world.speed)
        self.robot = Robot(self._pilot.start, scenario.odometry or OdometryErrors(), seed)
        self.radio = Radio(scenario.world, scenario.radio, seed)
        self._radios = {
            tag: Radio(scenario.world, scenario.radio, seed, tag) for tag in scenario.tags
        }
        self.imu = SimulatedImu(scenario.imu, 1 / scenario.rate, seed) if scenario.imu else None
        self.command: tuple[float, float] | None = None  # for `run`
        self._steps = 0

    def step(self, stamp: int, command: tuple[float, float] | None = None) -> Moment:
        """Advance one period, obeying `command` (speed, yaw rate) or else following the route."""
        scenario, robot = self.scenario, self.robot
        if self._steps:
            speed, yaw_rate = command or self._pilot.command(robot.pose)
            robot.move(speed, yaw_rate, 1 / scenario.rate)
        time = self._steps / scenario.rate
        is_epoch = self._steps % scenario.steps_an_epoch == 0
        self._steps += 1
        pose = flown(scenario.world, time) if scenario.flies else self._on_the_floor(robot.pose)
        ranges = self._measure(time, pose) if is_epoch else []
        if scenario.one_at_a_time:
            names = list(scenario.world.anchors)
            ranges = [each for each in ranges if each.anchor_id == names[self._steps % len(names)]]
        silent = not ranges or scenario.outage[0] <= time < scenario.outage[1]
        odometry = Odometry(stamp, *robot.odometry, stamp) if scenario.odometry else None
        epoch = None if silent else RangeEpoch(stamp, ranges, stamp)
        imu = self.imu.read(stamp, pose) if self.imu else None
        truth = Pose(pose.x, pose.y, pose.yaw)
        level = pose.z, pose.roll, pose.pitch
        return Moment(stamp, truth, odometry, epoch, robot.wheel_velocity, imu, level)

    def _on_the_floor(self, pose: Pose) -> Pose3D:
        height_at = self.scenario.world.height_at
        z = height_at(pose.x)
        rise = height_at(pose.x + HALF_WHEELBASE) - height_at(pose.x - HALF_WHEELBASE)
        slope = rise / (2 * HALF_WHEELBASE)
        return Pose3D(*pose, z, -atan(slope * sin(pose.yaw)), -atan(slope * cos(pose.yaw)))

    def _measure(self, time: float, pose: Pose3D) -> list[Range | TagRange]:
        scenario, turn = self.scenario, pose.turn
        tags = scenario.tags or {"": (*scenario.mount, scenario.tag_height)}
        ranges: list[Range | TagRange] = []
        for tag, place in tags.items():
            x, y, z = (pose.at + turn.dot(place)).tolist()
            own = self._radios.get(tag, self.radio).measure(time, (x, y), z)
            ranges += [TagRange(*each, tag) for each in own] if tag else own
        return ranges

    def run(self, duration: float) -> Iterator[Moment]:
        """Follow the route, or `command`, for `duration` seconds more."""
        period = round(SECOND / self.scenario.rate)
        for _ in range(round(duration * self.scenario.rate)):
            yield self.step(START + self._steps * period, self.command)
