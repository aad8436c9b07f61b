"""The ranges' linearization in the state."""

from collections.abc import Sequence
from math import hypot

import numpy as np

from csrukf_ros.filtering.sigma_points import SigmaPoints
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimation.dynamics import Moment
from csrukf_ros.tracking.estimation.posterior import Posterior
from csrukf_ros.tracking.models import ranges
from csrukf_ros.tracking.models.lasting import UNKNOWN_BIAS_STD
from csrukf_ros.tracking.models.state import Layout


class Slopes:
    """A row for each link, taken at the published mean and held between revisions.

    Slopes that followed every correction would be correlated with the noise, and the filter would
    learn from its own jitter. Only motion that odometry measured is a new view of the anchors.
    """

    def __init__(self, at: Layout) -> None:
        self._at = at
        self._line: ranges.Linearization | None = None
        self._held, self._anchors = np.zeros((0, at.size)), np.zeros((0, 3))
        self._driven, self._reach = 0j, 0.0
        self.bends: list[float] = []

    @property
    def directions(self) -> Array:
        return self._held[:, self._at.position]

    def forget(self) -> None:
        self._line = None

    def hold_at(self, position: Array) -> bool:
        line = self._line
        return line is not None and hypot(*(position - line.centre).tolist()) <= self._reach

    def at(self, moment: Moment) -> Array:
        """The held slopes, moved on by the odometry since."""
        driven, line, at = moment.driven - self._driven, self._line, self._at
        if not (driven and line):
            return self._held
        centre, slopes = line.centre.copy(), self._held.copy()
        centre[at.plane] += driven.real, driven.imag
        distances, directions = ranges.sight_from(centre, self._anchors)
        slopes[:, at.position] += (1 + moment.belief.mean[at.scale]) * (
            directions - line.directions
        )
        slopes[:, at.scale] = distances
        return slopes

    def retake(
        self, moment: Moment, before: Array, sigma: SigmaPoints, anchors: Array, tags: Sequence[str]
    ) -> Posterior:
        """At the present mean, which was `before` until it was revised.

        The biases are redefined so that each link's predicted range keeps its mean and its spread.
        """
        at, belief, old, held = self._at, moment.belief, self._line, self.at(moment)
        position = belief.mean[at.position]
        nearest = float(ranges.distances_from(position, anchors).min())
        factor = ranges.drawn_in(belief.triangle(at.position), nearest)
        self._line = new = ranges.linearize(sigma, position, factor, anchors)
        self._anchors, self._driven = anchors, moment.driven
        self._held, self.bends = self._rows(new, belief.mean, tags), new.bends.tolist()
        self._reach = ranges.WIDEST_ARC * (nearest + 1.0)
        if old is None:
            return belief
        expected = self._predicted(before, old.bends) + held.dot(belief.mean - before)
        # Only the part of the position that lasting errors leave open: the rest is passing noise.
        change, slow = (held - self._held).T, slice(at.offset, None)
        change[slow] += belief.regression(slow, at.position).dot(change[at.position])
        change[at.position] = 0.0
        added = expected - self._predicted(belief.mean, new.bends)
        # A range that is vaguer than any bias has said nothing of its bias, which must not move.
        vagueness = belief.rows.dot(held.T) / UNKNOWN_BIAS_STD
        known = 1 / (1 + (vagueness * vagueness).sum(axis=0))
        return belief.redefined(at.biases, known * added, known * change)

    def _predicted(self, mean: Array, bends: Array) -> Array:
        at = self._at
        distances = ranges.distances_from(mean[at.position], self._anchors) + bends
        linear = slice(at.offset, at.scale)
        errors = self._held[:, linear].dot(mean[linear]) + mean[at.offsets] + mean[at.biases]
        predicted: Array = (1 + mean[at.scale]) * distances + errors
        return predicted

    def _rows(self, line: ranges.Linearization, mean: Array, tags: Sequence[str]) -> Array:
        at, count = self._at, len(line.slopes)
        rows = np.zeros((count, len(mean)))
        rows[:, at.position] = (1 + mean[at.scale]) * line.slopes
        rows[:, at.offset], rows[:, at.scale] = 1.0, line.distances
        rows[:, at.offsets] = rows[:, at.biases] = np.eye(count)
        if at.tag_offsets:
            rows[range(count), [at.tag_offsets[tag] for tag in tags]] = 1.0
        return rows
