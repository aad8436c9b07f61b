"""Tells the floor inside a building from the free space that a map shows around it."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from csrukf_ros.tracking.events import OccupancyMap
from csrukf_ros.tracking.models.coarse_map import coarsened
from csrukf_ros.tracking.models.floor_plan import UNKNOWN, is_free_cell

Mask = NDArray[np.bool_]

MOST_CELLS = 2000  # along a side, beyond which a map is made coarser
ENTRANCE = 2.5  # m, the widest opening that does not let the outdoors in
NARROWEST = 0.5  # m of floor. Less is the inside of a wall, or a laser's ray through a window.
MARKED_OUTSIDE = 0.25  # share of a map's edge that is unknown, if it shows its own outside
LEAST_INDOORS = 0.05  # share of the free space. Less is only obstacles in the open.


def indoors(grid: OccupancyMap) -> OccupancyMap:
    """With what is outside the walls, or too narrow to drive in, marked unknown."""
    grid = coarsened(grid, MOST_CELLS)
    cells = grid.cells
    is_free = is_free_cell(cells)
    narrowest = _odd_cells(NARROWEST, grid)
    entrance = _odd_cells(ENTRANCE, grid)
    is_floor = _wide(is_free, narrowest)
    edge = np.concatenate([cells[0], cells[-1], cells[:, 0], cells[:, -1]])
    if np.mean(edge < 0) < MARKED_OUTSIDE:
        is_inside = _wide(is_free & ~_outdoors(is_free, entrance), narrowest)
        if is_inside.sum() > LEAST_INDOORS * is_floor.sum():
            is_floor = is_inside
    return grid._replace(cells=np.where(is_free & ~is_floor, np.int8(UNKNOWN), cells))


def _odd_cells(length: float, grid: OccupancyMap) -> int:
    """An odd number, so that a square of that side has a middle cell."""
    return 2 * int(length / 2 / grid.resolution) + 1


def _wide(is_free: Mask, side: int) -> Mask:
    """What a square of that `side`, in cells, can cover."""
    return np.asarray(ndimage.maximum_filter(ndimage.minimum_filter(is_free, side), side))


def _outdoors(is_free: Mask, side: int) -> Mask:
    """What such a square can reach from beyond the map's edge."""
    padded = np.pad(is_free, side, constant_values=True)
    regions, _ = ndimage.label(ndimage.minimum_filter(padded, side))
    covered = ndimage.maximum_filter(regions == regions[0, 0], side)
    # It cannot get into a corner, so the rest is flooded, a short way.
    flooded = ndimage.binary_dilation(covered, iterations=side // 2 + 1, mask=padded)
    return np.asarray(flooded[side:-side, side:-side])
