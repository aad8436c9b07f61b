"""`learn: true`, day after day. Each test starts from one first day's file."""

import shutil
from dataclasses import replace
from itertools import pairwise
from math import dist, hypot, nan

import numpy as np
import pytest

from csrukf_ros.inputs.survey_file import read_site
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.scenarios import ROOM, SCENARIOS
from csrukf_ros.site import rigid
from csrukf_ros.site.learning import lesson, teacher
from csrukf_ros.tracking.estimate import Pose, major_std
from csrukf_ros.tracking.events import AnchorPositions
from support.commands import csrukf, replay, trajectory
from support.drives import Drive, distances, offset_by, rms
from support.floors import floor, write_drive
from support.learning import (
    SMALL,
    UNPLACED,
    learner_of,
    live_a_day,
    simulation_of,
    with_anchor_moved,
    without,
)


def moments_of(day, seconds, scenario=SMALL):
    return list(simulation_of(scenario, day).run(seconds))


@pytest.fixture(scope="module")
def first_day(tmp_path_factory):
    file = tmp_path_factory.mktemp("site") / "site.json"
    live_a_day(file, without(moments_of(0, 75), "A5"), dict(list(ROOM.anchors.items())[:5]))
    return file


@pytest.fixture
def later(first_day, tmp_path):
    """A later day among the first five anchors."""
    shutil.copy(first_day, tmp_path)

    def live(moments, anchors=None, silent=("A5",), **settings):
        listed = dict(list(ROOM.anchors.items())[:5]) | (anchors or {})
        return live_a_day(tmp_path / "site.json", without(moments, *silent), listed, **settings)

    return live


def test_the_next_day_is_better_and_nothing_is_said_to_have_changed(later):
    moments = without(moments_of(1, 60), "A5")
    plain = live_a_day(None, moments[:190]).rmse(50)
    day = later(moments)
    assert day.rmse(50) < 0.08
    assert np.sqrt(np.mean(np.abs(day.track - day.truth)[50:190] ** 2)) < 1.05 * plain
    assert day.learner.changes == {}
    assert "Starting from the saved site" in day.said


@pytest.mark.parametrize(("name", "shift"), [("A1", -0.6 + 0.2j), ("A4", 0.4), ("A2", -3.0 - 1j)])
def test_a_moved_anchor_is_named_and_mended(later, name, shift):
    scenario = with_anchor_moved(SMALL, name, complex(shift))
    day = later(moments_of(1, 70, scenario))
    assert list(day.learner.changes) == [f"anchor {name}"]
    assert f"Anchor {name} has been moved by" in day.said
    assert dist(day.learner.site.anchors[name].position, scenario.world.anchors[name]) < 0.25
    assert day.rmse(450) < 0.1


def test_a_move_in_the_middle_of_a_day(later):
    moved = with_anchor_moved(SMALL, "A1", -0.6 + 0.2j)
    day = later(moments_of(1, 50) + moments_of(1, 110, moved)[500:])
    assert dist(day.learner.site.anchors["A1"].position, moved.world.anchors["A1"]) < 0.15


@pytest.mark.parametrize(
    ("names", "metres", "key"),
    [(["A3"], 0.35, "anchor A3"), (["A3"], -0.3, "anchor A3"), (ROOM.anchors, 0.4, "tag")],
)
def test_a_replaced_radio_is_named_with_its_offset(later, names, metres, key):
    day = later(
        map(offset_by({name: metres * (name in names) for name in ROOM.anchors}), moments_of(1, 75))
    )
    assert list(day.learner.changes) == [key]
    said = float(day.learner.changes[key].split(" are ")[1].split()[0])
    assert said == pytest.approx(abs(metres), abs=0.05)


def test_an_anchor_is_added_another_goes_and_comes_back(later):
    day = later(moments_of(1, 70), silent=["A0"], anchor_height=2.4)
    assert "Anchor A5 has been added" in day.said
    assert "Anchor A0 is gone" in day.said
    assert dist(day.learner.site.anchors["A5"].position, ROOM.anchors["A5"]) < 0.2
    assert not day.learner.tracker.drops
    assert later(moments_of(2, 25), silent=[]).learner.changes == {"anchor A0": "anchor A0 is back"}


def test_a_new_wall_overrules_only_its_part_of_the_survey(later, first_day):
    walled = replace(SMALL, world=replace(ROOM, walls=[*ROOM.walls, ((9.0, 0.5), (9.0, 7.5))]))
    day = later(moments_of(1, 75, walled))
    assert list(day.learner.changes) == ["walls"]
    assert day.rmse(50) < 0.25
    before, after = read_site(first_day).anchors, day.learner.site.anchors
    assert all(after[name].position == before[name].position for name in before)
    cells = after["A0"].cells
    is_behind = cells.places[:, 0] > 9.5
    assert np.median(cells.weights[is_behind]) < 1.1 < np.median(cells.weights[~is_behind])
    assert later(moments_of(2, 40, walled)).learner.changes == {}


def test_a_corner_that_is_driven_again_and_again_is_one_place(later, first_day):
    before = read_site(first_day)
    for number in range(1, 6):
        site = later(moments_of(number, 14)).learner.site
    for name, anchor in before.anchors.items():
        own = site.anchors[name]
        assert (own.position, own.std) == (anchor.position, anchor.std)
        assert len(anchor.cells.places) <= len(own.cells.places) < 1.15 * len(anchor.cells.places)
        assert own.cells.weights.max() > 5
        assert own.cells.ages.max() > 50 > own.cells.ages.min()


def test_a_position_that_the_user_changes_wins(later):
    moved = with_anchor_moved(SMALL, "A1", -1.0 + 0j)
    place = moved.world.anchors["A1"]
    for number in (1, 2):
        day = later(moments_of(number, 25, moved), {"A1": place})
        assert day.learner.site.anchors["A1"].position == place
        assert ("is where you have put it" in day.said) == (number == 1)
        assert day.learner.changes == {}


def test_the_survey_of_another_site_is_not_spoilt(later, tmp_path):
    before = (tmp_path / "site.json").read_bytes()
    places = [ROOM.anchors[name] for name in ("A2", "A4", "A1", "A0", "A3", "A5")]
    shuffled = dict(zip(ROOM.anchors, places, strict=True))
    day = later(moments_of(1, 45, replace(SMALL, world=replace(ROOM, anchors=shuffled))))
    assert "is not taken" in day.said
    assert (tmp_path / "site.json").read_bytes() == before


@pytest.mark.parametrize("has_odometry", [True, False], ids=["a robot", "a walk"])
def test_from_nothing_it_tracks_with_no_gap_no_jump_and_one_frame(tmp_path, has_odometry):
    scenario = SMALL if has_odometry else replace(SMALL, odometry=None)
    file, moments = tmp_path / "site.json", moments_of(0, 100, scenario)
    day = live_a_day(file, moments, {}, anchor_height=2.2)
    stamps = [each.stamp for each in day.estimates]
    assert stamps == [each.stamp for each in moments[-len(stamps) :]]
    assert len(stamps) > 350
    assert day.learner.fits >= 3
    for (old, new), truth in zip(pairwise(day.estimates), np.diff(day.truth), strict=True):
        jump = hypot(new.x - old.x, new.y - old.y) - abs(truth)
        assert jump < 2.45 * major_std(old.var_x, old.cov_xy, old.var_y)
    frame = rigid.onto_either_way(day.track, day.truth)
    assert not (has_odometry and frame.is_mirrored)
    assert live_a_day(file, moments_of(1, 45, scenario), {}).rmse(50, frame) < 0.15


def test_until_then_it_says_how_far_it_has_got():
    learner = learner_of(None, {}, [], anchor_height=2.2)
    for moment in moments_of(0, 12):
        assert not [each for event in moment.events for each in learner.process(event)]
    findings = learner.findings({"too_few": "…"})
    assert findings["learning"].startswith("finding the anchors: 6 are heard; 9 s of motion")
    assert list(findings) == ["learning", "survey_file"]
    assert not learner.tracker.drops


def test_two_anchors_that_the_user_places_later_move_the_whole_site(tmp_path):
    live_a_day(tmp_path / "site.json", moments_of(0, 75), UNPLACED)
    given = UNPLACED | {name: ROOM.anchors[name] for name in ("A0", "A2")}
    day = live_a_day(tmp_path / "site.json", moments_of(1, 30), given)
    assert "moved into the frame of anchors A0, A2" in day.said
    assert day.rmse(50) < 0.15


def test_beside_slam_its_poses_give_the_frame_while_they_agree(tmp_path):
    def assisted(day, seconds, shift):
        learner = learner_of(tmp_path / "site.json", UNPLACED, [], role="assist")
        for moment in moments_of(day, seconds):
            for event in moment.events:
                learner.process(event)
            if shift is not None:
                x, y, yaw = moment.truth
                learner.hear_reference(moment.stamp, Pose(x + shift, y, yaw))
        learner.close()
        return learner

    assert "the frame comes from SLAM or AMCL" in assisted(0, 25, None).progress
    for day, seconds, shift in ((0, 70, 0.0), (1, 30, 2.0)):
        learner = assisted(day, seconds, shift)
        assert learner.changes == {}
        for name, anchor in learner.site.anchors.items():
            assert dist(anchor.position, ROOM.anchors[name]) < 0.25


def test_a_full_memory_becomes_the_base_of_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(teacher, "MARKS", (15, 30))
    day = live_a_day(tmp_path / "site.json", moments_of(0, 100))
    assert day.learner.fits >= 5
    assert int(day.learner.progress.split("; ")[1].split()[0]) < 15
    assert max(each.cells.weights.max() for each in day.learner.site.anchors.values()) > 1.5
    assert day.rmse(700) < 0.08


def test_a_fit_that_is_worse_is_not_taken(tmp_path, monkeypatch):
    first_survey = lesson.first_survey

    def spoilt(*arguments):
        added = first_survey(*arguments)
        wrong = {
            name: each._replace(position=(each.position[0] + 1, *each.position[1:]))
            for name, each in added.site.anchors.items()
        }
        return added._replace(site=added.site.with_anchors(wrong))

    monkeypatch.setattr(lesson, "first_survey", spoilt)
    day = live_a_day(tmp_path / "site.json", moments_of(0, 25))
    assert "is not taken, since it would be" in day.said
    assert not (tmp_path / "site.json").exists()


def test_a_kits_own_positions_count_as_the_users():
    learner = learner_of(None, {}, [], anchor_height=2.2)
    learner.process(
        AnchorPositions({name: (x, y, 0.0) for name, (x, y, _) in ROOM.anchors.items()})
    )
    for event in moments_of(0, 0.1)[0].events:
        learner.process(event)
    assert learner.pupil.in_use.anchors["A2"] == (12.0, 8.0, 2.2)


def test_replay_learns_alike_every_time_and_leaves_the_parameters_alone(tmp_path):
    rows = np.array(list(ROOM.anchors.values())) * (nan, nan, 1)
    drive = write_drive(tmp_path / "drive", SMALL, moments_of(0, 50), anchors=rows)
    params, text = (
        tmp_path / "p.yaml",
        "csrukf: {ros__parameters: {learn: true, survey_file: s.json}}",
    )
    params.write_text(text)
    for name in ("a", "b"):
        (tmp_path / "s.json").unlink(missing_ok=True)
        options = "--params", params, "--align", "--smooth", "--compare"
        result = replay(drive, tmp_path / name, *options, report=name == "a")
    assert (trajectory(tmp_path / "a")[1] == trajectory(tmp_path / "b")[1]).all()
    assert result["site"]["anchors"].keys() == read_site(tmp_path / "s.json").anchors.keys()
    assert params.read_text() == text
    (drive / "anchors.csv").unlink()
    assert replay(drive, tmp_path / "c", "--params", params)["poses"] > 490


def test_replay_takes_slams_transform_from_a_bag_only_if_it_assists(tmp_path):
    bag = tmp_path / "bag"
    options = "--format", "mcap", "--duration", 45, "--slam", "--no-truth"
    assert csrukf("simulate", "open", *options, "--out", bag) == 0
    for role, is_in_the_map in (("assist", True), ("localize", False)):
        settings = "learn=true", "anchor_height=2.2", f"role={role}"
        result = replay(bag, tmp_path / "out", *(f"--set={each}" for each in settings))
        assert (dist(result["site"]["anchors"]["A2"], ROOM.anchors["A2"]) < 0.3) == is_in_the_map


def test_a_short_first_try_does_not_bind_a_later_long_drive(tmp_path):
    scenario, file = floor(0), tmp_path / "site.json"
    for day, seconds in enumerate((25, 130)):
        moments = simulation_of(scenario, day).run(seconds)
        site = live_a_day(file, moments, {}, anchor_height=2.4).learner.site
    found, true = (
        np.array([complex(*anchors[name][:2]) for name in scenario.world.anchors])
        for anchors in ({n: a.position for n, a in site.anchors.items()}, scenario.world.anchors)
    )
    assert np.abs(rigid.onto(found, true)(found) - true).mean() < 0.4


@pytest.mark.parametrize("name", ["corridor", "campus", "faulty", "people"])
@pytest.mark.parametrize("seed", [0, 1])
def test_where_there_is_little_to_learn_it_does_little_harm(tmp_path, name, seed):
    scenario = SCENARIOS[name]
    moments = list(Simulation(scenario, seed).run(60))
    plain = rms(distances(Drive(scenario, seed=seed).run(60)[50:]))
    for _ in range(2):
        day = live_a_day(tmp_path / "site.json", moments, scenario.world.anchors)
        assert day.rmse(50) < 1.3 * plain + 0.02


def test_a_saved_site_with_no_places_or_a_wrong_height_keeps_its_frame(tmp_path):
    file = tmp_path / "site.json"
    first = live_a_day(file, moments_of(0, 70), {}, anchor_height=3.2)
    later = live_a_day(file, moments_of(1, 100)[300:], {}, anchor_height=2.2)
    assert "is surveyed anew" in later.said
    frame = rigid.onto(first.track, first.truth)
    assert later.rmse(50, frame) < 0.4
    first_size, later_size = (
        dist(*(day.learner.site.anchors[name].position[:2] for name in ("A0", "A2")))
        for day in (first, later)
    )
    assert abs(later_size - hypot(12, 8)) < 0.5 * abs(first_size - hypot(12, 8))
