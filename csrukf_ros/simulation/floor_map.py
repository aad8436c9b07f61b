"""A simulated site's walls as a map."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.simulation.world import Segment, World
from csrukf_ros.tracking.events import OccupancyMap
from csrukf_ros.tracking.models.floor_plan import OCCUPIED

RESOLUTION = 0.05  # m
MOST_CELLS = 2000  # between the outer walls. A larger site gets larger cells.
UNSEEN, FREE, WALL = -1, 0, 100  # a cell's occupancy
UNSEEN_SHADE, FREE_SHADE, WALL_SHADE = 205, 254, 0  # its grey in the image
ROOM, BORDER = 0.3, 1.0  # m from the outermost anchor to the outer wall, and of unknown beyond it


def all_walls(world: World) -> list[Segment]:
    """The site's own walls, and the outer ones of its map."""
    (left, bottom), (right, top) = _outer_corners(world).tolist()
    corners = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
    return [*world.walls, *pairwise(corners)]


def _outer_corners(world: World) -> Array:
    points = np.array([*(at[:2] for at in world.anchors.values()), *world.route])
    return np.array([points.min(axis=0) - ROOM, points.max(axis=0) + ROOM])


def map_of(world: World) -> OccupancyMap:
    """With outer walls around the anchors and the route, and unknown space outside them."""
    low, high = _outer_corners(world)
    resolution = max(RESOLUTION, float((high - low).max()) / MOST_CELLS)
    corner = low - BORDER

    def cells_at(places: Array) -> tuple[Any, ...]:
        return tuple(((places - corner) / resolution).astype(int).T[::-1])

    (bottom, top), (left, right) = cells_at(np.array([low, high]))
    cells = np.full(np.add(cells_at(high + BORDER), 1), UNSEEN, dtype=np.int8)
    cells[bottom : top + 1, left : right + 1] = WALL
    cells[bottom + 1 : top, left + 1 : right] = FREE
    for first, second in world.walls:
        length = np.hypot(*np.subtract(first, second))
        line = np.linspace(first, second, int(4 * length / resolution) + 2)  # four points a cell
        for side in (-0.5, 0.5):
            cells[cells_at((line + side * resolution).clip(low, high))] = WALL
    return OccupancyMap(cells, resolution, *corner.tolist())


def write_map(folder: Path, grid: OccupancyMap) -> None:
    """map.yaml and map.pgm, as nav2's map saver writes them."""
    cells = grid.cells[::-1]  # an image begins at the top
    shades = np.select([cells < FREE, cells >= OCCUPIED], [UNSEEN_SHADE, WALL_SHADE], FREE_SHADE)
    height, width = shades.shape
    header = f"P5\n{width} {height}\n255\n"
    (folder / "map.pgm").write_bytes(header.encode() + shades.astype(np.uint8).tobytes())
    (folder / "map.yaml").write_text(
        f"image: map.pgm\nmode: trinary\nresolution: {grid.resolution}\n"
        f"origin: [{grid.x:.6f}, {grid.y:.6f}, {grid.yaw}]\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
