"""What a script or a serial monitor may put around a table's lines, and into its cells."""

import re
from collections.abc import Callable, Sequence

from csrukf_ros.inputs.files.times import DATE_OR_CLOCK
from csrukf_ros.inputs.tables.cells import MISSING
from csrukf_ros.inputs.tables.headings import NAMES, heading, unit_in

MOST = 0.7  # of a file's first lines; boot messages may be among them
_CLOCK = re.sub(r"\?P<\w+>", "?:", DATE_OR_CLOCK.pattern)  # without names, to be used twice
_LOGGED = re.compile(
    rf"\[\s*(?P<bracketed>\d{{1,20}}(?:\.\d+)?|{_CLOCK})\]:?\s+|(?P<arrowed>{_CLOCK}) -?> ",
    DATE_OR_CLOCK.flags,
)
_LISTED = re.compile(r'\s*("?)[\[(](?P<cells>[^\[\]()]*,[^\[\]()]*)[\])]\1\s*')
_WITH_UNIT = re.compile(r"\s*([-+\u2212]?\d[\d.,]{0,30}(?:e[-+]?\d+)?) ?([^\s\d.,][^\s,]{0,11})\s*")


def undecorator(head: Sequence[str]) -> Callable[[str], str] | None:
    """Makes a plain row of each line, if the first lines show that they need it."""
    filled = [line for line in head if line.strip()]
    is_logged = sum(bool(_LOGGED.match(line)) for line in filled) > MOST * len(filled)
    bodies = [_split_time(line)[1] for line in filled] if is_logged else filled
    is_listed = sum(bool(_LISTED.fullmatch(body)) for body in bodies) > MOST * len(filled)
    if not is_logged:
        return _unlisted if is_listed else None
    marks = [mark for mark in ";\t," if sum(mark in body for body in bodies) > MOST * len(filled)]
    delimiter = next(iter(marks), " ")

    def with_a_time_column(line: str) -> str:
        if line.startswith("# "):
            return line
        time, body = _split_time(line)
        body = _unlisted(body) if is_listed else body
        cells = body.split(delimiter)
        if len(cells) > 1 and not any(_is_value(cell) for cell in cells):  # a header
            has_time = any(heading(0, cell).name in NAMES["time"] for cell in cells)
            return f"{'logged_at' if has_time else 'time'}{delimiter}{body}"
        return f"{time}{delimiter}{body}" if time and len(cells) > 1 else "\n"

    return with_a_time_column


def number_and_unit(cell: str) -> tuple[str, str]:
    """The cell itself and no unit, unless it is like `3150 mm`."""
    found = _WITH_UNIT.fullmatch(cell)
    unit = unit_in(found[2]) if found else ""
    return (found[1], unit) if found and unit else (cell, "")


def unit_of_cells(cells: Sequence[str]) -> str:
    """The unit that every filled one ends in, if there is one."""
    units = {number_and_unit(cell)[1] for cell in cells if cell.strip().lower() not in MISSING}
    return units.pop() if len(units) == 1 else ""


def _split_time(line: str) -> tuple[str, str]:
    """The logger's time, with no space or comma in it, and the rest."""
    if not (found := _LOGGED.match(line)):
        return "", line
    time = re.sub(r"(?<=\d) (?=\d)", "T", found["bracketed"] or found["arrowed"])
    return time.replace(",", ".").replace(" ", ""), line[found.end() :]


def _unlisted(line: str) -> str:
    found = _LISTED.fullmatch(line)
    return found["cells"].replace("'", '"') + "\n" if found else line


def _is_value(cell: str) -> bool:
    return bool(re.match(r"\s*[\"']?[-+]?\.?\d", cell))
