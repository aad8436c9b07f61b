"""What a link's signal may pass on its way, and how its bias then changes."""

from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.models.table import Column, by_column


class Path(NamedTuple):
    """A walk is the standard deviation of a random walk. The defaults are a wall's."""

    walk_per_metre: Column = 0.1  # m
    growth_per_metre: Column = 0.14  # more of that, as a share of the bias
    walk_per_second: Column = 0.002  # m
    steps_per_second: Column = 0.01
    spikes: Column = 0.05  # share of the ranges


PATHS = [  # from the smoothest to the roughest
    Path(walk_per_metre=0.03, growth_per_metre=0.0, spikes=0.01),
    Path(),
    Path(walk_per_second=0.03, steps_per_second=0.3),
    Path(walk_per_metre=0.5, growth_per_metre=0.0),  # an anchor that is not where it is said to be
]
CLEAR, WALL, PERSON, WILD = range(len(PATHS))
PATH = by_column(PATHS)
STEPS_PER_METRE = 0.7  # where every link is blocked
PATH_TIME = 60.0  # s after which a link may have another path, even at the same place


def walks(biases: Array, metres: Array, seconds: float, roughness: Array) -> Array:
    """The variance that each bias gains, with one more axis for the path.

    The last axis of `biases` is the link. `metres` lack it, and the site's `roughness` has the
    path in its place.
    """
    per_metre = (roughness[..., None, :] * PATH.walk_per_metre) ** 2
    per_metre = per_metre + (biases[..., None] * PATH.growth_per_metre) ** 2
    return np.asarray(per_metre * metres[..., None, None] + PATH.walk_per_second**2 * seconds)
