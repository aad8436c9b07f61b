"""Lines from a serial port, each with the time of its first byte, through unplugging."""

import errno
import grp
import os
import re
import termios
import time
from collections.abc import Callable
from contextlib import suppress
from glob import glob

import serial

from csrukf_ros.inputs.lines.dwm_shell import DwmShell

MAX_SERIAL_LINE = 10_000  # bytes
READ_TIMEOUT, RETRY = 0.1, 0.5  # s
BYTE_PAUSE = 0.02  # s after each byte that is sent, since the module's receiver is slow
MID_LINE = 0.05  # s after opening, within which a byte may be the middle of a line


class SerialLines:
    """`problem` says why no lines come, or is empty. `clock` gives nanoseconds."""

    def __init__(self, device: str, baud_rate: int, wake: bool, clock: Callable[[], int]) -> None:
        self._device, self._baud_rate, self._wake, self._clock = device, baud_rate, wake, clock
        self._port: serial.Serial | None = None
        self._shell: DwmShell | None = None
        self._pending, self._began, self._is_whole = b"", 0, True
        self._opened = 0.0
        self.problem = ""
        self.overlong = 0

    @property
    def is_open(self) -> bool:
        return self._port is not None

    def read(self) -> list[tuple[int, str]]:
        """Waits a moment for some."""
        try:
            port = self._port or self._open()
            data = port.read(max(port.in_waiting, 1))
            lines, now = self._lines(data), time.monotonic()
            if self._shell:
                for _, line in lines:
                    self._shell.hear_line(line, now)
                self._shell.hear_bytes(data, now)
                for byte in self._shell.to_send(now):
                    port.write(bytes([byte]))
                    time.sleep(BYTE_PAUSE)
        except (OSError, ValueError, termios.error) as error:
            self.problem = (
                f"{self._device} was lost: is it unplugged?" if self._port else self._why(error)
            )
            self.close()
            time.sleep(RETRY)
            return []
        return lines

    def close(self) -> None:
        if self._port:
            with suppress(OSError):
                self._port.close()
        self._port = None

    def _open(self) -> serial.Serial:
        self._port = serial.Serial(
            self._device, self._baud_rate, timeout=READ_TIMEOUT, write_timeout=1, exclusive=True
        )
        self._opened, self.problem = time.monotonic(), ""
        self._pending, self._is_whole = b"", True
        self._shell = DwmShell(self._opened) if self._wake else None
        return self._port

    def _lines(self, data: bytes) -> list[tuple[int, str]]:
        lines, now = [], self._clock()
        if data and self._opened:
            self._is_whole = time.monotonic() - self._opened > MID_LINE
            self._opened = 0.0  # only the first bytes are in doubt
        for index, piece in enumerate(re.split(rb"[\r\n]", data)):
            if index:
                if self._is_whole and self._pending.strip():
                    text = self._pending.decode(errors="replace").replace("\0", "")
                    lines.append((self._began, text))
                self._pending, self._is_whole = b"", True
            # The shell's prompt may stand long before the ranges that follow it.
            if not self._pending.removeprefix(b"dwm> "):
                self._began = now
            self._pending += piece
            if len(self._pending) > MAX_SERIAL_LINE:
                if self._is_whole:  # so that each line counts once
                    self.overlong += 1
                self._pending, self._is_whole = b"", False
        return lines

    def _why(self, error: Exception) -> str:
        device, number = self._device, getattr(error, "errno", None)
        if number == errno.EACCES:
            group = "dialout"
            with suppress(OSError, KeyError):
                owner = grp.getgrgid(os.stat(device).st_gid).gr_name
                if owner != "root":
                    group = owner
            return (
                f"you have no permission to open {device}: "
                f"run `sudo usermod -aG {group} $USER`, then log out and in again"
            )
        if number == errno.ENOENT:
            others = ", ".join(sorted(glob("/dev/ttyACM*") + glob("/dev/ttyUSB*")))
            hint = f", or use {others}" if others else ""
            return f"{device} does not exist: plug the kit in{hint}"
        if number in (errno.EBUSY, errno.EAGAIN):
            return f"{device} is in use: close the terminal or the driver that has it open"
        return f"{device} cannot be opened as a serial port: {error}"
