"""Where most links are blocked, by biases that change with place and not with time."""

from dataclasses import replace
from math import degrees, pi, remainder

import numpy as np
import pytest

from csrukf_ros.evaluation.metrics import is_covered
from csrukf_ros.simulation.scenarios import OPEN_ROOM, SCENARIOS, Scenario
from csrukf_ros.tracking.estimate import State, major_std
from csrukf_ros.tracking.settings import Settings, Stages
from support.drives import Drive, distances, rms, simulated_rmse, with_ranges

BUILDING = SCENARIOS["building"]
LABELLED = replace(BUILDING, radio=replace(BUILDING.radio, labelled=True))


def parked(scenario, x, y):
    world = replace(scenario.world, route=[(x, y), (x + 1, y)], speed=0.0)
    return replace(scenario, world=world, odometry=None)


def test_with_odometry_it_can_pass_a_door():
    pairs = Drive(BUILDING, seed=3).run(110)[200:]
    assert rms(distances(pairs)) < 0.2
    assert degrees(rms([remainder(e.yaw - truth.yaw, 2 * pi) for e, truth in pairs])) < 4


def test_without_labels_or_odometry_it_does_far_better_than_the_paper():
    paper = simulated_rmse(BUILDING, Settings(preset="paper"), seeds=[0, 1])
    assert simulated_rmse(replace(BUILDING, odometry=None), seeds=[0, 1]) < 0.5 * paper


def test_true_labels_cost_no_accuracy():
    assert simulated_rmse(LABELLED, seeds=[0, 1]) < simulated_rmse(BUILDING, seeds=[0, 1])


def test_waiting_at_one_spot_does_not_shrink_the_covariance():
    drives = [Drive(parked(BUILDING, 21.0, 2.5), seed=seed) for seed in range(4)]
    early, late = (
        np.array([major_std(*drive.run(seconds)[-1][0][4:7]) for drive in drives])
        for seconds in (5, 90)
    )
    assert np.median(late / early) > 0.7  # averaging the ranges would leave 0.24
    assert late.min() > 0.2


@pytest.mark.parametrize("scenario", [BUILDING, LABELLED], ids=["unlabelled", "labelled"])
def test_at_rest_the_ellipse_holds_the_truth(scenario):
    spots = scenario.world.route * 2
    pairs = [Drive(parked(scenario, *at), seed=k).run(4)[-1] for k, at in enumerate(spots)]
    errors = np.array([(e.x - truth.x, e.y - truth.y) for e, truth in pairs])
    assert is_covered(errors, np.array([e[4:7] for e, _ in pairs])).mean() > 0.8


def test_a_rival_position_is_spanned_until_another_anchor_decides():
    line = {"A0": (0.0, 0.0, 0.0), "A1": (6.0, 0.0, 0.0), "A2": (12.0, 0.0, 0.0)}
    site = replace(OPEN_ROOM, anchors=line | {"A3": (6.0, 9.0, 0.0)})
    drive = Drive(parked(Scenario(site), 4.0, 1.5))
    estimate, _ = drive.run(10, lambda m: with_ranges(m, lambda r: r.anchor_id in line and r))[-1]
    assert estimate.state is not State.TRACKING
    assert all(abs(estimate.y - y) < 3 * estimate.var_y**0.5 for y in (1.5, -1.5))
    estimate, _ = drive.run(10)[-1]
    assert estimate.state is State.TRACKING
    assert (estimate.x, estimate.y) == pytest.approx((4.0, 1.5), abs=0.2)


@pytest.mark.parametrize("projects", [True, False])
def test_the_projection_acts_on_blocked_links_unless_it_is_switched_off(projects):
    settings = Settings(stages=Stages(projection=projects))
    drives = [Drive(parked(LABELLED, *at), settings) for at in LABELLED.world.route]
    for drive in drives:
        drive.run(2)
    assert any("projected" in drive.tracker.outcomes for drive in drives) == projects
