"""Upper triangular factors U of covariances, with Σ = UᵀU."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgeqrf, dgesv

Array = NDArray[np.float64]

TINY = 1e-9  # added to what may be zero, before it divides or has its logarithm taken
SMALLEST_PIVOT = 1e-6
SMALLEST_PIVOT_RATIO = 1e-6


@lru_cache(maxsize=64)
def _upper_mask(size: int) -> Array:
    return np.asfortranarray(np.triu(np.ones((size, size))))


def triangular(rows: Array) -> Array:
    """The paper's qr{·}: U with UᵀU = rowsᵀ rows. Needs at least as many rows as columns."""
    size = rows.shape[1]
    # LAPACK directly: at this size numpy.linalg.qr spends most of its time on checks.
    factor: Array = dgeqrf(rows)[0][:size] * _upper_mask(size)
    return factor


def solved(matrix: Array, right: Array) -> Array:
    """matrix⁻¹ right, by LAPACK directly for the same reason."""
    _, _, solution, failed = dgesv(matrix, right)
    return np.asarray(np.linalg.lstsq(matrix, right, rcond=None)[0] if failed else solution)


def restore_position_rank(factor: Array, dimensions: int = 2) -> bool:
    """Lift the position's pivots, in place, if they have collapsed. True if they had."""
    block = factor[:dimensions, :dimensions].ravel().tolist()
    floor = max(SMALLEST_PIVOT, SMALLEST_PIVOT_RATIO * max(map(abs, block)))
    if min(map(abs, block[:: dimensions + 1])) >= floor:
        return False
    # Added as noise: overwriting a pivot would invent correlation with the rest of its row.
    factor[:] = triangular(np.vstack([factor, 2 * floor * np.eye(dimensions, len(factor))]))
    return True


def position_covariance(factor: Array) -> tuple[float, float, float]:
    """Σxx, Σxy and Σyy."""
    (xx, xy), (_, yy) = factor[:2, :2].tolist()
    return xx * xx, xx * xy, xy * xy + yy * yy
