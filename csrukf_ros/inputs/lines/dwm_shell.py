"""Gets a DWM1001 to print its ranges.

Two returns within a second open its shell. There `lec` switches the ranges on, but also off, and
a return repeats the last command. So returns go in pairs, and `lec` only while it may be off.
"""

from csrukf_ros.inputs.lines.formats import FORMATS

FIRST_WAIT, LONGEST_WAIT = 1.5, 15.0  # s of listening; a resting tag may range every 10 s
PROMPT_SETTLES = 0.3  # s after the prompt, in which a repeated command may still answer
WAKE, RANGES = b"\r\r", b"lec\r"
_PROMPT, _BANNER = b"dwm>", "Copyright"


class DwmShell:
    """One connection's dialogue. `now` is in seconds."""

    def __init__(self, now: float) -> None:
        self._wait, self._due = FIRST_WAIT, now + FIRST_WAIT
        self._is_on = self._is_other_kit = self._is_woken = self._has_prompt = False
        self._tail = b""

    def hear_bytes(self, data: bytes, now: float) -> None:
        text, self._tail = self._tail + data, (self._tail + data)[1 - len(_PROMPT) :]
        if _PROMPT in text and self._is_woken and not self._is_on:
            self._has_prompt, self._due = True, now + PROMPT_SETTLES

    def hear_line(self, line: str, now: float) -> None:
        if FORMATS["dwm1001_shell"].read(line).entries is not None:
            self._is_on, self._is_woken, self._has_prompt = True, False, False
            self._wait, self._due = FIRST_WAIT, now + 2 * FIRST_WAIT
        elif _BANNER in line:  # a new shell, as after a reset
            self._is_on = False
        elif any(each.read(line).entries is not None for each in FORMATS.values()):
            self._is_other_kit = True

    def to_send(self, now: float) -> bytes:
        if now < self._due or self._is_other_kit:
            return b""
        if self._has_prompt:
            self._is_woken = self._has_prompt = False
            self._wait = min(2 * self._wait, LONGEST_WAIT)
            self._due = now + self._wait
            return RANGES
        # A sleeping module loses the first byte, so it takes a second pair soon after.
        self._due = now + (2 * FIRST_WAIT if self._is_woken else FIRST_WAIT / 2)
        self._is_woken = True
        return WAKE
