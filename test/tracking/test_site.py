"""The map and the survey as evidence."""

from dataclasses import replace
from functools import cache
from math import nan, pi

import numpy as np
import pytest

from csrukf_ros.evaluation.metrics import is_covered
from csrukf_ros.simulation.floor_map import map_of
from csrukf_ros.simulation.scenarios import OPEN_ROOM, Scenario
from csrukf_ros.simulation.world import World
from csrukf_ros.tracking.diagnosis.monitor import Monitor
from csrukf_ros.tracking.estimate import State
from csrukf_ros.tracking.events import OccupancyMap, Survey, with_path_std
from csrukf_ros.tracking.models.floor_plan import FloorPlan
from csrukf_ros.tracking.models.survey import expected
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracker import Tracker
from support.drives import Drive, distances, offset_by, rms
from support.sites import BUILDING, MAP, surveyed

SEEDS = range(6)


def result(site_of):
    """The RMSE, the coverage and the last tracker."""
    pairs = []
    for seed in SEEDS:
        drive = Drive(BUILDING, seed=seed)
        for event in site_of(seed):
            drive.tracker.process(event)
        pairs += drive.run(60)[50:]
    errors = np.array([(e.x - truth.x, e.y - truth.y) for e, truth in pairs])
    coverage = is_covered(errors, np.array([e[4:7] for e, _ in pairs])).mean()
    return rms(distances(pairs)), coverage, drive.tracker


@cache
def plain_rmse():
    return result(lambda _: [])[0]


def test_the_map_lowers_the_error():
    rmse, coverage, tracker = result(lambda _: [MAP])
    assert rmse < 0.9 * plain_rmse()
    assert coverage > 0.85
    assert tracker.learnt["map_trust"] > 0.8


def test_the_survey_halves_the_error():
    rmse, coverage, tracker = result(lambda seed: [surveyed(seed)])
    assert rmse < 0.5 * plain_rmse()
    assert coverage > 0.85
    assert Monitor(tracker).site_findings() == {}


def test_large_biases_that_the_survey_foretold_raise_no_rival():
    few = {name: BUILDING.world.anchors[name] for name in ("B0", "B2", "B4", "B5")}
    drive = Drive(BUILDING, anchors=few)
    drive.tracker.process(surveyed(0))
    assert np.mean([e.state is State.TRACKING for e, _ in drive.run(60)]) > 0.9


def test_a_wrong_map_does_little_harm():
    shifted, another = (
        MAP._replace(x=MAP.x + 0.7, y=MAP.y + 0.7),
        MAP._replace(cells=MAP.cells.T, y=-6.0),
    )
    rmse, coverage, _ = result(lambda seed: [(shifted, another)[seed % 2]])
    assert rmse < 1.15 * plain_rmse()
    assert coverage > 0.8


def test_another_sites_biases_are_set_aside_and_named():
    rmse, coverage, tracker = result(lambda seed: [surveyed((seed + 1) % len(SEEDS))])
    assert rmse < 1.15 * plain_rmse()
    assert coverage > 0.8
    assert "the survey is stale:" in Monitor(tracker).site_findings()["survey_stale"]


def test_one_changed_anchor_is_named_and_the_rest_of_the_survey_is_kept():
    drive = Drive(BUILDING)
    drive.tracker.process(surveyed(0))
    pairs = drive.run(50, offset_by(dict.fromkeys(BUILDING.world.anchors, 0.0) | {"B1": 1.5}))
    assert "stale for anchor B1:" in Monitor(drive.tracker).site_findings()["survey_stale"]
    assert rms(distances(pairs[50:])) < 0.1


def test_a_links_survey_is_taken_up_again_when_an_obstacle_has_gone():
    drive = Drive(BUILDING)
    drive.tracker.process(surveyed(0))
    drive.run(20, offset_by(dict.fromkeys(BUILDING.world.anchors, 0.0) | {"B1": 1.5}))
    assert "survey_stale" in Monitor(drive.tracker).site_findings()
    drive.run(35)
    assert drive.tracker.atlas.link_trust["B1"].chance > 0.9


def test_a_vague_position_is_not_blamed_on_the_survey():
    drive = Drive(BUILDING)
    drive.tracker.process(surveyed(1))
    sure, vague = Monitor(drive.tracker), Monitor(drive.tracker)
    for estimate, _ in drive.run(15):
        sure.observe(estimate)
        vague.observe(estimate._replace(var_x=4.0, var_y=4.0))
    assert (list(sure.site_findings()), vague.site_findings()) == (["survey_stale"], {})


def test_the_doubt_of_the_surveys_path_widens_the_ellipse():
    variances = []
    for path_std in (0.0, 0.2):
        drive = Drive(BUILDING)
        drive.tracker.process(with_path_std(surveyed(0), path_std))
        variances.append(drive.run(2)[-1][0].var_x)
    assert variances[1] - variances[0] == pytest.approx(0.2**2)


def test_a_survey_of_other_anchors_is_named_and_unused():
    links = surveyed(0).links
    tracker = Tracker(BUILDING.world.anchors)
    tracker.process(Survey({"B0": links["B1"], "gone": links["B2"], "b3": links["B3"]}))
    assert "B0, gone are not given" in Monitor(tracker).site_findings()["survey_anchors"]
    assert list(tracker.atlas.links) == ["B3"]


def test_a_survey_holds_whatever_offsets_are_set():
    drive = Drive(BUILDING, Settings(range_offset=-0.4, range_offsets={"B2": -0.5}))
    drive.tracker.process(surveyed(0))
    assert rms(distances(drive.run(30)[50:])) < 0.15
    assert min(each.chance for each in drive.tracker.atlas.link_trust.values()) > 0.9


def test_the_survey_fades_away_from_its_path():
    link = surveyed(0).links["B7"]
    _, stds, supports = np.transpose(
        [expected(link, np.array([21.0 + d, 4.5]), 0) for d in range(8)]
    )
    assert (np.diff(supports) < 0).all()
    assert supports[0] > 0.95 > 0.01 > supports[-1]
    assert stds[2] > 1.5 * stds[0]


def test_walls_that_the_anchors_see_over_lose_their_weight():
    drive = Drive(replace(BUILDING, world=replace(BUILDING.world, walls=[])))
    drive.tracker.process(MAP)
    assert rms(distances(drive.run(40)[50:])) < 0.08
    assert drive.tracker.learnt["map_trust"] < 0.5


@pytest.mark.parametrize("side", [1, -1])
def test_the_map_settles_the_mirror_image_in_a_corridor(side):
    line = {f"C{k}": (6.0 * k, 0.0, 2.2) for k in range(4)}
    world = World(line, [(2.0, 1.5 * side), (16.0, 1.5 * side)])
    drive = Drive(Scenario(world, odometry=None))
    drive.tracker.process(map_of(world))
    pairs = drive.run(15)
    assert distances(pairs).max() < 1.0
    assert pairs[-1][0].state is State.TRACKING


def test_lines_of_sight_follow_the_maps_origin_and_yaw():
    cells = np.zeros((40, 100), dtype=np.int8)
    cells[:20, 50] = cells[:20, 70] = 100
    plan = FloorPlan(OccupancyMap(cells, 0.1, 10.0, 0.0, pi / 2))  # its x axis is our y
    starts, anchors = np.array([9 + 1j, 9 + 1j, 7 + 1j, 1j]), np.array([9 + 9j, 9 + 6j, 7 + 9j, 9j])
    np.testing.assert_equal(plan.walls(starts, anchors), [2, 1, 0, nan])
    assert plan.walls(np.array([9 + 1j]), np.array([9 + 5.2j])) == 0  # it hangs on that wall


def test_a_large_map_is_neither_copied_nor_scanned():
    cells = np.lib.stride_tricks.as_strided(np.zeros(1, dtype=np.int8), (8000, 8000), (0, 0))
    drive = Drive(Scenario(OPEN_ROOM))
    for _ in range(5):
        drive.tracker.process(OccupancyMap(cells, 0.05, -100.0, -100.0))
        assert distances(drive.run(1))[-1] < 0.2
    assert drive.tracker.atlas.plan.grid.cells is cells
    assert not drive.tracker.drops.counts


@pytest.mark.parametrize(
    ("grid", "cause"),
    [
        (MAP._replace(cells=np.broadcast_to(np.int8(0), (8001, 8000))), "64,000,000"),
        (MAP._replace(cells=np.zeros(5)), "rows"),
        (MAP._replace(resolution=0.0), "resolution"),
        (MAP._replace(yaw=nan), "origin"),
    ],
)
def test_a_bad_map_is_counted_and_the_last_good_one_stays(grid, cause):
    tracker = Tracker(BUILDING.world.anchors)
    tracker.process(MAP)
    tracker.process(grid)
    assert cause in tracker.drops.latest["bad_map"]
    assert tracker.atlas.plan.grid is MAP
