"""No command overwrites or deletes a file that it read, or that it did not make."""

import resource
import shutil
import signal
import subprocess
import sys
import time

import pytest
import yaml

from csrukf_ros.inputs.configuration.parameter_file import read_parameters
from support.commands import csrukf, replay

OTHER_NODES = """
# The laser's localizer
amcl:
  ros__parameters:
    max_particles: 0500  # tuned
robot1:
  uwb_serial:
    ros__parameters: {port: /dev/ttyUSB1}
"""
COMMAND = sys.executable, "-m", "csrukf_ros.cli"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    assert csrukf("simulate", "open", "--duration", 6, "--out", folder / "drive") == 0
    options = "--duration", 6, "--format", "mcap"
    assert csrukf("simulate", "open", *options, "--out", folder / "bag") == 0
    ours = (folder / "drive/params.yaml").read_text().replace("/**:", "csrukf:")
    (folder / "robot.yaml").write_text(f"{ours}    use_sim_time: true\n{OTHER_NODES}")
    (folder / "distances.csv").write_text("anchor_id,other_id,range\na,b,3\na,c,4\nb,c,5\n")
    replay(folder / "drive", folder / "earlier")
    for name in ("drive/truth.tum", "reference.tum"):
        shutil.copy(folder / "earlier/truth.tum", folder / name)
    return folder


@pytest.fixture
def home(original, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(original, tmp_path / "home"))
    return tmp_path / "home"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


SITE = "--params robot.yaml --anchors drive/anchors.csv"
COMMANDS = [
    f"replay drive {SITE} --truth reference.tum --versus drive/truth.tum --no-report",
    "replay drive --truth earlier/truth.tum --no-report",
    "replay drive --versus earlier/trajectory.csv --no-report",
    f"replay bag {SITE} --no-report",
    f"calibrate drive {SITE} --truth reference.tum",
    f"calibrate bag {SITE}",
    "calibrate --distances distances.csv --anchor-height 2",
    f"plan drive/map.yaml {SITE}",
    "simulate --duration 1",
]


@pytest.mark.parametrize("command", COMMANDS)
def test_out_at_each_input_loses_nothing(home, capsys, command):
    before = contents(home)
    outs = {*before, *(path.parent for path in before)}
    if "earlier" not in command:  # those are no input then, and replay may replace its own
        outs = {out for out in outs if "earlier" not in out.parts}
    for out in sorted(outs):
        if out.is_file() and not command.startswith("calibrate") and out.name != "robot.yaml":
            continue  # a file is no folder, whichever it is
        status = csrukf(*command.split(), "--out", out)
        assert status == 0 or "csrukf: error: " in capsys.readouterr().err
        assert before.items() <= contents(home).items(), out
    assert not list(home.rglob(".partial-*"))


@pytest.mark.parametrize(
    ("command", "names"),
    [
        ("replay drive --out out", "trajectory.csv trajectory.tum truth.tum metrics.json"),
        ("replay drive --smooth --out out", "smoothed.csv report.html"),
        ("replay drive --compare --no-report --out out", "compared_ekf.tum"),
        ("calibrate drive --out out/a.yaml", "a.yaml a.survey.json a.report.html"),
        ("plan drive/map.yaml --params robot.yaml --out out", "plan.html plan.csv"),
        ("study --out out", "study.md study.json rmse.png cdf.png"),
    ],
)
def test_a_users_file_with_the_name_of_a_result_is_refused(home, capsys, command, names):
    (home / "out").mkdir()
    for name in names.split():
        (home / "out" / name).write_text("mine: 1\n")
        assert csrukf(*command.split()) == 1
        assert f"cannot write out/{name}: " in capsys.readouterr().err
        assert contents(home / "out") == {home / "out" / name: b"mine: 1\n"}
        (home / "out" / name).unlink()


@pytest.mark.parametrize(
    "command",
    [
        "replay drive --smooth --compare --out out",
        "calibrate drive --out out/a.yaml",
        "plan drive/map.yaml --params robot.yaml --out out",
        "study --trials 1 --steps 2 --jobs 1 --out out",
    ],
)
def test_a_command_replaces_its_own_results(home, command):
    assert [csrukf(*command.split()) for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("name", ["robot.yaml", "drive/ranges.csv"])
def test_learning_leaves_a_survey_file_that_is_no_survey(home, name):
    before = contents(home)
    result = replay("drive", home / "out", "--set=learn=true", f"--set=survey_file={name}")
    assert "It is left alone" in result["findings"]["survey_file"]
    assert before.items() <= contents(home).items()


def test_outdated_results_go_and_the_users_files_stay(home):
    replay("drive", home / "out", "--smooth", "--compare", report=True)
    (home / "out/compared_notes.txt").write_text("mine")
    shutil.copy("drive/ranges.csv", "out/smoothed.csv")
    copies = {"compared_before.csv", "smoothed.old.csv"}
    for name in copies:
        shutil.copy("out/trajectory.csv", home / "out" / name)
    (home / "drive/truth.csv").unlink()
    replay("drive", home / "out", "--versus", "out/compared_ekf.csv")
    kept = {"compared_notes.txt", "smoothed.csv", "smoothed.tum", "compared_ekf.csv"}
    new = {"compared_out_compared_ekf_csv.csv", "compared_out_compared_ekf_csv.tum"}
    new |= {"metrics.json", "trajectory.csv", "trajectory.tum"}
    assert {path.name for path in (home / "out").iterdir()} == kept | copies | new

    before = contents(home / "drive")
    replay("drive", home / "drive")  # it has a truth.tum, and this run has no truth
    assert before.items() < contents(home / "drive").items()


def test_a_calibration_takes_the_other_nodes_along_and_can_be_updated_in_place(home, capsys):
    assert csrukf("calibrate", "drive", "--params", "robot.yaml", "--out", "robot.yaml") == 1
    assert "Give another --out" in capsys.readouterr().err
    site = home / "site.yaml"
    assert csrukf("calibrate", "drive", "--params", "robot.yaml", "--out", site) == 0
    site.write_text(site.read_text() + "map_server:\n  ros__parameters: {frame_id: map}  # added\n")
    for params in ("site.yaml", "robot.yaml"):
        assert csrukf("calibrate", "drive", "--params", params, "--out", site) == 0
        assert list(yaml.safe_load(site.read_text())) == ["/**", "amcl", "robot1", "map_server"]
        assert all(f"{line}\n" in site.read_text() for line in OTHER_NODES.splitlines())
        assert "# added" in site.read_text()
        assert read_parameters(site)["use_sim_time"] is True

    site.write_text(site.read_text() + "csrukf:\n  ros__parameters: {range_std: 0.2}\n")
    assert csrukf("calibrate", "drive", "--out", site) == 1


def test_a_calibration_that_the_user_has_changed_is_kept_and_the_given_file_wins(home, capsys):
    command = "calibrate", "drive", "--params", "robot.yaml", "--out", "site.yaml"
    site, robot = home / "site.yaml", home / "robot.yaml"
    assert csrukf(*command) == 0
    robot.write_text(robot.read_text().replace("0500", "0600"))
    assert csrukf(*command) == 0
    assert "0600" in site.read_text()
    assert not list(home.glob("site.yaml.*"))
    for number in (1, 2):
        edited = site.read_text().replace("    range_scale", "    # mine\n    range_scale")
        site.write_text(edited)
        assert csrukf(*command) == 0
        assert f"site.yaml.{number} has them" in capsys.readouterr().err
        assert (home / f"site.yaml.{number}").read_text() == edited


def test_sections_that_share_a_namespace_with_ours_are_taken_along(home, capsys):
    (home / "two.yaml").write_text(
        "one:\n  csrukf: {ros__parameters: {range_std: 0.2}}\n"
        "  amcl: {ros__parameters: {z: 1.0, frame: '1'}}\n"
        "/two/csrukf: {ros__parameters: {range_std: 0.3}}\n"
    )
    options = "--params", "two.yaml", "--namespace", "one", "--out", "site.yaml"
    assert csrukf("calibrate", "drive", *options) == 0
    assert "lacks two/csrukf" in capsys.readouterr().err
    written = yaml.safe_load((home / "site.yaml").read_text())
    assert written["one/amcl"] == {"ros__parameters": {"z": 1.0, "frame": "1"}}


@pytest.mark.parametrize(
    "text",
    [
        "/**: {ros__parameters: {tag_height: &h 0.0}}\namcl: {ros__parameters: {z: *h}}\n",
        "{csrukf: {ros__parameters: {tag_height: 0.0}}, amcl: {ros__parameters: {z: 0.0}}}",
        "---\n  amcl:\n    ros__parameters: {z: 0.0}\n  csrukf:\n    ros__parameters: {}\n",
        "csrukf:\r\n  ros__parameters: {}\r\namcl:\r\n  ros__parameters: {z: 0.0}\r\n...\r\n",
    ],
)
def test_other_nodes_sections_in_any_style(home, text):
    (home / "robot.yaml").write_bytes(text.encode())
    assert csrukf("calibrate", "drive", "--params", "robot.yaml", "--out", "site.yaml") == 0
    assert yaml.safe_load((home / "site.yaml").read_text())["amcl"] == {"ros__parameters": {"z": 0}}


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize("command", ["simulate --duration 100000", "study"])
def test_a_command_that_is_stopped_leaves_nothing_behind(tmp_path, command, stop):
    with subprocess.Popen([*COMMAND, *command.split(), "--out", "out"], cwd=tmp_path) as process:
        while process.poll() is None and not list(tmp_path.glob("out/.partial-*")):
            time.sleep(0.05)
        time.sleep(0.5)
        process.send_signal(stop)
        assert process.wait(60) == 128 + stop
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("replay drive", "trajectory.csv"),
        ("simulate --format sqlite", "drive"),
        ("simulate --format mcap", "drive"),
    ],
)
def test_a_full_disk_is_named_with_the_file(home, command, name):
    size = 4000 if command.startswith("replay") else 100_000
    done = subprocess.run(
        [sys.executable, "-B", *COMMAND[1:], *command.split(), "--out", "out"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert f"csrukf: error: cannot write out/{name}" in done.stderr
    assert "Traceback" not in done.stderr
    assert not (home / "out").exists()
