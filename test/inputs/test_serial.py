import os
import time

import pytest
import serial

from csrukf_ros.inputs.lines.dwm_shell import DwmShell
from csrukf_ros.inputs.lines.serial_port import SerialLines
from csrukf_ros.inputs.lines.splitter import MAX_SERIAL_LINE
from support.kit import BANNER, Kit, json_line, lec

HEARD = [("1151", (5.0, 8.0, 2.25), 6.44)]
LINE = lec(HEARD)


@pytest.fixture
def port(tmp_path):
    port = SerialLines(str(tmp_path / "tty"), 115200, True, time.time_ns)
    yield port
    port.close()


def read_until(port, is_enough):
    lines, deadline = [], time.monotonic() + 40
    while not is_enough([line.removeprefix("dwm> ") for _, line in lines]):
        assert time.monotonic() < deadline, (port.problem, lines)
        lines += port.read()
    return lines


@pytest.mark.parametrize("is_asleep", [False, True])
def test_it_wakes_the_shell_and_again_after_unplugging(port, tmp_path, is_asleep):
    read_until(port, lambda _: "does not exist: plug the kit in" in port.problem)
    for _ in range(2):
        with Kit(tmp_path / "tty", [LINE], is_asleep=is_asleep) as kit:
            read_until(port, lambda lines: lines.count(LINE) >= 3)
            assert (port.problem, kit.commands) == ("", ["lec"])
        read_until(port, lambda _: port.problem)
        assert not port.is_open


@pytest.mark.parametrize("line", [LINE, json_line(HEARD)])
def test_a_kit_that_already_prints_ranges_is_left_alone(line):
    shell = DwmShell(0.0)
    for now in range(60):
        shell.hear_line(line, now)
        assert shell.to_send(now + 0.9) == b""


def test_out_of_the_anchors_reach_its_ranges_are_not_switched_off_but_a_reset_is_noticed():
    shell, sent = DwmShell(0.0), []
    shell.hear_line(LINE, 0.0)
    for now in range(60):
        sent.append(shell.to_send(now))
        shell.hear_bytes(b"dwm> dwm> " if sent[-1] else b"", now)
    assert set(sent) == {b"", b"\r\r"}
    for line in BANNER.splitlines():
        shell.hear_line(line, 60)
    shell.hear_bytes(BANNER.encode(), 60)
    assert shell.to_send(61) == b"lec\r"


def test_a_line_has_the_time_of_its_first_byte_and_an_endless_one_is_dropped(tmp_path):
    now = 0
    port = SerialLines(str(tmp_path / "tty"), 115200, False, lambda: now)
    with Kit(tmp_path / "tty", [LINE]) as kit:
        assert port.read() == []
        for now, piece in enumerate(["one\r\ntw", "o\r\n"], 1):  # noqa: B007
            kit.print(piece)
            lines = read_until(port, lambda lines: lines)
            port.read()
        assert lines == [(1, "two")]
        while not port.overlong:
            kit.print("x" * (MAX_SERIAL_LINE // 5))
            assert port.read() == []
        kit.print("x\nthree\n")
        assert read_until(port, lambda lines: lines) == [(2, "three")]
        assert kit.received == b""
    port.close()


def test_a_port_that_is_forbidden_or_busy_is_explained(tmp_path):
    with Kit(tmp_path / "tty", [LINE]):
        device, user = os.readlink(tmp_path / "tty"), os.geteuid()
        port = SerialLines(device, 115200, True, time.time_ns)
        with serial.Serial(device, exclusive=True):
            port.read()
        assert "is in use: close the terminal" in port.problem
        os.chmod(device, 0)
        os.seteuid(user or 65534)  # root may open anything
        try:
            port.read()
        finally:
            os.seteuid(user)
        assert f"no permission to open {device}: run `sudo usermod -aG " in port.problem
