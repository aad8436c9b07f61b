"""Gets a DWM1001 to print its ranges.

Two returns within a second open its shell. There `lec` switches the ranges on, but also off, and
a return repeats the last command. So returns go in pairs, and `lec` only while it may be off.
"""

from csrukf_ros.inputs.lines.formats import FORMATS

FIRST_WAIT, LONGEST_WAIT = 1.5, 15.0  # s of listening; a resting tag may range every 10 s
PROMPT_SETTLES = 0.3  # s after the prompt, in which a repeated command may still answer
SILENCE = 3.0  # s without ranges, after which the module is woken
SECOND_WAKE = 0.75  # s after the first, since a sleeping module loses the first byte
LATER_WAKES = 3.0  # s apart, while no prompt comes
WAKE, RANGES = b"\r\r", b"lec\r"
_PROMPT, _BANNER = b"dwm>", "Copyright"


class DwmShell:
    """One connection's dialogue. `now` is in seconds."""

    def __init__(self, now: float) -> None:
        self._wait, self._due = FIRST_WAIT, now + FIRST_WAIT
        self._is_on = self._is_other_kit = self._is_woken = self._has_prompt = False
        self._tail = b""

    def hear_bytes(self, data: bytes, now: float) -> None:
        text = self._tail + data
        self._tail = text[1 - len(_PROMPT) :]  # the prompt may come in pieces
        if _PROMPT in text and self._is_woken and not self._is_on:
            self._has_prompt, self._due = True, now + PROMPT_SETTLES

    def hear_line(self, line: str, now: float) -> None:
        if FORMATS["dwm1001_shell"].read(line).entries is not None:
            self._is_on, self._is_woken, self._has_prompt = True, False, False
            self._wait, self._due = FIRST_WAIT, now + SILENCE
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
        self._due = now + (LATER_WAKES if self._is_woken else SECOND_WAKE)
        self._is_woken = True
        return WAKE
