"""What a script or a serial monitor may put around a table's lines."""

import re
from collections.abc import Callable, Sequence

from csrukf_ros.inputs.files.times import DATE_OR_CLOCK
from csrukf_ros.inputs.tables.headings import NAMES, heading

MOST = 0.7  # of a file's first lines; boot messages may be among them
_CLOCK = re.sub(r"\?P<\w+>", "?:", DATE_OR_CLOCK.pattern)  # without names, to be used twice
_TIMES = (
    rf"\[\s*(\d{{1,20}}(?:\.\d+)?|{_CLOCK})\]:?\s+",
    rf"({_CLOCK}) -?> ",
    # Only a space sets this one apart, so the row must have a delimiter of its own.
    rf"({_CLOCK}|\d{{10}}\.\d+)(?::| -)? +(?![AP]M\b|UTC|GMT|Z\b|[-+]\d\d)(?=[\w.]+[,;](?!\d+ ))",
)
_LOGGED = re.compile("|".join(_TIMES), DATE_OR_CLOCK.flags)
_LISTED = re.compile(r'\s*("?)[\[(](?P<cells>[^\[\]()]*,[^\[\]()]*)[\])]\1,?\s*')
_BYTES = re.compile(r"\s*b'(?P<cells>[^']*?)(?:\\[rn])*'\s*")
_NUMPY_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")


def undecorator(head: Sequence[str]) -> Callable[[str], str] | None:
    """Makes a plain row of each line, if the first lines show that they need it."""
    filled = [line for line in head if line.strip()]
    most = MOST * len(filled)
    is_logged = sum(bool(_LOGGED.match(line)) for line in filled) > most
    bodies = [body for _, body in map(_split_time, filled)] if is_logged else filled
    is_listed = sum(_unlisted(body) != body for body in bodies) > most
    if not is_logged:
        return _unlisted if is_listed else None
    marks = [mark for mark in ";\t," if sum(mark in body for body in bodies) > most]
    delimiter = marks[0] if marks else " "

    def with_a_time_column(line: str) -> str:
        if line.startswith("# "):
            return line
        time, body = _split_time(line)
        if is_listed:
            body = _unlisted(body)
        cells = body.split(delimiter)
        if len(cells) > 1 and not any(_is_value(cell) for cell in cells):  # a header
            has_time = any(heading(0, cell).name in NAMES["time"] for cell in cells)
            return f"{'logged_at' if has_time else 'time'}{delimiter}{body}"
        return f"{time}{delimiter}{body}" if time and len(cells) > 1 else "\n"

    return with_a_time_column


def _split_time(line: str) -> tuple[str, str]:
    """The logger's time, with no space or comma in it, and the rest."""
    if not (found := _LOGGED.match(line)):
        return "", line
    time = re.sub(r"(?<=\d) (?=\d)", "T", next(filter(None, found.groups())))
    return time.replace(",", ".").replace(" ", ""), line[found.end() :]


def _unlisted(line: str) -> str:
    """The row within Python's repr of a list, a tuple or bytes."""
    found = _LISTED.fullmatch(_NUMPY_SCALAR.sub(r"\1", line)) or _BYTES.fullmatch(line)
    return found["cells"].replace("'", '"') + "\n" if found else line


def _is_value(cell: str) -> bool:
    return bool(re.match(r"\s*[\"']?[-+]?\.?\d", cell))
