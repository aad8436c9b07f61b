"""What an occupancy grid says of lines of sight, and of where a robot can be."""

from cmath import rect
from math import isfinite

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.errors import CsrukfError
from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.tracking.events import OccupancyMap
from csrukf_ros.tracking.limits import MAX_COORDINATE, MAX_MAP_CELLS

Points = NDArray[np.complex128]  # x + iy in the global frame

OCCUPIED, UNKNOWN = 65, -1  # percent, from which a cell is a wall; and a cell that was never seen
MOUNTING = 0.3  # m around an anchor, which may hang on a wall that the map draws thick
SAMPLES_A_CELL, MOST_SAMPLES = 1.5, 2000  # along one line of sight
FINEST, COARSEST = 0.001, 10.0  # m a cell


def check_size(width: int, height: int) -> None:
    if not 0 < width * height <= MAX_MAP_CELLS:
        raise CsrukfError(
            f"the map has {width} × {height} cells, and must have 1 to {MAX_MAP_CELLS:,}: "
            "crop it, or save it at a coarser resolution"
        )


class FloorPlan:
    """Cells are read only as they are needed, so a new map of any size costs nothing."""

    def __init__(self, grid: OccupancyMap) -> None:
        self.grid, self._cells = grid, np.asarray(grid.cells)
        if self._cells.ndim != 2 or self._cells.dtype.kind not in "iuf":
            raise CsrukfError("the map's cells must be rows of numbers")
        check_size(*self._cells.shape[::-1])
        if not FINEST <= grid.resolution <= COARSEST:
            raise CsrukfError(
                f"the map's resolution is {grid.resolution:g}, not {FINEST:g} to {COARSEST:g} m"
            )
        if not (abs(complex(grid.x, grid.y)) <= MAX_COORDINATE and isfinite(grid.yaw)):
            raise CsrukfError("the map's origin is not finite, or out of range")
        self._origin, self._cell = complex(grid.x, grid.y), rect(grid.resolution, grid.yaw)

    def centres(self, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> Points:
        return np.asarray(self._origin + self._cell * (columns + 0.5 + 1j * (rows + 0.5)))

    def is_free(self, points: Points) -> NDArray[np.bool_]:
        return is_free_cell(self._read((points - self._origin) / self._cell))

    def is_wall(self, points: Points) -> NDArray[np.bool_]:
        return self._read((points - self._origin) / self._cell) >= OCCUPIED

    def walls(self, starts: Points, anchors: Points) -> Array:
        """How many each line crosses; NaN for one that meets none, but leaves what is known.

        A laser draws both faces of a wall, so a wall is counted as the line leaves free space.
        """
        lines = (anchors - starts) / self._cell
        lengths = np.abs(lines)
        lines *= np.maximum(1 - MOUNTING / self.grid.resolution / (lengths + TINY), 0.0)
        count = int(min(SAMPLES_A_CELL * lengths.max() + 2, MOST_SAMPLES))
        first = (starts - self._origin) / self._cell
        cells = self._read(first[..., None] + lines[..., None] * np.linspace(0, 1, count))
        is_free = is_free_cell(cells)
        crossed = np.maximum((is_free[..., :-1] > is_free[..., 1:]).sum(axis=-1), 1)
        is_walled = cells.max(axis=-1) >= OCCUPIED
        return np.where(is_walled, crossed, np.where(is_free.mean(axis=-1) > 0.8, 0.0, np.nan))

    def _read(self, places: Points) -> NDArray[np.int8]:
        """`places` are in cells, along the grid's own axes."""
        (height, width), x, y = self._cells.shape, places.real, places.imag
        is_inside = (x >= 0) & (x < width) & (y >= 0) & (y < height)
        rows, columns = (np.where(is_inside, each, 0).astype(np.intp) for each in (y, x))
        return np.where(is_inside, self._cells[rows, columns], np.int8(UNKNOWN))


def is_free_cell(cells: NDArray[np.int8]) -> NDArray[np.bool_]:
    return np.asarray((cells >= 0) & (cells < OCCUPIED))
