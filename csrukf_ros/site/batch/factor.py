"""A group of measurements, linearized and weighed for one Gauss-Newton step."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from csrukf_ros.filtering.square_root import Array

TAIL = 4.0  # degrees of freedom of Student's t


class Factor(NamedTuple):
    """`jacobian` is that of the `residuals`, which should be zero. `cost` is -log likelihood."""

    jacobian: sparse.csr_matrix
    residuals: Array
    weights: Array
    cost: float


def jacobian_of(size: int, *entries: tuple[Any, Any]) -> sparse.csr_matrix:
    """From pairs of an unknown's index and a derivative. Each is one number, or one a row."""
    arrays = np.broadcast_arrays(*[each for entry in entries for each in entry])
    columns, values = np.column_stack(arrays[::2]), np.column_stack(arrays[1::2])
    starts = np.arange(len(columns) + 1) * len(entries)
    return sparse.csr_matrix((values.ravel(), columns.ravel(), starts), (len(columns), size))


def heavy_tailed(
    jacobian: sparse.csr_matrix,
    residuals: Array,
    variances: Array | float,
    counts: Array | float = 1.0,
    squares: Array | None = None,
) -> Factor:
    """Residuals that follow Student's t. Each `counts` for a share of an independent measurement.

    Residuals that stand or fall together, such as the axes of one step, share their `squares`.
    """
    if squares is None:
        squares = residuals**2
    ratios = squares / variances
    weights = counts * (TAIL + 1) / (variances * (TAIL + ratios))
    costs = counts * ((TAIL + 1) * np.log1p(ratios / TAIL) + np.log(variances)) / 2
    return Factor(jacobian, residuals, weights, float(costs.sum()))
