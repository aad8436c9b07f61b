"""Seeded trials of several tags and of an IMU."""

from dataclasses import replace
from math import pi
from random import Random

from csrukf_ros.simulation.imu import ImuErrors
from csrukf_ros.simulation.scenarios import OPEN_ROOM, SCENARIOS, Scenario
from csrukf_ros.tracking.estimate import Pose
from support.drives import Drive, distances, spatial_errors

ROVER = Scenario(
    replace(OPEN_ROOM, speed=1.0), odometry=None, rate=50.0, steps_an_epoch=5, imu=ImuErrors()
)


def resting_heading(seed):
    """The heading's error and claimed deviation after 3 s anywhere in the room, without wheels."""
    random, drive = Random(seed), Drive(replace(SCENARIOS["two_tags"], odometry=None), seed=seed)
    pose = Pose(random.uniform(1, 11), random.uniform(1, 7), random.uniform(-pi, pi))
    drive.simulation.robot.pose, drive.simulation.command = pose, (0.0, 0.0)
    errors, stds = spatial_errors(drive, 3)
    return abs(errors[-1, 5]), stds[-1, 5]


def outage_error(seed):
    """The worst error in 2 s without ranges at 1 m/s, on the ground or in the air."""
    drive = Drive((ROVER, SCENARIOS["drone"])[seed % 2], seed=seed)
    drive.run(Random(seed).uniform(25, 45))
    pairs = drive.run(2, lambda moment: moment._replace(epoch=None))
    assert len(pairs) > 10
    return distances(pairs).max()
