"""An antenna delay, a silent anchor, and walls and echoes that are no mistake of the user's."""

import re
from dataclasses import replace

import numpy as np
import pytest

from csrukf_ros.simulation.scenarios import FOUR_CORNERS, OPEN_ROOM, SCENARIOS, Scenario
from csrukf_ros.tracking.diagnosis.monitor import Monitor
from csrukf_ros.tracking.events import Range, RangeEpoch
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracker import Tracker
from support.drives import SEEDS, Drive, distances, monitored, offset_by, with_ranges
from support.floors import floor

THREE = replace(FOUR_CORNERS, anchors=dict(list(FOUR_CORNERS.anchors.items())[:3]))


def delayed(world, metres):
    return offset_by(dict.fromkeys(world.anchors, metres))


@pytest.mark.parametrize("world", [THREE, FOUR_CORNERS, OPEN_ROOM], ids=["three", "four", "six"])
@pytest.mark.parametrize("metres", [8.0, 77.0, 154.0, 514.0])
def test_an_antenna_delay_that_was_left_in_is_measured(world, metres):
    _, findings = monitored(Drive(Scenario(world)), 20, delayed(world, metres))
    assert not {"unit", "misplaced", "swapped", "height"} & set(findings)
    said = re.search(r"add (\S+) to range_offset", findings["antenna_delay"])
    assert float(said[1]) == pytest.approx(metres, abs=0.7)


@SEEDS
def test_and_among_walls(seed):
    building = SCENARIOS["building"]
    _, findings = monitored(Drive(building, seed=seed), 20, delayed(building.world, 154.0))
    assert "add 15" in findings["antenna_delay"]


@pytest.mark.parametrize("metres", [3.5, 5.0, 8.0])
@pytest.mark.parametrize("name", ["room", "walls"])
def test_and_one_that_a_few_walls_might_pass_for(name, metres):
    scenario = SCENARIOS[name]
    _, findings = monitored(Drive(scenario), 20, delayed(scenario.world, metres))
    said = re.search(r"add (\S+) to range_offset", findings["antenna_delay"])
    assert float(said[1]) == pytest.approx(metres, abs=0.3)


def test_and_on_a_desk_at_rest():
    drive = Drive(Scenario(FOUR_CORNERS))
    drive.simulation.command = 0.0, 0.0
    assert list(monitored(drive, 10, delayed(FOUR_CORNERS, 154.0))[1]) == ["antenna_delay"]


@pytest.mark.parametrize("metres", [-4.0, -15.0, -150.0, 150.0])
@pytest.mark.parametrize("where", ["range_offset", "range_offsets"])
def test_ranges_are_judged_once_their_offset_is_out(metres, where):
    given = metres if where == "range_offset" else dict.fromkeys(OPEN_ROOM.anchors, metres)
    drive = Drive(Scenario(OPEN_ROOM), Settings(**{where: given}))
    pairs = drive.run(3, delayed(OPEN_ROOM, metres))
    assert distances(pairs) == pytest.approx(distances(Drive(Scenario(OPEN_ROOM)).run(3)), abs=1e-6)
    assert not drive.tracker.drops.counts


@pytest.mark.parametrize(("offset", "length"), [(-15.0, 0.0), (-0.3, -1.0), (-15.0, -16.0)])
def test_a_drivers_sign_of_failure_is_no_range_whatever_the_offset(offset, length):
    tracker = Tracker(OPEN_ROOM.anchors, Settings(range_offset=offset))
    tracker.process(RangeEpoch(0, [Range("A0", length)]))
    assert tracker.drops.counts == {"impossible_range": 1}


def said_of_silence(scenario, silent, seconds):
    drive = Drive(scenario)
    monitor = Monitor(drive.tracker)

    def without(moment):
        return with_ranges(moment, lambda each: None if each.anchor_id in silent else each)

    for estimate, _ in drive.run(seconds, without):
        monitor.observe(estimate)
    return monitor.site_findings().get("unheard", "")


@pytest.mark.parametrize(
    ("world", "silent"),
    [(THREE, ["A2"]), (THREE, ["A1", "A2"]), (FOUR_CORNERS, ["A2"]), (OPEN_ROOM, ["A4"])],
)
def test_a_listed_anchor_that_is_never_heard_is_named(world, silent):
    assert f"anchor {', '.join(silent)}: " in said_of_silence(Scenario(world), silent, 15)


@pytest.mark.parametrize("name", ["corridor", "campus", "faulty", "one_at_a_time"])
def test_one_that_is_only_out_of_reach_is_not(name):
    assert said_of_silence(SCENARIOS[name], [], 30) == ""


@SEEDS
@pytest.mark.parametrize("world", [FOUR_CORNERS, OPEN_ROOM], ids=["four", "six"])
@pytest.mark.parametrize("share", [0.7, 1.0])
def test_a_link_that_is_short_in_one_area_is_not_blamed_on_the_anchors(world, share, seed):
    random = np.random.default_rng(seed)

    def echo(moment):
        def shortened(each):
            is_hit = each.anchor_id == "A2" and 4 < moment.truth.x < 8 and random.random() < share
            return each._replace(range=each.range - 5) if is_hit else each

        return with_ranges(moment, shortened)

    assert set(monitored(Drive(Scenario(world), seed=seed), 25, echo)[1]) <= {"short_link"}


def walled_site(seed):
    """Four to eight anchors. With few walls, often just one anchor is behind any."""
    scenario, random = floor(seed), np.random.default_rng(seed + 1000)
    world = scenario.world
    names = sorted(random.permutation(list(world.anchors))[: random.integers(4, 9)].tolist())
    walls = [wall for wall in world.walls if random.random() < (1.0, 0.6, 0.3)[seed % 3]]
    world = replace(world, anchors={name: world.anchors[name] for name in names}, walls=walls)
    return replace(scenario, world=world, odometry=scenario.odometry if seed % 2 else None)


def test_at_most_one_of_forty_walled_sites_with_exact_anchors_gets_a_warning():
    findings = {seed: monitored(Drive(walled_site(seed), seed=seed), 25)[1] for seed in range(40)}
    warned = {seed: each for seed, each in findings.items() if each}
    assert len(warned) <= 1, warned
