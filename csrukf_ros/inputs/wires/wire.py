"""What all wires have in common."""

import time
from typing import NamedTuple

from csrukf_ros.inputs.lines.splitter import Splitter

WAIT, RETRY = 0.1, 0.5  # s
CHUNK = 4096  # bytes
_EPOCH = time.time_ns() - time.perf_counter_ns()


def wall_clock() -> int:
    """Nanoseconds since 1970. Unlike the system's clock, it is fine and never jumps."""
    return _EPOCH + time.perf_counter_ns()


class Arrival(NamedTuple):
    """A line. `sender` is an address, on a wire that may have several."""

    stamp: int
    text: str
    sender: str = ""


class Wire:
    """`problem` says why no lines come, and `remedy` what to check if there is only silence.

    If it `can_wait`, no line is lost or stale when it is read late.
    """

    name = problem = ""
    remedy = "check that the tag and the anchors have power"
    can_wait = is_over = False

    def read(self) -> list[Arrival]:
        """Waits a moment for some. Trouble with the wire sets `problem`, and never raises."""
        raise NotImplementedError

    def close(self) -> None:
        pass


def arrivals(splitter: Splitter, data: bytes, sender: str = "") -> list[Arrival]:
    """Some WiFi sketches end their JSON with no line break."""
    now = wall_clock()
    lines = splitter.lines(data.replace(b"]}{", b"]}\n{"), now)
    rest = splitter.pending.strip()
    if rest.startswith(b"{") and rest.count(b"{") == rest.count(b"}"):
        lines += splitter.lines(b"\n", now)
    return [Arrival(stamp, text, sender) for stamp, text in lines]
