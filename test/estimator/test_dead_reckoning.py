"""The check of the wheels and the gyro against the ranges, on paths that are known exactly."""

from math import nan

import numpy as np
import pytest

from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.motion.dead_reckoning import DeadReckoning, Finding, Reckoning, Sighting

DT, SPEED, NOISE = 0.2, 0.6, 0.03
YAWS = 1.5 * np.sin(0.5 * DT * np.arange(60))
DIRECTIONS = np.exp(1j * np.array([0.3, 2.0, 3.5, 5.0]))


def first_finding(scale=1.0, turns=1.0, gyro=nan):
    """Of wheels that report `scale` times each distance, and `turns` times each turn."""
    random, check = np.random.default_rng(0), DeadReckoning()
    path = np.cumsum(SPEED * DT * np.exp(1j * (YAWS + 2.0)))
    wheels = np.cumsum(scale * SPEED * DT * np.exp(1j * turns * YAWS))
    for step, yaw in enumerate(YAWS):
        stamp = round(step * DT * SECOND)
        reckoning = Reckoning(stamp, wheels[step], 0j, turns * yaw, gyro * yaw, scale * SPEED)
        sighting = Sighting(path[step], DIRECTIONS, random.normal(0, NOISE, 4))
        found = check.hear(reckoning, sighting, NOISE)
        if found and found != Finding():
            return found
    return None


@pytest.mark.parametrize("scale", [0.2, 0.5, 2.0, 5.0])
def test_a_wrong_scale_is_measured(scale):
    assert first_finding(scale).scale == pytest.approx(1 / scale, rel=0.1)


@pytest.mark.parametrize(("scale", "turns"), [(1.0, 1.0), (0.95, 1.0), (1.05, 1.3)])
def test_what_the_filter_can_follow_is_left_to_it(scale, turns):
    assert first_finding(scale, turns, gyro=nan) is None


@pytest.mark.parametrize("turns", [0.4, 2.5])
def test_wrong_turns_are_measured_with_no_gyro(turns):
    assert first_finding(turns=turns).turn_gain == pytest.approx(1 / turns, rel=0.2)


def test_where_the_wheels_and_the_gyro_disagree_the_ranges_decide():
    assert first_finding(turns=0.4, gyro=1.0) == Finding(favours_gyro=True)
    assert first_finding(turns=1.0, gyro=0.4) == Finding(favours_wheels=True)


def scales_when_the_track_drifts_sideways(directions):
    check, scales = DeadReckoning(), set()
    for step in range(15):
        travelled, stamp = SPEED * DT * step, round(step * DT * SECOND)
        sighting = Sighting(travelled * (1 + 1.5j), directions, np.zeros(len(directions)))
        if found := check.hear(Reckoning(stamp, travelled, 0j, 0.0, nan, SPEED), sighting, NOISE):
            scales.add(round(found.scale, 1))
    return scales


def test_a_move_that_the_ranges_hardly_see_is_no_wrong_scale():
    along_a_corridor = np.exp(1j * np.array([0.1, 3.0, 3.1]))
    assert scales_when_the_track_drifts_sideways(along_a_corridor) == {1.0}
    assert 1.8 in scales_when_the_track_drifts_sideways(DIRECTIONS)
