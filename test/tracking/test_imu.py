from dataclasses import replace
from math import degrees, radians

import numpy as np
import pytest

from csrukf_ros.simulation.imu import ImuErrors
from csrukf_ros.simulation.robot import OdometryErrors
from csrukf_ros.simulation.scenarios import OPEN_ROOM, SCENARIOS, Scenario
from csrukf_ros.tracking.admission.attitude import GRAVITY
from csrukf_ros.tracking.admission.inertial import InertialTrack
from csrukf_ros.tracking.diagnosis.monitor import Monitor
from csrukf_ros.tracking.estimate import kinematics_of
from csrukf_ros.tracking.events import SECOND, Imu
from csrukf_ros.tracking.poses import rotation
from csrukf_ros.tracking.tally import Tally
from support.drives import Drive, distances, rms, spatial_errors
from support.rigs import ROVER, outage_error

DRONE = SCENARIOS["drone"]


def with_imu(change):
    def edit(moment):
        imu = moment.imu and change(np.array(moment.imu[1:4]), np.array(moment.imu[4:7]))
        return moment._replace(imu=imu and Imu(moment.stamp, *np.concatenate(imu).tolist()))

    return edit


def turned(roll, pitch, yaw):
    return lambda force, rates: (
        force @ rotation(roll, pitch, yaw),
        rates @ rotation(roll, pitch, yaw),
    )


@pytest.mark.parametrize("scenario", [DRONE, ROVER], ids=["in space", "in the plane"])
def test_it_finds_the_yaw_while_moving_and_learns_the_biases(scenario):
    drive = Drive(scenario)
    errors, stds = spatial_errors(drive, 60)
    alone = spatial_errors(Drive(replace(scenario, imu=None)), 60)[0]
    assert rms(errors[200:, :3]) < 0.9 * rms(alone[200:, :3])
    assert degrees(rms(errors[200:, 5])) < 6
    assert degrees(rms(errors[200:, 3:5])) < 1.5
    assert (np.abs(errors) < 3 * stds).mean(axis=0).min() > 0.95
    learnt = [
        drive.tracker.learnt[f"{n}_bias.{a}"] for n in ("accelerometer", "gyro") for a in "xyz"
    ]
    misses = np.abs(learnt - drive.simulation.imu.biases)
    assert misses[:2].max() < 0.1
    assert misses[3:].max() < 0.002


@pytest.mark.parametrize("seed", range(6))
def test_an_outage_of_two_seconds_costs_under_thirty_centimetres(seed):
    assert outage_error(seed) < 0.3


def test_the_velocity_is_the_bases_own():
    pairs = Drive(ROVER).run(40)[200:]
    velocities = np.array([kinematics_of(estimate).velocity[:2] for estimate, _ in pairs])
    true = np.gradient([truth[:2] for _, truth in pairs], 0.1, axis=0)
    assert rms(velocities - true) < 0.08


def test_at_rest_it_claims_no_yaw():
    still = replace(ROVER, world=replace(OPEN_ROOM, speed=0.0), imu=ImuErrors(rate_bias=0.02))
    pairs = Drive(still).run(60)
    assert min(estimate.var_yaw for estimate, _ in pairs) > 0.7
    assert rms(distances(pairs)) < 0.1


def test_the_gyro_steadies_wheels_that_skid():
    skidding = replace(ROVER, odometry=OdometryErrors(turn_scale=1.4, veer=0.08))
    helped, alone = (
        spatial_errors(Drive(each), 40)[0][150:, 5]  # it has proven itself after two bends
        for each in (skidding, replace(skidding, imu=None))
    )
    assert rms(helped) < min(0.5 * rms(alone), radians(3))


def test_a_parked_robot_is_not_turned_by_its_gyro():
    drive = Drive(replace(ROVER, odometry=OdometryErrors()))
    drive.run(10)
    drive.simulation.command = 0.0, 0.0
    first, *_, last = (
        estimate.yaw for estimate, _ in drive.run(40, with_imu(lambda f, r: (f, r + 0.02)))[60:]
    )
    assert abs(last - first) < 0.05


@pytest.mark.parametrize(
    "fault",
    [
        lambda *_: None,
        lambda force, rates: (force, rates * 0 + (0, 0, 4.36)),
        lambda f, r: (f * np.nan, r),
    ],
    ids=["gap", "saturated", "not finite"],
)
@pytest.mark.parametrize("seconds", [0.5, 15])
def test_it_survives_a_stream_that_fails_and_takes_it_up_again(fault, seconds):
    drive = Drive(DRONE)
    drive.run(20)
    for duration, edit in ((seconds, with_imu(fault)), (25, None)):
        errors, stds = spatial_errors(drive, duration, edit)
        assert np.abs(errors[:, :2]).max() < 0.35
        assert (np.abs(errors) < 3 * stds)[:, [0, 1, 2, 5]].mean(axis=0).min() > 0.8
    assert abs(errors[-1, 5]) < 0.25


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda force, rates: (force / 9.81, rates), "seems to be in g"),
        (lambda force, rates: (force * 4, rates), "check its full scale"),
        (lambda force, rates: (force, np.degrees(rates)), "in degrees"),
        (turned(np.pi, 0, 0), "mounted other than TF says"),
        (turned(0, np.pi / 2, 0), "mounted other than TF says"),
    ],
)
def test_a_wrong_unit_or_mounting_is_named_and_the_ranges_go_on(change, words):
    drive = Drive(ROVER)
    assert rms(distances(drive.run(20, with_imu(change))[-50:])) < 0.12
    assert words in Monitor(drive.tracker).site_findings()["imu"]


# Seed 2 has large biases, which alone would pass for a turn of 35°.
@pytest.mark.parametrize(("angle", "seed"), [(0, 0), (90, 0), (180, 0), (0, 2)])
def test_beside_wheels_an_imu_that_is_turned_about_z_is_named(angle, seed):
    drive = Drive(replace(ROVER, odometry=OdometryErrors()), seed=seed)
    monitor = Monitor(drive.tracker)
    for estimate, _ in drive.run(45, with_imu(turned(0, 0, radians(angle)))):
        monitor.observe(estimate)
    finding = monitor.survey_findings().get("imu_yaw", "by 0°")
    assert abs(float(finding.split("by ")[1].split("°")[0])) == pytest.approx(angle, abs=15)


@pytest.mark.parametrize("turn_rate", [0.3, -0.6])
def test_a_long_bend_does_not_pass_for_a_turned_imu(turn_rate):
    drive = Drive(replace(ROVER, odometry=OdometryErrors()))
    drive.run(15)
    monitor, drive.simulation.command = Monitor(drive.tracker), (0.6, turn_rate)
    for estimate, _ in drive.run(40):
        monitor.observe(estimate)
    assert monitor.survey_findings() == {}


def test_an_imu_that_comes_late_costs_no_heading():
    drive = Drive(Scenario(OPEN_ROOM, rate=50.0, steps_an_epoch=5, imu=ImuErrors()))
    drive.run(10, lambda moment: moment._replace(imu=None))
    errors = spatial_errors(drive, 1)[0]
    assert drive.tracker.rig.has_imu
    assert np.abs(errors[:, [0, 1, 5]]).max() < 0.2


def test_a_bump_adds_the_doubt_of_when_it_began_and_ended():
    track, period = InertialTrack(Tally()), SECOND // 50
    for index in range(200):
        track.add(Imu(index * period, 0.0, 0.0, GRAVITY + 12.0 * (index == 150), 0.0, 0.0, 0.0))
    assert track.between(100 * period, 140 * period).missed == pytest.approx(0.0)
    either_edge = 12.0 * 0.02 / 12**0.5
    assert track.between(140 * period, 180 * period).missed == pytest.approx(2**0.5 * either_edge)
