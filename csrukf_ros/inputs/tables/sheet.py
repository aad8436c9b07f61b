"""The one reader of delimited text: finds the header, and gives the rows below it."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.files.limits import MAX_CELLS, MAX_COLUMNS, MAX_LOG_BYTES
from csrukf_ros.inputs.files.text import count_lines, ends_in_line_end, read_lines
from csrukf_ros.inputs.tables.cells import MISSING, in_unit, number_and_unit, unit_of_cells
from csrukf_ros.inputs.tables.decorations import undecorator
from csrukf_ros.inputs.tables.headings import NAMES, heading, unit_in

HEADER_WITHIN = 20  # lines
_HEAD = 40  # lines; enough to show some rows below the lowest header
SAMPLE = 200  # rows
SPACES = " "
_ALIKE = 12  # rows that show what a whole one looks like
_DELIMITERS = ";", "\t", "|", ",", SPACES
_GLANCE, _GLANCED_CELLS = 5000, 60  # how much of a line says whether it is the header
_LONGEST_NAME = 200  # characters; a longer cell is no heading
_SURE_HEADER = 2  # known names in a line
_USUAL_TIMES = "time", "timestamp", "time_stamp", "stamp", "t"
_KNOWN = {name for names in NAMES.values() for name in names} | {"y", "z", "anchorid"}
_VALUE = re.compile(r"['\[(]?[-+\u2212]?(?:[.,]?\d[\d.,:/ TZe+-]*(?:UTC)?|nan|inf)[\])]?", re.I)


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet:
    """`line` is the header's. Without a header, the columns are named 1, 2 and so on."""

    def __init__(self, path: Path, most_bytes: int = MAX_LOG_BYTES) -> None:
        self.path = path
        head = [line.replace("\0", "") for line in islice(read_lines(path, most_bytes), _HEAD)]
        if not "".join(head).strip():
            raise CsrukfError(f"{path}, line 1: the file is empty")
        self._undecorate = undecorator([line[:_GLANCE] for line in head])
        if self._undecorate:
            head = list(map(self._undecorate, head))
        index, self.delimiter, self.has_header = _find_start([line[:_GLANCE] for line in head])
        self.line = index + 1
        self._skipped = index + 1 if self.has_header else index
        self._header = _split(head[index], self.delimiter)
        if len(head) == 1 and head[0].count("\\n") > 2:
            raise self.error("its line ends are spelt \\n: replace them, or set input.pattern")
        if len(self._header) > MAX_COLUMNS:
            raise self.error(f"there are more columns than the limit of {MAX_COLUMNS:,}")
        if count_lines(path) * len(self._header) > MAX_CELLS:
            raise CsrukfError(f"{path} is over the limit of {MAX_CELLS:,} cells")
        names = self._header if self.has_header else range(1, self._filled_width(head) + 1)
        self.headings = [heading(place, str(name)) for place, name in enumerate(names)]
        self._unit_row: list[str] = []
        if self.has_header:
            self._take_units(head)
        while self.headings and not self.headings[-1].text:
            self.headings.pop()
        self.findings: dict[str, str] = {}
        self._cell_units: dict[int, str] = {}  # by place
        self._take_units_of_cells()

    @cached_property
    def sample(self) -> list[list[str]]:
        """The first rows, of the header's width."""
        width = len(self.headings)
        return [(cells + [""] * width)[:width] for _, cells in islice(self.rows(), SAMPLE)]

    def rows(self) -> Iterator[Row]:
        """Of any width, less blank and comment rows, and a last one that was cut off."""
        rows = map(self._without_units, self._all_rows()) if self._cell_units else self._all_rows()
        recent: deque[Row] = deque(maxlen=_ALIKE + 1)
        for row in rows:
            if recent:
                yield recent[-1]
            recent.append(row)
        if (
            len(recent) > _ALIKE
            and _is_short([cells for _, cells in recent])
            and not ends_in_line_end(self.path)
        ):
            self.findings[f"cut_{self.path.stem}"] = cut_off(self.path, recent[-1].line)
        elif recent:
            yield recent[-1]

    def _without_units(self, row: Row) -> Row:
        for place, unit in self._cell_units.items():
            if place < len(row.cells):
                row.cells[place] = in_unit(row.cells[place], unit, self.delimiter)
        return row

    def _take_units_of_cells(self) -> None:
        first = [cells for _, cells in islice(self._all_rows(), SAMPLE)]
        for each in self.headings:
            cells = [row[each.place] for row in first if each.place < len(row)]
            # The last may be cut off before its unit.
            if unit := unit_of_cells(cells[:-1]) or unit_of_cells(cells):
                if each.unit not in ("", unit):
                    raise self.error(f"{each.text} is in {each.unit}, but its cells are in {unit}")
                self.headings[each.place] = each._replace(unit=unit)
                self._cell_units[each.place] = unit

    def _all_rows(self) -> Iterator[Row]:
        lines: Iterable[str] = islice(read_lines(self.path), self._skipped, None)
        if self._undecorate:
            lines = map(self._undecorate, lines)
        width = len(self.headings)
        line = self._skipped
        try:
            for count, cells in _numbered(lines, self.delimiter):
                line = self._skipped + count
                if cells and cells[-1][:1].isdigit() and cells[0][:1].isdigit():
                    if cells != self._header or not self.has_header:
                        yield Row(line, cells)
                elif not (self._is_heading(cells) or _is_empty(cells, width)):
                    yield Row(line, cells)
        except csv.Error as error:
            raise self.error(f"{error}; is a quote left open?", line + 1) from None

    def regular(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Of the header's width."""
        width = len(self.headings)
        for row in rows:
            if len(cells := row.cells) != width:
                # Between spaces a missing cell leaves no gap, so the others would shift.
                if "".join(cells[width:]).strip() or self.delimiter == SPACES:
                    expected = f"the header has {width}"
                    if not self.has_header:
                        expected = (
                            f"the first row has {width}; choose rows with input.only, as in 1=range"
                        )
                    raise self.error(f"{len(cells)} fields, but {expected}", row.line)
                row = Row(row.line, (cells + [""] * width)[:width])
            yield row

    def error(self, text: str, line: int = 0) -> CsrukfError:
        return CsrukfError(f"{self.path}, line {line or self.line}: {text}")

    def lacks(self, what: str, advice: str = "") -> CsrukfError:
        names = ", ".join(each.text for each in self.headings)
        seen = f"; it has {names[:300]}" if names else ""
        problem = f"the header lacks {what}{seen}"
        if self.headings and not self.has_header:
            problem = (
                f"there is no header to name {what} among the columns 1 to {len(self.headings)}"
            )
        return self.error(f"{problem}; {advice}" if advice else problem)

    def _filled_width(self, head: list[str]) -> int:
        """Less the empty cells that a spreadsheet adds to each row."""
        rows = (_split(line, self.delimiter)[: len(self._header)] for line in head[self._skipped :])
        return max(place for row in rows for place, cell in enumerate(row, 1) if cell.strip())

    def _is_heading(self, cells: list[str]) -> bool:
        """Again, as in files that are joined end to end."""
        if not self.has_header:
            return False
        given = [cell.strip().lstrip("\ufeff").lower() for cell in cells]
        own = self._header, self._unit_row
        return any(given == [cell.strip().lower() for cell in row] for row in own)

    def _take_units(self, head: list[str]) -> None:
        below = (_split(line, self.delimiter) for line in head[self._skipped :] if line.strip())
        cells = next(below, [])
        units = [unit_in(cell) for cell in cells]
        words = [cell for cell, unit in zip(cells, units, strict=True) if not unit]
        # An anchor may be called M, but then it has numbers beside it.
        has_numbers = any(_VALUE.fullmatch(word.strip()) for word in words)
        if _are_units(cells) or (any(units) and not has_numbers):
            self._unit_row = cells
            for each, unit, cell in zip(self.headings, units, cells, strict=False):
                if not unit and cell.strip().lower() not in MISSING:
                    unit = cell.strip()  # one that we do not know must not pass for m or s
                self.headings[each.place] = each._replace(unit=each.unit or unit)


def cut_off(path: Path, line: int) -> str:
    return f"{path}, line {line}: the last line is cut off, so it is left out"


def _find_start(head: list[str]) -> tuple[int, str, bool]:
    """The index of the header or else of the first row, the delimiter, and which it is."""
    tables = {mark: [_split(line, mark)[:_GLANCED_CELLS] for line in head] for mark in _DELIMITERS}
    likeness, header, header_mark = _likeliest_header(tables)
    if likeness >= _SURE_HEADER:
        return header, header_mark, True
    mark = max(tables, key=lambda each: sum(map(_is_data, tables[each])))
    rows = tables[mark]
    first = next((index for index, cells in enumerate(rows) if _is_data(cells)), None)
    if first is None:
        return header, header_mark, True
    above = [
        i for i in range(first) if len(rows[i]) >= len(rows[first]) and not _are_units(rows[i])
    ]
    if above:
        return above[-1], mark, True
    return first, mark, _likeness(rows[first]) > 0


def _likeliest_header(tables: dict[str, list[list[str]]]) -> tuple[int, int, str]:
    """Its likeness, index and delimiter. Of equals, the first line and then the first delimiter."""
    best, best_index, best_mark = 0, 0, ","
    for index in range(min(len(tables[SPACES]), HEADER_WITHIN)):
        for mark, rows in tables.items():
            cells, below = rows[index], rows[index + 1 :]
            # A title's words are split by spaces too, but not into as many as the rows below.
            if mark == SPACES and not any(len(r) == len(cells) and _is_data(r) for r in below):
                continue
            likeness = _likeness(cells)
            if likeness > best:
                best, best_index, best_mark = likeness, index, mark
    return best, best_index, best_mark


def _likeness(cells: list[str]) -> int:
    """To a header: how many of the cells are names that we know."""
    headings = (heading(0, cell) for cell in cells if len(cell) < _LONGEST_NAME)
    words = [each.parts[-1] for each in headings if each.parts]
    if _is_data(cells):  # such as time,1,2,3
        return _SURE_HEADER if words and words[0] in _USUAL_TIMES else 0
    return sum(word in _KNOWN or word.rstrip("0123456789_") in _KNOWN for word in words)


def _is_data(cells: list[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip().lower() not in MISSING]
    values = sum(bool(_VALUE.fullmatch(number)) for number, _ in map(number_and_unit, filled))
    return values >= max(2, len(filled) / 2) and not filled[0].startswith("# ")


def _is_short(rows: list[list[str]]) -> bool:
    """Whether the last row lacks a cell, or decimals, that the others all have."""
    *others, last = rows
    if len(last) < min(map(len, others)):
        return True
    *usual, own = (_ending(cells[-1]) for cells in rows)
    return len(set(usual)) == 1 and own < usual[0]


def _ending(cell: str) -> int:
    """How many decimals it has, or -1 if it is empty."""
    if not cell.strip():
        return -1
    decimals = re.search(r"[.,](\d*)$", cell)
    return len(decimals[1]) if decimals else 0


def _are_units(cells: list[str]) -> bool:
    return all(unit_in(cell) or cell.strip() in MISSING for cell in cells)


def _is_empty(cells: list[str], width: int) -> bool:
    """Or a comment. Not a full row that merely begins with #, as an id or a #DIV/0! may."""
    if not "".join(cells).strip("\x1a\0 \t"):
        return True
    first = cells[0]
    is_short = sum(map(bool, cells)) < width and not re.fullmatch(r"#[A-Z/0]+[!?]|#N/A", first)
    return first.startswith("# ") or first == "#" or (first.startswith("#") and is_short)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:  # a unit in brackets belongs to the heading before it
        return re.findall(r"\S+(?: [\[(][^\s\d]\S*[\])])?", line.strip().lstrip("#%"))
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _numbered(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == SPACES:
        yield from enumerate(map(str.split, lines), 1)
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        yield reader.line_num, cells
