"""dimensions: 3."""

from dataclasses import replace

import numpy as np
import pytest

from csrukf_ros.simulation.radio import RadioErrors
from csrukf_ros.simulation.scenarios import OPEN_ROOM, ROOM, SCENARIOS, Scenario
from csrukf_ros.tracking.correction import Corrections
from csrukf_ros.tracking.diagnosis.monitor import Monitor
from csrukf_ros.tracking.estimate import State, kinematics_of
from csrukf_ros.tracking.events import SECOND, InitialPose3D, Odometry3D, Restart
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.spatial import Pose3D
from support.drives import SEEDS, Drive, distances, rms, spatial_errors

DRONE, RAMP = SCENARIOS["drone"], SCENARIOS["ramp"]
BARE = replace(DRONE, imu=None)


@pytest.mark.parametrize("preset", ["robust", "paper"])
def test_a_drone_is_tracked_in_space_within_its_claimed_bounds(preset):
    errors, stds = spatial_errors(Drive(BARE, Settings(preset, dimensions=3)), 30)
    assert rms(errors[50:, :2]) < 0.07
    assert rms(errors[50:, 2]) < 0.16
    assert (np.abs(errors) < 2.5 * stds)[:, :3].mean() > 0.95


def test_in_the_paper_preset_balls_bound_the_position():
    walled = replace(
        BARE, world=replace(BARE.world, walls=ROOM.walls), radio=RadioErrors(labelled=True)
    )
    drive = Drive(walled, Settings("paper", dimensions=3))
    assert rms(distances(drive.run(30))) < 0.2
    assert drive.tracker.outcomes["projected"] > 0
    assert "failed" not in drive.tracker.outcomes


def test_in_the_default_preset_balls_bound_the_position():
    world = replace(SCENARIOS["building"].world, floor=[(0.0, 0.0)], speed=0.0)
    radio = replace(SCENARIOS["building"].radio, labelled=True)
    drives = [Drive(Scenario(replace(world, route=[at, (0, 0)]), radio)) for at in world.route]
    assert np.median([distances(drive.run(3))[-1] for drive in drives]) < 0.4
    assert any("projected" in drive.tracker.outcomes for drive in drives)


def test_wheels_still_help_on_a_ramp():
    driven, alone = (
        np.vstack([spatial_errors(Drive(each, seed=seed), 50)[0][50:] for seed in range(3)])
        for each in (RAMP, replace(RAMP, odometry=None))
    )
    assert rms(driven[:, :2]) < 0.9 * rms(alone[:, :2])
    assert rms(driven[:, 2]) < 0.2
    assert rms(driven[:, 5]) < 0.05


@SEEDS
def test_a_lift_to_a_mezzanine_is_followed(seed):
    drive = Drive(Scenario(replace(DRONE.world, floor=[(0.0, 0.0)])), seed=seed)
    drive.run(10)
    simulation, errors = drive.simulation, []
    simulation.command = (0.0, 0.0)
    for height in np.linspace(0.0, 4.0, 100):
        world = replace(simulation.scenario.world, floor=[(0.0, height)])
        simulation.scenario = replace(simulation.scenario, world=world)
        errors += [*spatial_errors(drive, 0.1)[0]]
    simulation.command = None
    errors = np.array([*errors, *spatial_errors(drive, 10)[0]])
    assert rms(errors[:, :2]) < 0.1
    assert rms(errors[:, 2]) < 0.3


@pytest.mark.parametrize("preset", ["robust", "paper"])
@pytest.mark.parametrize("told", ["nothing", "tag_height", "initial pose"])
def test_above_level_anchors_the_side_is_taken_from_what_was_told_or_is_in_doubt(preset, told):
    above = Scenario(replace(OPEN_ROOM, floor=[(0.0, 0.0)]), odometry=None, tag_height=4.5)
    height = 4.5 * (told == "tag_height")
    drive = Drive(above, Settings(preset, height, dimensions=3))
    if told == "initial pose":
        drive.tracker.process(InitialPose3D(1.5, 1.5, z=4.0))
    rest = kinematics_of(drive.run(6)[-1][0])
    error, std = abs(rest.z + height - 4.5), rest.covariance[2, 2] ** 0.5
    assert ("side" in Monitor(drive.tracker).site_findings()) == (told == "nothing")
    assert (error < 2 * std and std > 2.5) if told == "nothing" else (error < 0.5 and std < 0.5)
    assert drive.tracker.state is State.TRACKING


def test_anchors_at_two_heights_overrule_a_wrong_height():
    drive = Drive(BARE)
    for event in (InitialPose3D(6.0, 4.0, z=9.0), Restart()):
        drive.tracker.process(event)
        assert np.abs(spatial_errors(drive, 4)[0][-1, :3]).max() < 0.4
    assert not drive.tracker.is_side_in_doubt


def test_the_correction_takes_the_odometry_to_the_pose_in_space():
    def tilted(moment):
        return moment._replace(odometry=Odometry3D(*moment.odometry, 5.0, 0.1, -0.2))

    estimate = Drive(RAMP).run(20, tilted)[-1][0]
    rest, frame = kinematics_of(estimate), Corrections().follow(estimate, SECOND)[-1].pose
    odometry = Pose3D(*estimate.odometry, 5.0, 0.1, -0.2)
    seen = Pose3D.of(frame.turn @ odometry.turn, frame.turn @ odometry.at + frame.at)
    assert seen == pytest.approx((estimate.x, estimate.y, estimate.yaw, rest.z, 0.1, -0.2))
    assert rest.z == pytest.approx(0.8, abs=0.4)
