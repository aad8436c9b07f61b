"""Places that fit the ranges too, and lie beyond the reach of the filter's linearization."""

from math import exp

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimation.fix import Snapshot, candidates, link_costs
from csrukf_ros.tracking.estimation.side import Side
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.models.link import RECENT
from csrukf_ros.tracking.models.ranges import distances_from

INTERVAL, URGENT_INTERVAL = SECOND, SECOND // 4
SURE = 8.0  # nats: the most by which its past can favour the track
GUESSED = 3.5  # and by which an initial pose does
IN_DOUBT = 3.0  # a rival that is closer than this is spanned by the covariance
OVERTAKEN = 1.5  # and one that is this far ahead takes over
LUCK = 2.5  # for each link that a rival takes as clear, where links are not
CHECKS_TO_MOVE = 3
APART, NEAREST = 4.0, 0.1  # standard deviations of the published position, and m
LINEAR, LINEAR_SHARE = 1.5, 0.2  # m, plus this share of the shortest range
UNSEEN_SPEED = 0.5  # m/s
NEAR_THE_LINE = 2.5  # standard deviations


class Rivals:
    """The log odds of a track over its best rival: those of places passed, plus this one's."""

    def __init__(self, stamp: int, is_guessed: bool) -> None:
        self._support = GUESSED if is_guessed else 0.0
        self._behind = CHECKS_TO_MOVE - 1 if is_guessed else 0
        self._checked_at, self._passed = stamp - INTERVAL, 0.0
        self._is_untried_guess = is_guessed  # no range has been fitted to it yet
        self._alone_since: int | None = None
        self.spread: Array | None = None  # to add to the covariance of x, y and perhaps z

    @property
    def is_challenged(self) -> bool:
        return self._behind > 0

    def is_due(self, stamp: int, is_contradicted: bool) -> bool:
        is_urgent = is_contradicted or self.is_challenged
        return stamp - self._checked_at >= (URGENT_INTERVAL if is_urgent else INTERVAL)

    def is_settled(self) -> bool:
        return self._support >= SURE and not self.is_challenged

    def note_travel(self, share: float) -> None:
        self._passed = min(self._passed + share, 1.0)

    def note_outage(self) -> None:
        self._support, self._behind = min(self._support, GUESSED), CHECKS_TO_MOVE - 1

    def skip(self, stamp: int) -> None:
        self._checked_at, self._passed, self.spread = stamp, 0.0, None
        self._alone_since = None

    def span_ring(self, stamp: int, radius: float) -> None:
        """One anchor and no odometry: the tag may have gone along the ring, unseen."""
        since = stamp - RECENT if self._alone_since is None else self._alone_since
        self.skip(stamp)
        variance = min(UNSEEN_SPEED * (stamp - since) / SECOND, radius) ** 2
        self._alone_since, self._support, self.spread = since, 0.0, variance * np.eye(2)

    def watch_mirror(self, position: Array, covariance: Array, ranges: Snapshot) -> None:
        """Without odometry, a tag that nears a line of anchors may leave it on either side."""
        centre = ranges.anchors[:, :2].mean(axis=0)
        offsets = ranges.anchors[:, :2] - centre
        normal = np.linalg.eigh(offsets.T.dot(offsets))[1][:, 0]
        reach = NEAR_THE_LINE * np.sqrt(normal.dot(covariance[:2, :2]).dot(normal))
        # On the line of well-spread anchors the image is close by, but no less told apart.
        if abs((position[:2] - centre).dot(normal)) < reach > 2 * NEAR_THE_LINE * ranges.stds.min():
            self._support = 0.0

    def check(
        self, stamp: int, position: Array, covariance: Array, ranges: Snapshot, side: Side
    ) -> Array | None:
        """The place to start again from, once there is one."""
        found, share = candidates(ranges), self._passed
        self.skip(stamp)
        if found is None:
            return None
        identity = np.eye(len(position))
        positions = side.folded(found.positions, position[-1])
        offsets = positions - position
        scaled = offsets.dot(np.linalg.inv(covariance + identity * NEAREST**2))
        is_far = (scaled * offsets).sum(axis=1) > APART**2
        is_far |= np.hypot(*offsets.T[:2]) > LINEAR + LINEAR_SHARE * ranges.ranges.min()

        # Each place counts by its fit and by its area, since a sharp fit holds only in a small one.
        std = ranges.stds.min()
        vague = 1 / (ranges.bias * std) ** 2
        costs = found.costs + np.linalg.slogdet(found.information + vague * identity)[1] / 2
        residuals = ranges.ranges - distances_from(position, ranges.anchors)
        misfits, los = _own_costs(residuals, ranges)
        own = misfits.sum() - np.log(np.linalg.det(covariance + identity * std * std)) / 2
        own += ranges.place_costs(position[None])[0]
        own = -np.logaddexp(-own, -costs[~is_far].min(initial=np.inf))
        luck = LUCK * np.maximum(found.los - los, 0.0).dot(ranges.blocked)
        costs = np.where(is_far, costs + luck, np.inf)
        best = costs.argmin()

        here = min(float(costs[best] - own), 2 * SURE)
        self._support = max(-SURE, min(SURE, self._support + share * min(here, SURE)))
        lead = self._support + here
        if lead < IN_DOUBT:
            self.spread = np.outer(offsets[best], offsets[best]) / (1 + exp(lead))
        # Any two ranges agree somewhere. That counts only against a position that cannot be.
        doubt = np.sqrt(np.trace(covariance)) if self._is_untried_guess else 0.0
        is_short = (residuals < -APART * np.hypot(ranges.stds, doubt)).any()
        is_credible, self._is_untried_guess = (
            is_short or (found.los[best] > 0.5).sum() > len(position),
            False,
        )
        self._behind = self._behind + 1 if lead < -OVERTAKEN and is_credible else 0
        rival: Array = positions[best]
        return rival if self._behind >= CHECKS_TO_MOVE else None


def _own_costs(residuals: Array, ranges: Snapshot) -> tuple[Array, Array]:
    """As `link_costs`. A link that is as long as the survey said counts as a clear one."""
    costs, los = link_costs(residuals, ranges.stds, ranges.blocked, ranges.bias)
    if ranges.surveyed is None:
        return costs, los
    chances, biases, stds = ranges.surveyed.T
    stds = np.hypot(stds, ranges.stds)
    foreseen = (
        chances * 0.3989 * ranges.stds / stds * np.exp(-0.5 * ((residuals - biases) / stds) ** 2)
    )
    otherwise = (1 - chances) * np.exp(-costs)
    return -np.log(foreseen + otherwise), (foreseen + los * otherwise) / (foreseen + otherwise)
