import pytest

from csrukf_ros.simulation.scenarios import FOUR_CORNERS, SCENARIOS, Scenario
from csrukf_ros.tracking.health import Monitor
from csrukf_ros.tracking.settings import Settings
from support.drives import Drive, with_ranges

SITES = pytest.mark.parametrize(
    "scenario", [SCENARIOS["open"], Scenario(FOUR_CORNERS), SCENARIOS["one_at_a_time"]]
)


def findings(scenario, changes=None, edit=None, seconds=40, **options):
    """Everything that a survey every five seconds reports."""
    drive = Drive(scenario, anchors={**scenario.world.anchors, **(changes or {})}, **options)
    monitor = Monitor(drive.tracker)
    found = dict(monitor.layout_findings)
    for _ in range(seconds // 5):
        for estimate, _ in drive.run(5, edit):
            monitor.observe(estimate)
        found |= monitor.survey_findings()
    return found


@pytest.mark.parametrize("name", [name for name in SCENARIOS if name != "corridor"])
def test_a_correct_site_gives_no_finding(name):
    assert [findings(SCENARIOS[name], seconds=60, seed=seed) for seed in range(3)] == [{}] * 3


def test_anchors_in_a_line():
    assert list(findings(SCENARIOS["corridor"], seconds=5)) == ["in_a_line"]


@pytest.mark.parametrize("preset", ["robust", "paper"])
@pytest.mark.parametrize(("unit", "factor"), [("mm", 1000), ("cm", 100)])
def test_ranges_in_the_wrong_unit(preset, unit, factor):
    def scaled(moment):
        return with_ranges(moment, lambda each: each._replace(range=each.range * factor))

    found = findings(SCENARIOS["room"], edit=scaled, seconds=10, settings=Settings(preset=preset))
    assert found == {"unit": f"the ranges look like {unit}, not metres: set input.unit to {unit}"}


@SITES
def test_two_anchors_swapped(scenario):
    anchors = scenario.world.anchors
    found = findings(scenario, {"A0": anchors["A1"], "A1": anchors["A0"]})
    assert list(found) == ["swapped"]
    assert "A0 and A1" in found["swapped"]


@SITES
@pytest.mark.parametrize("written", [(13.5, 9.0, 2.2), (10.0, 8.0, 2.2), (12.0, -8.0, 2.2)])
def test_one_anchor_misplaced(scenario, written):
    found = findings(scenario, {"A2": written})
    assert list(found) == ["misplaced"]
    assert "anchor A2 " in found["misplaced"]
