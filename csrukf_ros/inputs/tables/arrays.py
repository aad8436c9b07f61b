"""Rows that hold a message's arrays, spread into a row for each entry."""

import re
from collections.abc import Iterable, Iterator

from csrukf_ros.inputs.tables.range_layout import Link
from csrukf_ros.inputs.tables.sheet import Row, Sheet
from csrukf_ros.tracking.tally import Tally

_INDEXED = re.compile(r"(field\..*?)(\d+)(\..*)?", re.IGNORECASE)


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
        arrays: dict[str, list[int]] = {}
        for each in sheet.headings if sheet.headings[0].text.lower() == "%time" else ():
            if found := _INDEXED.fullmatch(each.text):
                arrays.setdefault(found[1], []).append(each.place)
        first = _INDEXED.fullmatch(links[0]["range"].text) if "anchor_id" in links[0] else None
        self._blocks: list[tuple[int, int]] = []  # each array's first column, and an entry's width
        for name, places in arrays.items() if first else ():
            # Plain numbers have their ids in arrays that run beside them.
            if first and (name == first[1] or (not first[3] and len(places) == self._count)):
                self._blocks.append((places[0], len(places) // self._count))

    def __bool__(self) -> bool:
        return bool(self._blocks)

    def spread(self, rows: Iterable[Row], drops: Tally) -> Iterator[Row]:
        """Each entry in the first one's columns."""
        entry_width = sum(width for _, width in self._blocks)
        for line, cells in rows:
            more, rest = divmod(len(cells) - self._width, entry_width)
            if rest or self._count + more < 0:
                drops.add("unreadable", f"line {line} does not fit the header's arrays")
                continue
            for index in range(self._count + more):
                row, end = list[str](), 0
                for passed, (start, width) in enumerate(self._blocks):
                    start += more * sum(earlier for _, earlier in self._blocks[:passed])
                    row += cells[end:start]
                    row += cells[start + index * width : start + (index + 1) * width] * self._count
                    end = start + (self._count + more) * width
                yield Row(line, row + cells[end:])
