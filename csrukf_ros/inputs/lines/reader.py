"""Reads one kit's lines in turn, and counts those that hold no ranges."""

from csrukf_ros.inputs.lines.formats import Format, Line
from csrukf_ros.tracking.tally import Tally

OTHER_TEXT = "other_text"


class LineReader:
    """`is_attempt` says whether the last line was an exchange, whatever came of it."""

    def __init__(self, form: Format, drops: Tally) -> None:
        self.format, self._drops = form, drops
        self._has_single_ranges = self.is_attempt = False

    def read(self, text: str, where: str = "a line") -> Line:
        line = self.format.read(text)
        self.is_attempt = line.entries is not None or bool(self.format.is_attempt(text))
        if line.entries is None:
            if text.strip() and (self.is_attempt or not self.format.is_routine(text)):
                shown = text.strip()[:60]
                self._drops.add(OTHER_TEXT, f"{where} does not fit {self.format.name}: {shown!r}")
        elif line.entries and not line.entries[0].get("is_average"):
            self._has_single_ranges = True
        elif line.entries and self._has_single_ranges:  # the same again, but late and rounded
            self.is_attempt = False
            return line._replace(entries=None)
        return line
