"""The learner's memory, file, worker and handover, each alone."""

import json
import signal
import subprocess
import sys
import time
from dataclasses import replace
from math import dist, nan
from random import Random

import numpy as np
import pytest

from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.inputs.known_site import UNKNOWN_SITE, Cells, KnownAnchor, KnownSite, Term
from csrukf_ros.inputs.survey_file import format_site, read_site
from csrukf_ros.simulation.scenarios import ROOM
from csrukf_ros.site.known import cells
from csrukf_ros.site.known.framing import overruled
from csrukf_ros.site.learning import memory, teacher, worker
from csrukf_ros.site.learning.handover import Handover
from csrukf_ros.site.learning.lesson import Lesson
from csrukf_ros.site.learning.memory import Memory
from csrukf_ros.site.learning.pupil import Pupil
from csrukf_ros.site.learning.store import Store
from csrukf_ros.tracking.estimate import Estimate, State
from csrukf_ros.tracking.events import SECOND, Odometry, Range, RangeEpoch
from support.learning import SMALL, learner_of, simulation_of


def cells_at(places, excess=0.5):
    count = len(places)
    return Cells(np.array(places, float), *np.outer((excess, 0.02, 1, 0), np.ones(count)))


def site_with(excess):
    anchor = KnownAnchor((1.0, 2.0, 3.0), 0.1, (nan, nan, 3.0), cells_at([(0, 0, 0)], excess))
    return KnownSite({"a": anchor}, {"range_offset": Term(0.2, 0.03, 0.0)}, 0.05)


def excess_in(path):
    return read_site(path).anchors["a"].cells.excesses.item()


def remembered(moments):
    kept = Memory()
    for moment in moments:
        if moment.odometry:
            kept.hear_odometry(moment.odometry)
        kept.hear_ranges(moment.epoch)
    return kept


@pytest.mark.parametrize("has_odometry", [True, False])
def test_a_rest_takes_no_memory_and_leaves_no_gap(has_odometry):
    simulation = simulation_of(SMALL if has_odometry else replace(SMALL, odometry=None), 0)
    moments = list(simulation.run(10))
    simulation.command = 0.0, 0.0
    moments += simulation.run(200)
    simulation.command = None
    moments += simulation.run(13)
    kept = remembered(moments)
    assert 19 <= kept.seconds <= 30
    tables = kept.recollect().tables
    assert np.diff(tables.ranges[:, 0]).max() < 0.11
    assert np.abs(np.diff(tables.odometry[:, 1:3], axis=0)).max(initial=0.0) < 0.1


def test_the_memory_is_bounded_whatever_comes():
    kept, random = Memory(), Random(0)
    for step in range(2500):
        stamp = step * SECOND // 2 if step < 2000 else 1000 * SECOND  # then time stands still
        ids = [str(random.randrange(5000)), "x" * 100, *range(6)]
        kept.hear_ranges(
            RangeEpoch(stamp, [Range(each, random.uniform(1, 9)) for each in ids * 25])
        )
        kept.hear_odometry(Odometry(random.randrange(10**15), nan, 0.0, 0.0))
    recollection = kept.recollect()
    assert kept.seconds == memory.MOST_SECONDS
    assert len(recollection.links) <= memory.MOST_LINKS
    assert len(recollection.tables.ranges) == memory.MOST_SECONDS * memory.MOST_RANGES


def test_a_clock_that_jumps_back_is_a_gap_and_one_bad_stamp_is_nothing():
    moments = list(simulation_of(SMALL, 0).run(10))
    bad = moments[50]._replace(epoch=moments[50].epoch._replace(stamp=2**61, received=None))
    tables = remembered([*moments[:50], bad, *moments[50:], *moments]).recollect().tables
    steps = np.diff(tables.ranges[:, 0])
    assert steps.min() >= 0
    assert (steps > 1).sum() == 1


def test_a_place_is_one_row_with_a_bounded_weight():
    pooled = cells_at([(0.1, 0.1, 0)], 0.0)
    for _ in range(100):
        pooled = cells.pooled(cells.aged(pooled, 60), cells_at([(0.12, 0.1, 0)], 1.0))
    assert (pooled.weights.item(), pooled.ages.item()) == (cells.MOST_WEIGHT, 0.0)
    assert pooled.excesses.item() > 0.99


def test_a_vast_site_gets_larger_cells_and_loses_no_area():
    grid = np.mgrid[0:40:0.25, 0:40:0.25, 0:1].reshape(3, -1).T
    pooled = cells.pooled(cells_at(grid))
    assert len(pooled.places) <= cells.MOST_CELLS
    assert cells.are_near(grid, pooled.places, 0.6).all()


def test_the_pose_is_led_over_with_a_covariance_that_spans_the_gap():
    old = Estimate(0, State.TRACKING, 1.0, 0.0, 1e-4, 0.0, 1e-4)
    handover, shown = Handover(old), []
    while not handover.is_over:
        shown.append(handover.follow(old._replace(stamp=len(shown) * SECOND // 10, x=0.0)))
    assert (shown[0].x, shown[-1].x) == pytest.approx((1.0, 0.0), abs=0.01)
    assert all(each.x**2 < each.var_x for each in shown)
    assert np.abs(np.diff([each.x for each in shown])).max() < 0.1


def test_a_site_survives_its_file(tmp_path):
    (tmp_path / "s.json").write_text(format_site(site_with(0.5)))
    np.testing.assert_equal(read_site(tmp_path / "s.json"), site_with(0.5))


@pytest.mark.parametrize("version", [1, 2])
def test_an_old_survey_is_taken_over_and_kept(tmp_path, version):
    link = {
        "anchor": [1, 2, 3],
        "clear_excess": 0.1,
        "caution": 1.5,
        "places": [[0, 0, 0, 0.4, 0.1]],
    }
    whole = {
        "format": "csrukf_ros survey",
        "version": version,
        "path_std": 0.2,
        "links": {"a": link},
    }
    (tmp_path / "s.json").write_text(json.dumps(whole))
    store = Store(str(tmp_path / "s.json"))
    store.save(store.site)
    assert json.loads((tmp_path / "s.previous.json").read_text()) == whole
    saved = read_site(tmp_path / "s.json")
    assert saved.path_std == (0.2 if version == 2 else 0.0)
    assert np.column_stack(saved.anchors["a"].cells).tolist() == [[0, 0, 0, 0.4, 0.1, 1, 0]]
    assert saved.survey.links["a"][4:] == (0.1, 1.5)


@pytest.mark.parametrize("text", ['{"format": "csrukf_ros survey", "vers', "csrukf: {}\n"])
def test_a_damaged_file_is_named_and_left_alone_until_it_is_mended(tmp_path, text):
    path = tmp_path / "s.json"
    first = Store(str(path))
    for excess in (0.1, 0.2):
        first.save(site_with(excess))
    first.close()
    path.write_text(text)
    store = Store(str(path))
    assert store.site.anchors["a"].cells.excesses.item() == 0.1
    store.save(site_with(0.3))
    assert f"{path} is damaged" in store.problem
    assert (path.read_text(), excess_in(tmp_path / "s.previous.json")) == (text, 0.1)
    assert "s.previous.json, over it" in store.problem
    path.write_bytes((tmp_path / "s.previous.json").read_bytes())
    store.save(site_with(0.3))
    assert (store.problem, excess_in(path)) == ("", 0.3)


def test_a_new_start_keeps_the_last_good_file_and_an_empty_file_falls_back_on_it(tmp_path):
    path = tmp_path / "s.json"
    (tmp_path / "s.previous.json").write_text(format_site(site_with(0.1)))
    path.write_text("")
    store = Store(str(path))
    assert (list(store.site.anchors), store.problem) == (["a"], "")
    store.close()
    path.unlink()
    store = Store(str(path))
    assert store.site == UNKNOWN_SITE
    for excess in (0.2, 0.3):
        store.save(site_with(excess))
    assert excess_in(tmp_path / "s.previous.json.1") == 0.1


def test_a_fit_of_the_full_memory_that_gives_way_to_the_last_one_loses_nothing(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(teacher, "MARKS", (25,))
    learner = learner_of(tmp_path / "s.json", ROOM.anchors, [], is_live=True)
    for moment in simulation_of(SMALL, 0).run(30):
        for event in moment.events:
            learner.process(event)
    assert learner.is_fitting
    learner.close()
    assert read_site(tmp_path / "s.json").is_surveyed


def three_anchors(given):
    places = {"a": (0.0, 0.0, 2.0), "b": (4.0, 0.0, 2.0), "c": (0.0, 3.0, 2.0)}
    return KnownSite(
        {
            n: KnownAnchor(at, 0.05, given.get(n, (nan, nan, 2.0)), cells_at([(1, 1, 0)]))
            for n, at in places.items()
        },
        {},
    )


ROUGH = {"a": (0.3, 0.0, 2.0), "b": (4.0, 0.4, 2.0), "c": (0.0, 3.0, 2.0)}


@pytest.mark.parametrize(
    ("before", "now", "c", "surveyed"),
    [
        ({}, {"a": (0, 0, 2), "b": (0, 4, 2)}, (-3, 0, 2), "abc"),
        ({}, {"a": (0, 0, 2), "b": (4, 0, 2), "c": (0, -3, 2)}, (0, -3, 2), "abc"),
        (ROUGH, ROUGH | {"b": (4.0, 0.4, 2.02)}, (0, 3, 2), "abc"),
        (ROUGH, ROUGH | {"c": (0.3, 3.0, 2.0)}, (0.3, 3, 2), "ab"),
        ({}, {"c": (nan, nan, 2.5)}, (0, 3, 2.5), "ab"),
    ],
    ids=["turned", "mirrored", "a height a little", "one anchor", "a height"],
)
def test_what_the_user_changes_and_what_follows(before, now, c, surveyed):
    site, _ = overruled(three_anchors(before), Configuration(NodeSettings(), now))
    assert site.anchors["c"].position == pytest.approx(c)
    assert dist(site.anchors["a"].position, site.anchors["b"].position) == pytest.approx(
        4, abs=1e-3
    )
    assert "".join(site.survey.links) == surveyed
    assert overruled(site, Configuration(NodeSettings(), now))[1] == []


def test_a_second_learner_reads_the_file_and_does_not_write_it(tmp_path):
    path = tmp_path / "s.json"
    first = Store(str(path))
    first.save(site_with(0.1))
    (tmp_path / "link.json").symlink_to(path)
    second = Store(str(tmp_path / "link.json"))
    second.save(site_with(0.2))
    assert "another process is learning" in second.problem
    assert (list(second.site.anchors), excess_in(path)) == (["a"], 0.1)


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").write_text("")
    for path in (tmp_path / "file/s.json", tmp_path):
        store = Store(str(path))
        store.save(site_with(0.1))
        assert str(path) in store.problem
        assert store.site == UNKNOWN_SITE


def test_a_writer_that_is_killed_at_any_moment_leaves_whole_files_and_no_lock(tmp_path):
    path, random = tmp_path / "s.json", Random(0)
    large = site_with(0.1).anchors["a"]._replace(cells=cells_at(np.zeros((3000, 3))))
    path.write_text(format_site(KnownSite({"a": large}, {})))
    script = (
        "import sys; from csrukf_ros.site.learning.store import Store; store = Store(sys.argv[1])\n"
        "while not store.problem: store.save(store.site); print(flush=True)"
    )
    for _ in range(8):
        with subprocess.Popen(
            [sys.executable, "-c", script, path], stdout=subprocess.PIPE
        ) as writer:
            assert writer.stdout.readline()
            time.sleep(random.uniform(0, 0.05))
            writer.kill()
        assert writer.returncode == -signal.SIGKILL
        for each in (path, tmp_path / "s.previous.json"):
            assert len(read_site(each).anchors["a"].cells.places) == 3000
    assert len(list(tmp_path.iterdir())) <= 5


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("import os; os.abort()", "crashed with status -6"),
        ("raise MemoryError", "MemoryError"),
        ("print('no pickle')", "crashed"),
        ("import time; time.sleep(60)", "was stopped"),
    ],
)
def test_a_fit_that_crashes_or_hangs_never_stops_the_tracking(monkeypatch, script, cause):
    monkeypatch.setattr(worker, "COMMAND", (sys.executable, "-c", script))
    monkeypatch.setattr(worker, "TIMEOUT", 1.0)
    learner = learner_of(None, ROOM.anchors, [], is_live=True)
    moments = list(simulation_of(SMALL, 0).run(25))
    estimates = [each for m in moments for event in m.events for each in learner.process(event)]
    while learner.is_fitting:
        time.sleep(0.05)
        learner.attend()
    assert len(estimates) == len(moments)
    assert cause in learner.findings({})["fit"]
    learner.close()


@pytest.mark.parametrize(("place", "is_used"), [((1, 1, 0), False), ((9, 1, 0), True)])
def test_a_vague_anchor_is_used_only_where_the_sure_ones_are_not_heard(place, is_used):
    sure = {
        name: KnownAnchor(at, 0.05, at, cells_at([(1, 1, 0)])) for name, at in ROOM.anchors.items()
    }
    vague = KnownAnchor((5.0, 5.0, 2.0), 0.5, (nan, nan, 2.0), cells_at([place]))
    pupil = Pupil(KnownSite(sure | {"new": vague}, {}), Configuration(NodeSettings(), {}))
    assert ("new" in pupil.in_use.anchors) == is_used


@pytest.mark.parametrize(("error", "wait"), [(0.2, 80), (3.0, 20)])
def test_a_poor_site_is_fitted_again_soon(monkeypatch, error, wait):
    monkeypatch.setattr(teacher, "learn", lambda _: Lesson(UNKNOWN_SITE, {}, None, error))
    monkeypatch.setattr(Memory, "seconds", 80)
    teaching = teacher.Teacher(Store(""), is_live=False)
    teaching.begin(None)
    teaching.collect()
    assert teaching.seconds_to_go(can_track=True) == wait
