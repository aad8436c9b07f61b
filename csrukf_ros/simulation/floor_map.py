"""A simulated site's walls as a map."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.simulation.world import Segment, World
from csrukf_ros.tracking.events import OccupancyMap

RESOLUTION = 0.05  # m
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
    resolution, corner = max(RESOLUTION, float((high - low).max()) / 2000), low - BORDER

    def cells_at(places: Array) -> tuple[Any, ...]:
        return tuple(((places - corner) / resolution).astype(int).T[::-1])

    (bottom, top), (left, right) = cells_at(np.array([low, high]))
    cells = np.full(np.add(cells_at(high + BORDER), 1), -1, dtype=np.int8)
    cells[bottom : top + 1, left : right + 1] = 100
    cells[bottom + 1 : top, left + 1 : right] = 0
    for first, second in world.walls:
        line = np.linspace(
            first, second, int(4 * np.hypot(*np.subtract(first, second)) / resolution) + 2
        )
        for side in (-0.5, 0.5):
            cells[cells_at((line + side * resolution).clip(low, high))] = 100
    return OccupancyMap(cells, resolution, *corner.tolist())


def write_map(folder: Path, grid: OccupancyMap) -> None:
    """map.yaml and map.pgm, as nav2's map saver writes them."""
    shades = np.select([grid.cells < 0, grid.cells > 0], [205, 0], 254).astype(np.uint8)[::-1]
    header = "P5\n{1} {0}\n255\n".format(*shades.shape)
    (folder / "map.pgm").write_bytes(header.encode() + shades.tobytes())
    (folder / "map.yaml").write_text(
        f"image: map.pgm\nmode: trinary\nresolution: {grid.resolution}\n"
        f"origin: [{grid.x:.6f}, {grid.y:.6f}, {grid.yaw}]\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
