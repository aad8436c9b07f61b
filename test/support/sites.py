"""The simulated building, with its map and a survey of it."""

from dataclasses import replace
from functools import cache

import numpy as np

from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.floor_map import map_of
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.site.surveying import Visits, survey_of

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
    visits = Visits(np.zeros(len(rows)), rows[:, 0].astype(int), rows[:, 1:4], rows[:, 4])
    return survey_of(visits, Configuration(NodeSettings(), dict(world.anchors)))


def map_message(grid, frame="map"):
    """The fields of an OccupancyGrid."""
    origin = {"position": {"x": grid.x, "y": grid.y}, "orientation": {"w": 1.0}}
    height, width = grid.cells.shape
    info = {"resolution": grid.resolution, "width": width, "height": height, "origin": origin}
    return {"header": {"frame_id": frame}, "info": info, "data": grid.cells.ravel()}
