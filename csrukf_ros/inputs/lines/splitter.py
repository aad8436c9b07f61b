"""Cuts a stream of bytes into lines, each with the time of its first byte."""

import re

MAX_SERIAL_LINE = 10_000  # bytes


class Splitter:
    """`overlong` counts the lines that were dropped for their length."""

    def __init__(self) -> None:
        self._pending, self._began, self._is_whole = b"", 0, True
        self.overlong = 0

    @property
    def pending(self) -> bytes:
        return self._pending

    def start_anew(self, is_mid_line: bool) -> None:
        self._pending, self._is_whole = b"", not is_mid_line

    def lines(self, data: bytes, now: int) -> list[tuple[int, str]]:
        lines = []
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
