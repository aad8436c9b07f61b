"""A sheet's columns by what they mean, as arrays in SI units."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.files import times
from csrukf_ros.inputs.files.text import plain_number
from csrukf_ros.inputs.tables.cells import READING, Kind, as_number
from csrukf_ros.inputs.tables.headings import NAMES, Heading, beside, called, heading
from csrukf_ros.inputs.tables.sheet import Row, Sheet

CELLS_A_BATCH = 30_000
_EXTRA_ROWS = 100  # in each batch, so that a very wide table's are not tiny


class Column(NamedTuple):
    """`unit` is what the cells are taken to be in, and `factor` turns that into ours."""

    heading: Heading
    kind: Kind
    unit: str = ""
    factor: float = 1.0

    def __str__(self) -> str:
        text = self.heading.text
        name = f"column {text}" if text.isdigit() else text
        is_stated = name.endswith((f"({self.unit})", f"[{self.unit}]"))
        return f"{name} ({self.unit})" if self.unit and not is_stated else name


class Table(NamedTuple):
    """Arrays by role, and each row's line in the file."""

    columns: dict[str, NDArray[Any]]
    lines: NDArray[np.int64]


def only_one(sheet: Sheet, found: list[Heading], advice: str = "") -> Heading | None:
    if len({each.name for each in found}) > 1:
        names = " or ".join(each.text for each in found[:4])
        raise sheet.error(f"it could be {names} that is meant: {advice or 'keep one of them'}")
    if len(found) > 1:
        raise sheet.error(f"there are two columns named {found[0].name}")
    return found[0] if found else None


def find(sheet: Sheet, role: str) -> Heading | None:
    return only_one(sheet, called(sheet.headings, NAMES[role]))


def find_axes(sheet: Sheet, role: str, axes: str) -> list[Heading | None]:
    """`role` is that of the x axis."""
    x = find(sheet, role)
    return [only_one(sheet, beside(sheet.headings, x, axis)) if x else None for axis in axes]


def named(sheet: Sheet, name: str) -> Heading | None:
    """By its heading as written, by its number from 1, or by the end of its path."""
    for choice in (each.strip() for each in name.split("|")):
        found = [each for each in sheet.headings if each.text.lower() == choice.lower()]
        if not found and choice.isdecimal():
            found = [each for each in sheet.headings if str(each.place + 1) == choice]
        if not found:
            found = called(sheet.headings, [heading(0, choice).name])
        if found:
            return only_one(sheet, found, "name it in full")
    return None


def measured(
    sheet: Sheet, found: Heading, units: Mapping[str, float], unit: str = "", kind: Kind = READING
) -> Column:
    """In the heading's unit, or else in `unit`, or else in the first of `units`."""
    unit = found.unit or unit or next(iter(units))
    if unit not in units:
        raise sheet.error(f"{found.text} is in {unit}, which is none of {', '.join(units)}")
    return Column(found, kind, unit, units[unit])


def time_columns(sheet: Sheet, unit: str = "", name: str = "") -> dict[str, Column]:
    """`time`, and perhaps `nanoseconds` to add. Empty if there is none. `name` may be a+b."""
    first, _, second = name.partition("+")
    found = named(sheet, first) if name else None
    rest = named(sheet, second) if second else None
    if name and (not found or (second and not rest)):
        raise sheet.lacks(f"the column {name}, which input.stamp names")
    if not name:
        found, rest = _usual_time(sheet)
    if found is None:
        return {}
    samples = [plain_number(row[found.place], decimal_comma=True) for row in sheet.sample]
    try:
        form = times.form_of(samples, "s" if rest else found.unit or unit)
    except CsrukfError as error:
        raise sheet.error(str(error)) from None
    if form not in (*times.DIGITS, times.DATES, times.TIMES_OF_DAY):
        raise sheet.error(f"{found.text} is in {form}, which is none of {', '.join(times.DIGITS)}")
    columns = {"time": _time_column(found, form)}
    if rest:
        columns["nanoseconds"] = _time_column(rest, "ns")
    return columns


def _time_column(found: Heading, form: str) -> Column:
    parse = times.parser(form)
    return Column(found, Kind(np.int64, parse, parse), form)


def _usual_time(sheet: Sheet) -> tuple[Heading | None, Heading | None]:
    """A header's stamp before the time of arrival, as in the node."""
    arrival = only_one(sheet, called(sheet.headings, NAMES["time"]), "set input.stamp")
    if arrival and arrival.is_called("time") and not any(h.is_path for h in sheet.headings):
        return arrival, None
    stamps = called(sheet.headings, ("header_stamp", "header_stamp_sec", "header_stamp_secs"))
    is_set = len(stamps) == 1 and all(row[stamps[0].place].strip("0. ") for row in sheet.sample)
    found = stamps[0] if is_set else arrival
    if found and arrival and found.parts[-1] == "stamp":
        return found._replace(unit=found.unit or arrival.unit), None
    if found and found.parts[-1] in ("sec", "secs"):
        fractions = [(*found.parts[:-1], each) for each in ("nanosec", "nsec", "nsecs")]
        return found, next((h for h in sheet.headings if h.parts in fractions), None)
    return found, None


def batches(rows: Iterable[Row], width: int) -> Iterator[list[Row]]:
    rows = iter(rows)
    while batch := list(islice(rows, CELLS_A_BATCH // max(width, 1) + _EXTRA_ROWS)):
        yield batch


def convert(sheet: Sheet, columns: Mapping[str, Column], rows: Sequence[Row]) -> Table:
    arrays = {}
    for role, column in columns.items():
        cells = [cells[column.heading.place] for _, cells in rows]
        values: NDArray[Any] = np.array(
            _values(sheet, column, cells, rows), dtype=column.kind.dtype
        )
        arrays[role] = values if column.factor == 1.0 else values * column.factor
    if "nanoseconds" in arrays:
        arrays["time"] += arrays.pop("nanoseconds")
    return Table(arrays, np.array([line for line, _ in rows], dtype=np.int64))


def joined(parts: Sequence[Table], time: Column | None) -> Table:
    """In the file's order. The parts must have the same roles."""
    lines = np.concatenate([part.lines for part in parts])
    order = np.argsort(lines, kind="stable")
    columns = {
        role: np.concatenate([part.columns[role] for part in parts])[order]
        for role in parts[0].columns
    }
    if time and time.unit == times.TIMES_OF_DAY:
        columns["time"][:] = list(map(times.Midnights().unwrapped, columns["time"].tolist()))
    return Table(columns, lines[order])


def read_table(sheet: Sheet, columns: Mapping[str, Column]) -> Table:
    rows = batches(sheet.regular(sheet.rows()), len(sheet.headings))
    parts = [convert(sheet, columns, batch) for batch in rows]
    if not parts:
        parts = [convert(sheet, columns, [])]
    return joined(parts, columns.get("time"))


def describe(sheet: Sheet, count: int, what: str, columns: Mapping[str, object]) -> str:
    meanings = []
    for role, column in columns.items():
        text = str(column)
        is_named_for_role = text.split(" (")[0] == role
        meanings.append(text if is_named_for_role else f"{role} from {text}")
    return f"{sheet.path}: {count} {what}; {', '.join(meanings)}"


def _values(sheet: Sheet, column: Column, cells: list[str], rows: Sequence[Row]) -> list[Any]:
    kind = column.kind
    try:
        if kind.quick is float:
            return list(map(float, cells))
        distinct = {cell: kind.quick(cell) for cell in set(cells)}  # stamps and ids repeat
        return [distinct[cell] for cell in cells]
    except ValueError:
        pass
    values = []
    for cell, (line, _) in zip(cells, rows, strict=True):
        try:
            text = cell if kind.dtype is object else as_number(cell, sheet.delimiter)
            values.append(kind.careful(text))
        except ValueError as error:
            name = str(column._replace(unit=""))
            raise sheet.error(f"{name} {cell[:40]!r} {error}", line) from None
    return values
