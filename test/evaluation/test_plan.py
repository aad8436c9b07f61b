import re

import numpy as np
import pytest

from csrukf_ros.evaluation.planning import Planner, Radios
from csrukf_ros.simulation.floor_map import write_map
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
