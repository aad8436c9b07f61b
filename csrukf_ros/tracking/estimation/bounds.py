"""The paper's projection. No wall makes a range shorter, so a blocked link bounds the position.

So do `min_height` and `max_height`.
"""

from math import dist, hypot, sqrt
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering import stacked
from csrukf_ros.filtering.csrukf import Belief, Csrukf
from csrukf_ros.filtering.discs import Disc, bound
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import EVEN
from csrukf_ros.tracking.belief.bank import Bank
from csrukf_ros.tracking.belief.layout import Layout
from csrukf_ros.tracking.estimate import Z
from csrukf_ros.tracking.links.atlas import Atlas
from csrukf_ros.tracking.links.judgement import Judgement
from csrukf_ros.tracking.links.link import Link
from csrukf_ros.tracking.links.roster import Group
from csrukf_ros.tracking.models.headroom import Headroom
from csrukf_ros.tracking.models.paths import PERSON, WALL
from csrukf_ros.tracking.models.rig import Rig
from csrukf_ros.tracking.models.site import SITE
from csrukf_ros.tracking.motion.moment import Moment
from csrukf_ros.tracking.sensors.ranges import credible_distances, radio_jacobian
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracks.side import Side

# A range can be metres too short. A disc that the track misses by more standard deviations than
# this is taken for such a one, and bounds nothing.
CONTRADICTING = 1.0


class Bounds(NamedTuple):
    """Where the robot can be."""

    layout: Layout
    csrukf: Csrukf
    rig: Rig
    settings: Settings
    atlas: Atlas
    side: Side
    headroom: Headroom

    def place_costs(self, positions: Array) -> Array:
        """In nats, for a row each."""
        costs = self.atlas.place_costs(positions) + self.side.costs(positions)
        return costs + self.headroom.costs(positions)

    def discs(
        self, judged: Judgement, track: int, group: Group, moment: Moment, noise: float
    ) -> dict[Link, Disc]:
        """Of the links that a track takes for blocked: each one's latest range, plus εσ."""
        layout, state = self.layout, judged.estimate[track]
        distances, ages = credible_distances(state, layout, group, moment.stamp)
        speed = hypot(*state[layout.velocity])
        # σ is that of a clear range, once its radio's terms are taken out as far as they are known.
        by_radio = radio_jacobian(layout, group, distances)
        of_radio = (judged.covariance[track].dot(by_radio) * by_radio).sum(axis=0)
        std = np.sqrt(noise**2 + judged.sites[track].dot(SITE.clear_std) ** 2 + of_radio)
        # The state's point is not the tag, and has moved since the range was taken.
        reaches = distances + self.rig.reach + speed * (ages + moment.lag.delay)
        reaches += self.settings.epsilon * std
        is_blocked = judged.paths[track][:, [WALL, PERSON]].sum(axis=1) > EVEN
        position, discs = state[layout.position], {}
        doubt = CONTRADICTING * sqrt(np.trace(judged.position_covariance[track]))
        for index in np.flatnonzero(is_blocked).tolist():
            link = group.links[index]
            anchor = self.rig.level_with(link.anchor.position, link.tag, layout.dimensions)
            *centre, radius = disc = bound(anchor, reaches.item(index), layout.dimensions)
            if radius and dist(position, centre) < radius + doubt:
                discs[link] = disc
        return discs

    def project(self, judged: Judgement, track: int, discs: list[Disc]) -> Judgement:
        """Move one track's sigma points into the bounds. Its state follows by regression."""
        if not self.settings.stages.projection:
            discs = []
        if not (discs or self.headroom.is_limited):
            return judged
        covariance = judged.position_covariance[track]
        before = _belief(judged.estimate[track, self.layout.position], covariance)
        after = self.csrukf.constrain(before, discs, self.headroom.half_spaces)
        if after is before:
            return judged
        estimate, covariances = judged.estimate.copy(), judged.position_covariance.copy()
        pull = np.linalg.solve(covariance, after.state - before.state)
        estimate[track] += judged.covariance[track][:, self.layout.position].dot(pull)
        covariances[track] = stacked.covariance(after.factor)
        return judged._replace(estimate=estimate, position_covariance=covariances)

    def confine(self, bank: Bank) -> None:
        """Between revisions, move the means that have left the headroom back to its edge.

        They keep their covariance. Cutting that at every step would count one bound many times.
        """
        if not self.headroom.is_limited:
            return
        position, steps = self.layout.position, np.zeros(bank.mean.shape)
        for hypothesis in zip(*np.nonzero(self.headroom.excess(bank.mean[..., Z])), strict=True):
            root = bank.sqrt_covariance[hypothesis]
            cross = root.T.dot(root[:, position])
            covariance = stacked.definite(cross[position])
            before = _belief(bank.mean[hypothesis][position], covariance)
            after = self.csrukf.constrain_mean(before, [], self.headroom.half_spaces)
            steps[hypothesis] = cross.dot(np.linalg.solve(covariance, after.state - before.state))
        bank.shift(slice(None), steps)


def _belief(position: Array, covariance: Array) -> Belief:
    return Belief(position, stacked.cholesky(covariance))
