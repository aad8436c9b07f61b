"""replay --smooth, and the batch problem's Jacobian."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from csrukf_ros.cli import console
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.scenarios import FOUR_CORNERS, SCENARIOS
from support.commands import replay
from support.fits import fitted
from support.floors import write_drive

CASES = {  # seconds, and the most of the filter's error that may remain
    "building": (SCENARIOS["building"], 90, 0.7),
    "an outage": (SCENARIOS["outage"], 50, 0.8),
    "no odometry": (replace(SCENARIOS["walls"], odometry=None), 40, 1.0),
    "wild and frozen ranges": (replace(SCENARIOS["faulty"], odometry=None), 40, 1.0),
    "3D with an IMU": (SCENARIOS["drone"], 20, 1.0),
    "two tags": (replace(SCENARIOS["two_tags"], odometry=None), 20, 1.0),
}


def columns(path):
    header, *rows = path.read_text().splitlines()
    return header, [row.partition(",")[0] for row in rows]


@pytest.mark.parametrize(("scenario", "seconds", "most"), CASES.values(), ids=CASES)
def test_it_beats_the_filter_at_the_same_times_with_a_true_ellipse(
    tmp_path, scenario, seconds, most
):
    write_drive(tmp_path, scenario, Simulation(scenario).run(seconds))
    settings = [
        f"dimensions={scenario.dimensions}",
        f"tag_offset.x={scenario.mount.x}",
        f"tag_offset.y={scenario.mount.y}",
    ]
    out = tmp_path / "out"
    result = replay(tmp_path, out, "--smooth", *[f"--set={each}" for each in settings])
    assert result["smoothed"]["rmse"] < most * result["rmse"]
    assert result["smoothed"]["coverage_95"] > 0.85
    assert result["smoothed"]["median_std"] < max(6 * result["smoothed"]["rmse"], 0.15)
    assert columns(out / "smoothed.csv") == columns(out / "trajectory.csv")
    assert np.loadtxt(out / "smoothed.tum").shape == np.loadtxt(out / "trajectory.tum").shape


def test_it_is_in_the_report_shows_its_progress_and_goes_with_a_plain_replay(
    tmp_path, capsys, monkeypatch
):
    write_drive(tmp_path, SCENARIOS["open"], Simulation(SCENARIOS["open"]).run(3))
    with monkeypatch.context() as slow:
        slow.setattr(console, "monotonic", count(step=20).__next__)
        replay(tmp_path, tmp_path / "out", "--smooth", report=True)
    assert "<td>smoothed</td>" in (tmp_path / "out/report.html").read_text()
    printed = capsys.readouterr()
    assert "smoothed: RMSE" in printed.out
    assert {"tracking", "smoothing"} <= {line.split(":")[0] for line in printed.err.splitlines()}
    replay(tmp_path, tmp_path / "out")
    assert not list(tmp_path.glob("out/smoothed*"))


def test_the_jacobian_holds_the_excesses_derivatives():
    scenario = SCENARIOS["outage"]
    found = fitted(scenario.world, list(Simulation(scenario).run(28)), **{"tag_offset.x": 0.3})
    problem, values = found.fit.problem, found.fit.solution.values
    step = 1e-6 * np.random.default_rng(0).standard_normal(len(values))
    step[problem.layout.delay] = 0.0  # its derivative is averaged over a span
    before, after = problem.excess(values), problem.excess(values + step)
    np.testing.assert_allclose(after.values - before.values, before.jacobian @ step, atol=1e-9)


def test_the_ellipse_allows_for_biases_that_all_lean_one_way(tmp_path):
    world = replace(FOUR_CORNERS, walls=[((0.7, -50.0), (0.7, 50.0))])
    coverages = []
    for seed in range(4):
        scenario = replace(SCENARIOS["building"], world=world)
        write_drive(tmp_path, scenario, Simulation(scenario, seed).run(30))
        coverages.append(replay(tmp_path, tmp_path / "out", "--smooth")["smoothed"]["coverage_95"])
    assert min(coverages) > 0.9
