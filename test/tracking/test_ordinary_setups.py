"""Loggers that repeat, inputs that pause, and wheels of the wrong size."""

from dataclasses import replace

import numpy as np
import pytest

from csrukf_ros.simulation.robot import OdometryErrors
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.diagnosis.monitor import Monitor
from csrukf_ros.tracking.estimate import Verdict
from support.drives import SEEDS, Drive, distances, rms, with_ranges
from support.setups import Setup, outcome_of, random_setup


@pytest.mark.parametrize("seed", range(40))
def test_a_random_ordinary_setup_is_tracked_honestly_and_as_well_as_by_an_ekf(seed):
    setup = random_setup(seed)
    assert outcome_of(setup, seed).faults == [], setup


@SEEDS
@pytest.mark.parametrize("wheels", [None, 1.0])
def test_repeating_the_other_anchors_ranges_costs_nothing(wheels, seed):
    polled, in_turn = (
        outcome_of(Setup(rate=20.0, logger=logger, wheels=wheels), seed)
        for logger in ("polled", "in turn")
    )
    assert polled.rmse < 1.2 * in_turn.rmse
    assert Verdict.FROZEN not in {link.verdict for link in polled.drive.tracker.latest.links}


@SEEDS
@pytest.mark.parametrize("wheels", [None, 1.0])
@pytest.mark.parametrize("pause", [1.0, 4.0])
def test_after_a_pause_of_every_input_no_pose_misleads(pause, wheels, seed):
    outcome = outcome_of(Setup(speed=1.5, wheels=wheels, pause=pause), seed)
    assert outcome.misleading == 0.0
    assert outcome.rmse < 1.5 * outcome.ekf_rmse + 0.03


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("scale", [0.2, 0.5, 2.0, 5.0])
def test_wheels_of_the_wrong_size_are_allowed_for_and_named(scale, seed):
    outcome = outcome_of(Setup(wheels=scale), seed)
    assert outcome.faults == []
    assert outcome.drive.tracker.motion.odometry.scale == pytest.approx(1 / scale, rel=0.2)
    assert "times each distance" in Monitor(outcome.drive.tracker).site_findings()["wheel_scale"]


def corridor_drive(scale, seed):
    drive = Drive(replace(SCENARIOS["corridor"], odometry=OdometryErrors(scale)), seed=seed)
    drive.run(12)
    return drive.tracker.motion.odometry


def test_sound_wheels_are_not_rescaled_beside_a_line_of_anchors():
    assert {corridor_drive(1.02, seed).scale for seed in range(20)} == {1.0}


@pytest.mark.parametrize("scale", [0.5, 2.0])
def test_wrong_ones_are(scale):
    scales = [corridor_drive(scale, seed).scale for seed in range(5)]
    assert scales == pytest.approx([1 / scale] * 5, rel=0.2)


@SEEDS
def test_wheels_that_miss_turns_are_allowed_for_and_named(seed):
    drive = Drive(replace(SCENARIOS["open"], odometry=OdometryErrors(turn_scale=0.4)), seed=seed)
    drive.run(35)
    assert rms(distances(drive.run(10))) < 0.1
    assert "reports 0.4" in Monitor(drive.tracker).site_findings()["wheel_turns"]


@SEEDS
def test_noise_that_rises_on_every_link_at_once_is_not_taken_for_motion(seed):
    drive, random = Drive(SCENARIOS["open"], seed=seed), np.random.default_rng(seed)

    def noisy(each):
        return each._replace(range=each.range + random.normal(0, 0.6))

    drive.run(15)
    assert rms(distances(drive.run(10, lambda moment: with_ranges(moment, noisy)))) < 0.35
    assert "relocated" not in drive.tracker.outcomes
