"""The paper's projection: no wall makes a range shorter, so a blocked link bounds the position."""

from math import dist, hypot

import numpy as np

from csrukf_ros.filtering.csrukf import Belief
from csrukf_ros.filtering.discs import bound
from csrukf_ros.filtering.weights import EVEN
from csrukf_ros.tracking.estimation.link_judgement import Judgement
from csrukf_ros.tracking.estimation.parts import Parts
from csrukf_ros.tracking.estimation.roster import Group
from csrukf_ros.tracking.models.link import Link
from csrukf_ros.tracking.models.paths import CLEAR
from csrukf_ros.tracking.models.site import SITE


def project(parts: Parts, judged: Judgement, track: int, group: Group) -> dict[Link, float]:
    """Move a track's sigma points into the discs, in place. Returns each disc's radius."""
    at, settings, state = parts.at, parts.settings, judged.estimate[track]
    position = [*state[at.position].tolist(), 0.0][:3]
    margin = settings.epsilon * hypot(parts.roster.noise, judged.sites[track].dot(SITE.clear_std))
    biases, discs = state[group.biases], {}
    for each in np.flatnonzero((judged.paths[track, :, CLEAR] < EVEN) & (biases > 0)).tolist():
        link = group.links[each]
        anchor = parts.dynamics.rig.level_with(link.anchor[:3], link.tag, at.dimensions)
        # The range as the filter has it, which is free of noise and of offsets.
        discs[link] = bound(
            anchor, dist(position, anchor) + biases.item(each) + margin, at.dimensions
        )
    if discs and settings.stages.projection:
        covariance = judged.position_covariance[track]
        before = Belief(state[at.position].copy(), np.linalg.cholesky(covariance).T)
        after = parts.csrukf.constrain(before, list(discs.values()))
        pull = np.linalg.solve(covariance, after.state - before.state)
        state[group.biases] += judged.cross_covariance[track].dot(pull)
        state[at.position] = after.state
        judged.position_covariance[track] = after.factor.T.dot(after.factor)
    return {link: disc[-1] for link, disc in discs.items()}
