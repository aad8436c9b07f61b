"""What the map and the survey say of a link, and how they lose their say."""

import numpy as np
import pytest

from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.events import OccupancyMap, Survey, SurveyedLink
from csrukf_ros.tracking.links.atlas import Atlas
from csrukf_ros.tracking.models.floor_plan import FloorPlan
from csrukf_ros.tracking.settings import Settings
from support.estimator import ANCHORS, Bench

EXCESSES = np.array([0.0, 0.8, 0.5, 0.0])
BEHIND_THE_WALL = np.array([False, True, True, False])


def mapped():
    """A wall at x = 5 m divides the room."""
    cells, atlas = np.zeros((100, 120), dtype=np.int8), Atlas()
    cells[:, 58:62] = 100
    atlas.set_map(FloorPlan(OccupancyMap(cells=cells, resolution=0.1, x=-1.0, y=-1.0)))
    return atlas


def surveyed(moved=""):
    """At (3, 4) alone."""
    atlas, place = Atlas(), np.array([[3.0, 4.0, 0.0]])
    links = {
        each.name: SurveyedLink(each.position, place, np.array([excess]), np.zeros(1))
        for each, excess in zip(ANCHORS, EXCESSES, strict=True)
    }
    anchors = {each.name: (each.x + (each.name == moved), each.y, each.z) for each in ANCHORS}
    atlas.set_survey(Survey(links), AnchorMap(anchors))
    return atlas


def hints_at(atlas, place):
    positions, factors = np.array([place], dtype=float), 0.05 * np.eye(2)[None]
    return atlas.hints(Bench().group.links, positions, factors, np.zeros(4), 0.5, Settings())


def drive(atlas, clear=(0.5,) * 4, as_surveyed=(0.0,) * 4):
    """For 20 m, over which the ranges show those chances."""
    for _ in range(10):
        atlas.learn(hints_at(atlas, (3, 4)), 0, np.array(clear), np.array(as_surveyed), 2.0)
    return atlas


def test_the_map_gives_odds_of_nlos_to_the_links_that_cross_a_wall():
    odds = hints_at(mapped(), (3, 4)).table.odds[:, 0]
    assert odds[BEHIND_THE_WALL].min() > 1
    assert odds[~BEHIND_THE_WALL].max() < -1


def test_a_place_off_the_floor_has_a_cost():
    costs = mapped().place_costs(np.array([(3.0, 4.0), (30.0, 4.0)]))
    assert costs[0] == 0 < costs[1]


def test_a_map_is_trusted_as_far_as_the_ranges_bear_it_out():
    right = drive(mapped(), clear=np.where(BEHIND_THE_WALL, 0.0, 1.0))
    wrong = drive(mapped(), clear=np.where(BEHIND_THE_WALL, 1.0, 0.0))
    assert right.figures()["map_trust"] > mapped().figures()["map_trust"]
    assert wrong.figures()["map_trust"] < 0.05


def test_a_survey_gives_each_links_bias_near_its_path_and_nothing_far_from_it():
    near, far = (hints_at(surveyed(), place).table for place in ((3, 4), (9, 4)))
    assert near.bias[:, 0] == pytest.approx(EXCESSES)
    assert far.survey_chance.max() < 0.001 < 0.4 < near.survey_chance.min()


def test_the_survey_of_an_anchor_that_has_moved_is_not_used():
    atlas = surveyed(moved="B")
    assert atlas.foreign == ["B"]
    assert (hints_at(atlas, (3, 4)).table.survey_chance[:, 0] > 0).tolist() == [1, 0, 1, 1]


def chances_after(as_surveyed):
    atlas = drive(surveyed(), as_surveyed=as_surveyed)
    return hints_at(atlas, (3, 4)).table.survey_chance[:, 0]


def test_a_survey_that_every_link_bears_out_is_believed():
    assert chances_after((1.0, 1.0, 1.0, 1.0)).min() > 0.9


def test_one_link_that_contradicts_the_survey_loses_its_part_and_the_rest_stays_likely():
    chances = chances_after((1.0, 0.0, 1.0, 1.0))
    assert chances[1] < 0.05 < 0.5 < np.delete(chances, 1).min()


def test_where_half_of_the_links_contradict_the_survey_the_rest_is_in_doubt():
    assert chances_after((1.0, 0.0, 0.0, 1.0)).max() < 0.3


def test_a_survey_that_no_link_bears_out_is_set_aside():
    assert hints_at(drive(surveyed()), (3, 4)).table.survey_chance.max() < 0.05
