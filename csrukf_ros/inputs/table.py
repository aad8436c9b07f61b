"""The one reader of CSV files."""

import csv
import re
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from math import isfinite, nan
from pathlib import Path
from typing import Any, NamedTuple, TextIO

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.text import UNDECODABLE, open_text, parse_stamp, plain_number

HEADER_WITHIN = 20  # lines
BATCH = 5000  # rows
_UNIT = re.compile(r"\s*[\[(](s|m|dbm|rad|m/s|rad/s|m/s\^?[2²])[\])]$")
_JOINED = {
    name.replace("_", ""): name
    for name in ("anchor_id", "tag_id", "yaw_rate", "rx_power", "fp_power", "std_dev")
}
_FLAGS = {"true": 1.0, "yes": 1.0, "nlos": 1.0, "false": 0.0, "no": 0.0, "los": 0.0}
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-"}


class Kind(NamedTuple):
    """How to read a column. `quick` is tried on a whole batch first, and may refuse any cell."""

    typecode: str
    quick: Callable[[str], Any]
    careful: Callable[[str], Any]


def _reading(text: str) -> float:
    """A measurement, which may be missing or not finite: the tracker counts those."""
    try:
        return nan if text.lower() in _MISSING else float(text)
    except ValueError:
        raise ValueError("is not a number") from None


def _finite(text: str) -> float:
    if not isfinite(number := _reading(text)):
        raise ValueError("is not a finite number")
    return number


def _flag(text: str) -> float:
    return _FLAGS[text.lower()] if text.lower() in _FLAGS else _reading(text)


def _name(text: str) -> str:
    if UNDECODABLE in text:
        raise ValueError("is not UTF-8; save the file as UTF-8")
    if not (name := text.strip()):
        raise ValueError("is empty")
    return name


STAMP = Kind("q", parse_stamp, parse_stamp)
FINITE = Kind("d", _finite, _finite)
READING = Kind("d", float, _reading)
FLAG = Kind("d", float, _flag)
NAME = Kind("", _name, _name)


class Table(NamedTuple):
    """Columns by name, and each row's line in the file. Absent optional columns are left out."""

    columns: dict[str, NDArray[Any]]
    lines: NDArray[np.int64]


def read_table(path: Path, required: Mapping[str, Kind], optional: Mapping[str, Kind]) -> Table:
    with open_text(path) as file:
        line, delimiter, header = _find_header(path, file, list(required))
        kinds = {name: kind for name, kind in {**required, **optional}.items() if name in header}
        for name in kinds:
            if header.count(name) > 1:
                raise CsrukfError(f"{path}, line {line}: there are two columns named {name}")
        values: dict[str, Any] = {
            name: array(kind.typecode) if kind.typecode else [] for name, kind in kinds.items()
        }
        lines = array("q")
        for numbers, rows in _batches(path, file, delimiter, header, line):
            lines.extend(numbers)
            cells = list(zip(*rows, strict=True))
            for name, kind in kinds.items():
                column = cells[header.index(name)]
                values[name].extend(_convert(path, name, kind, column, numbers, delimiter))
    columns = {
        name: np.array(values[name], dtype=kind.typecode or object) for name, kind in kinds.items()
    }
    return Table(columns, np.array(lines, dtype=np.int64))


def _find_header(path: Path, file: TextIO, required: list[str]) -> tuple[int, str, list[str]]:
    best: tuple[int, int, list[str]] = (0, 1, [])
    for line, text in enumerate(islice(file, HEADER_WITHIN), 1):
        for delimiter in ",;\t|":
            cells = next(csv.reader([text.replace("\0", "")[:10_000]], delimiter=delimiter), [])
            header = [_column_name(cell) for cell in cells]
            found = sum(name in header for name in required)
            if found == len(required):
                return line, delimiter, header
            best = max(best, (found, line, header), key=lambda option: option[0])
    _, line, header = best
    missing = ", ".join(name for name in required if name not in header)
    seen = f"; it has {', '.join(header)[:200]}" if header else ""
    raise CsrukfError(f"{path}, line {line}: the header lacks the column {missing}{seen}")


def _column_name(cell: str) -> str:
    name = _UNIT.sub("", cell.strip().lstrip("#").strip().strip('"').lower())
    name = re.sub(r"[\s_-]+", "_", name)
    return _JOINED.get(name, name)


def _batches(
    path: Path, file: TextIO, delimiter: str, header: list[str], header_line: int
) -> Iterator[tuple[list[int], list[list[str]]]]:
    """Rows of the header's width with their line numbers, less blank and comment rows."""
    reader, width = csv.reader(file, delimiter=delimiter, skipinitialspace=True), len(header)
    named = max(index for index, name in enumerate(header) if name) + 1
    numbers: list[int] = []
    rows: list[list[str]] = []
    try:
        for row in reader:
            if len(row) != width or not row[0][:1].isdigit() or width > named:
                if not "".join(row).strip("\x1a \t") or _is_comment(row, named):
                    continue
                if [_column_name(cell) for cell in row] == header:
                    continue  # files joined end to end
                if "".join(row[named:]).strip():
                    raise csv.Error(f"{len(row)} fields, but the header has {named}")
                row = (row + [""] * width)[:width]
            numbers.append(header_line + reader.line_num)
            rows.append(row)
            if len(rows) == BATCH:
                yield numbers, rows
                numbers, rows = [], []
    except csv.Error as error:
        raise CsrukfError(f"{path}, line {header_line + reader.line_num}: {error}") from None
    if rows:
        yield numbers, rows


def _is_comment(row: list[str], columns: int) -> bool:
    """Not a full row that merely begins with #, as an id or a spreadsheet's #DIV/0! may."""
    first = row[0]
    return first.startswith("# ") or (first.startswith("#") and sum(map(bool, row)) < columns)


def _convert(
    path: Path, name: str, kind: Kind, cells: Sequence[str], lines: list[int], delimiter: str
) -> list[Any]:
    try:
        if kind.quick is float:
            return list(map(float, cells))
        distinct = {cell: kind.quick(cell) for cell in set(cells)}  # stamps and ids repeat
        return [distinct[cell] for cell in cells]
    except ValueError:
        pass
    values = []
    for cell, line in zip(cells, lines, strict=True):
        try:
            values.append(kind.careful(cell if kind is NAME else _number(cell, delimiter)))
        except ValueError as error:
            raise CsrukfError(f"{path}, line {line}: {name} {cell[:40]!r} {error}") from None
    return values


def _number(cell: str, delimiter: str) -> str:
    if delimiter == "," and re.fullmatch(r"\s*-?[1-9]\d{0,2},\d{3}\s*", cell):
        raise ValueError("could be thousands or decimals; write it with a decimal point")
    return plain_number(cell, decimal_comma=True)
