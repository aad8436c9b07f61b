"""Rows that hold a message's arrays, spread into a row for each entry."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from csrukf_ros.inputs.tables.range_layout import Link
from csrukf_ros.inputs.tables.sheet import Row, Sheet
from csrukf_ros.tracking.tally import Tally

_INDEXED = re.compile(r"(?P<array>field\..*?)\d+(?P<member>\..*)?", re.IGNORECASE)


class _Block(NamedTuple):
    """An array's columns: the first one's place, and how many each entry has."""

    start: int
    width: int


def has_listed_cells(sheet: Sheet, link: Link) -> bool:
    return any(row[link["range"].place].startswith(("(", "[")) for row in sheet.sample)


def spread_cells(sheet: Sheet, link: Link, rows: Iterable[Row]) -> Iterator[Row]:
    """Cells such as "(3.2, 4.1)", as Python's exporters write arrays."""
    for line, cells in rows:
        lists = {
            each.place: re.findall(r"[^\s,'\"]+", cells[each.place][1:-1])
            for each in link.values()
            if cells[each.place].startswith(("(", "[")) and cells[each.place].endswith((")", "]"))
        }
        if len(set(map(len, lists.values()))) > 1:
            raise sheet.error("its lists are of different lengths", line)
        if not lists:
            yield Row(line, cells)
        for entry in zip(*lists.values(), strict=True):
            values = dict(zip(lists, entry, strict=True))
            yield Row(line, [values.get(place, cell) for place, cell in enumerate(cells)])


class EchoedArrays:
    """`rostopic echo -p` heads its columns after the first message, and later ones may differ."""

    def __init__(self, sheet: Sheet, links: list[Link]) -> None:
        self._width, self._count = len(sheet.headings), len(links)
        self._blocks = _blocks_of(sheet, links)

    def __bool__(self) -> bool:
        return bool(self._blocks)

    def spread(self, rows: Iterable[Row], drops: Tally) -> Iterator[Row]:
        """Each entry in the first one's columns."""
        entry_width = sum(block.width for block in self._blocks)
        for line, cells in rows:
            more, rest = divmod(len(cells) - self._width, entry_width)
            if rest or self._count + more < 0:
                drops.add("unreadable", f"line {line} does not fit the header's arrays")
                continue
            for index in range(self._count + more):
                row, end = list[str](), 0
                for passed, (start, width) in enumerate(self._blocks):
                    start += more * sum(earlier.width for earlier in self._blocks[:passed])
                    row += cells[end:start]
                    row += cells[start + index * width : start + (index + 1) * width] * self._count
                    end = start + (self._count + more) * width
                yield Row(line, row + cells[end:])


def _blocks_of(sheet: Sheet, links: list[Link]) -> list[_Block]:
    """The arrays that grow with the number of ranges. Empty unless `rostopic echo` wrote them."""
    if sheet.headings[0].text.lower() != "%time" or "anchor_id" not in links[0]:
        return []
    ranges = _INDEXED.fullmatch(links[0]["range"].text)
    if not ranges:
        return []
    arrays: dict[str, list[int]] = {}
    for each in sheet.headings:
        if found := _INDEXED.fullmatch(each.text):
            arrays.setdefault(found["array"], []).append(each.place)
    blocks = []
    for name, places in arrays.items():
        # Plain numbers have their ids in arrays that run beside them.
        runs_beside = not ranges["member"] and len(places) == len(links)
        if name == ranges["array"] or runs_beside:
            blocks.append(_Block(places[0], len(places) // len(links)))
    return blocks
