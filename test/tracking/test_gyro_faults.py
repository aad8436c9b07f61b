"""A faulty gyro is named and set aside, and a sound one is kept."""

import re
from dataclasses import replace
from math import degrees

import numpy as np
import pytest

from csrukf_ros.simulation.robot import OdometryErrors
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.diagnosis.monitor import Monitor
from csrukf_ros.tracking.events import SECOND
from support.drives import START, Drive, rms, spatial_errors
from support.rigs import ROVER

WHEELED = replace(ROVER, odometry=OdometryErrors())
SEEDS = pytest.mark.parametrize("seed", range(2))


def changed(change):
    """An edit. `change` gives the IMU's new fields from a moment."""
    return lambda moment: moment._replace(imu=moment.imu and moment.imu._replace(**change(moment)))


def scaled(factor):
    return changed(lambda moment: {"gz": factor * moment.imu.gz})


def stuck_from(seconds):
    last = {}

    def change(moment):
        if moment.stamp < START + seconds * SECOND:
            last.update(gx=moment.imu.gx, gy=moment.imu.gy, gz=moment.imu.gz)
        return last

    return changed(change)


AS_ANGLES = changed(lambda moment: {"gz": moment.truth.yaw})
NO_GRAVITY = changed(lambda moment: {"az": moment.imu.az - 9.81})
RATES_ALONE = changed(lambda _: {"ax": 0.0, "ay": 0.0, "az": 0.0})


def outcome(scenario, edit=None, seed=0, seconds=35, anchors=None):
    """The RMS error in position and in yaw (°) after the first 5 s, and what is said of the IMU."""
    drive = Drive(scenario, seed=seed, anchors=anchors)
    errors = spatial_errors(drive, seconds, edit)[0][50:]
    findings = Monitor(drive.tracker).site_findings()
    return rms(errors[:, :2]), degrees(rms(errors[:, 5])), " ".join(findings.values())


def test_beside_wheels_a_faulty_gyro_is_named_and_costs_nothing():
    position, yaw, _ = outcome(replace(WHEELED, imu=None))
    for edit, words in [
        (scaled(-1), "gyro reports -"),
        (scaled(1 / 8), "reports 0.1"),
        (scaled(1 / 2), "reports 0.[45]"),
        (scaled(2), "reports (2|1.9)"),
        (scaled(1.4), "reports 1.[34]"),  # like skid steering, but the ranges side with the wheels
        (AS_ANGLES, "must give rates"),
        (stuck_from(17), "stuck"),
    ]:
        own_position, own_yaw, said = outcome(WHEELED, edit)
        assert re.search(words, said), words
        assert own_position < 1.15 * position, words
        assert own_yaw < yaw + 1, words


def test_a_small_error_of_the_gyros_scale_is_learnt():
    assert outcome(WHEELED, scaled(0.92))[1] < 2.5  # unlearnt, it costs 4°


@pytest.mark.parametrize(
    ("edit", "words", "seed"),
    [
        (scaled(-1), "clockwise", 0),
        (scaled(1 / 8), "full scale", 1),
        (AS_ANGLES, "angles", 2),
        (scaled(0), "does not follow the track's turns", 0),
    ],
)
def test_without_wheels_it_is_named_by_the_track(edit, words, seed):
    drive = Drive(ROVER, seed=seed)
    drive.run(45, edit)
    assert words in Monitor(drive.tracker).site_findings()["imu"]
    errors, stds = spatial_errors(drive, 10, edit)
    assert rms(errors[:, :2]) < 0.08
    assert (np.abs(errors[:, 5]) < 3 * stds[:, 5]).mean() > 0.9


def test_anchors_with_z_down_are_named():
    drone = SCENARIOS["drone"]
    anchors = {name: (x, -y, -z) for name, (x, y, z) in drone.world.anchors.items()}
    assert "z up, not down" in outcome(drone, seconds=50, anchors=anchors)[2]


@pytest.mark.parametrize(
    "scenario",
    [ROVER, SCENARIOS["drone"], WHEELED, replace(ROVER, odometry=OdometryErrors(turn_scale=1.5))],
    ids=["no wheels", "drone", "wheels", "skid steering"],
)
def test_a_sound_gyro_is_not_named(scenario):
    assert outcome(scenario)[2] == ""


def test_wheels_that_spin_on_the_spot_do_not_discredit_a_proven_gyro():
    drive = Drive(WHEELED)
    drive.run(40)
    robot, drive.simulation.command = drive.simulation.robot, (0.0, 0.4)
    stuck, move = robot.pose, robot.move

    def spin(*command):
        move(*command)
        robot.pose = stuck

    robot.move = spin
    errors = spatial_errors(drive, 5)[0]
    assert Monitor(drive.tracker).site_findings() == {}
    assert degrees(abs(errors[-1, 5])) < 10


@SEEDS
@pytest.mark.parametrize("scenario", [ROVER, WHEELED], ids=["no wheels", "wheels"])
def test_an_uncalibrated_gyros_bias_is_learnt_at_rest(scenario, seed):
    drive, bias = Drive(scenario, seed=seed), {"gx": -0.06, "gy": 0.03, "gz": 0.09}
    edit = changed(lambda moment: {name: getattr(moment.imu, name) + bias[name] for name in bias})
    drive.simulation.command = 0.0, 0.0
    drive.run(2, edit)
    drive.simulation.command = None
    errors = spatial_errors(drive, 40, edit)[0]
    assert degrees(rms(errors[250:, 5])) < 8
    true = bias["gz"] + drive.simulation.imu.biases[5]
    assert drive.tracker.learnt["gyro_bias.z"] == pytest.approx(true, abs=0.005)


def test_a_steady_bend_is_not_taken_for_a_bias():
    drive = Drive(ROVER)
    drive.simulation.command = 0.4, 0.15
    drive.run(10)
    assert abs(drive.tracker.learnt["gyro_bias.z"]) < 0.03


@pytest.mark.parametrize("edit", [NO_GRAVITY, RATES_ALONE], ids=["no gravity", "rates alone"])
def test_a_topic_without_usable_accelerations_still_gives_the_turns(edit):
    skidding = replace(ROVER, odometry=OdometryErrors(turn_scale=1.4, veer=0.08))
    _, helped, said = outcome(skidding, edit)
    assert (helped < 0.7 * outcome(replace(skidding, imu=None))[1], said) == (True, "")
    position, _, said = outcome(ROVER, edit, seconds=15)
    assert position < 0.1
    assert "only its rates are used" in said


@SEEDS
@pytest.mark.parametrize("scenario", [ROVER, WHEELED], ids=["no wheels", "wheels"])
@pytest.mark.parametrize("rate", [0.15, -0.3])
def test_a_turn_on_the_spot_at_the_start_is_not_taken_for_a_bias(rate, scenario, seed):
    drive = Drive(scenario, seed=seed)
    drive.simulation.command = 0.0, rate
    drive.run(5)
    drive.simulation.command = None
    errors, stds = spatial_errors(drive, 25)
    assert (np.abs(errors[:, 5]) < 3 * stds[:, 5]).mean() > 0.9
    assert abs(drive.tracker.learnt["gyro_bias.z"]) < 0.03


@SEEDS
def test_wheels_that_miss_half_of_each_turn_do_not_discredit_the_gyro(seed):
    position, yaw, said = outcome(
        replace(ROVER, odometry=OdometryErrors(turn_scale=0.5)), seed=seed
    )
    assert "IMU is not used" not in said
    assert (position < 0.1, yaw < 10) == (True, True)


@pytest.mark.parametrize("seed", range(3))
def test_an_inverted_gyro_is_named_on_a_slow_robot_with_no_wheels(seed):
    slow = replace(ROVER, world=replace(ROVER.world, speed=0.4))
    assert "clockwise" in outcome(slow, scaled(-1), seed, seconds=70)[2]
