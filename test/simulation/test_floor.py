from math import pi

import numpy as np
import pytest

from csrukf_ros.simulation import laser
from csrukf_ros.simulation.building import BUILDING
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.floor_map import all_walls, map_of
from csrukf_ros.simulation.robot import Bumper
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.estimate import Pose

WALLS = all_walls(BUILDING)


def test_the_laser_sees_the_nearest_wall_and_through_a_door():
    ranges = laser.Laser(WALLS, seed=0).scan(Pose(3.0, 4.0, pi / 2))
    behind, right, ahead, left = ranges[:: laser.BEAMS // 4]
    # Ahead are two doors in line, and then the outer wall.
    assert (behind, right, ahead, left) == pytest.approx((4.0, 3.0, 10.0, 3.0), abs=0.04)
    assert laser.Laser(WALLS, seed=0).scan(Pose(1.0, 7.0, 0.0))[laser.BEAMS // 2] == np.inf


def test_every_return_lies_on_a_wall_of_the_map():
    grid, pose = map_of(BUILDING), Pose(9.3, 6.6, 0.7)
    ranges = laser.Laser(WALLS, seed=1).scan(pose)
    seen = np.isfinite(ranges)
    ends = complex(pose.x, pose.y) + ranges[seen] * np.exp(1j * (pose.yaw + laser.BEARINGS[seen]))
    rows, columns = np.nonzero(grid.cells == 100)
    occupied = complex(grid.x, grid.y) + grid.resolution * (columns + 0.5 + 1j * (rows + 0.5))
    assert seen.sum() > 300
    assert np.abs(ends[:, None] - occupied).min(axis=1).max() < 1.5 * grid.resolution


def test_each_contact_is_one_collision_and_the_route_has_none():
    bumper = Bumper(WALLS)
    for moment in Simulation(SCENARIOS["building"]).run(130):
        bumper.hits(moment.truth[:2])
    assert bumper.collisions == 0
    through_a_wall = [(x, 4.0) for x in np.linspace(5.0, 7.0, 40)]
    for position in through_a_wall + through_a_wall[::-1]:
        bumper.hits(position)
    assert bumper.collisions == 2
