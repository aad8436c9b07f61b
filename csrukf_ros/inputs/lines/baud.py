"""Finds a kit's baud rate. At a wrong one, a port gives garbage or nothing."""

from collections.abc import Callable

USUAL = 115200
RATES = USUAL, 250000, 921600, 460800, 230400, 57600, 38400, 19200, 9600
USUAL_WAIT, OTHER_WAIT = 6.0, 1.2  # s without text. A DWM1001 must have time to wake.
JUDGED = 24  # bytes, which is more than a sleeping DWM1001 answers
LEAST_WAIT = 0.3  # s, so that a burst at the rate before is not held against the next
TEXT_SHARE = 0.85
_TEXT = bytes(range(0x20, 0x7F)) + b"\t\r\n\x1b"


class BaudSearch:
    """One connection's. `has_ranges` knows a kit's line, which ends it. `now` is in seconds."""

    def __init__(self, has_ranges: Callable[[str], bool]) -> None:
        self._has_ranges = has_ranges
        self.rate = USUAL
        self.start(0.0)

    def start(self, now: float) -> None:
        """With the last rate, since it is probably the same kit again."""
        self._is_found, self._since, self._bytes = False, now, b""

    def hear(self, data: bytes, lines: list[str], now: float) -> None:
        if self._is_found or any(map(self._has_ranges, lines)):
            self._is_found = True
            return
        self._bytes += data
        waited = now - self._since
        if len(self._bytes) < JUDGED:
            patience = USUAL_WAIT if self.rate == USUAL else OTHER_WAIT
        elif _is_text(self._bytes):
            self.start(now)
            return
        else:
            patience = LEAST_WAIT
        if waited > patience:
            self._try_next(now)

    def _try_next(self, now: float) -> None:
        self.rate = RATES[(RATES.index(self.rate) + 1) % len(RATES)]
        self.start(now)


def _is_text(data: bytes) -> bool:
    return len(data.translate(None, _TEXT)) < (1 - TEXT_SHARE) * len(data)
