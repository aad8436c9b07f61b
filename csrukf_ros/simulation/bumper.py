"""Counts a round robot's collisions with a site's walls."""

from collections.abc import Sequence

from csrukf_ros.simulation.world import Point, Segment, distance_to_segment

ROBOT_RADIUS = 0.22  # m, as in nav2's example parameters
HALF_WALL = 0.05  # m


class Bumper:
    """A collision lasts until the robot is clear of every wall. Walls do not stop the robot."""

    def __init__(self, walls: Sequence[Segment]) -> None:
        self._walls = walls
        self._is_touching = False
        self.collisions = 0

    def hits(self, position: Point) -> bool:
        """Whether a new collision begins at `position`."""
        was_touching = self._is_touching
        clearance = min(distance_to_segment(position, *wall) for wall in self._walls)
        self._is_touching = clearance < ROBOT_RADIUS + HALF_WALL
        is_new = self._is_touching and not was_touching
        self.collisions += is_new
        return is_new
