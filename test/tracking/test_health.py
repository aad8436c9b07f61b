from dataclasses import replace
from math import dist, sin
from random import Random

import pytest

from csrukf_ros.simulation.building import PlaceError
from csrukf_ros.simulation.scenarios import FOUR_CORNERS, SCENARIOS, Scenario
from csrukf_ros.tracking.diagnosis.monitor import Monitor
from csrukf_ros.tracking.events import SECOND, Range, RangeEpoch, Tags
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracker import Tracker
from support.drives import SEEDS, Drive, monitored, offset_by, warming_up, wild, with_ranges

CLEAR_SITES = [SCENARIOS["open"], Scenario(FOUR_CORNERS), SCENARIOS["one_at_a_time"]]
SITES = pytest.mark.parametrize("scenario", CLEAR_SITES)
SITES_AND_SEEDS = pytest.mark.parametrize(("seed", "scenario"), list(enumerate(CLEAR_SITES)))


def findings(scenario, changes=None, edit=None, seconds=40, **options):
    drive = Drive(scenario, anchors={**scenario.world.anchors, **(changes or {})}, **options)
    return monitored(drive, seconds, edit)[1]


@pytest.mark.parametrize("preset", ["robust", "paper"])
@pytest.mark.parametrize(("unit", "factor"), [("mm", 1000), ("cm", 100)])
def test_ranges_in_the_wrong_unit(preset, unit, factor):
    def scaled(moment):
        return with_ranges(moment, lambda each: each._replace(range=each.range * factor))

    found = findings(SCENARIOS["room"], edit=scaled, seconds=10, settings=Settings(preset=preset))
    assert found == {"unit": f"the ranges look like {unit}, not metres: set input.unit to {unit}"}


@SEEDS
@pytest.mark.parametrize(("share", "span"), [(0.3, (30.0, 300.0)), (0.6, (655.35, 655.35))])
def test_wild_ranges_are_not_blamed_on_the_unit(share, span, seed):
    edit = wild(share, span, seed)
    assert findings(Scenario(FOUR_CORNERS), edit=edit, seconds=15, seed=seed) == {}


@SEEDS
def test_two_opposite_anchors_of_six_swapped(seed):
    anchors = SCENARIOS["open"].world.anchors
    found = findings(SCENARIOS["open"], {"A0": anchors["A2"], "A2": anchors["A0"]}, seed=seed)
    assert "A0 and A2" in found["swapped"]


@SITES
def test_two_anchors_swapped(scenario):
    anchors = scenario.world.anchors
    found = findings(scenario, {"A0": anchors["A1"], "A1": anchors["A0"]})
    assert list(found) == ["swapped"]
    assert "A0 and A1" in found["swapped"]


@pytest.mark.parametrize("order", ["acb", "bac", "bca", "cab"])
@pytest.mark.parametrize("name", ["open", "walls"])
def test_three_anchors_in_the_wrong_order(name, order):
    anchors = {"a": (0.0, 0.0, 2.0), "b": (12.0, 1.0, 2.0), "c": (3.0, 8.0, 2.0)}
    scenario = replace(SCENARIOS[name], world=replace(SCENARIOS[name].world, anchors=anchors))
    assert "mixed_up" in findings(scenario, dict(zip(order, anchors.values(), strict=True)))


def test_three_anchors_among_walls_are_not_mixed_up():
    building = SCENARIOS["building"]
    anchors = dict(list(building.world.anchors.items())[:3])
    scenario = replace(building, world=replace(building.world, anchors=anchors))
    assert "mixed_up" not in findings(scenario, seconds=60)


@pytest.mark.parametrize(("tag", "expected"), [((5.4, 1.0), []), ((2.0, 1.0), ["swapped"])])
def test_at_rest_a_mistake_is_named_only_if_walls_cannot_explain_it(tag, expected):
    anchors = {"a": (0, 0), "b": (12, 0), "c": (11, 9), "d": (2, 7)}
    ranges = {name: dist(tag, at) for name, at in anchors.items()}
    ranges["a"], ranges["b"] = ranges["b"], ranges["a"]
    tracker = Tracker(anchors)
    monitor, random = Monitor(tracker), Random(0)
    for step in range(100):
        heard = [Range(name, random.gauss(length, 0.03)) for name, length in ranges.items()]
        for estimate in tracker.process(RangeEpoch(step * SECOND // 10, heard)):
            monitor.observe(estimate)
    assert list(monitor.survey_findings()) == expected


@pytest.mark.parametrize(
    ("scenario", "written"),
    [
        *[(scenario, (13.5, 9.0, 2.2)) for scenario in CLEAR_SITES],
        *zip(CLEAR_SITES, [(10.0, 8.0, 2.2), (12.0, -8.0, 2.2), (14.0, 10.0, 2.2)], strict=True),
    ],
)
def test_one_anchor_misplaced(scenario, written):
    found = findings(scenario, {"A2": written})
    assert list(found) == ["misplaced"]
    assert "anchor A2 " in found["misplaced"]


@pytest.mark.parametrize(
    "offsets",
    [(0.05, 0.6, 0.1, 0.2), (-0.2, -0.8, -0.25, -0.3), (0, 0, -0.7, 0), (2.6, 0.5, 1.3, 1.9)],
)
def test_an_anchor_with_an_offset_is_not_misplaced(offsets):
    edit = offset_by(dict(zip(FOUR_CORNERS.anchors, offsets, strict=True)))
    assert findings(Scenario(FOUR_CORNERS), edit=edit, seconds=60) == {}


@SEEDS
def test_a_tag_that_warms_up_gives_no_finding(seed):
    assert findings(Scenario(FOUR_CORNERS), edit=warming_up, seconds=60, seed=seed) == {}


@SEEDS
def test_an_anchor_that_is_moved_during_the_drive_is_named(seed):
    drive = Drive(SCENARIOS["open"], seed=seed)
    monitor = Monitor(drive.tracker)
    drive.run(10)
    drive.move_anchor("A2", (11.3, 7.3, 2.2))
    for estimate, _ in drive.run(40):
        monitor.observe(estimate)
    assert "anchor A2 " in monitor.survey_findings()["misplaced"]


@SITES_AND_SEEDS
def test_a_left_handed_survey(scenario, seed):
    mirrored = {name: (x, -y, z) for name, (x, y, z) in scenario.world.anchors.items()}
    assert list(findings(scenario, mirrored, seed=seed)) == ["mirror"]


@SEEDS
def test_odometry_that_turns_the_wrong_way(seed):
    scenario = SCENARIOS["open"]
    backwards = replace(scenario, odometry=replace(scenario.odometry, turn_scale=-1.0))
    assert list(findings(backwards, seed=seed)) == ["mirror"]


@SITES_AND_SEEDS
def test_heights_that_were_left_out(scenario, seed):
    high, level = (
        {name: (x, y, z) for name, (x, y, _) in scenario.world.anchors.items()} for z in (2.8, 0.0)
    )
    raised = replace(scenario, world=replace(scenario.world, anchors=high))
    found = findings(raised, level, seed=seed)
    assert list(found) == ["height"]
    assert float(found["height"].split()[5]) == pytest.approx(2.8, abs=0.4)


@pytest.mark.parametrize("factor", [-1, 100, 1000], ids=["down", "cm", "mm"])
def test_heights_that_point_down_or_are_not_in_metres(factor):
    scenario = replace(SCENARIOS["open"], tag_height=0.8)
    anchors = {name: (x, y, factor * z) for name, (x, y, z) in scenario.world.anchors.items()}
    found = findings(scenario, anchors)
    assert list(found) == ["height"]
    assert float(found["height"].split()[5]) == pytest.approx(1.4, abs=0.4)


@pytest.mark.parametrize("name", ["open", "walls", "uncalibrated"])
def test_anchors_that_are_level_with_the_tag_give_no_finding(name):
    scenario = SCENARIOS[name]
    level = {name: (x, y, 0.0) for name, (x, y, _) in scenario.world.anchors.items()}
    assert findings(replace(scenario, world=replace(scenario.world, anchors=level))) == {}


def test_a_misplaced_anchor_is_still_named_once_the_tracker_has_settled():
    scenario = SCENARIOS["open"]
    drive = Drive(scenario, anchors={**scenario.world.anchors, "A1": (14.0, -2.0, 2.0)})
    drive.run(40)
    monitor = Monitor(drive.tracker)
    for estimate, _ in drive.run(40):
        monitor.observe(estimate)
    assert "anchor A1 " in monitor.survey_findings()["misplaced"]


def test_a_wrong_offset_is_named():
    found = findings(SCENARIOS["open"], settings=Settings(range_offsets={"A1": 1.5}))
    assert "range_offsets.A1 is wrong at 1.5 m" in found["misplaced"]


def with_anchors(anchors, **world):
    return Scenario(replace(FOUR_CORNERS, anchors=anchors, **world), odometry=None)


@SEEDS
def test_heights_that_were_left_out_of_a_room_of_which_a_patch_is_driven(seed):
    patch = [(1.0, 1.0), (2.5, 1.0), (2.5, 4.0), (1.0, 4.0)]
    level = {name: (x, y, 0.0) for name, (x, y, _) in FOUR_CORNERS.anchors.items()}
    found = findings(with_anchors(FOUR_CORNERS.anchors, route=patch, speed=0.3), level, seed=seed)
    assert list(found) == ["height"]


@SEEDS
def test_a_robot_parked_by_a_low_anchor_whose_link_wanders_gets_no_finding(seed):
    level = {name: (x, y, 0.0) for name, (x, y, _) in FOUR_CORNERS.anchors.items()}

    def wandering(moment):
        offsets = dict.fromkeys(level, 0.1) | {"A0": 0.3 + 0.3 * sin(moment.stamp / (3 * SECOND))}
        return offset_by(offsets)(moment)

    assert findings(with_anchors(level, speed=0.0), edit=wandering, seed=seed) == {}


@pytest.mark.parametrize("seed", range(4))
def test_smooth_biases_on_every_link_are_not_taken_for_a_mistake(seed):
    """As among low clutter, where freeing an anchor or the height always fits somewhat better."""
    level = {name: (x, y, 0.0) for name, (x, y, _) in FOUR_CORNERS.anchors.items()}
    fields = {name: PlaceError(Random(f"{name}{seed}"), wall_bias=0.2) for name in level}

    def cluttered(moment):
        return offset_by({name: own.at(moment.truth[:2], 1) for name, own in fields.items()})(
            moment
        )

    assert findings(with_anchors(level), edit=cluttered, seed=seed) == {}


def test_a_tag_height_in_centimetres():
    found = findings(SCENARIOS["open"], settings=Settings(tag_height=35), seconds=20)
    assert "tag_height, in metres" in found["height"]


def test_anchors_in_degrees():
    anchors = SCENARIOS["open"].world.anchors
    degrees = {name: (11.5 + x / 74e3, 48.2 + y / 111e3, z) for name, (x, y, z) in anchors.items()}
    found = findings(SCENARIOS["open"], degrees, seconds=5)
    assert list(found) == ["one_place"]
    assert "degrees of longitude" in found["one_place"]


@SEEDS
@pytest.mark.parametrize(
    ("listed", "key", "words"),
    [
        (lambda x, y, z: (x, -y, z), "tags_misplaced", "exchanged"),
        (lambda x, y, z: (y, x, z), "tags_misplaced", "x is ahead"),
        (lambda x, y, z: (100 * x, 100 * y, 100 * z), "tags_unit", "in metres"),
    ],
    ids=["exchanged", "x for y", "in cm"],
)
def test_tags_that_are_listed_wrongly(listed, key, words, seed):
    drive = Drive(SCENARIOS["two_tags"], seed=seed)
    drive.tracker.process(Tags({n: listed(*at) for n, at in SCENARIOS["two_tags"].tags.items()}))
    monitor = Monitor(drive.tracker)
    for estimate, _ in drive.run(20):
        monitor.observe(estimate)
    assert words in monitor.survey_findings()[key]


@SEEDS
def test_all_ranges_freezing_at_once(seed):
    drive = Drive(SCENARIOS["open"], seed=seed)
    monitor, heard = Monitor(drive.tracker), []

    def run(seconds, edit):
        for estimate, _ in drive.run(seconds, edit):
            monitor.observe(estimate)
        return monitor.site_findings()

    assert run(8, lambda moment: heard.append(moment.epoch.ranges) or moment) == {}
    frozen = run(8, lambda moment: moment._replace(epoch=moment.epoch._replace(ranges=heard[-1])))
    assert "every range has repeated" in frozen["frozen"]
    assert (run(2, None), list(monitor.freeze_findings)) == ({}, ["frozen"])
