"""A bias steps at a wall's edge, or as a person passes. The next range confirms it."""

from dataclasses import dataclass
from math import exp
from typing import Any, ClassVar

import numpy as np

from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.filtering.weights import EVEN, Index
from csrukf_ros.tracking.belief.by_track import ByLink, Hypothesis
from csrukf_ros.tracking.links import scatter
from csrukf_ros.tracking.links.link import Reading
from csrukf_ros.tracking.links.roster import Group
from csrukf_ros.tracking.links.scatter import Scatter, Surprise, Weighed
from csrukf_ros.tracking.models.paths import STEPS_PER_METRE

JUMP_MEMORY = 2.0  # s
CONFIRMING = 0.5  # share of a jump, within which the next range must agree with it
FEWEST_JUMPS = 2  # links, for the tag itself to have jumped


@dataclass
class BiasSteps(ByLink):
    """By track and mode, and but for the first, by link."""

    edge_rate: Array  # walls' edges that each link crosses in a second
    chance: Array  # that the last range was the first after a step
    last_innovation: Array
    jumped: Array  # 1 if the ranges have just jumped, and then fading

    NEW_LINK: ClassVar[dict[str, Any]] = {"chance": 0.0, "last_innovation": 0.0, "jumped": 0.0}

    @classmethod
    def empty(cls, tracks: int, modes: int) -> "BiasSteps":
        return cls(np.zeros((tracks, modes)), **cls._no_links(tracks, modes))

    def have_most_jumped(self, hypothesis: Hypothesis, group: Group) -> bool:
        """As they do when the tag is carried."""
        count = np.count_nonzero(self.jumped[hypothesis][group.index] > EVEN)
        return bool(count >= FEWEST_JUMPS and count > len(group.links) / 2)

    def advance(self, seconds: float, distances: Array, blocked_shares: Array) -> None:
        self.edge_rate = STEPS_PER_METRE * blocked_shares[:, None] * distances / (seconds + TINY)
        self.jumped *= exp(-seconds / JUMP_MEMORY)

    def watch(
        self, group: Group, surprise: Surprise, weighed: Weighed, heard: Reading, own: Scatter
    ) -> Array:
        """The chance that each bias has stepped. A value that is only repeated shows nothing."""
        index, innovation = group.index, surprise.innovation
        last, chance = self.last_innovation[..., index], self.chance[..., index]
        stepped = scatter.step_chance(surprise, weighed, last, chance, heard.interval)
        stepped = np.where(heard.is_new, stepped, 0.0)
        is_confirmed = np.abs(innovation - last) < CONFIRMING * np.abs(innovation)
        neither_a_spike = (1 - own.spike_share) ** 2  # of this range and the last
        jumped = np.where(
            is_confirmed, heard.is_new * (1 - weighed.ordinary) * neither_a_spike, 0.0
        )
        self.jumped[..., index] = np.maximum(self.jumped[..., index], jumped)
        self.chance[..., index] = np.minimum(stepped + weighed.step, 1 - scatter.WILD_SHARE)
        self.last_innovation[..., index] = innovation
        return np.asarray(stepped)

    def begin_anew(self, links: Index) -> None:
        self.chance[..., links] = self.last_innovation[..., links] = 0.0
