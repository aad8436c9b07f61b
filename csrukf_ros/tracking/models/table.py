"""The model's tables are lists of named tuples, which the filter reads by column."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

Row = TypeVar("Row", bound=tuple[Any, ...])
Column = Any  # a number in a row, and an array in a table that is `by_column`


def by_column(rows: Sequence[Row]) -> Row:
    """One tuple of the rows' type, with an array in each field."""
    return type(rows[0])(*np.array(rows, dtype=float).T.copy())
