"""Searches the plane for an anchor, from a known path. Least squares would stay on one side."""

from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.site.batch.problem import Problem
from csrukf_ros.site.batch.unknowns import Z, planar
from csrukf_ros.tracking.models.floor_plan import Points

MOST_READINGS, LEAST_READINGS = 150, 6
BLUR, WALL = 0.2, 0.5  # m: the scales of ranges that are too short, and too long
SPACINGS = 0.2, 0.2 / 3  # m, of the coarse grid and then the fine one around a place
LEAST_RADIUS = 0.2  # m, of the ring that is searched
CREEP = 1e-3  # m a reading, so that those of a robot at rest stay in order
BETTER = 0.1  # nats a reading, by which another place must win
ENOUGH_WAY = 20.0  # m, beyond which that adds up
APART = 1.0  # m, from which two places are different answers
BEARING = np.radians(15)
REFUTED = 20.0  # nats, over all bearings
_RINGS = np.outer((1.0, 0.85, 0.6), np.exp(2j * np.pi * np.arange(72) / 72)).ravel()
_GRID = (np.arange(-3, 4)[:, None] + 1j * np.arange(-3, 4)).ravel()


class _Seen(NamedTuple):
    """One anchor's ranges less the radios' errors, where they were taken, and its height above."""

    ranges: Array
    tags: Array
    rises: Array
    way: float  # m that they were taken over, laps included

    def costs(self, places: Points) -> Array:
        excess = self.ranges - np.hypot(np.abs(self.tags - places[:, None]), self.rises)
        too_long = np.log1p(np.abs(excess) / WALL)
        too_short = np.log1p((excess / BLUR) ** 2)
        return np.asarray(np.where(excess > 0, 3 * too_long, 2 * too_short).mean(axis=1))

    def refined(self, place: complex) -> tuple[complex, float]:
        """The best place nearby, and its cost."""
        for spacing in SPACINGS:
            places = np.asarray(place + spacing * _GRID, complex)
            costs = self.costs(places)
            place = places[costs.argmin()]
        return place, costs.min()

    def best(self) -> tuple[complex, float]:
        """It is on a ring around the closest approach, or inside it if a wall is in the way."""
        nearest = self.ranges.argsort()[len(self.ranges) // 20]  # the very shortest may be wild
        radius = np.sqrt(max(self.ranges[nearest] ** 2 - self.rises[nearest] ** 2, LEAST_RADIUS**2))
        places = self.tags[nearest] + radius * _RINGS
        return self.refined(places[self.costs(places).argmin()])

    def bearings(self, place: complex) -> int:
        return bearings_of(place, self.tags)

    def mirrored(self, place: complex) -> complex:
        """In the line that the path is nearest to."""
        centre = self.tags.mean()
        twice_its_angle = np.angle(((self.tags - centre) ** 2).sum())
        return complex(centre + np.exp(1j * twice_its_angle) * np.conj(place - centre))


def bearings_of(anchor: complex, tags: Array) -> int:
    """From how many it is seen."""
    return len(np.unique(np.angle(tags - anchor) // BEARING))


def relocated(problem: Problem, values: Array) -> Array:
    """With each anchor that has no place, or a clearly worse one, at the best that is found."""
    values = values.copy()
    for anchor, seen in _by_anchor(problem, values).items():
        own = problem.layout.anchors[anchor, :Z]
        place, cost = seen.best()
        _, present_cost = seen.refined(complex(*values[own]))
        is_as_good = present_cost < cost + BETTER  # never if it has no place, which costs NaN
        if not is_as_good:
            values[own] = place.real, place.imag
    return values


def as_given(problem: Problem, values: Array, given: Array) -> Array:
    """With each anchor back at its `given` place, unless the ranges refute that.

    One wall shades a whole bearing. So from a corner of the site, they cannot refute much.
    """
    values = values.copy()
    for anchor, seen in _by_anchor(problem, values).items():
        own = problem.layout.anchors[anchor, :Z]
        found, listed = complex(*values[own]), complex(*given[own])
        if abs(found - listed) > APART:  # never if it has no given place, which is NaN
            loss = seen.refined(listed)[1] - seen.refined(found)[1]
            if loss * max(seen.bearings(found), seen.bearings(listed)) < REFUTED:
                values[own] = given[own]
    return values


def on_either_side(problem: Problem, values: Array) -> list[int]:
    """The anchors whose mirror images across the path fit as well."""
    found = []
    for anchor, seen in _by_anchor(problem, values).items():
        place, cost = seen.refined(complex(*values[problem.layout.anchors[anchor, :Z]]))
        other, other_cost = seen.refined(seen.mirrored(place))
        # More of a straight way must not outweigh the turn that has told the sides apart.
        margin = BETTER * min(ENOUGH_WAY / seen.way, 1.0)
        if abs(other - place) > APART and other_cost < cost + margin:
            found.append(anchor)
    return found


def _by_anchor(problem: Problem, values: Array) -> dict[int, _Seen]:
    excess = problem.excess(np.nan_to_num(values))
    anchors = problem.readings.anchors
    ranges = excess.distances + excess.values / (1 + values[problem.layout.scale])
    distance = problem.distance(values)
    found = {}
    for anchor in np.flatnonzero(np.bincount(anchors) >= LEAST_READINGS).tolist():
        rows = np.flatnonzero(anchors == anchor)
        rows = rows[problem.readings.times[rows].argsort()]
        # Evenly along the path, so that a long stop is no more than any other place.
        along = distance[rows] + CREEP * np.arange(len(rows))
        marks = np.linspace(along[0], along[-1], MOST_READINGS)
        rows = rows[np.unique(np.searchsorted(along, marks))]
        tags = excess.tags[rows]
        height = values[problem.layout.anchors[anchor, Z]]
        found[anchor] = _Seen(ranges[rows], planar(tags), height - tags[:, Z], float(np.ptp(along)))
    return found
