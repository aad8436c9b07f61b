import subprocess
import sys

import pytest

from support.kit import Kit, drive, lec
from support.running import Running
from support.stations import SITE_ARGUMENTS, line_of, timed_lines, walk

# pyserial and filelock choose their own modules by the system, and so are loaded first.
WITHOUT_POSIX = """
import sys, filelock, serial, serial.tools.list_ports
sys.modules.update(dict.fromkeys(["grp", "termios", "fcntl", "pwd", "resource", "tty", "rclpy"]))
from csrukf_ros.cli.main import main
sys.exit(main())
"""


@pytest.mark.parametrize(
    "program", [("-m", "csrukf_ros.cli"), ("-c", WITHOUT_POSIX)], ids=["plain", "no POSIX"]
)
def test_a_new_dwm1001_gives_poses_with_no_file_and_through_unplugging(tmp_path, program):
    moments, heard = zip(*drive(60), strict=True)
    device, lines = tmp_path / "tty", list(map(lec, heard))
    with Kit(device, lines):
        live = Running(tmp_path, "live", device, "--json", program=(sys.executable, *program))
        live.until(lambda: len(live.poses) > 20)
    with live:
        live.until(lambda: "plug" in live.said)
        before = len(live.poses)
        with Kit(device, lines[before:]):
            live.until(lambda: len(live.poses) > before + 20)
        assert live.stop() == 0
    assert f"source: dwm1001_shell on {device} at 115200 baud" in live.said
    last = live.poses[-1]
    assert (last["tag"], last["state"]) == ("0", "tracking")
    assert (last["x"], last["y"]) == pytest.approx(moments[len(live.poses)].truth[:2], abs=0.5)


def test_standard_input_is_tracked_to_its_end_with_its_own_times(tmp_path):
    moments = walk(20)
    with Running(tmp_path, "live", "-", "--json", *SITE_ARGUMENTS) as live:
        live.write(timed_lines(moments))
        assert live.wait() == 0
    assert len(live.poses) >= len(moments) - 3
    assert live.poses[-1]["time"] == pytest.approx(moments[-1].stamp / 1e9, abs=1e-6)
    assert "warning" not in live.said


def test_input_that_gives_no_pose_is_an_error_that_says_why(tmp_path):
    with Running(tmp_path, "live", "-") as live:
        live.write(["hello"])
        assert live.wait() == 1
    assert "fits no known kit, such as 'hello'" in live.said


def test_standard_output_has_only_json_and_its_reader_may_leave(tmp_path):
    command = [
        sys.executable,
        "-m",
        "csrukf_ros.cli",
        "live",
        "sim",
        "--json",
        "--no-browser",
        "--port",
        "0",
    ]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, cwd=tmp_path, stdout=pipe, stderr=pipe, text=True) as live:
        assert live.stdout.readline().startswith('{"time": ')
        live.stdout.close()
        assert live.wait(60) == 0
        assert "Error" not in live.stderr.read()


def test_the_browser_is_opened_at_the_page(tmp_path, monkeypatch):
    opened = tmp_path / "opened"
    (tmp_path / "browser").write_text(f'#!/bin/sh\necho "$1" >{opened}\n')
    (tmp_path / "browser").chmod(0o755)
    monkeypatch.setenv("BROWSER", str(tmp_path / "browser"))
    script = "import sys; sys.argv.remove('--no-browser'); import csrukf_ros.cli.__main__"
    with Running(tmp_path, "live", "sim", program=(sys.executable, "-c", script)) as live:
        assert live.until(lambda: opened.exists() and opened.read_text()).strip() == live.address


def test_a_log_with_no_times_that_is_piped_in_earns_a_warning(tmp_path):
    with Running(tmp_path, "live", "-", *SITE_ARGUMENTS) as live:
        live.write(map(line_of, walk(3)))
        live.wait()
    assert "the poses are wrong. To play a log, give its name" in live.said
