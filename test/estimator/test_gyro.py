"""The gyro's bias at rest, and its turns beside the wheels' and the track's, on exact inputs."""

import numpy as np
import pytest

from csrukf_ros.tracking.admission.inertial import InertialTrack
from csrukf_ros.tracking.estimate import Estimate, Pose, State
from csrukf_ros.tracking.events import SECOND, Imu
from csrukf_ros.tracking.motion.gyro_and_track import GyroAndTrack
from csrukf_ros.tracking.motion.gyro_and_wheels import GyroAndWheels
from csrukf_ros.tracking.motion.gyro_bias import GyroBias
from csrukf_ros.tracking.tally import Tally

TICK = SECOND // 10


def hear_rates(bias, rates, wheel_rate=None, speed=0.0, start=0):
    """For two seconds. With no `wheel_rate` there are no wheels."""
    for tick in range(20):
        stamp, seconds = start + tick * TICK, tick / 10
        wheels = None if wheel_rate is None else Pose(0.0, 0.0, wheel_rate * seconds)
        latest = Estimate(stamp, State.TRACKING, speed * seconds, 0, 1, 0, 1, odometry=wheels)
        bias.hear(Imu(stamp, 0.0, 0.0, 9.81, *rates), latest, sees_turns=False)
    return bias


def test_a_rate_while_the_wheels_stand_still_is_a_bias():
    bias = hear_rates(GyroBias(), (0.02, -0.1, 0.2), wheel_rate=0.0)
    assert bias.taken_out(Imu(0, 0, 0, 9.81, 0.02, -0.1, 1.2))[4:7] == pytest.approx((0, 0, 1))


@pytest.mark.parametrize("motion", [{"wheel_rate": 0.2}, {"speed": 0.5}])
def test_a_rate_in_motion_is_no_bias(motion):
    assert hear_rates(GyroBias(), (0.1, 0.1, 0.2), **motion).rates == (0, 0, 0)


def test_without_wheels_a_rate_that_may_be_a_turn_on_the_spot_is_only_doubted():
    bias = hear_rates(GyroBias(), (0.0, 0.0, 0.3))
    assert (*bias.rates, bias.doubt) == pytest.approx((0, 0, 0, 0.3))


def test_a_slow_turn_that_passed_for_a_bias_is_put_right_when_it_ends():
    bias = hear_rates(GyroBias(), (0.0, 0.0, 0.1))
    assert bias.rates[2] == pytest.approx(0.1)
    for start in (2 * SECOND, 4 * SECOND):
        hear_rates(bias, (0.0, 0.0, 0.0), start=start)
    assert (bias.rates[2], bias.doubt) == pytest.approx((0.0, 0.1))


def after_turns(ratio, turn_gain=1.0, ticks=50, check=None, rate=0.5):
    """The gyro reports `ratio` times the wheels' turns."""
    check = check or GyroAndWheels()
    for tick in range(ticks):
        check.hear(tick * TICK, ratio * rate / 10, rate / 10, turn_gain)
    return check


@pytest.mark.parametrize(("ratio", "turn_gain"), [(1.0, 1.0), (0.9, 1.0), (0.67, 0.67)])
def test_a_gyro_agrees_with_wheels_whose_turns_the_ranges_have_corrected(ratio, turn_gain):
    assert after_turns(ratio, turn_gain).agree


@pytest.mark.parametrize("ratio", [-1.0, 0.125, 0.5, 2.0, 57.3])
def test_a_gyro_that_is_off_by_a_factor_disagrees_by_that_factor(ratio):
    check = after_turns(ratio)
    assert check.disagree
    assert check.ratio() == pytest.approx(ratio)


def test_drift_on_a_straight_is_no_vote():
    check = after_turns(-1.0, ticks=600, rate=0.05)
    assert (check.agree, check.disagree) == (False, False)


def test_a_proven_gyro_outlasts_a_spell_of_slipping_wheels():
    assert after_turns(0.0, check=after_turns(1.0, ticks=300)).agree


def fault_on_a_slalom(gyro_factor, is_mirrored=False):
    """The robot faces the way that it goes, and changes its speed too."""
    times = np.arange(0, 30, 0.05)
    yaws, speeds = 1.2 * np.sin(0.9 * times), 1.2 + 0.6 * np.sin(1.4 * times)
    path = np.cumsum(speeds * np.exp(1j * yaws)) * 0.05
    path = path.conj() if is_mirrored else path
    rates, forward = np.gradient(yaws, times), np.gradient(speeds, times)
    imu, check = InertialTrack(Tally()), GyroAndTrack()
    noise = np.random.default_rng(0).normal(0, 1e-3, (len(times), 6))
    for step, time in enumerate(times):
        force = forward[step], speeds[step] * rates[step], 9.81
        sample = np.add((*force, 0.0, 0.0, gyro_factor * rates[step]), noise[step])
        imu.add(Imu(round(time * SECOND), *sample))
        check.observe(round(time * SECOND), path[step], imu, bias=0.0)
    return check.fault


def test_with_no_wheels_a_sound_gyro_is_kept():
    assert fault_on_a_slalom(1.0) == ""


@pytest.mark.parametrize(
    ("factor", "words"), [(-1.0, "clockwise"), (2.0, "2 times"), (0.125, "0.125 times")]
)
def test_with_no_wheels_the_tracks_accelerations_name_a_gyros_fault(factor, words):
    assert words in fault_on_a_slalom(factor)


def test_a_mirrored_track_is_told_from_an_inverted_gyro():
    assert fault_on_a_slalom(1.0, is_mirrored=True).startswith("the track is the mirror image")
