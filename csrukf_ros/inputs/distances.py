"""Distances between anchors: a table of them, or a TREK1000's `ma` lines."""

from collections import defaultdict
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from statistics import median
from typing import NamedTuple

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.files.limits import MAX_PLACES_BYTES
from csrukf_ros.inputs.files.text import read_lines
from csrukf_ros.inputs.lines.kits import trek1000_between_anchors
from csrukf_ros.inputs.tables.cells import FINITE, NAME
from csrukf_ros.inputs.tables.columns import Column, describe, find, measured, only_one, read_table
from csrukf_ros.inputs.tables.headings import LENGTH, NAMES, called
from csrukf_ros.inputs.tables.sheet import Sheet
from csrukf_ros.tracking.limits import MAX_RANGE

TAPE_STD, RADIO_STD = 0.03, 0.15  # m
LOOKED_AT = 1000  # lines, among which a kit's must be
OTHER_NAMES = "other_id", "other", "other_anchor_id", "other_anchor", "to", "to_id"


class Distance(NamedTuple):
    """From antenna to antenna, in m."""

    first: str
    second: str
    length: float
    std: float


def read_distances(
    path: Path, slot_ids: tuple[str, ...] = (), say: Callable[[str], None] = lambda _: None
) -> list[Distance]:
    """One for each pair. `slot_ids` name a kit's anchors, which otherwise go by their numbers."""
    if any(map(trek1000_between_anchors, islice(read_lines(path), LOOKED_AT))):
        rows = [each for line in read_lines(path) for each in trek1000_between_anchors(line)]
        names = dict(enumerate(slot_ids))
        say(f"{path}: {len(rows)} ranges between anchors, from a TREK1000's ma lines")
        named = [(names.get(a, str(a)), names.get(b, str(b)), length) for a, b, length in rows]
        return _by_pair(named, RADIO_STD)
    return _by_pair(_table_rows(path, say), TAPE_STD)


def _table_rows(path: Path, say: Callable[[str], None]) -> list[tuple[str, str, float]]:
    sheet = Sheet(path, MAX_PLACES_BYTES)
    other = only_one(sheet, called(sheet.headings, OTHER_NAMES))
    own = [each for each in sheet.headings if each is not other]
    first, length = (
        only_one(sheet, called(own, (*NAMES["anchor_id"], "from", "from_id"))),
        find(sheet, "range"),
    )
    if not (first and other and length):
        raise sheet.lacks("anchor_id, other_id or range", "or give a TREK1000's log with ma lines")
    wanted = {
        "anchor_id": Column(first, NAME),
        "other_id": Column(other, NAME),
        "range": measured(sheet, length, LENGTH, kind=FINITE),
    }
    columns, lines = read_table(sheet, wanted)
    if not len(lines):
        raise CsrukfError(f"{path}: there are no distances below the header")
    rows = list(zip(*(columns[role].tolist() for role in wanted), strict=True))
    for (name, other_name, metres), line in zip(rows, lines, strict=True):
        if name == other_name:
            raise sheet.error(f"this is from anchor {name} to itself", line)
        if not 0 < metres <= MAX_RANGE:
            raise sheet.error(f"a distance must be above 0, and up to {MAX_RANGE:g} m", line)
    say(describe(sheet, len(rows), "distances", wanted))
    return rows


def _by_pair(rows: list[tuple[str, str, float]], std: float) -> list[Distance]:
    """Measuring a pair again does not cancel its error, but the median drops a slip."""
    lengths = defaultdict(list)
    for first, second, length in rows:
        pair = (second, first) if (second, first) in lengths else (first, second)
        lengths[pair].append(length)
    return [Distance(*pair, median(own), std) for pair, own in lengths.items()]
