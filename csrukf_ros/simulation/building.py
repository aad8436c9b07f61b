"""A floor of eight rooms along a corridor, and a link's error as it depends on place there."""

from itertools import pairwise
from math import cos, exp, pi, sqrt
from random import Random

from csrukf_ros.simulation.world import Point, Segment, World

# Set to the links measured in a factory and a university (see tracking/models/site.py): clear ones
# are off by a few centimetres, and blocked ones by decimetres to metres, log-normally.
CLEAR_STD = 0.05  # m
BIAS_SPREAD = 0.75  # of the logarithm
WAVES, WAVE_NUMBER = 12, 0.7  # rad/m, so that an error is steady over a metre or so
DOOR = 0.8  # m, half of one


class PlaceError:
    """One anchor's lasting error. It is the same whenever the tag is at the same place."""

    def __init__(self, random: Random, wall_bias: float) -> None:
        self._wall_bias = wall_bias
        self._waves = [
            (random.gauss(0, WAVE_NUMBER), random.gauss(0, WAVE_NUMBER), random.uniform(0, 2 * pi))
            for _ in range(WAVES)
        ]

    def at(self, tag: Point, walls: int) -> float:
        field = sqrt(2 / WAVES) * sum(cos(a * tag[0] + b * tag[1] + c) for a, b, c in self._waves)
        if not walls:
            return CLEAR_STD * field
        return walls * self._wall_bias * exp(BIAS_SPREAD * field)


def _corridor_wall(y: float) -> list[Segment]:
    ends = [0.0, *(door + side for door in (3, 9, 15, 21) for side in (-DOOR, DOOR)), 24.0]
    return [((left, y), (right, y)) for left, right in list(pairwise(ends))[::2]]


BUILDING = World(
    anchors={
        "B0": (0.3, 0.3, 2.4), "B1": (11.7, 0.3, 2.4), "B2": (23.7, 0.3, 2.4),
        "B3": (23.7, 7.0, 2.4), "B4": (17.7, 13.7, 2.4), "B5": (6.3, 13.7, 2.4),
        "B6": (0.3, 7.0, 2.4), "B7": (12.0, 8.0, 2.4),
    },
    route=[
        (3.0, 2.5), (3.0, 7.0), (9.0, 7.0), (9.0, 11.5), (15.0, 11.5), (15.0, 7.0), (21.0, 7.0),
        (21.0, 2.5), (15.0, 2.5), (15.0, 6.7), (9.0, 6.7), (9.0, 2.5),
    ],
    walls=[
        *_corridor_wall(5.7), *_corridor_wall(8.3),
        ((12.0, 0.0), (12.0, 5.7)), ((6.0, 8.3), (6.0, 14.0)), ((18.0, 8.3), (18.0, 14.0)),
        ((6.0, 0.0), (6.0, 1.7)), ((6.0, 3.3), (6.0, 5.7)),
        ((18.0, 0.0), (18.0, 1.7)), ((18.0, 3.3), (18.0, 5.7)),
        ((12.0, 8.3), (12.0, 10.7)), ((12.0, 12.3), (12.0, 14.0)),
    ],
)  # fmt: skip
