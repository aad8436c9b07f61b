"""What a column's cells may hold, perhaps with a unit, as in `3150 mm`."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from math import isfinite, nan
from typing import Any, NamedTuple

from csrukf_ros.inputs.files.text import UNDECODABLE, plain_number
from csrukf_ros.inputs.files.times import DIGITS
from csrukf_ros.inputs.tables.headings import ANGLE, LENGTH, SPEED, TURN_RATE, unit_in

_FLAGS = {"true": 1.0, "yes": 1.0, "nlos": 1.0, "false": 0.0, "no": 0.0, "los": 0.0}
MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-"}
_TIME = {unit: 10**digits for unit, digits in DIGITS.items()}
_QUANTITIES = _TIME, LENGTH, ANGLE, SPEED, TURN_RATE
_WITH_UNIT = re.compile(
    r"\s*([-+\u2212]?\d[\d.,]{0,30}(?:e[-+]?\d{1,3})?)\s?([^\s\d.,][^\s,]{0,11})\s*"
)


class Kind(NamedTuple):
    """How to read a column. `quick` is tried on a whole batch first, and may refuse any cell."""

    dtype: type
    quick: Callable[[str], Any]
    careful: Callable[[str], Any]


def as_number(cell: str, delimiter: str) -> str:
    if delimiter == "," and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell.strip()):
        raise ValueError("could be thousands or decimals; write it with a decimal point")
    return plain_number(cell, decimal_comma=True)


def number_and_unit(cell: str) -> tuple[str, str]:
    """The cell itself and no unit, if it ends in none."""
    found = _WITH_UNIT.fullmatch(cell)
    if found and (unit := unit_in(found[2])):
        return found[1], unit
    return cell, ""


def unit_of_cells(cells: Sequence[str]) -> str:
    """The first one's unit, if each has a unit of that quantity. Zeros need none."""
    filled = [cell for cell in cells if cell.strip().lower() not in MISSING and cell.strip("0. ")]
    if not filled:
        return ""
    first, *others = [unit for _, unit in map(number_and_unit, filled)]
    return first if all(unit == first or _ratio(unit, first) for unit in others) else ""


def in_unit(cell: str, unit: str, delimiter: str) -> str:
    """The bare number. A cell that cannot be converted stays as it is, to be refused by name."""
    number, own = number_and_unit(cell)
    if own == unit:
        return number
    ratio = _ratio(own, unit)
    try:
        return f"{Decimal(as_number(number, delimiter)) * ratio:f}" if ratio else cell
    except (ValueError, ArithmeticError):
        return cell


def _ratio(unit: str, other: str) -> Decimal | None:
    for sizes in _QUANTITIES:
        if unit in sizes and other in sizes:
            return Decimal(str(sizes[unit])) / Decimal(str(sizes[other]))
    return None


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
    if text.lower() == "los":
        return 1.0
    if text.lower() == "nlos":
        return 0.0
    return _blocked(text)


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
