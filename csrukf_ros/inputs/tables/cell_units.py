"""Cells that end in their unit, such as `3150 mm`."""

import re
from collections.abc import Sequence
from decimal import Decimal

from csrukf_ros.inputs.files.times import DIGITS
from csrukf_ros.inputs.tables.cells import MISSING, as_number
from csrukf_ros.inputs.tables.headings import ANGLE, LENGTH, SPEED, TURN_RATE, unit_in

_TIME = {unit: 10**digits for unit, digits in DIGITS.items()}
_QUANTITIES = _TIME, LENGTH, ANGLE, SPEED, TURN_RATE
_WITH_UNIT = re.compile(
    r"\s*([-+\u2212]?\d[\d.,]{0,30}(?:e[-+]?\d{1,3})?)\s?([^\s\d.,][^\s,]{0,11})\s*"
)


def number_and_unit(cell: str) -> tuple[str, str]:
    """The cell itself and no unit, if it ends in none."""
    found = _WITH_UNIT.fullmatch(cell)
    unit = unit_in(found[2]) if found else ""
    return (found[1], unit) if found and unit else (cell, "")


def unit_of_cells(cells: Sequence[str]) -> str:
    """The first one's unit, if each has a unit of that quantity. Zeros need none."""
    filled = (cell for cell in cells if cell.strip().lower() not in MISSING and cell.strip("0. "))
    first, *others = [number_and_unit(cell)[1] for cell in filled] or [""]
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
