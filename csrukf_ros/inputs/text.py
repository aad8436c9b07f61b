"""Text files and numbers, as people and their programs write them."""

import codecs
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import TextIO

from csrukf_ros.errors import CsrukfError
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.limits import MAX_STAMP

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
UNDECODABLE = "\ufffd"


def open_text(path: Path) -> TextIO:
    """Open UTF-8, -16 or -32 text. Other bytes read as UNDECODABLE, harmless in comments."""
    try:
        with path.open("rb") as file:
            head = file.read(64)
    except OSError as error:
        raise CsrukfError(f"{path}: {error.strerror}") from None
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) // 3:
        encoding = "utf-16-be" if head[0] == 0 else "utf-16-le"
    return path.open(encoding=encoding or "utf-8-sig", errors="replace")


def read_text(path: Path, limit: int) -> str:
    with open_text(path) as file:
        text = file.read(limit + 1)
    if len(text) > limit:
        raise CsrukfError(f"{path} is over the limit of {limit:,} characters for such a file")
    return text


def plain_number(text: str, decimal_comma: bool) -> str:
    """A spreadsheet's number in Python's spelling."""
    text = text.strip().lstrip("'").replace("\u2212", "-")
    return text.replace(",", ".") if decimal_comma else text


def parse_stamp(text: str) -> int:
    """Seconds as exact nanoseconds: a float would round epoch-sized stamps."""
    whole, _, fraction = text.partition(".")
    if whole.isdigit() and fraction.isdigit() and len(fraction) <= 9:
        stamp = int(whole + fraction.ljust(9, "0"))
    else:
        try:
            seconds = Decimal(text)
            stamp = round(seconds * SECOND) if abs(seconds) < MAX_STAMP else MAX_STAMP + 1
        except InvalidOperation:
            raise ValueError("is not a number of seconds") from None
    if abs(stamp) > MAX_STAMP:
        raise ValueError("is too large for a time in seconds")
    return stamp


def format_stamp(stamp: int) -> str:
    whole, fraction = divmod(abs(stamp), SECOND)
    return f"{'-' if stamp < 0 else ''}{whole}.{fraction:09d}"
