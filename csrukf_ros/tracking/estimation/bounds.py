"""The paper's projection: no wall makes a range shorter, so a blocked link bounds the position."""

from math import dist, hypot

import numpy as np

from csrukf_ros.filtering.csrukf import Belief
from csrukf_ros.filtering.discs import bound
from csrukf_ros.filtering.weights import EVEN
from csrukf_ros.tracking.models.paths import CLEAR
from csrukf_ros.tracking.models.site import SITE


class Bounds:
    def __init__(self, layout, csrukf, rig, settings, atlas, side):
        self.place_costs = lambda p: atlas.place_costs(p) + side.costs(p)
        self._layout, self._csrukf, self._rig, self._settings = layout, csrukf, rig, settings

    def project(self, judged, track, group, moment, noise):
        at, settings, state = self._layout, self._settings, judged.estimate[track]
        position = [*state[at.position].tolist(), 0.0][:3]
        margin = settings.epsilon * hypot(noise, judged.sites[track].dot(SITE.clear_std))
        biases, discs = state[group.biases], {}
        for each in np.flatnonzero((judged.paths[track, :, CLEAR] < EVEN) & (biases > 0)).tolist():
            link = group.links[each]
            anchor = self._rig.level_with(link.anchor[:3], link.tag, at.dimensions)
            discs[link] = bound(
                anchor, dist(position, anchor) + biases.item(each) + margin, at.dimensions
            )
        if discs and settings.stages.projection:
            covariance = judged.position_covariance[track]
            before = Belief(state[at.position].copy(), np.linalg.cholesky(covariance).T)
            after = self._csrukf.constrain(before, list(discs.values()))
            pull = np.linalg.solve(covariance, after.state - before.state)
            state[group.biases] += judged.cross_covariance[track].dot(pull)
            state[at.position] = after.state
            judged.position_covariance[track] = after.factor.T.dot(after.factor)
        return judged, {link: disc[-1] for link, disc in discs.items()}
