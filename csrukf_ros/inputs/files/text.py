"""Text files and numbers, as people and their programs write them."""

import codecs
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from stat import S_ISREG
from typing import TextIO

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.files.limits import MAX_LINE, MAX_LOG_BYTES, MAX_LOG_LINES

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_PACKED = {b"\x1f\x8b": "gzip", b"PK\x03\x04": "zip or xlsx", b"\xd0\xcf\x11\xe0": "xls"}
UNDECODABLE = "\ufffd"
_BLOCK = 2**22  # characters that are read at a time


def open_text(path: Path, most_bytes: int = MAX_LOG_BYTES) -> TextIO:
    """Open UTF-8, -16 or -32 text. Other bytes read as UNDECODABLE, harmless in comments."""
    try:
        status = path.stat()
        if not S_ISREG(status.st_mode):  # a pipe or a device may never end
            raise CsrukfError(f"{path} is not a regular file")
        if status.st_size > most_bytes:
            raise CsrukfError(f"{path} is over the limit of {most_bytes:,} bytes for such a file")
        with path.open("rb") as file:
            head = file.read(64)
    except OSError as error:
        raise CsrukfError(f"{path}: {error.strerror}") from None
    for mark, kind in _PACKED.items():
        if head.startswith(mark):
            raise CsrukfError(f"{path} is a {kind} file: unpack it, or save it as CSV")
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    has_many_zeros = len(head) // 3 < head.count(0) < len(head)  # as UTF-16 with no mark has
    if encoding is None and has_many_zeros:
        encoding = "utf-16-be" if head[0] == 0 else "utf-16-le"
    return path.open(encoding=encoding or "utf-8-sig", errors="replace")


def read_text(path: Path, limit: int) -> str:
    with open_text(path) as file:
        text = file.read(limit + 1)
    if len(text) > limit:
        raise CsrukfError(f"{path} is over the limit of {limit:,} characters for such a file")
    return text


def read_lines(path: Path, most_bytes: int = MAX_LOG_BYTES) -> Iterator[str]:
    with open_text(path, most_bytes) as file:
        for number, line in enumerate(iter(partial(file.readline, MAX_LINE + 1), ""), 1):
            if len(line) > MAX_LINE:
                raise CsrukfError(
                    f"{path}, line {number} is over the limit of {MAX_LINE:,} characters"
                )
            yield line


def count_lines(path: Path) -> int:
    """Much quicker than reading them, so that a file with too many is refused at once."""
    count = 1
    with open_text(path) as file:
        while block := file.read(_BLOCK):
            count += block.count("\n")
            if count > MAX_LOG_LINES:
                raise CsrukfError(f"{path} is over the limit of {MAX_LOG_LINES:,} lines")
    return count


def ends_in_line_end(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 8, 0))
        return file.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))  # in UTF-16 and -32 too


def plain_number(text: str, decimal_comma: bool) -> str:
    """A spreadsheet's number in Python's spelling."""
    text = text.strip().lstrip("'").replace("\u2212", "-")
    return text.replace(",", ".") if decimal_comma else text
