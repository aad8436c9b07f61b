"""Shrinks an occupancy grid that is too large to draw or to search."""

import numpy as np

from csrukf_ros.tracking.events import OccupancyMap


def coarsened(grid: OccupancyMap, most_cells: int) -> OccupancyMap:
    """With at most that many cells along a side. No wall is lost."""
    cells = grid.cells
    stride = (max(cells.shape) - 1) // most_cells + 1
    for axis in (0, 1):
        cells = np.maximum.reduceat(cells, np.arange(0, cells.shape[axis], stride), axis)
    return grid._replace(cells=cells, resolution=stride * grid.resolution)
