import re

import numpy as np
import pytest

from csrukf_ros.simulation.building import DOOR
from csrukf_ros.simulation.floor_map import write_map
from csrukf_ros.site.planning import Planner, Radios
from csrukf_ros.tracking.events import OccupancyMap
from csrukf_ros.tracking.models.floor_plan import FloorPlan
from support.commands import csrukf
from support.sites import MAP

PLANNER = Planner(FloorPlan(MAP), Radios(0.0, 30.0))
WEST = np.array([(0.3, 0.3, 2.4), (5.7, 0.3, 2.4), (0.3, 5.4, 2.4), (5.7, 5.4, 2.4)])


def test_walls_and_poor_angles_raise_the_error():
    inside, next_door, far = PLANNER.errors(np.array([3 + 3j, 3 + 11j, 21 + 11j]), WEST)
    assert inside < 0.12
    assert 2 * inside < next_door < far / 2


def test_added_anchors_go_by_a_wall_where_the_error_is_large():
    added = PLANNER.suggest(WEST, 2, 2.4)
    assert (added[:, 0] > 10).all()
    assert FloorPlan(MAP).is_free(added[:, 0] + 1j * added[:, 1]).all()
    before, after = (
        PLANNER.errors(PLANNER.places, a).mean() for a in (WEST, np.vstack([WEST, added]))
    )
    assert after < 0.5 * before


def test_the_command_plans_an_empty_floor_in_lines_that_a_parameter_file_takes(tmp_path, capsys):
    write_map(tmp_path, MAP)
    assert csrukf("plan", tmp_path / "map.yaml", "--out", tmp_path) == 1
    assert "--add" in capsys.readouterr().err
    assert csrukf("plan", tmp_path / "map.yaml", "--add", 5, "--out", tmp_path) == 0
    first, *anchors, _ = capsys.readouterr().out.splitlines()
    header = ["csrukf:", "  ros__parameters:", "    anchors:"]
    (tmp_path / "site.yaml").write_text("\n".join(header + [f"    {line}" for line in anchors]))
    assert (
        csrukf("plan", tmp_path / "map.yaml", "--params", tmp_path / "site.yaml", "--out", tmp_path)
        == 0
    )
    means = [float(re.search(r"mean (\S+)", text)[1]) for text in (first, capsys.readouterr().out)]
    table = np.loadtxt(tmp_path / "plan.csv", delimiter=",", skiprows=1)
    assert (len(anchors), means) == (5, pytest.approx([table[:, 2].mean()] * 2, abs=0.01))
    assert (tmp_path / "plan.html").read_text().count("<img") == 1


def planned(folder, capsys, count):
    """The added anchors as x + iy, and the places of plan.csv."""
    assert csrukf("plan", folder / "map.yaml", "--add", count, "--out", folder) == 0
    anchors = np.array(re.findall(r"x: (\S+), y: (\S+),", capsys.readouterr().out), dtype=float)
    return anchors @ (1, 1j), np.loadtxt(folder / "plan.csv", delimiter=",", skiprows=1)[:, :2]


@pytest.mark.parametrize("outside", ["white", "white, with an entrance", "grey that reads as free"])
def test_it_keeps_to_the_building(tmp_path, capsys, outside):
    cells = np.full((300, 360), -1 if "grey" in outside else 0, np.int8)
    cells[80:220, 80:280] = 100
    cells[82:218, 82:278] = 0
    if outside != "white":
        cells[80:82, 150 : 250 if "grey" in outside else 185] = 0
    write_map(tmp_path, OccupancyMap(cells, 0.05, -4.0, -4.0))
    text = (tmp_path / "map.yaml").read_text()
    (tmp_path / "map.yaml").write_text(text.replace("0.196", "0.25"))
    anchors, places = planned(tmp_path, capsys, 4)
    assert (np.abs(anchors.real - 5) < 5).all()
    assert (np.abs(anchors.imag - 3.5) < 3.5).all()
    assert np.ptp(places, axis=0) == pytest.approx((9.8, 6.8), abs=0.35)


def test_an_open_yard_is_planned_whole(tmp_path, capsys):
    cells = np.zeros((200, 200), np.int8)
    cells[90:110, 90:110] = 100
    write_map(tmp_path, OccupancyMap(cells, 0.1))
    assert np.ptp(planned(tmp_path, capsys, 3)[1], axis=0).min() > 19


def test_no_anchor_goes_in_a_door(tmp_path, capsys):
    write_map(tmp_path, MAP)
    anchors = planned(tmp_path, capsys, 20)[0]
    doors = [complex(x, y) for x in (3, 9, 15, 21) for y in (5.7, 8.3)] + [6 + 2.5j, 18 + 2.5j]
    assert np.abs(anchors[:, None] - doors).min() > DOOR


@pytest.mark.filterwarnings("error::UserWarning")
def test_an_id_in_any_script_and_a_wide_unknown_margin_raise_no_warning(tmp_path):
    cells = np.full((2000, 2000), -1, np.int8)
    cells[1000:1140, 1000:1200] = 100
    cells[1002:1138, 1002:1198] = 0
    write_map(tmp_path, OccupancyMap(cells, 0.05, -50.0, -50.0))
    anchors = tmp_path / "anchors.csv"
    anchors.write_text("anchor_id,x,y\n锚一,1,1\nलंगर,9,1\nC,5,6\n", encoding="utf-8")
    assert csrukf("plan", tmp_path / "map.yaml", "--anchors", anchors, "--out", tmp_path) == 0
