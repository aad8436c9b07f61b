import re
from dataclasses import replace

import numpy as np
import pytest

from csrukf_ros.inputs.configuration import configure
from csrukf_ros.inputs.parameter_file import format_parameters, read_parameters
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.export import parameters_of, write_csv_folder
from csrukf_ros.simulation.radio import RadioErrors
from csrukf_ros.simulation.scenarios import OPEN_ROOM, ROOM, Scenario
from csrukf_ros.tracking.events import TagMount
from support.commands import csrukf, replay
from support.sites import BUILDING

WALLED = replace(ROOM, walls=[*ROOM.walls, ((3.0, 2.8), (4.8, 2.8)), ((7.0, 5.6), (9.0, 5.8))])
TRUE = np.array(list(ROOM.anchors.values()))


def calibrated(folder, scenario, guess, seconds=180, seed=0):
    """The settings, the anchors' positions and the text of the file."""
    write_csv_folder(folder, scenario, Simulation(scenario, seed).run(seconds))
    given = {
        f"anchors.{name}": at
        for name, at in zip(scenario.world.anchors, guess.tolist(), strict=True)
    }
    (folder / "guess.yaml").write_text(format_parameters(parameters_of(scenario) | given))
    out = folder / "site.yaml"
    assert csrukf("calibrate", folder, "--params", folder / "guess.yaml", "--out", out) == 0
    settings, anchors = configure(read_parameters(out), pytest.fail)
    return settings, np.array(list(anchors.values())), out.read_text(encoding="utf-8")


def rough(seed):
    angles = np.random.default_rng(seed).uniform(0, 2 * np.pi, len(TRUE))
    return TRUE + 0.5 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])


@pytest.mark.parametrize("seed", range(2))
def test_anchors_are_found_within_five_centimetres_behind_walls(tmp_path, seed):
    scenario = Scenario(WALLED, RadioErrors(offset=0.2, scale=1.02), mount=TagMount(0.3, 0.1))
    places = [moment.truth[:2] for moment in Simulation(scenario).run(180)]
    walls = [WALLED.walls_between(at, anchor[:2]) for at in places for anchor in TRUE]
    assert np.mean(np.array(walls) > 0) >= 0.3
    settings, anchors, text = calibrated(tmp_path, scenario, rough(seed), seed=seed)
    assert np.linalg.norm((anchors - TRUE)[:, :2], axis=1).max() < 0.05
    assert settings.range_offset + 7 * settings.range_scale == pytest.approx(
        0.2 + 7 * 1.02, abs=0.06
    )
    assert settings.tag_offset.x == 0.3
    stds = np.array(re.findall(r"x \S+ ± (\S+), y \S+ ± ([\d.]+)", text), dtype=float)
    assert (np.abs(anchors - TRUE)[:, :2] < 4 * stds).all()
    assert stds.max() < 0.05


def test_a_guess_in_another_frame_is_no_obstacle(tmp_path):
    turned = np.column_stack([30 - TRUE[:, 1], TRUE[:, 0] - 20, TRUE[:, 2]])
    _, anchors, _ = calibrated(tmp_path, Scenario(ROOM), turned)
    assert np.linalg.norm((anchors - TRUE)[:, :2], axis=1).max() < 0.06


def test_a_straight_path_keeps_the_given_side_and_heights(tmp_path):
    straight = Scenario(replace(OPEN_ROOM, route=[(0.5, 3.0), (30.0, 3.0)]))
    _, anchors, text = calibrated(tmp_path, straight, rough(0), seconds=20)
    assert np.linalg.norm((anchors - TRUE)[:, :2], axis=1).max() < 0.25
    assert (anchors[:, 2] == TRUE[:, 2]).all()
    assert "the side of the path for A0, A1, A2, A3, A4, A5" in text
    assert "the height of A0, A1, A2, A3, A4, A5" in text


def test_an_anchor_that_was_not_heard_is_kept(tmp_path):
    scenario = Scenario(
        replace(ROOM, anchors={**ROOM.anchors, "far": (90, 9, 2)}), RadioErrors(reach=30)
    )
    _, anchors, text = calibrated(tmp_path, scenario, np.vstack([TRUE, (90.5, 9, 2)]), seconds=60)
    assert anchors[-1].tolist() == [90.5, 9, 2]
    assert "kept as given: the position of far" in text


def test_a_robot_at_rest_is_refused(tmp_path, capsys):
    still = Scenario(replace(ROOM, speed=0.0))
    write_csv_folder(tmp_path, still, Simulation(still).run(10))
    assert csrukf("calibrate", tmp_path, "--out", tmp_path / "site.yaml") == 1
    assert "hardly moved" in capsys.readouterr().err
    assert not (tmp_path / "site.yaml").exists()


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


def test_heights_are_found_when_none_were_given(tmp_path):
    settings, anchors, text = calibrated(tmp_path, Scenario(OPEN_ROOM), rough(0) * (1, 1, 0))
    assert np.abs(anchors - TRUE).max() < 0.12
    assert abs(settings.range_offset) < 0.06
    assert "taken to be above" in text


def test_among_walls_it_keeps_right_anchors_and_surveys_from_several_drives(tmp_path, capsys):
    simulation = Simulation(BUILDING)
    for name, seconds in (("first", 125), ("second", 60), ("later", 40)):
        (tmp_path / name).mkdir()
        write_csv_folder(tmp_path / name, BUILDING, simulation.run(seconds))
    out = tmp_path / "site/site.yaml"
    assert csrukf("calibrate", tmp_path / "first", tmp_path / "second", "--out", out) == 0
    printed = capsys.readouterr().out
    assert "Fitted to 14800 ranges" in printed
    assert (tmp_path / "site/site.report.html").read_text().count("<img") == 2
    moved = (tmp_path / "site").rename(tmp_path / "moved") / "site.yaml"
    assert configure(read_parameters(moved), pytest.fail).anchors == BUILDING.world.anchors
    result = replay(tmp_path / "later", tmp_path / "out", "--params", moved)
    assert result["learnt"]["survey_trust"] > 0.9
    assert result["rmse"] < 2 * float(re.search(r"Expect about (\S+) m", printed)[1]) < 0.2


def test_antenna_delays_and_late_ranges_move_no_anchor(tmp_path):
    scenario = Scenario(OPEN_ROOM, RadioErrors(anchor_offsets=0.25))
    simulation = Simulation(scenario)
    moments = list(simulation.run(70))
    late = [now._replace(epoch=then.epoch) for then, now in zip(moments, moments[3:], strict=False)]
    write_csv_folder(tmp_path, scenario, late)
    assert csrukf("calibrate", tmp_path, "--out", tmp_path / "site.yaml") == 0
    settings, anchors = configure(read_parameters(tmp_path / "site.yaml"), pytest.fail)
    assert anchors == OPEN_ROOM.anchors
    offsets = {name: settings.range_offset + own for name, own in settings.range_offsets.items()}
    assert offsets == pytest.approx(simulation.radio.offsets, abs=0.03)
    assert settings.range_delay == pytest.approx(0.3, abs=0.03)
    assert settings.survey_file == ""  # these errors do not depend on the place
    assert not (tmp_path / "site.survey.json").exists()


@pytest.mark.parametrize("scenario", [Scenario(OPEN_ROOM), BUILDING], ids=["open", "walled"])
def test_one_misplaced_anchor_is_moved_alone(tmp_path, scenario):
    true = np.array(list(scenario.world.anchors.values()))
    guess = true.copy()
    guess[1, :2] += 2.0, -1.0
    anchors = calibrated(tmp_path, scenario, guess, seconds=125)[1]
    assert np.flatnonzero((anchors != guess).any(axis=1)).tolist() == [1]
    assert np.linalg.norm((anchors - true)[1, :2]) < 0.4


@pytest.mark.parametrize("mistake", [("--time-offset", 17), ("--set", "range_scale=1")])
def test_ranges_that_do_not_fit_the_reference_are_refused(tmp_path, capsys, mistake):
    radio = RadioErrors(scale=100.0 if mistake[0] == "--set" else 1.0)
    scenario = Scenario(OPEN_ROOM, radio)
    write_csv_folder(tmp_path, scenario, Simulation(scenario).run(70))
    assert csrukf("calibrate", tmp_path, *mistake, "--out", tmp_path / "site.yaml") == 1
    assert "do not fit the reference" in capsys.readouterr().err
