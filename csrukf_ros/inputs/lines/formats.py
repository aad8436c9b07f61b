"""The forms that a line may have, and the times that a logger may put before it."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.files import times
from csrukf_ros.inputs.files.times import DATE_OR_CLOCK, format_stamp
from csrukf_ros.inputs.lines import kits
from csrukf_ros.inputs.lines.kits import Entry
from csrukf_ros.inputs.lines.pattern import Pattern

_TERMINAL = re.compile(r"\x1b\[[\d;]{0,20}[A-Za-z]|[\0\x1a\ufeff]|dwm> ?")
_STAMPED = re.compile(r"\[(\d{1,10}\.\d{9})\] ")
_DATED = re.compile(
    rf"[\[\"]?({DATE_OR_CLOCK.pattern})[\]\"]?\s*(?:->|[:,;|>])?\s*", DATE_OR_CLOCK.flags
)
_BRACKETED = re.compile(r"\[\s*(\d{1,20}\.\d+)\]:?\s*")
_COUNTED = re.compile(r"\[\s*(\d{1,20}(?:\.\d+)?)\]:?\s*|(\d{1,20}(?:\.\d+)?)(?:\s*[:,;|]\s*|\s+)")
_AXIS = r"""["']?\s*[:=]\s*[-+\d.]+(?: ?[cm]?m\b)?[\s,;"']*"""
_POSITION = re.compile(
    rf"\bPOS[,;]|\best\[|^[^=]{{0,40}}\b[xX]{_AXIS}[yY]{_AXIS}(?:[zZ]{_AXIS})?\W*$"
)
_QUOTED = r"""b?(?:'[^']*'|"[^"]*")"""
_LIST = re.compile(rf"[\[(]\s*{_QUOTED}(?:\s*,\s*{_QUOTED})*\s*,?\s*[\])]|b'[^']*'")
_ESCAPED_SPACE = re.compile(r"\\[rnt]")
ONLY_POSITIONS = (
    "it holds the kit's own positions, and no ranges: in a DWM1001's shell, send lec and not lep"
)


class Line(NamedTuple):
    """`time` is what a logger wrote before it, if anything. `entries` is None for other text."""

    time: str
    entries: list[Entry] | None


class Format(NamedTuple):
    """`is_attempt` knows a line that was an exchange, though it is broken or reports a failure.

    `is_routine` knows the lines that the kit prints beside its ranges.
    """

    name: str
    entries: Callable[[str], list[Entry] | None]
    is_attempt: Callable[[str], object]
    is_routine: Callable[[str], object] = lambda _: False
    unit: str = "m"
    has_tags: bool = False
    prefixes: tuple[re.Pattern[str], ...] = (_STAMPED, _DATED, _COUNTED)

    def read(self, given: str) -> Line:
        text = _TERMINAL.sub("", given).strip()
        found = next(filter(None, (prefix.match(text) for prefix in self.prefixes)), None)
        whole = Line("", self._parse(text))
        if not found:
            return whole
        timed = Line(found[1] or found[2], self._parse(text[found.end() :]))
        # What looks like a time may be the line's own first number.
        return whole if len(whole.entries or ()) > len(timed.entries or ()) else timed

    def _parse(self, text: str) -> list[Entry] | None:
        for spelling in _spellings(text):
            entries = self.entries(spelling)
            if entries is not None:
                return entries
        return None


def stamped(stamp: int, line: str) -> str:
    """As the serial node publishes it."""
    return f"[{format_stamp(stamp)}] {line}"


def stamp_text(line: str) -> str:
    """Empty unless the line is `stamped`."""
    found = _STAMPED.match(line)
    return found[1] if found else ""


def logged_stamp(line: str) -> int | None:
    """If it begins with a time that cannot be a kit's own counter."""
    text = line.lstrip()
    found = _DATED.match(text) or _COUNTED.match(text)
    if not found:
        return None
    written = found[1] or found[2]
    try:
        form = times.form_of([written], "")
        stamp = times.parser(form)(written)
    except (ValueError, CsrukfError):
        return None
    is_sure = form not in times.DIGITS or stamp in times.RECENT or _STAMPED.match(text)
    return stamp if is_sure else None


def is_position(line: str) -> bool:
    """As a DWM1001 prints it, or as `x: 1.2, y: 3.4`. Ask only of a line that gave no ranges."""
    return bool(_POSITION.search(line)) and not re.search("range|dist", line, re.IGNORECASE)


def own_format(text: str, anchor_count: int, needs_times: bool = False) -> Format:
    """`input.pattern`. A bare number before a line is taken as its time only if one is needed."""
    pattern = Pattern(text, anchor_count)
    prefixes = [_STAMPED]
    if "time" not in pattern.groups:
        prefixes += [_DATED, _COUNTED if needs_times else _BRACKETED]
    return Format(
        "input.pattern",
        pattern.entries,
        pattern.is_attempt,
        has_tags="tag_id" in pattern.groups,
        prefixes=tuple(prefixes),
    )


def _spellings(text: str) -> Iterator[str]:
    """What the kit may have printed before a script or a spreadsheet saved it, likeliest first."""
    unquoted = _out_of_its_cell(text)
    if _LIST.fullmatch(unquoted):  # Python's repr of the line's bytes, or of its words
        quoted = re.findall(_QUOTED, unquoted)
        words = [_ESCAPED_SPACE.sub(" ", each.removeprefix("b")[1:-1]).strip() for each in quoted]
        yield " ".join(words).strip()
        yield ",".join(words)
    yield unquoted
    if unquoted != text:
        yield text


def _out_of_its_cell(text: str) -> str:
    cell = re.fullmatch(r'"((?:[^"]|"")*)"[,;\t]*', text)
    return cell[1].replace('""', '"').strip() if cell else text


def _has(pattern: str) -> Callable[[str], object]:
    return re.compile(pattern).search


FORMATS = {
    each.name: each
    for each in (
        Format("dwm1001_shell", kits.dwm1001, _has(r"DIST|,AN|\]=")),
        Format("makerfabs", kits.makerfabs, _has(r'"links"|"R"|from:|Range:')),
        Format(
            "dwm3001_cli",
            kits.dwm3001,
            _has('mac_address|distance|"Block"|"Addr"'),
            _has('_NTF: |"Session '),
            unit="cm",
        ),
        Format(
            "mauwb",
            kits.mauwb,
            _has(r'AT\+RANGE|range:\(|ancid|"id"|"range"'),
            unit="cm",
            has_tags=True,
        ),
        Format(
            "trek1000",
            kits.trek1000,
            _has(r"\bmc\b"),
            _has(r"\bm[ra]\b|\$(N?KT|RANGE_ERROR)"),
            unit="mm",
            has_tags=True,
        ),
    )
}
