"""What a column's cells may hold."""

import re
from collections.abc import Callable
from math import isfinite, nan
from typing import Any, NamedTuple

from csrukf_ros.inputs.files.text import UNDECODABLE, plain_number

_FLAGS = {"true": 1.0, "yes": 1.0, "nlos": 1.0, "false": 0.0, "no": 0.0, "los": 0.0}
MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-"}


class Kind(NamedTuple):
    """How to read a column. `quick` is tried on a whole batch first, and may refuse any cell."""

    dtype: type
    quick: Callable[[str], Any]
    careful: Callable[[str], Any]


def as_number(cell: str, delimiter: str) -> str:
    if delimiter == "," and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell.strip()):
        raise ValueError("could be thousands or decimals; write it with a decimal point")
    return plain_number(cell, decimal_comma=True)


def _reading(text: str) -> float:
    """A measurement, which may be missing or not finite: the tracker counts those."""
    try:
        return nan if text.lower() in MISSING else float(text)
    except ValueError:
        raise ValueError("is not a number") from None


def _finite(text: str) -> float:
    if not isfinite(number := _reading(text)):
        raise ValueError("is not a finite number")
    return number


def _finite_or_empty(text: str) -> float:
    return _finite(text) if text.strip() else nan


def _blocked(text: str) -> float:
    return _FLAGS[text.lower()] if text.lower() in _FLAGS else _reading(text)


def _clear(text: str) -> float:
    return float(text.lower() == "los") if text.lower() in ("los", "nlos") else _blocked(text)


def _name(text: str) -> str:
    if UNDECODABLE in text:
        raise ValueError("is not UTF-8; save the file as UTF-8")
    if not (name := text.strip()):
        raise ValueError("is empty")
    return name


FINITE = Kind(float, _finite, _finite)
FINITE_OR_EMPTY = Kind(float, _finite_or_empty, _finite_or_empty)
READING = Kind(float, float, _reading)
BLOCKED = Kind(float, float, _blocked)
CLEAR = Kind(float, float, _clear)
NAME = Kind(object, _name, _name)
