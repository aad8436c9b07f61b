"""The forms that a line may have. Each is strict, since a half line must not pass for a whole."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.files.times import DATE_OR_CLOCK, format_stamp

Entry = dict[str, Any]  # one range's values, under the names of their `input.*` settings

_ID, _NUMBER = "[0-9A-Fa-f]{4}", r"-?\d{1,6}(?:\.\d{1,3})?"
_LEC_ANCHOR = rf",AN\d{{1,2}},({_ID}),({_NUMBER}),({_NUMBER}),({_NUMBER}),({_NUMBER})"
_LEC = re.compile(rf"DIST,(\d{{1,2}})((?:{_LEC_ANCHOR}){{0,99}})(,POS[-\w.,]*|,*)", re.ASCII)
_LES_ANCHOR = rf"({_ID})\[({_NUMBER}), ?({_NUMBER}), ?({_NUMBER})\]=(-?\d{{1,6}}\.\d{{2,3}})"
_LES = re.compile(
    rf"((?:{_LES_ANCHOR}(?: +|$)){{1,99}})(?:le_us=\d+ *)?(?:est\[[-\w., ]*\])?", re.ASCII
)
_TERMINAL = re.compile(r"\x1b\[[\d;]{0,20}[A-Za-z]|[\0\x1a\ufeff]|dwm> ?")
_STAMPED = re.compile(r"\[(\d{1,10}\.\d{9})\] ")
_DATED = re.compile(rf"\[?({DATE_OR_CLOCK.pattern})\]?\s*(?:->|[:,;|>])?\s*", DATE_OR_CLOCK.flags)
_COUNTED = re.compile(r"\[\s*(\d{1,20}(?:\.\d+)?)\]:?\s*|(\d{1,20}(?:\.\d+)?)(?:\s*[:,;|]\s*|\s+)")
_BRACKETED = re.compile(r"\[\s*(\d{1,20}\.\d+)\]:?\s*")
_NUMBERS = "range", "x", "y", "z", "std_dev", "variance", "rx_power", "fp_power", "los", "nlos"
_GROUPS = "anchor_id", "tag_id", "time", *_NUMBERS


class Line(NamedTuple):
    """`time` is what a logger wrote before it, if anything. `entries` is None for other text."""

    time: str
    entries: list[Entry] | None


class Format(NamedTuple):
    """`traces` are pieces by which a broken line is still known to have been an epoch."""

    name: str
    entries: Callable[[str], list[Entry] | None]
    traces: tuple[str, ...] = ()
    prefixes: tuple[re.Pattern[str], ...] = (_STAMPED, _DATED, _COUNTED)

    def read(self, given: str) -> Line:
        text = _TERMINAL.sub("", given).strip()
        found = next(filter(None, (prefix.match(text) for prefix in self.prefixes)), None)
        time = (found[1] or found[2]) if found else ""
        return Line(time, self.entries(text[found.end() :] if found else text))


def stamped(stamp: int, line: str) -> str:
    """As the serial node publishes it."""
    return f"[{format_stamp(stamp)}] {line}"


def stamp_text(line: str) -> str:
    """Empty unless the line is `stamped`."""
    return found[1] if (found := _STAMPED.match(line)) else ""


def _with_commas(text: str) -> str:
    """As it was before a spreadsheet saved it."""
    if mark := next((each for each in ";\t" if each in text), ""):
        text = text.replace(",", ".").replace(mark, ",")
    return text.replace('"', "").replace(", ", ",")


def _dwm1001(given: str) -> list[Entry] | None:
    text = given.strip('" ')
    if whole := _LEC.fullmatch(_with_commas(text[max(text.rfind("DIST"), 0) :])):
        anchors = re.findall(_LEC_ANCHOR, whole[2])
        # The kit prints two decimals, though a spreadsheet may have trimmed every number's zeros.
        short = [not re.search(r"\.\d\d", number) for each in anchors for number in each[1:]]
        is_cut = short[-1:] == [True] and not any(short[:-1]) and not whole.groups()[-1]
        if len(anchors) != int(whole[1]) or is_cut:
            return None
    elif whole := _LES.fullmatch(text):
        anchors = re.findall(_LES_ANCHOR, whole[1])
    else:
        return None
    return [
        {"anchor_id": name, "x": float(x), "y": float(y), "z": float(z), "range": float(length)}
        for name, x, y, z, length in anchors
    ]


def _makerfabs(given: str) -> list[Entry] | None:
    text = given.strip('"').replace('""', '"')  # as a spreadsheet quotes it
    with suppress(ValueError, TypeError, KeyError, RecursionError, OverflowError):
        links = json.loads(text)["links"]
        entries = [{"anchor_id": link["A"], "range": float(link["R"])} for link in links]
        if isinstance(links, list) and all(type(e["anchor_id"]) in (str, int) for e in entries):
            return [each for each in entries if each["range"]]  # a new link has no range yet
    return None


def _matches(pattern: re.Pattern[str], slots: int, text: str) -> list[Entry] | None:
    entries: list[Entry] = []
    for found in pattern.finditer(text):
        entry: Entry = {name: value for name, value in found.groupdict().items() if value}
        try:
            entry |= {name: float(entry[name]) for name in _NUMBERS if name in entry}
        except ValueError:
            return None
        if "range" not in entry or not (slots or "anchor_id" in entry):
            return None
        once = {n: entries[-1][n] for n in ("time", "tag_id") if entries and n in entries[-1]}
        entries.append(once | entry | ({"slot": len(entries)} if slots else {}))
    return entries if entries and slots in (0, len(entries)) else None


def own_format(text: str, anchor_count: int) -> Format:
    """`input.pattern`. Without an anchor's id in it, a line must hold each anchor's range."""
    try:
        pattern = re.compile(text)
    except (re.error, RecursionError, OverflowError) as error:
        raise CsrukfError(f"input.pattern is no regular expression: {error}") from None
    groups = pattern.groupindex
    if "range" not in groups or set(groups) - set(_GROUPS):
        raise CsrukfError(
            "input.pattern needs a group (?P<range>…), and may name no others than "
            + ", ".join(name for name in _GROUPS if name != "range")
        )
    if not ("anchor_id" in groups or anchor_count):
        raise CsrukfError("input.pattern needs a group (?P<anchor_id>…), or else input.anchor_ids")
    entries = partial(_matches, pattern, 0 if "anchor_id" in groups else anchor_count)
    # A bare number before the line may be the pattern's own, and so may brackets that it has.
    loggers = (_DATED,) if r"\[" in text else (_DATED, _BRACKETED)
    prefixes = (_STAMPED,) if "time" in groups else (_STAMPED, *loggers)
    return Format("input.pattern", entries, prefixes=prefixes)


FORMATS = {
    each.name: each
    for each in (
        Format("dwm1001_shell", _dwm1001, ("DIST", ",AN", "]=")),
        Format("makerfabs", _makerfabs, ('"links"', '"R"')),
    )
}
