"""`calibrate` from a walk, from distances, and on top of earlier surveys."""

import re
from dataclasses import replace
from itertools import combinations
from math import dist, nan

import numpy as np
import pytest

from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation import site_figures
from csrukf_ros.inputs.distances import read_distances
from csrukf_ros.inputs.survey_file import read_site as read_known
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.radio import RadioErrors
from csrukf_ros.simulation.scenarios import FOUR_CORNERS, OPEN_ROOM, ROOM, Scenario
from csrukf_ros.site.learning.store import Store
from csrukf_ros.site.rigid import onto_either_way
from support.commands import csrukf, replay
from support.drives import offset_by
from support.fits import fitted, truth_of
from support.floors import floor, read_site, write_drive
from support.learning import SMALL, simulation_of, with_anchor_moved
from support.sites import BUILDING

TRUE = np.array(list(ROOM.anchors.values()))
UNPLACED = TRUE * (nan, nan, 1)


def points(anchors):
    rows = list(anchors.values()) if isinstance(anchors, dict) else anchors
    return np.array(rows)[:, :2] @ (1, 1j)


def layout_miss(found, true):
    found, true = points(found), points(true)
    return np.abs(onto_either_way(found, true)(found) - true).max()


def fitted_or_refused(*arguments):
    try:
        return fitted(*arguments)
    except CsrukfError as error:
        return str(error)


def calibrated(out, *arguments):
    assert csrukf("calibrate", *arguments, "--out", out) == 0
    return read_site(out)[1]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("world", [FOUR_CORNERS, OPEN_ROOM], ids=["four", "six"])
def test_a_minutes_walk_finds_the_anchors_despite_wild_ranges(world, seed):
    scenario = Scenario(world, RadioErrors(offset=0.2, wild=0.02, dropouts=0.1), odometry=None)
    moments = list(Simulation(scenario, seed).run(60))
    found = fitted(world, moments, UNPLACED[: len(world.anchors)])
    assert layout_miss(found.anchors, dict(world.anchors)) < 0.2
    assert found.anchors[0, :2].tolist() == [0, 0]
    assert found.anchors[1, 1] == 0 < found.anchors[2, 1]
    assert "--mirror" in found.remarks
    assert found.warnings == ""


@pytest.mark.parametrize("size", [0.3, 1.2])
def test_a_walk_that_is_too_small_is_said_to_be(size):
    route = [(5, 4), (5 + size, 4), (5 + size, 4 + size), (5, 4 + size)]
    world = replace(OPEN_ROOM, route=route, speed=0.2)
    moments = list(Simulation(Scenario(world, odometry=None)).run(40))
    found = fitted_or_refused(world, moments, UNPLACED)
    assert re.search("too small|hardly moved", getattr(found, "warnings", found))


def test_a_walks_result_is_mirrored_and_turned_with_its_survey(tmp_path, capsys):
    scenario = replace(SMALL, odometry=None)
    drive = write_drive(tmp_path / "walk", scenario, Simulation(scenario).run(45), False, UNPLACED)
    plain = points(calibrated(tmp_path / "a.yaml", drive))
    options = "--mirror", "--turn", 90
    for source in ([drive], ["--params", tmp_path / "a.yaml"]):
        turned = calibrated(tmp_path / "b.yaml", *source, *options)
        assert points(turned) == pytest.approx(1j * plain.conj(), abs=1e-3)
        assert replay(drive, tmp_path / "out", "--params", tmp_path / "b.yaml")["findings"] == {}
    robot = write_drive(tmp_path / "robot", SMALL, Simulation(SMALL).run(30), False, UNPLACED)
    assert csrukf("calibrate", robot, "--mirror", "--out", tmp_path / "c.yaml") == 1
    assert "leave out --mirror" in capsys.readouterr().err


def write_distances(path, pairs, anchors=ROOM.anchors, errors=()):
    rows = [(a, b, dist(anchors[a], anchors[b]) + dict(errors).get((a, b), 0)) for a, b in pairs]
    path.write_text(
        "anchor_id,other_id,range\n" + "".join(f"{a},{b},{r:.3f}\n" for a, b, r in rows)
    )
    return path


@pytest.fixture
def heights(tmp_path):
    write_drive(tmp_path / "list", SMALL, [], anchors=UNPLACED)
    return "--anchors", tmp_path / "list/anchors.csv"


@pytest.mark.parametrize("left_out", [0, 3])
def test_distances_alone_place_the_anchors(tmp_path, heights, left_out):
    file = write_distances(tmp_path / "d.csv", list(combinations(ROOM.anchors, 2))[::-1][left_out:])
    anchors = calibrated(tmp_path / "site.yaml", "--distances", file, *heights)
    assert np.array(list(anchors.values())) == pytest.approx(TRUE, abs=0.06)
    assert (tmp_path / "site.report.html").read_text().count("<img") == 1
    calibrated(tmp_path / "site.yaml", "--distances", file, *heights)  # over its own result


def test_distances_that_are_too_few_or_at_odds_are_named(tmp_path, heights, capsys):
    pairs, command = (
        list(combinations(ROOM.anchors, 2)),
        ("calibrate", "--out", tmp_path / "s.yaml"),
    )
    hinged = [pair for pair in pairs if "A5" not in pair or pair[0] in ("A0", "A2")]
    file = write_distances(tmp_path / "d.csv", hinged)
    assert csrukf(*command, "--distances", file, *heights) == 1
    assert "above all from A5" in capsys.readouterr().err
    assert csrukf(*command, "--distances", file) == 1
    assert "give --anchor-height" in capsys.readouterr().err
    write_distances(file, pairs, errors={("A0", "A2"): 1.0})
    assert csrukf(*command, "--distances", file, *heights) == 0
    assert "between A0 and A2: measure again" in capsys.readouterr().err
    assert csrukf(*command) == 1
    assert "give a drive, --distances or --survey" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("anchor_id,range\na,1\n", "lacks anchor_id, other_id or range"),
        ("anchor_id,other_id,range\n", "no distances"),
        ("anchor_id,other_id,range\na,a,1\n", "line 2: this is from anchor a to itself"),
        ("anchor_id,other_id,range\na,b,1\na,c,-1\n", "line 3: a distance must be above 0"),
    ],
)
def test_a_bad_table_of_distances_is_named(tmp_path, text, cause):
    (tmp_path / "d.csv").write_text(text)
    with pytest.raises(CsrukfError, match=cause):
        read_distances(tmp_path / "d.csv")


def test_a_trek1000s_ma_lines_place_its_first_three_anchors(tmp_path):
    lines = [
        "mc 07 00000a00 00000b00 00000c00 00000000 0001 01 00000001 t0:0",
        *[f"ma 0e 00000000 {4000:08x} {3000:08x} {5000:08x} 0001 01 00000001 a0:0"] * 3,
        f"ma 06 00000000 {9000:08x} {3000:08x} ffffffff 0001 01 00000001 a0:0",
    ]
    (tmp_path / "log.txt").write_text("\r\n".join(lines))
    options = "--distances", tmp_path / "log.txt", "--anchor-height", 2
    anchors = calibrated(tmp_path / "site.yaml", *options)
    assert anchors == {"0": (0, 0, 2), "1": (4, 0, 2), "2": (0, 3, 2)}


@pytest.mark.parametrize("has_odometry", [True, False])
def test_distances_sharpen_a_short_drive_among_walls(tmp_path, has_odometry):
    scenario = SMALL if has_odometry else replace(SMALL, odometry=None)
    drive = write_drive(tmp_path / "drive", scenario, Simulation(scenario).run(30), False, UNPLACED)
    file = write_distances(tmp_path / "d.csv", list(combinations(ROOM.anchors, 2))[::2])
    alone = layout_miss(calibrated(tmp_path / "a.yaml", drive), TRUE)
    both = layout_miss(calibrated(tmp_path / "b.yaml", drive, "--distances", file), TRUE)
    assert both < min(0.6 * alone, 0.2)


@pytest.mark.parametrize("seed", [0, 2, 6, 7])
@pytest.mark.parametrize("has_reference", [True, False])
def test_laps_of_one_corner_move_no_exact_anchor(seed, has_reference):
    scenario = floor(seed) if seed % 2 else BUILDING
    x, y = scenario.world.route[0]
    route = [(x, y), (x + 1.5, y), (x + 1.5, y + 1.5), (x, y + 1.5)]
    world = replace(scenario.world, route=route, speed=0.4)
    moments = list(Simulation(replace(scenario, world=world), seed).run(60))
    found = fitted_or_refused(world, moments, None, truth_of(moments) if has_reference else None)
    if isinstance(found, str):
        assert seed in (2, 7)
        assert "too small" in found
    else:
        assert np.abs(points(found.anchors) - points(dict(world.anchors))).max() < 0.1


def test_nor_does_a_copy_of_a_short_drive_which_is_no_second_lap_either(tmp_path, capsys):
    drive = write_drive(tmp_path / "drive", BUILDING, Simulation(BUILDING).run(15), False)
    assert calibrated(tmp_path / "a.yaml", drive) == BUILDING.world.anchors
    assert "driven more than once" not in capsys.readouterr().out
    assert calibrated(tmp_path / "b.yaml", drive, drive) == BUILDING.world.anchors


def test_a_long_straight_second_drive_loses_no_anchor(tmp_path):
    first = write_drive(tmp_path / "first", SMALL, Simulation(SMALL).run(30), True, UNPLACED)
    straight = replace(SMALL, world=replace(ROOM, route=[(1.5, 1.4), (10.5, 1.4)], speed=1.5))
    second = write_drive(
        tmp_path / "second", straight, Simulation(straight).run(150), True, UNPLACED
    )
    alone = calibrated(tmp_path / "a.yaml", first)
    assert (
        calibrated(tmp_path / "b.yaml", first, second).keys() == alone.keys() == ROOM.anchors.keys()
    )


@pytest.mark.parametrize(("gap", "when"), [((100, 130), "at the start"), ((0, 150), "15 s after")])
def test_the_frame_is_what_it_is_said_to_be_after_a_gap_in_the_odometry(gap, when):
    moments = list(Simulation(Scenario(OPEN_ROOM)).run(70))
    moments[slice(*gap)] = [each._replace(odometry=None) for each in moments[slice(*gap)]]
    found, (x, y, yaw) = fitted(OPEN_ROOM, moments, UNPLACED), moments[0 if gap[0] else 150].truth
    assert f"The frame is the robot's {when}" in found.remarks
    true = (points(TRUE) - complex(x, y)) * np.exp(-1j * yaw)
    assert np.abs(points(found.anchors) - true).max() < 0.6


@pytest.mark.parametrize("shift", [(2.0, 0.0), (-1.6, 1.2)])
def test_one_of_two_given_anchors_that_is_far_off_is_named(shift):
    guess = np.vstack([TRUE[0], TRUE[1] + (*shift, 0), UNPLACED[2:]])
    found = fitted(OPEN_ROOM, list(Simulation(Scenario(OPEN_ROOM)).run(60)), guess)
    assert "anchors A0 and A1 are given" in found.warnings


@pytest.fixture(scope="module")
def surveyed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("surveyed")
    write_drive(folder / "all", SMALL, simulation_of(SMALL, 0).run(100), has_truth=False)
    calibrated(folder / "site.yaml", folder / "all")
    return folder


def places_in(out):
    anchors = read_known(out.with_name(f"{out.stem}.survey.json")).anchors
    return {name: len(each.cells.places) for name, each in anchors.items()}


@pytest.mark.parametrize("way", ["params", "params and a reference", "survey", "the same out"])
def test_a_drive_through_a_part_keeps_the_rest_of_the_survey(surveyed, tmp_path, way):
    moments = simulation_of(SMALL, 1).run(15)
    part = write_drive(tmp_path / "part", SMALL, moments, has_truth="reference" in way)
    out, survey = tmp_path / "site.yaml", surveyed / "site.survey.json"
    options = ["--survey", survey] if way == "survey" else ["--params", surveyed / "site.yaml"]
    if way == "the same out":
        options = []
        (tmp_path / survey.name).write_bytes(survey.read_bytes())
    assert calibrated(out, part, *options) == ROOM.anchors
    before = places_in(surveyed / "site.yaml")
    assert all(count > 0.85 * before[name] for name, count in places_in(out).items())
    if way == "the same out":
        assert (tmp_path / "site.survey.previous.json").read_bytes() == survey.read_bytes()


def test_a_later_drive_names_and_draws_what_has_moved(surveyed, tmp_path, capsys):
    moved = with_anchor_moved(SMALL, "A1", -0.6 + 0.2j)
    drive = write_drive(tmp_path / "later", moved, simulation_of(moved, 1).run(50), False)
    anchors = calibrated(tmp_path / "site.yaml", drive, "--params", surveyed / "site.yaml")
    assert "anchor A1 has been moved by 0.6" in capsys.readouterr().err
    assert dist(anchors["A1"], moved.world.anchors["A1"]) < 0.1
    report = (tmp_path / "site.report.html").read_text()
    assert re.search(r"<td>A1</td><td>11\.\d+ ± .*<td>moved 0\.6", report)


def test_another_robots_survey_is_merged_from_its_own_frame_and_tag(surveyed, tmp_path):
    route = [(2.0, 7.2), (10.0, 7.4), (10.5, 4.0), (6.0, 4.0), (2.0, 3.0)]
    other = replace(SMALL, world=replace(ROOM, route=route))
    moments = map(offset_by(dict.fromkeys(ROOM.anchors, 0.3)), simulation_of(other, 1).run(90))
    calibrated(
        tmp_path / "other.yaml", write_drive(tmp_path / "d", other, moments, False, UNPLACED)
    )
    options = "--params", surveyed / "site.yaml", "--survey", tmp_path / "other.survey.json"
    assert calibrated(tmp_path / "both.yaml", *options) == ROOM.anchors
    assert sum(places_in(tmp_path / "both.yaml").values()) > 1.3 * sum(
        places_in(surveyed / "site.yaml").values()
    )
    later = write_drive(tmp_path / "later", other, simulation_of(other, 2).run(30))
    result = replay(later, tmp_path / "out", "--params", tmp_path / "both.yaml")
    assert (result["rmse"] < 0.12, result["findings"]) == (True, {})


def test_a_survey_of_another_site_or_one_in_use_is_refused(surveyed, tmp_path, capsys):
    foreign = tmp_path / "foreign.json"
    foreign.write_text(
        (surveyed / "site.survey.json").read_text().replace('"A', '"B').replace(".A", ".B")
    )
    command = "calibrate", "--params", surveyed / "site.yaml", "--out", tmp_path / "s.yaml"
    assert csrukf(*command, "--survey", foreign) == 1
    assert "it is of another site" in capsys.readouterr().err
    store = Store(str(tmp_path / "s.survey.json"))
    assert csrukf(*command) == 1
    assert "a node is learning there" in capsys.readouterr().err
    store.close()


def test_no_tick_of_the_bias_figure_is_clipped():
    biases = dict.fromkeys(BUILDING.world.anchors, (np.array([[3.0, 3.0]]), np.ones(1)))
    figure = site_figures.bias_figure(BUILDING.world.anchors, biases, None)
    figure.draw_without_rendering()
    for axes in figure.axes:
        assert all(figure.bbox.contains(*corner) for corner in axes.get_tightbbox().corners())


def test_no_anchors_name_is_clipped():
    anchors = {f"the anchor by door {name}": at for name, at in ROOM.anchors.items()}
    figure = site_figures.anchor_figure(anchors, {}, {}, None, None)
    figure.draw_without_rendering()
    (axes,) = figure.axes
    assert len(axes.texts) == len(anchors)
    for text in axes.texts:
        assert all(axes.bbox.contains(*corner) for corner in text.get_window_extent().corners())
