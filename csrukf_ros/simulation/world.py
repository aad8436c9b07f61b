"""A site: anchors, and the walls and people that block them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import hypot
from typing import Any

import numpy as np

Point = tuple[float, float]
Segment = tuple[Point, Point]

SMALLEST_SITE = 2.0
PERSON_RADIUS = 0.35
WALKING_SPEED = 0.8
GOLDEN = 0.618034  # its multiples spread evenly around a loop, however many there are


@dataclass(frozen=True)
class World:
    """Each of `walks` is paced to and fro by one person. The robot loops through `route`."""

    anchors: Mapping[str, tuple[float, float, float]]
    route: Sequence[Point]
    walls: Sequence[Segment] = ()
    walks: Sequence[Segment] = ()
    speed: float = 0.6
    floor: Sequence[Point] = ()  # x and the height there, with ramps in between

    def height_at(self, x: float) -> float:
        return float(np.interp(x, *np.array(self.floor).T)) if self.floor else 0.0

    def stretched_to(self, anchors: Mapping[str, Sequence[float]]) -> "World":
        """The same layout among other anchors."""
        old, new = (np.array([at[:2] for at in each.values()]) for each in (self.anchors, anchors))
        stretch = np.maximum(np.ptp(new, axis=0), SMALLEST_SITE) / np.ptp(old, axis=0)

        def moved(points: Any) -> Any:
            if not points:
                return ()
            return ((np.array(points) - old.min(axis=0)) * stretch + new.min(axis=0)).tolist()

        placed = {name: (at[0], at[1], at[2]) for name, at in anchors.items()}
        return World(
            placed, moved(self.route), moved(self.walls), moved(self.walks), self.speed, self.floor
        )

    def with_route_number(self, number: int) -> "World":
        """Route 0 is its own. Each other starts elsewhere on that loop, and odd ones go back."""
        loop = np.array([*self.route, self.route[0]])
        if number % 2:
            loop = loop[::-1]
        ways = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(loop, axis=0).T))])
        way = (number * GOLDEN) % 1 * ways[-1]
        if not way:
            return self
        x, y = (float(np.interp(way, ways, column)) for column in loop.T)
        corners = np.roll(loop[:-1], -np.searchsorted(ways, way, "right"), axis=0)
        return replace(self, route=[(x, y), *map(tuple, corners.tolist())])

    def walls_between(self, first: Point, second: Point) -> int:
        return sum(
            _side(first, second, a) * _side(first, second, b) < 0
            and _side(a, b, first) * _side(a, b, second) < 0
            for a, b in self.walls
        )

    def person_between(self, first: Point, second: Point, time: float) -> bool:
        return any(
            distance_to_segment(_walker(walk, time), first, second) < PERSON_RADIUS
            for walk in self.walks
        )


def _side(a: Point, b: Point, point: Point) -> float:
    return (b[0] - a[0]) * (point[1] - a[1]) - (b[1] - a[1]) * (point[0] - a[0])


def _walker(walk: Segment, time: float) -> Point:
    (x0, y0), (x1, y1) = walk
    share = abs((time * WALKING_SPEED / hypot(x1 - x0, y1 - y0)) % 2 - 1)
    return x0 + share * (x1 - x0), y0 + share * (y1 - y0)


def distance_to_segment(point: Point, a: Point, b: Point) -> float:
    dx, dy = b[0] - a[0], b[1] - a[1]
    px, py = point[0] - a[0], point[1] - a[1]
    squared_length = dx * dx + dy * dy
    if squared_length == 0:
        return hypot(px, py)
    share = max(0.0, min(1.0, (px * dx + py * dy) / squared_length))
    return hypot(px - share * dx, py - share * dy)
