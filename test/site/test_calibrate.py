"""The whole command."""

import json
import tracemalloc

import numpy as np
import pytest

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.loading import configure
from csrukf_ros.inputs.configuration.parameter_file import format_parameters, read_parameters
from csrukf_ros.inputs.lines.formats import stamped
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.radio import RadioErrors
from csrukf_ros.simulation.scenarios import FOUR_CORNERS, OPEN_ROOM, Scenario
from csrukf_ros.site.rigid import onto
from csrukf_ros.tracking.limits import MAX_ANCHORS
from support.commands import csrukf, replay
from support.floors import read_site, set_up, write_drive
from support.kit import lec


def places(anchors):
    return np.array([complex(*at[:2]) for at in anchors.values()])


def test_a_floor_is_set_up_with_no_anchor_measured_and_says_what_to_expect(tmp_path):
    outcome = set_up(tmp_path, 3, "no anchors", seconds=170, later_seconds=50)
    assert np.mean(outcome.inside) > 0.8
    assert outcome.expected / 1.5 < outcome.later < min(1.5 * outcome.expected, 0.16)
    assert outcome.coverage > 0.85
    assert (tmp_path / "site.report.html").read_text().count("<img") == 3
    survey = json.loads((tmp_path / "site.survey.json").read_text())
    assert (survey["version"], len(survey["links"])) == (3, len(outcome.inside))


def test_several_drives_and_anchors_that_nobody_listed(tmp_path, capsys):
    scenario = Scenario(OPEN_ROOM)
    simulation = Simulation(scenario)
    for name, seconds in (("short", 15), ("long", 50)):
        write_drive(tmp_path / name, scenario, simulation.run(seconds), has_truth=False)
        (tmp_path / name / "anchors.csv").write_text("anchor_id,x,y,z\nA4,,,2.4\nA5,,,2.4\n")
    with (tmp_path / "short/ranges.csv").open("a") as ranges:
        ranges.write("1900000000,A0,5.0\n")  # one bad stamp must cost no memory
    drives, out = (tmp_path / "short", tmp_path / "long"), tmp_path / "site/site.yaml"
    assert csrukf("calibrate", *drives, "--anchor-height", 2.1, "--out", out) == 0
    assert "not listed: A0, A1, A2, A3" in capsys.readouterr().out
    moved = out.parent.rename(tmp_path / "moved") / out.name
    anchors = dict(sorted(read_site(moved)[1].items()))
    found, true = places(anchors), places(OPEN_ROOM.anchors)
    assert np.abs(onto(found, true)(found) - true).max() < 0.15
    assert [at[2] for at in anchors.values()] == [2.1] * 4 + [2.4] * 2
    assert replay(drives[1], tmp_path / "out", "--params", moved)["findings"] == {}


@pytest.mark.parametrize("scale", [(0, 0, 0), (1, 1, 0)], ids=["never set", "no heights"])
def test_a_kit_whose_own_positions_are_incomplete(tmp_path, scale):
    names = {name: f"00A{name[1]}" for name in FOUR_CORNERS.anchors}
    stored = {name: np.multiply(at, scale) for name, at in FOUR_CORNERS.anchors.items()}
    scenario = Scenario(FOUR_CORNERS)
    moments = list(Simulation(scenario).run(45))
    write_drive(tmp_path, scenario, moments)
    (tmp_path / "anchors.csv").unlink()
    with (tmp_path / "ranges.csv").open("w") as log:
        for epoch in (moment.epoch for moment in moments):
            heard = [(names[r.anchor_id], stored[r.anchor_id], r.range) for r in epoch.ranges]
            print(stamped(epoch.stamp, lec(heard)), file=log)
    out = tmp_path / "site.yaml"
    assert csrukf("calibrate", tmp_path, "--anchor-height", 2.1, "--out", out) == 0
    found = read_site(out)[1]
    for name, true in FOUR_CORNERS.anchors.items():
        assert found[names[name]] == pytest.approx(true, abs=0.2)


def test_slams_transform_puts_the_anchors_in_the_maps_frame(tmp_path, capsys):
    bag, out = tmp_path / "bag", tmp_path / "site.yaml"
    assert csrukf("simulate", "open", "--format", "mcap", "--slam", "--no-truth", "--out", bag) == 0
    assert csrukf("calibrate", bag, "--truth", "/tf", "--anchor-height", 2.2, "--out", out) == 0
    anchors = read_site(out)[1]
    assert np.abs(places(anchors) - places(OPEN_ROOM.anchors)).max() < 0.2
    assert "The frame is the reference's" in capsys.readouterr().out


def test_no_survey_is_written_where_nothing_depends_on_the_place(tmp_path):
    scenario = Scenario(FOUR_CORNERS)
    write_drive(tmp_path, scenario, Simulation(scenario).run(70))
    assert csrukf("calibrate", tmp_path, "--out", tmp_path / "site.yaml") == 0
    settings, anchors, _ = read_site(tmp_path / "site.yaml")
    assert (anchors, settings.survey_file) == (FOUR_CORNERS.anchors, "")
    assert not (tmp_path / "site.survey.json").exists()


def test_only_calibrate_takes_an_anchor_with_no_place(tmp_path, capsys):
    scenario, rows = Scenario(FOUR_CORNERS), np.array(list(FOUR_CORNERS.anchors.values()))
    rows[2, :2] = np.nan
    write_drive(tmp_path, scenario, Simulation(scenario).run(2), anchors=rows)
    assert csrukf("replay", tmp_path, "--out", tmp_path / "out") == 1
    assert "no x and y are given for anchor A2" in capsys.readouterr().err
    (tmp_path / "anchors.csv").write_text("anchor_id,x,y\nA0,1,\n")
    assert csrukf("calibrate", tmp_path, "--out", tmp_path / "site.yaml") == 1
    assert "line 2: x or y is empty" in capsys.readouterr().err


@pytest.mark.parametrize("place", ["{z: 2.5}", "{x: , y: , z: 2.5}"])
def test_a_height_alone_survives_a_launch_and_is_refused_by_the_node(tmp_path, place):
    file = tmp_path / "site.yaml"
    file.write_text(f"csrukf:\n  ros__parameters:\n    anchors:\n      a: {place}\n")
    file.write_text(format_parameters(read_parameters(file)))
    anchors = configure(read_parameters(file), pytest.fail, may_be_unplaced=True).anchors
    np.testing.assert_equal(anchors, {"a": (np.nan, np.nan, 2.5)})
    with pytest.raises(CsrukfError, match=r"anchor a: .*csrukf calibrate"):
        configure(read_parameters(file), pytest.fail)


def test_half_of_a_real_drive_calibrates_the_other(shared, tmp_path):
    for half in (0, 1):
        (tmp_path / str(half)).mkdir()
        for file in (shared / "recordings/plaza/plaza2").glob("*.csv"):
            header, *rows = file.read_text().splitlines()
            if header.startswith("time"):
                rows = [row for row in rows if (float(row.split(",")[0]) > 205) == half]
            (tmp_path / str(half) / file.name).write_text("\n".join([header, *rows]))
    assert csrukf("calibrate", tmp_path / "0", "--out", tmp_path / "site.yaml") == 0
    result = replay(tmp_path / "1", tmp_path / "out", "--params", tmp_path / "site.yaml")
    assert result["rmse"] <= 0.7  # as for the whole drive with surveyed anchors
    assert result["learnt"]["range_scale"] == pytest.approx(1, abs=0.005)  # 1.07 without the file


def test_anchors_that_are_listed_and_unheard_cost_little_memory(tmp_path, capsys):
    scenario = Scenario(OPEN_ROOM)
    drive = write_drive(tmp_path / "drive", scenario, Simulation(scenario).run(20))
    few = replay(drive, tmp_path / "few", "--smooth")
    with (drive / "anchors.csv").open("a") as file:
        for number in range(MAX_ANCHORS - len(OPEN_ROOM.anchors)):
            print(f"X{number},{50 + number % 100},{number // 100},2", file=file)
    tracemalloc.start()
    try:
        many = replay(drive, tmp_path / "many", "--smooth")
        assert csrukf("calibrate", drive, "--out", tmp_path / "site.yaml") == 0
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 200e6
    assert many["smoothed"] == pytest.approx(few["smoothed"])
    assert "X11 and 9982 more" in capsys.readouterr().err
    assert len(read_site(tmp_path / "site.yaml")[1]) == MAX_ANCHORS


@pytest.mark.parametrize("has_truth", [True, False])
def test_ranges_that_a_given_offset_makes_positive(tmp_path, has_truth):
    scenario = Scenario(OPEN_ROOM, RadioErrors(offset=-15.0))
    drive = write_drive(tmp_path / "drive", scenario, Simulation(scenario).run(30), has_truth)
    out = tmp_path / "site.yaml"
    assert csrukf("calibrate", drive, "--set", "range_offset=-14.8", "--out", out) == 0
    assert read_site(out)[0].range_offset == pytest.approx(-15.0, abs=0.1)
