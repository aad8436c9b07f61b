"""Sets a drive's ranges beside those that the survey expects."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.inputs.known_site import KnownAnchor
from csrukf_ros.site.batch.problem import Problem
from csrukf_ros.site.batch.surveyed import OLD_GROUND, Surveyed
from csrukf_ros.tracking.links.trust import CONTAGION
from csrukf_ros.tracking.models.ranges import normal_density
from csrukf_ros.tracking.models.survey import expected

CONTRADICTION = 3.0  # standard deviations
LASTING = 2.5  # s for which a link must be so far off
SOUND_SHARES = np.array([0.0, 0.25, 0.5, 0.75, 0.95])
STALE_DENSITY = 0.5  # per m, of the residual where a survey is stale
SQUARE = 1.0  # m. Each is one look at a link, however long the robot is there.


class Comparison(NamedTuple):
    """A row a reading. `residuals` are the ranges less the survey's, with their `stds`."""

    times: Array
    anchors: Index
    tags: Array
    residuals: Array
    stds: Array
    supports: Array
    is_contradicted: NDArray[np.bool_]

    def where(self, rows: Any) -> "Comparison":
        return Comparison._make(column[rows] for column in self)

    def on_old_ground(self, anchor: int) -> "Comparison":
        """One anchor's readings at places that its survey knows well, in order of time."""
        own = self.where((self.anchors == anchor) & (self.supports > OLD_GROUND))
        return own.where(own.times.argsort())

    @property
    def contradicted_share(self) -> float:
        """Of one link's looks."""
        looks = looks_at(self.tags)
        return float(looks.dot(self.is_contradicted) / max(looks.sum(), 1.0))

    @property
    def agreement(self) -> float:
        """The residuals' log likelihood, where any share of each link's survey may be stale."""
        total = 0.0
        for anchor in np.unique(self.anchors):
            seen = self.on_old_ground(anchor)
            ratios = normal_density(seen.residuals, seen.stds**2) / STALE_DENSITY
            by_share = np.log(np.outer(SOUND_SHARES, ratios - 1) + 1).dot(looks_at(seen.tags))
            total += by_share.max()
        return total


def compared(
    problem: Problem,
    values: Array,
    known: Sequence[KnownAnchor | None],
    dimensions: int,
    blur: float = 0.0,
) -> tuple[Comparison, Surveyed]:
    """And the survey as a measurement, without the parts that the ranges contradict."""
    readings, tags = problem.readings, problem.excess(values).tags
    anchors = np.array([each.position if each else (0.0, 0.0, 0.0) for each in known])
    excesses, stds, supports = np.zeros((3, len(tags)))
    for index in np.unique(readings.anchors):
        if (anchor := known[index]) and anchor.is_surveyed:
            rows, link = readings.anchors == index, anchor.link
            at_tags = [expected(link, tag[:dimensions], 0.0) for tag in tags[rows]]
            excesses[rows], stds[rows], supports[rows] = np.transpose(at_tags)
    ranges = readings.ranges - values[problem.layout.tag_offsets[readings.tags]]
    residuals = ranges - np.linalg.norm(tags - anchors[readings.anchors], axis=1) - excesses
    allowed = np.sqrt(stds**2 + problem.noise**2 / readings.pooled + blur**2)
    window = 2 * round(LASTING / 2 / problem.knots.steps.min()) + 1
    is_off = np.abs(median_filter(residuals / allowed, window)) > CONTRADICTION
    comparison = Comparison(
        times=readings.times,
        anchors=readings.anchors,
        tags=tags,
        residuals=residuals,
        stds=allowed,
        supports=supports,
        is_contradicted=is_off & (supports > 0),
    )
    holds = np.where(is_off, 0.0, supports)
    for index in np.unique(readings.anchors):  # a stale link fits here and there by chance
        sound = 1 - comparison.on_old_ground(index).contradicted_share
        holds[readings.anchors == index] *= sound**CONTAGION
    return comparison, Surveyed(excesses, stds, holds, anchors)


def looks_at(places: Array) -> Array:
    """By place, its share of one look. They add up to the number of squares that have any."""
    squares = np.floor(places[:, :2] / SQUARE).dot((1, 1j))
    _, index, counts = np.unique(squares, return_inverse=True, return_counts=True)
    return np.asarray(1 / counts[index])
