"""The simulated building, with its map and a survey of it."""

from dataclasses import replace
from functools import cache

import numpy as np

from csrukf_ros.evaluation.calibration.drive import Drive as Measured
from csrukf_ros.evaluation.calibration.surveying import survey_of
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.floor_map import map_of
from csrukf_ros.simulation.scenarios import SCENARIOS

BUILDING = SCENARIOS["building"]
MAP = map_of(BUILDING.world)


@cache
def surveyed(seed):
    """Of the site that has this seed, from a lap in the other direction."""
    world = replace(BUILDING.world, route=BUILDING.world.route[::-1])
    names = list(world.anchors)
    rows = np.array(
        [
            (names.index(each.anchor_id), *moment.truth[:2], 0.0, each.range)
            for moment in Simulation(replace(BUILDING, world=world), seed).run(125)
            for each in moment.epoch.ranges
        ]
    )
    unused = np.zeros(len(rows))
    drive = Measured(
        unused, rows[:, 0].astype(int), rows[:, 1:4], unused, rows[:, 4], *[unused] * 2
    )
    values = np.append([(*at, 0.0) for at in world.anchors.values()], [0.0, 1.0, 0.0])
    return survey_of(drive, names, values)


def map_message(grid, frame="map"):
    """The fields of an OccupancyGrid."""
    origin = {"position": {"x": grid.x, "y": grid.y}, "orientation": {"w": 1.0}}
    height, width = grid.cells.shape
    info = {"resolution": grid.resolution, "width": width, "height": height, "origin": origin}
    return {"header": {"frame_id": frame}, "info": info, "data": grid.cells.ravel()}
