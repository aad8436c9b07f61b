import json

import numpy as np
import pytest

from csrukf_ros import notebook
from csrukf_ros.errors import CsrukfError
from csrukf_ros.simulation.scenarios import OPEN_ROOM
from support.commands import csrukf, replay, trajectory


def simulated(folder, *options):
    assert csrukf("simulate", *options, "--out", folder) == 0
    return folder


@pytest.mark.parametrize("form", ["csv", "mcap"])
def test_it_gives_what_the_command_does(tmp_path, form):
    folder = simulated(tmp_path / "drive", "open", "--duration", 5, "--format", form)
    options = "--params", folder / "params.yaml", "--set", "range_std=0.2", "--smooth"
    metrics = replay(folder, tmp_path / "command", *options)
    drive = notebook.read(folder, params=folder / "params.yaml", settings={"range_std": 0.2})
    assert (len(drive.ranges), len(drive.odometry), len(drive.truth)) == (300, 50, 50)
    assert set(drive.ranges.anchor_id) == set(drive.anchors) == set(OPEN_ROOM.anchors)

    result = notebook.replay(drive, smooth=True)
    times, numbers = trajectory(tmp_path / "command")
    assert result.metrics == metrics
    assert result.track.time == pytest.approx(np.array(times, dtype=float), abs=1e-6)
    assert result.track.y == pytest.approx(numbers[:, 1], abs=1e-6)
    assert list(result.others) == ["smoothed"]
    assert result.errors["robust"].error.max() == metrics["max"]
    result.save(tmp_path / "saved")
    assert json.loads((tmp_path / "saved/metrics.json").read_text()) == metrics


def test_ranges_alone_in_space_beside_another_track(tmp_path):
    folder = simulated(tmp_path, "drone", "--duration", 3)
    drive = notebook.read(folder / "ranges.csv", settings={"dimensions": 3})
    assert (drive.truth, len(drive.odometry)) == (None, 0)
    result = notebook.replay(drive, versus=folder / "truth.csv")
    assert result.errors == {}
    (other,) = result.others.values()
    assert result.track.z[-1] == pytest.approx(other.z[-1], abs=0.5)


def test_anchors_that_nobody_listed_are_found_and_then_used(tmp_path):
    folder = simulated(tmp_path, "open", "--duration", 40)
    (folder / "anchors.csv").unlink()
    drive = notebook.read(folder, anchor_height=2.2)
    site = notebook.calibrate(drive)
    assert site.anchors["A2"] == pytest.approx(OPEN_ROOM.anchors["A2"], abs=0.15)
    assert notebook.replay(drive, site=site).metrics["rmse"] < 0.05
    with pytest.raises(CsrukfError, match="would replace"):
        site.save(folder / "ranges.csv")


def test_mistakes_raise_or_warn(tmp_path):
    folder = simulated(tmp_path, "open", "--duration", 20)
    with pytest.raises(CsrukfError, match="did you mean 'range_std'"):
        notebook.read(folder, settings={"range_sdt": 0.2})
    with pytest.raises(CsrukfError, match="needs a drive"):
        notebook.calibrate()
    with pytest.warns(UserWarning, match="another clock"):
        notebook.replay(notebook.read(folder, time_offset=2.0))
    with pytest.raises(CsrukfError, match="needs a drive"):
        notebook.replay(folder)
    with (folder / "ranges.csv").open("a") as ranges:
        ranges.write("1700000020.0,Z9,5.0\n")
    with pytest.warns(UserWarning, match="unknown_anchor"):
        notebook.replay(notebook.read(folder))


def test_a_site_overrules_the_guess_that_it_was_fitted_from_wherever_we_work(tmp_path, monkeypatch):
    monkeypatch.chdir(simulated(tmp_path, "open", "--duration", 15))
    drive = notebook.read(".", truth="truth.csv", settings={"range_offset": 0.5})
    monkeypatch.chdir("..")
    learnt = notebook.replay(drive, site=notebook.calibrate(drive)).metrics["learnt"]
    assert abs(learnt["range_offset"]) < 0.05
