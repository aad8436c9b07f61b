"""`input.pattern`: the lines of a kit that we do not know."""

import re

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.lines.kits import Entry

_NUMBERS = "range", "x", "y", "z", "std_dev", "variance", "rx_power", "fp_power", "los", "nlos"
_GROUPS = "anchor_id", "tag_id", "time", *_NUMBERS
_FAILURE = re.compile(r"time[d _-]*out|fail|error|no (?:answer|reply|response)", re.IGNORECASE)


class Pattern:
    """Without an anchor's id in it, a line must hold a range for each of `anchor_count` anchors."""

    def __init__(self, text: str, anchor_count: int) -> None:
        try:
            self._regex = re.compile(text)
        except (re.error, RecursionError, OverflowError) as error:
            raise CsrukfError(f"input.pattern is no regular expression: {error}") from None
        self.groups = groups = self._regex.groupindex
        if "range" not in groups or set(groups) - set(_GROUPS):
            raise CsrukfError(
                "input.pattern needs a group (?P<range>…), and may name no others than "
                + ", ".join(name for name in _GROUPS if name != "range")
            )
        if not ("anchor_id" in groups or anchor_count):
            raise CsrukfError(
                "input.pattern needs a group (?P<anchor_id>…), or else input.anchor_ids"
            )
        self._slots = 0 if "anchor_id" in groups else anchor_count

    def entries(self, text: str) -> list[Entry] | None:
        entries: list[Entry] = []
        for found in self._regex.finditer(text):
            entry: Entry = {name: value for name, value in found.groupdict().items() if value}
            try:
                entry |= {name: float(entry[name]) for name in _NUMBERS if name in entry}
            except ValueError:
                return None
            if "range" not in entry or not (self._slots or "anchor_id" in entry):
                return None
            if entries:  # a line may give its time and its tag only once
                last = entries[-1]
                entry = {name: last[name] for name in ("time", "tag_id") if name in last} | entry
            if self._slots:
                entry["slot"] = len(entries)
            entries.append(entry)
        if not entries or (self._slots and len(entries) != self._slots):
            return None
        return entries

    def is_attempt(self, text: str) -> bool:
        """Whether a line that gave no entries has a part of them, or reports a failure."""
        return bool(self._regex.search(text) or _FAILURE.search(text))
