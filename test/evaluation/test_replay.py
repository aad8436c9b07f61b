import shutil
from html.parser import HTMLParser

import numpy as np
import pytest

from support.commands import csrukf, replay, trajectory


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drive") / "csv"
    assert csrukf("simulate", "walls", "--duration", 20, "--out", folder) == 0
    return folder


@pytest.fixture
def drive(original, tmp_path):
    return shutil.copytree(original, tmp_path / "csv")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    @property
    def images(self):
        return [attributes["src"] for tag, attributes in self.tags if tag == "img"]


def test_the_metrics_agree_with_the_tum_files(drive, tmp_path, capsys):
    metrics = replay(drive, tmp_path, "--compare", report=True)
    ours, truth = (np.loadtxt(tmp_path / name) for name in ("trajectory.tum", "truth.tum"))
    assert np.sqrt(np.mean(np.sum((ours - truth)[:, 1:4] ** 2, axis=1))) == pytest.approx(
        metrics["rmse"], abs=1e-5
    )
    assert f"RMSE {metrics['rmse']:.3f} m" in capsys.readouterr().out
    others = {name: each["rmse"] for name, each in metrics["compared"].items() if name != "robust"}
    assert set(others) == {"paper", "EKF", "gated EKF", "Huber EKF", "Cauchy EKF"}
    assert metrics["rmse"] < min(others.values()) < others["EKF"] < 0.6
    page = Page(tmp_path / "report.html")
    assert [image[:14] for image in page.images] == ["data:image/png"] * 6
    assert "Cauchy EKF" in page.text


def test_a_run_without_a_report_leaves_no_earlier_one_behind(drive, tmp_path, capsys):
    replay(drive, tmp_path, report=True)
    capsys.readouterr()
    assert csrukf("replay", drive, "--out", tmp_path, "--no-report") == 0
    assert (tmp_path / "metrics.json").exists()
    assert not (tmp_path / "report.html").exists()
    assert "report:" not in capsys.readouterr().out


def test_a_row_uses_no_later_data_and_no_truth(drive, tmp_path):
    replay(drive, tmp_path / "out")
    whole = trajectory(tmp_path / "out")
    (drive / "truth.csv").unlink()
    for name in ("ranges.csv", "odometry.csv"):
        header, *rows = (drive / name).read_text().splitlines()
        (drive / name).write_text("\n".join([header, *(row for row in rows if row < "1700000010")]))
    assert "rmse" not in replay(drive, tmp_path / "out", report=True)
    times, numbers = trajectory(tmp_path / "out")
    assert times == whole[0][: len(times)] != []
    np.testing.assert_array_equal(numbers, whole[1][: len(times)])
    assert len(Page(tmp_path / "out/report.html").images) == 4
    assert not (tmp_path / "out/truth.tum").exists()


def test_truth_in_another_frame_and_on_another_clock(drive, tmp_path):
    plain = replay(drive, tmp_path / "out", "--align")
    rows = np.loadtxt(drive / "truth.csv", delimiter=",", skiprows=1)
    moved = [f"{t - 1.7e9:.3f} {40 - y} {x - 7} 0 0 0 0 1\n" for t, x, y, _ in rows]
    (tmp_path / "gt.txt").write_text("".join(moved))
    options = "--truth", tmp_path / "gt.txt", "--align", "--time-offset", "1700000000"
    assert replay(drive, tmp_path / "out", *options)["rmse"] == pytest.approx(
        plain["rmse"], abs=1e-5
    )


def test_text_from_the_input_stays_text(drive, tmp_path):
    hostile = r"<script>$\bad{$&锚"
    for name in ("ranges.csv", "anchors.csv"):
        text = (drive / name).read_text().replace("A0", hostile)
        (drive / name).write_text(
            text + "1700000001,<b>,1\n" * (name == "ranges.csv"), encoding="utf-8"
        )
    replay(drive.rename(tmp_path / "<i>"), tmp_path / "out", report=True)
    page = Page(tmp_path / "out/report.html")
    assert all(text in page.text for text in (hostile, "<b>", "<i>"))
    assert not {"script", "b", "i"} & {tag for tag, _ in page.tags}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--time-offset", "500"], "see --time-offset"),
        (["--set", "anchors.far=[0,0]"], "no pose was found: anchor id"),
        (["--set", "epsilon=-1"], "epsilon must be from 0"),
        (["--set", "epsilom=1"], "did you mean 'epsilon'"),
        (["--set", "epsilon"], "NAME=VALUE"),
        (["--params", "absent.yaml"], "absent.yaml: No such file"),
        (["--truth", "absent.tum"], "absent.tum: no such file"),
    ],
)
def test_a_failed_run_says_why_and_leaves_earlier_results_whole(
    drive, tmp_path, capsys, options, cause
):
    out = tmp_path / "out"
    replay(drive, out)
    earlier = {path.name: path.read_text() for path in out.iterdir()}
    capsys.readouterr()
    assert csrukf("replay", drive, "--out", out, *options) == 1
    (line,) = [line for line in capsys.readouterr().err.splitlines() if "%" not in line]
    assert cause in line
    assert {path.name: path.read_text() for path in out.iterdir()} == earlier


def test_a_mistake_in_the_anchors_reaches_the_report(drive, tmp_path):
    text = (drive / "anchors.csv").read_text()
    (drive / "anchors.csv").write_text(text.replace("A2,12.0,8.0", "A2,14.0,11.0"))
    assert "anchor A2 " in replay(drive, tmp_path, report=True)["findings"]["misplaced"]
    assert "anchor A2 seems to be misplaced" in Page(tmp_path / "report.html").text


@pytest.mark.parametrize(("recording", "goal"), [("labyrinth/full", 0.095), ("plaza/plaza2", 0.9)])
def test_real_drives_with_odometry(shared, tmp_path, recording, goal):
    replay(shared / "recordings" / recording, tmp_path)
    ours, truth = (np.loadtxt(tmp_path / name) for name in ("trajectory.tum", "truth.tum"))
    errors = (ours[np.isin(ours[:, 0], truth[:, 0])] - truth)[truth[:, 0] > 5.5, 1:3]
    assert np.sqrt(np.mean(np.sum(errors**2, axis=1))) <= goal


def test_two_anchors_are_too_few_and_the_odometry_is_not_blamed(drive, tmp_path):
    for name in ("anchors.csv", "ranges.csv"):
        header, *rows = (drive / name).read_text().splitlines(keepends=True)
        (drive / name).write_text(header + "".join(r for r in rows if "A0," in r or "A1," in r))
    assert set(replay(drive, tmp_path, report=True)["findings"]) == {"in_a_line", "too_few"}


def test_offsets_come_from_a_file_or_the_command_line_and_learnt_ones_are_reported(drive, tmp_path):
    params = tmp_path / "params.yaml"
    params.write_text("csrukf:\n  ros__parameters:\n    Range_Offsets:\n      A1: -0.5\n")
    from_file = replay(drive, tmp_path / "file", "--params", params, report=True)
    assert from_file == replay(drive, tmp_path / "set", "--set", "range_offsets.A1=-0.5")
    assert from_file["anchors"]["A1"]["median_residual"] > 0.0
    assert from_file["rmse"] != replay(drive, tmp_path / "plain")["rmse"]
    page = Page(tmp_path / "file" / "report.html").text
    assert all(
        f"learnt {name}" in page for name in ("range_offsets.A1", "range_delay", "turn_gain")
    )


def test_confident_poses_far_from_the_truth_count_as_misleading(drive, tmp_path):
    assert replay(drive, tmp_path)["misleading"] == 0.0
    assert replay(drive, tmp_path, "--time-offset", "3")["misleading"] > 0.9


def test_odometry_on_another_clock_is_pointed_out(drive, tmp_path):
    path = drive / "odometry.csv"
    path.write_text(path.read_text().replace("\n17000000", "\n17000010"))
    metrics = replay(drive, tmp_path)
    assert not metrics["used_odometry"]
    assert "not used: it ends +1000.0 s" in metrics["findings"]["odometry"]
