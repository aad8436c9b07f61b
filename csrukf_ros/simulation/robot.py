"""A differential-drive robot: its drifting odometry, its bumper, and a driver for a route."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import atan2, cos, hypot, pi, remainder, sqrt
from random import Random

from csrukf_ros.simulation.world import Point, Segment, distance_to_segment
from csrukf_ros.tracking.estimate import Pose
from csrukf_ros.tracking.poses import ORIGIN, arc, compose

ACCELERATION = 0.8  # m/s²
TURN_RATE = 1.2  # rad/s
STEERING_GAIN = 2.0  # rad/s for each radian off course
LOOK_AHEAD = 1.0  # s before a point of the route, at which the driver turns to the next
ROBOT_RADIUS = 0.22  # m, as in nav2's example parameters
HALF_WALL = 0.05  # m


@dataclass(frozen=True)
class OdometryErrors:
    scale: float = 1.02
    slip: float = 0.02  # m per √m
    veer: float = 0.01  # rad per √m
    curl: float = 0.003  # rad per m, always the same way
    turn_scale: float = 1.01


class Robot:
    def __init__(self, pose: Pose, errors: OdometryErrors, seed: int) -> None:
        self.pose, self.odometry = pose, ORIGIN
        self._errors = errors
        self._random = Random(f"odometry {seed}")
        self._speed = 0.0
        self.wheel_velocity = 0.0, 0.0

    def move(self, speed: float, yaw_rate: float, dt: float) -> None:
        """Obey a velocity command for `dt`."""
        self._speed += max(-ACCELERATION * dt, min(ACCELERATION * dt, speed - self._speed))
        self.pose = compose(self.pose, arc(self._speed, 0.0, yaw_rate, dt))
        errors, gauss = self._errors, self._random.gauss
        root = sqrt(abs(self._speed) / dt)
        seen_speed = errors.scale * self._speed + gauss(0, errors.slip * root)
        seen_turn = errors.turn_scale * yaw_rate + errors.curl * self._speed
        seen_turn += gauss(0, errors.veer * root)
        self.wheel_velocity = seen_speed, seen_turn
        self.odometry = compose(self.odometry, arc(seen_speed, 0.0, seen_turn, dt))


class Pilot:
    def __init__(self, route: Sequence[Point], speed: float) -> None:
        self._route, self._speed = route, speed
        self._next = 1

    @property
    def start(self) -> Pose:
        (x, y), (next_x, next_y) = self._route[:2]
        return Pose(x, y, atan2(next_y - y, next_x - x))

    def command(self, pose: Pose) -> tuple[float, float]:
        """Speed and yaw rate towards the next point of the route."""
        x, y = self._route[self._next]
        if hypot(x - pose.x, y - pose.y) < LOOK_AHEAD * self._speed:
            self._next = (self._next + 1) % len(self._route)
        bearing = remainder(atan2(y - pose.y, x - pose.x) - pose.yaw, 2 * pi)
        speed = self._speed * max(cos(bearing), 0.0)
        yaw_rate = max(-TURN_RATE, min(TURN_RATE, STEERING_GAIN * bearing))
        return speed, yaw_rate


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
        if is_new:
            self.collisions += 1
        return is_new
