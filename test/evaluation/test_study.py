import json
import subprocess

import pytest

from csrukf_ros.evaluation.study import run_trials
from csrukf_ros.evaluation.study_filters import FILTERS
from csrukf_ros.simulation.paper_world import CASES, Case


@pytest.mark.parametrize("los", [1, 0])
@pytest.mark.parametrize(("range_std", "share"), [(10.0, 0.5), (100.0, 1.0)])
def test_with_too_few_clear_links_the_default_beats_the_bias_aware_ekf(los, range_std, share):
    results = run_trials(Case(range_std, los, los), range(6), 1000)
    rmse = {name: result.settled.rmse for name, result in results.items()}
    assert rmse["robust"] <= share * rmse["BEKF"]
    assert rmse["CSRUKF"] < rmse["drop NLOS"] / 2


def test_with_two_clear_links_the_papers_filters_agree_and_the_default_is_near():
    results = run_trials(Case(10.0, 2, 2), range(3), 600)
    rmse = [results[name].settled.rmse for name in ("CSRUKF", "PKF", "BEKF", "drop NLOS")]
    assert max(rmse) < 1.05 * min(rmse) < 4
    assert results["robust"].settled.rmse < 2 * min(rmse)


@pytest.mark.parametrize("trial", [7, 26])
def test_a_vague_guess_is_not_given_up_for_its_mirror_image(trial):
    assert run_trials(Case(10.0, 2, 2), [trial], 1000)["robust"].settled.rmse < 30


def test_with_no_steady_link_ranges_that_keep_falling_short_move_the_position():
    assert run_trials(Case(10.0, 0, 0), [14], 1000)["robust"].settled.rmse < 30


def test_the_installed_command_covers_every_case_and_filter(tmp_path):
    command = ["csrukf", "study", "--trials", "2", "--steps", "20", "--out", tmp_path]
    subprocess.run(command, check=True)
    study = json.loads((tmp_path / "study.json").read_text())
    assert {case: list(row) for case, row in study.items()} == {
        c.name: list(FILTERS) for c in CASES
    }
    assert (
        study[CASES[0].name]["PKF"]["rmse"]
        == run_trials(CASES[0], range(2), 20)["PKF"].settled.rmse
    )
    assert all((tmp_path / name).read_bytes()[1:4] == b"PNG" for name in ("rmse.png", "cdf.png"))
