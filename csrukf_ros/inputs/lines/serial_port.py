"""Lines from a serial port, each with the time of its first byte, through unplugging."""

import errno
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import serial

from csrukf_ros.inputs.lines.baud import USUAL, BaudSearch
from csrukf_ros.inputs.lines.dwm_shell import DwmShell
from csrukf_ros.inputs.lines.splitter import Splitter

try:
    from termios import error as terminal_error
except ImportError:  # Windows
    terminal_error = OSError  # type: ignore[assignment,misc]

READ_TIMEOUT, RETRY = 0.1, 0.5  # s
BYTE_PAUSE = 0.02  # s after each byte that is sent, since the module's receiver is slow
MID_LINE = 0.05  # s after opening, within which a byte may be the middle of a line
STEADY_NAMES = Path("/dev/serial/by-id")


def usb_ports() -> dict[str, str]:
    """Each one's description, by a name that outlasts unplugging if the system has one."""
    from serial.tools.list_ports import comports  # which loads the system's own libraries

    steady = {str(each.resolve()): str(each) for each in STEADY_NAMES.glob("*")}
    return {
        steady.get(port.device, port.device): port.description
        for port in sorted(comports())
        if port.vid is not None
    }


class SerialLines:
    """`problem` says why no lines come, or is empty. `clock` gives nanoseconds."""

    def __init__(
        self, device: str, baud_rate: int | BaudSearch, wake: bool, clock: Callable[[], int]
    ) -> None:
        self._device, self._baud_rate, self._wake, self._clock = device, baud_rate, wake, clock
        self._search = baud_rate if isinstance(baud_rate, BaudSearch) else None
        self._port: serial.Serial | None = None
        self._shell: DwmShell | None = None
        self._splitter = Splitter()
        self._opened = 0.0
        self.problem = ""

    @property
    def is_open(self) -> bool:
        return self._port is not None

    @property
    def overlong(self) -> int:
        return self._splitter.overlong

    @property
    def baud_rate(self) -> int:
        return self._baud_rate.rate if isinstance(self._baud_rate, BaudSearch) else self._baud_rate

    def read(self) -> list[tuple[int, str]]:
        """Waits a moment for some."""
        try:
            port = self._port or self._open()
            data = port.read(max(port.in_waiting, 1))
            lines, now = self._lines(data), time.monotonic()
            texts = [text for _, text in lines]
            if self._search:
                self._search.hear(data, texts, now)
                self._follow(port, self._search)
            if self._shell:
                _converse(port, self._shell, data, texts, now)
        except (OSError, ValueError, terminal_error) as error:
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
            self._device, self.baud_rate, timeout=READ_TIMEOUT, write_timeout=1, exclusive=True
        )
        self.problem = ""
        self._listen_anew()
        if self._search:
            self._search.start(self._opened)
        return self._port

    def _follow(self, port: serial.Serial, search: BaudSearch) -> None:
        """The port stays open, since opening it resets some boards."""
        if port.baudrate != search.rate:
            with suppress(ValueError, OSError):  # an adapter may lack that rate
                port.baudrate = search.rate
            port.reset_input_buffer()
            self._listen_anew()

    def _listen_anew(self) -> None:
        self._opened = time.monotonic()
        is_other_kit = self._search and self._search.rate != USUAL
        self._shell = DwmShell(self._opened) if self._wake and not is_other_kit else None

    def _lines(self, data: bytes) -> list[tuple[int, str]]:
        if data and self._opened:
            self._splitter.start_anew(is_mid_line=time.monotonic() - self._opened <= MID_LINE)
            self._opened = 0.0  # only the first bytes are in doubt
        return self._splitter.lines(data, self._clock())

    def _why(self, error: Exception) -> str:
        device, number = self._device, getattr(error, "errno", None)
        # On Windows, pyserial keeps only the text of the cause.
        if number == errno.ENOENT or "FileNotFoundError" in str(error):
            others = ", ".join(usb_ports())
            hint = f", or use {others}" if others else ""
            return f"{device} does not exist: plug the kit in{hint}"
        if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
            return f"{device} is in use: close the terminal or the driver that has it open"
        if number == errno.EACCES and sys.platform == "linux":
            return (
                f"you have no permission to open {device}: "
                f"run `sudo usermod -aG {_group_of(device)} $USER`, then log out and in again"
            )
        return f"{device} cannot be opened as a serial port: {error}"


def _converse(
    port: serial.Serial, shell: DwmShell, data: bytes, lines: list[str], now: float
) -> None:
    for line in lines:
        shell.hear_line(line, now)
    shell.hear_bytes(data, now)
    for byte in shell.to_send(now):
        port.write(bytes([byte]))
        time.sleep(BYTE_PAUSE)


def _group_of(device: str) -> str:
    with suppress(OSError, KeyError, NotImplementedError):
        if (group := Path(device).group()) != "root":
            return group
    return "dialout"
