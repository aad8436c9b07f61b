"""A parser for each kit's lines. Each is strict, since a half line must not pass for a whole.

A parser returns None for a line that is not its kit's. An entry with no `range` is an exchange
that failed.
"""

import json
import re
from contextlib import suppress
from typing import Any

Entry = dict[str, Any]  # one range's values, under the names of their `input.*` settings

_ID, _NUMBER = "[0-9A-Fa-f]{4}", r"-?\d{1,6}(?:\.\d{1,3})?"
_LEC_ANCHOR = rf",AN\d{{1,2}},({_ID}),({_NUMBER}),({_NUMBER}),({_NUMBER}),({_NUMBER})"
_LEC = re.compile(
    rf"DIST,(?P<count>\d{{1,2}})(?P<anchors>(?:{_LEC_ANCHOR}){{0,99}})(?P<rest>,POS[-\w.,]*|,*)",
    re.ASCII,
)
_LES_ANCHOR = rf"({_ID})\[({_NUMBER}), ?({_NUMBER}), ?({_NUMBER})\]=(-?\d{{1,6}}\.\d{{2,3}})"
_LES = re.compile(
    rf"(?P<anchors>(?:{_LES_ANCHOR}(?: +|$)){{1,99}})(?:le_us=\d+ *)?(?:est\[[-\w., ]*\])?",
    re.ASCII,
)
_DWM_FIX = re.compile(rf"(?:,POS,|est\[)({_NUMBER}), ?({_NUMBER}), ?({_NUMBER}), ?\d", re.ASCII)
_QORVO = re.compile(
    rf"\[mac_address=(?P<anchor>0x{_ID}), ?status=\"*(?P<status>\w{{1,60}})\"*"
    r"(?:, ?distance\[cm\]=(?P<range>-?\d{1,6}))?(?=\]|, ?[A-Za-z])",
    re.ASCII,
)
# JSON is matched without its quotes, which a spreadsheet doubles and moves.
_QORVO_JSON = re.compile(
    rf"\{{Addr: ?(?P<anchor>0x{_ID}),Status: ?(?P<status>\w{{1,60}})"
    r"(?:,D_cm: ?(?P<range>-?\d{1,6}))?(?=\}|,[A-Za-z])",
    re.ASCII,
)
_MAUWB_JSON = re.compile(
    r"\{id: ?(?P<tag>\d{1,5}),range: ?\[(?P<ranges>-?\d{1,6}(?:,-?\d{1,6}){7})\]\}", re.ASCII
)
_SLOTS = r"\((?P<{}>-?\d{{1,6}}(?:, ?-?\d{{1,6}}){{0,15}})\)"
_MAUWB = re.compile(
    r"AT\+RANGE=tid:(?P<tag>\d{1,5}), ?mask:(?P<mask>[0-9A-Fa-f]{1,4}), ?seq:\d{1,10}, ?"
    rf"range:{_SLOTS.format('ranges')}(?:, ?rssi:\([-\d., ]*\))?"
    rf"(?:, ?ancid:{_SLOTS.format('anchors')},*)?",
    re.ASCII,
)
_TREK = re.compile(
    r"m[ac] (?P<mask>[0-9a-f]{2})(?P<ranges>(?: [0-9a-f]{8}){4}|(?: [0-9a-f]{8}){8})"
    r" [0-9a-f]{4} [0-9a-f]{2} [0-9a-f]{8} [at](?P<tag>\d{1,3}):\d{1,3}"
    r"(?: (?P<power>[0-9a-f]{4})| [-\w., ]*)?",
    re.ASCII | re.IGNORECASE,
)
_TREK_FAILED = 2**31  # and above: a negative number, which some clones print for no range
_TREK_PAIRS = {1: (0, 1), 2: (0, 2), 3: (1, 2)}  # of anchors, by the slot of an `ma` line
_ULM_ALARM = 1  # clones with ULM modules print 0 or this in place of the mask, and end with a power
_EVERY_SLOT = -1  # as a mask
_MAKERFABS = re.compile(
    rf"from: ?(?P<anchor>[0-9A-Fa-f]{{1,4}})[\s,;\"]+Range: ?(?P<range>{_NUMBER}) m\b", re.ASCII
)


def dwm1001(text: str) -> list[Entry] | None:
    """`lec` and `les` lines, in metres. The first entry has the kit's own `fix`, if any."""
    if whole := _LEC.fullmatch(_from("DIST", _with_commas(text))):
        anchors = re.findall(_LEC_ANCHOR, whole["anchors"])
        # The kit prints two decimals, though a spreadsheet may have trimmed every number's zeros.
        short = [not re.search(r"\.\d\d", number) for _, *numbers in anchors for number in numbers]
        is_last_alone_short = bool(short) and short[-1] and not any(short[:-1])
        is_cut = is_last_alone_short and not whole["rest"]
        if len(anchors) != int(whole["count"]) or is_cut:
            return None
    elif whole := _LES.fullmatch(text):
        anchors = re.findall(_LES_ANCHOR, whole["anchors"])
    else:
        return None
    entries: list[Entry] = [
        {"anchor_id": name, "x": float(x), "y": float(y), "z": float(z), "range": float(length)}
        for name, x, y, z, length in anchors
    ]
    if entries and (fix := _DWM_FIX.search(whole[0])):
        entries[0]["fix"] = tuple(map(float, fix.groups()))
    return entries


def dwm3001(text: str) -> list[Entry] | None:
    """Qorvo's CLI firmware, in cm. A line has one anchor, or all of a round."""
    plain = _with_commas(text.replace("];", "]"))
    entries: list[Entry] = []
    for found in (*_QORVO.finditer(plain), *_QORVO_JSON.finditer(plain)):
        entries.append({"anchor_id": found["anchor"]})
        if found["status"] in ("SUCCESS", "Ok"):
            if found["range"] is None:
                return None
            entries[-1]["range"] = float(found["range"])
    return entries or None


def mauwb(text: str) -> list[Entry] | None:
    """Makerfabs' AT module, in cm. Without `ancid`, a slot's number is its anchor."""
    plain = _with_commas(text).rstrip(",")
    if found := _MAUWB_JSON.fullmatch(_from("{id", plain)):
        return _filled_slots(list(map(int, found["ranges"].split(","))), _EVERY_SLOT, found["tag"])
    found = _MAUWB.fullmatch(_from("AT+RANGE", plain))
    if not found:
        return None
    ranges, mask = list(map(int, found["ranges"].split(","))), int(found["mask"], 16)
    slots = _filled_slots(ranges, mask, found["tag"])
    if not found["anchors"]:
        return slots
    anchors = list(map(int, found["anchors"].split(",")))
    if len(anchors) != len(ranges):
        return None
    named = [each | {"anchor_id": anchors[each["slot"]]} for each in slots]
    return [each for each in named if each["anchor_id"] >= 0]


def trek1000(text: str) -> list[Entry] | None:
    """The corrected ranges, in mm. A slot's number is its anchor."""
    found = _trek_line("mc ", text)
    if not found:
        return None
    ranges = [int(word, 16) for word in found["ranges"].split()]
    usable = [length if length < _TREK_FAILED else 0 for length in ranges]
    mask = int(found["mask"], 16)
    if found["power"] and mask <= _ULM_ALARM:  # then that field is an alarm's flag
        mask = _EVERY_SLOT
    return _filled_slots(usable, mask, found["tag"])


def trek1000_between_anchors(text: str) -> list[tuple[int, int, float]]:
    """Of an `ma` line: two anchors' numbers, and their range in metres."""
    found = _trek_line("ma ", text)
    if not found or found["power"]:  # clones that print a power fill the slots in another way
        return []
    ranges = [int(word, 16) for word in found["ranges"].split()]
    mask = int(found["mask"], 16)
    return [
        (*pair, ranges[slot] / 1000)
        for slot, pair in _TREK_PAIRS.items()
        if mask >> slot & 1 and 0 < ranges[slot] < _TREK_FAILED
    ]


def _trek_line(kind: str, text: str) -> re.Match[str] | None:
    line = _from(kind, " ".join(re.split(r"[\s,;\"]+", text))).strip()
    return _TREK.fullmatch(line) if line.lower().startswith(kind) else None


def makerfabs(text: str) -> list[Entry] | None:
    """Makerfabs' ESP32 sketches, in metres: a plain line for each range, or averages as JSON."""
    if plain := _MAKERFABS.findall(text):
        return [{"anchor_id": anchor, "range": float(length)} for anchor, length in plain]
    with suppress(ValueError, TypeError, KeyError, RecursionError, OverflowError):
        links = json.loads(text)["links"]
        entries = [
            {"anchor_id": link["A"], "range": float(link["R"]), "is_average": True}
            for link in links
        ]
        if isinstance(links, list) and all(type(e["anchor_id"]) in (str, int) for e in entries):
            return [each for each in entries if each["range"]]  # a new link has no range yet
    return None


def _filled_slots(ranges: list[int], mask: int, tag: str) -> list[Entry]:
    return [
        {"slot": slot, "range": float(length), "tag_id": int(tag)}
        for slot, length in enumerate(ranges)
        if mask >> slot & 1 and length > 0
    ]


def _from(start: str, text: str) -> str:
    """Without the remains of a broken line before it."""
    return text[max(text.rfind(start), 0) :]


def _with_commas(text: str) -> str:
    """As it was before a spreadsheet saved it."""
    if mark := next((each for each in ";\t" if each in text), ""):
        has_decimal_commas = text.count(mark) >= text.count(",")
        if has_decimal_commas:
            text = text.replace(",", ".")
        text = text.replace(mark, ",")
    return text.replace('"', "").replace(", ", ",")
