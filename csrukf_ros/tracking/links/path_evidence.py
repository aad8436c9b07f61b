"""What each link's behaviour says of its path: how its bias changes, its steps and its spikes."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from csrukf_ros.filtering import stacked
from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.tracking.belief.by_track import ByLink
from csrukf_ros.tracking.links.link import Reading
from csrukf_ros.tracking.links.roster import Group
from csrukf_ros.tracking.links.scatter import Weighed
from csrukf_ros.tracking.models.paths import CLEAR, PATH, PATH_TIME, PATHS, walks
from csrukf_ros.tracking.models.site import PLACE_LENGTH

LEAST_PATH_ODDS = -9.0  # nats, so that a path can come back
STEP_WEIGHT = 0.6  # of a step as evidence, since some steps are false alarms
CHANGE_WEIGHT = 0.5  # likewise, since real links repeat a change from window to window
CHANGE_TAIL = 5.0  # degrees of freedom
LEAST_CHANGE = 0.016  # m, which any link shows however many ranges are averaged
FALSE_SPIKES = 0.035  # share of ordinary ranges that pass for spikes
JITTER = 0.1  # m that a resting tag may seem to go between revisions


@dataclass
class PathEvidence(ByLink):
    """By track and mode, and but for the first, by link. Sums are since the last revision."""

    revised_position: Array  # as the last revision left it
    revised_bias: Array  # likewise; NaN for a bias that has begun anew since
    odds: Array  # for each path, in nats
    departure: Array  # the ordinary ranges' excess over `revised_bias`, summed
    ordinary: Array  # how many those are
    spikes: Array  # and how many were spikes

    NEW_LINK: ClassVar[dict[str, Any]] = {
        "revised_bias": np.nan,
        "odds": np.zeros(len(PATHS)),
        "departure": 0.0,
        "ordinary": 0.0,
        "spikes": 0.0,
    }

    @classmethod
    def empty(cls, tracks: int, modes: int, dimensions: int) -> "PathEvidence":
        return cls(np.zeros((tracks, modes, dimensions)), **cls._no_links(tracks, modes))

    def count(
        self,
        group: Group,
        position: Array,
        directions: Array,
        residuals: Array,
        weighed: Weighed,
        heard: Reading,
    ) -> None:
        """One step's ranges. `residuals` are from the tag at `position`, with their biases."""
        index = group.index
        departure = residuals - self.revised_bias[..., index]
        # A range that is unchanged shows a steady bias, wherever other links have pulled the tag.
        raw = departure + stacked.times(position - self.revised_position, directions)
        ordinary = weighed.ordinary * heard.pooled
        self.ordinary[..., index] += ordinary
        self.departure[..., index] += ordinary * _smaller(departure, raw)
        self.spikes[..., index] += weighed.spike + heard.spikes

    def count_steps(self, links: Index, edge_rate: Array) -> None:
        """After a step, a link may have any rougher path than before, or be clear again."""
        odds = np.maximum.accumulate(self.odds[:, :, links], axis=-1)
        odds[..., CLEAR] = odds[..., -1]
        rates = PATH.steps_per_second + edge_rate[..., None, None]
        self.odds[:, :, links] = odds + STEP_WEIGHT * np.log(rates)
        self.revised_bias[..., links] = np.nan

    def weigh(self, distances: Array, seconds: float, noise: float, roughness: Array) -> None:
        """Turn the sums into odds. The site's `roughness` is by track and path."""
        count, distances = self.ordinary + TINY, np.maximum(distances - JITTER, 0.0)
        change = (self.departure / count)[..., None]
        blur = 2 * noise**2 / count + LEAST_CHANGE**2
        variance = (
            walks(self.revised_bias, distances, seconds, roughness[:, None]) + blur[..., None]
        )
        misfit = np.log(variance) + (CHANGE_TAIL + 1) * np.log1p(
            change**2 / (CHANGE_TAIL * variance)
        )
        odds = self.odds * np.exp(-distances / PLACE_LENGTH - seconds / PATH_TIME)[..., None, None]
        odds -= CHANGE_WEIGHT / 2 * np.where(np.isnan(misfit), 0.0, misfit)
        spikes = self.spikes - FALSE_SPIKES * count
        odds += np.maximum(spikes, 0.0)[..., None] * np.log(PATH.spikes)
        self.odds = np.maximum(odds - odds.max(axis=-1, keepdims=True), LEAST_PATH_ODDS)
        self.departure[:] = self.ordinary[:] = 0.0
        # At one place it is their rate that counts, so a quiet spell makes up for a later spike.
        kept = np.exp(-distances / JITTER - seconds / PATH_TIME)
        self.spikes = np.minimum(spikes, 0.0) * kept[..., None]

    def start_window(self, group: Group, position: Array, biases: Array) -> None:
        self.revised_position = position.copy()
        self.revised_bias[..., group.index] = biases


def _smaller(one: Array, other: Array) -> Array:
    return np.where(np.abs(other) < np.abs(one), other, one)
