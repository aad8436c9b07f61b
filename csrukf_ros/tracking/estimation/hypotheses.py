"""The Gaussian sum: a few tracks, each with a hypothesis for every mode of motion."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.filtering import weights
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import EVEN, Index
from csrukf_ros.tracking.models.motion.modes import MODES
from csrukf_ros.tracking.models.paths import PATHS, WALL, WILD
from csrukf_ros.tracking.models.site import SITE, SITE_PRIOR
from csrukf_ros.tracking.models.state import Layout

UNKNOWN_BIAS_STD = 3.0  # m


def for_modes(by_track: NDArray[Any]) -> Array:
    """Each track's row again for each of its hypotheses."""
    return by_track.repeat(len(MODES), axis=0)


@dataclass
class Hypotheses:
    """Every array's first axis counts the hypotheses, by track and then by mode."""

    log_weight: Array
    mean: Array
    rows: Array  # the covariance is rowsᵀ rows
    view: Array  # the position at which the ranges' slopes are taken
    revised_position: Array  # as the last revision left it
    travel: Array  # m since the biases last wandered
    way: Array  # m since the last revision
    crossings: Array  # of walls' edges, that each link makes in a second
    slid: Array  # how far the position has gone since the wheels last gripped

    # The same throughout a track.
    radio: Index
    sites: Array  # log weights of the kinds of site
    correction: Array  # the part of `log_weight` that the next revision replaces
    evidence: Array  # the log likelihood of the biases at the last revision
    settled: Array  # the track's log weight after that
    withheld: Array  # what it has lost since then, beyond what `limit_losses` allows
    sigma_offsets: Array  # from `view`
    regression: Array  # from the distances at the sigma points to their slopes and their bend
    spread: Array  # the part of the position's covariance that only the mixture has

    # By link.
    prior_mean: Array  # of the Gaussian that stands in for the bias's mixture
    prior_std: Array
    novelty: Array  # how much of a new draw from that prior the bias is, from 0 to 1
    paths: Array  # the chance of each path
    path_odds: Array  # the evidence for each, in nats
    suspicion: Array  # the share of the places passed at which the path was wild
    step_chance: Array  # that the last range was the first after a step
    last_innovation: Array
    upset: Array  # 1 if the ranges have just jumped, and then fading
    revised_bias: Array
    departure: Array  # the ordinary ranges' excess over `revised_bias`, summed since then
    ordinary: Array  # how many those are
    spikes: Array  # and how many were spikes

    @staticmethod
    def blank(at: Layout, radios: int) -> "Hypotheses":
        """A track for each kind of radio, with no position, radio terms or links yet."""
        count, size = radios * len(MODES), at.dimensions

        def zeros(*shape: int) -> Array:
            return np.zeros((count, *shape))

        return Hypotheses(
            log_weight=zeros(),
            mean=zeros(at.size),
            rows=zeros(1, 1) + np.diag(at.stds),
            view=zeros(size),
            revised_position=zeros(size),
            travel=zeros(),
            way=zeros(),
            crossings=zeros(),
            slid=zeros(size),
            radio=np.arange(radios).repeat(len(MODES)),
            sites=zeros(1) + np.log(SITE_PRIOR),
            correction=zeros(),
            evidence=zeros(),
            settled=zeros(),
            withheld=zeros(),
            sigma_offsets=zeros(2 * size + 1, size),
            regression=zeros(size + 1, 2 * size + 1),
            spread=zeros(size, size),
            **{name: zeros(0, *np.shape(new)) for name, new in _NEW_LINK.items()},
        )

    @property
    def by_track(self) -> Array:
        """The log weights, with a row for each track."""
        return self.log_weight.reshape(-1, len(MODES))

    @property
    def best(self) -> int:
        return int(self.log_weight.argmax())

    @property
    def link_count(self) -> int:
        return len(self.prior_mean.T)

    def leaders(self) -> Index:
        """Each track's likeliest hypothesis."""
        modes: Index = self.by_track.argmax(axis=1)
        return modes + np.arange(0, len(self.mean), len(MODES))

    def is_upset(self, hypothesis: int, links: Index | slice) -> bool:
        """Whether most of these links have just jumped, as they do when the tag is carried."""
        upset = self.upset[hypothesis, links]
        return bool(2 * (upset > EVEN).sum() > max(len(upset), 2))

    def blocked_share(self, hypothesis: int) -> float:
        """Of the links, in the site as the places passed have shown it."""
        return float(np.exp(self.sites[hypothesis]).dot(SITE.blocked))

    def has_wild_link(self, hypothesis: int, links: Index | slice) -> bool:
        return bool(self.paths[hypothesis, links, WILD].max() > EVEN)

    def track_weights(self) -> Array:
        return weights.total(self.by_track)

    def take(self, chosen: Index) -> "Hypotheses":
        return Hypotheses(*[each.take(chosen, axis=0) for each in vars(self).values()])

    def take_tracks(self, tracks: Index) -> "Hypotheses":
        return self.take((len(MODES) * tracks[:, None] + np.arange(len(MODES))).ravel())

    def joined(self, other: "Hypotheses") -> "Hypotheses":
        missing = other.rows.shape[1] - self.rows.shape[1]
        self.new_rows(max(missing, 0))
        other.new_rows(max(-missing, 0))
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Hypotheses(*map(np.concatenate, pairs))

    def new_rows(self, count: int) -> Array:
        """Rows of zeros, to fill with independent noises."""
        hypotheses, old, size = self.rows.shape
        self.rows = np.concatenate((self.rows, np.zeros((hypotheses, count, size))), axis=1)
        return self.rows[:, old:]

    def redraw(
        self, block: Index | slice, mean: Array | float, std: Array | float, kept: Array | float = 0
    ) -> None:
        """Draw some entries afresh from N(`mean`, `std`²), but for a correlation of `kept`."""
        entries, factors = np.arange(self.mean.shape[1])[block], np.ones(self.mean.shape)
        factors[:, entries] = kept
        self.rows *= factors[:, None]
        self.mean[:, entries] = mean + kept * (self.mean[:, entries] - mean)
        noise = self.new_rows(len(entries))
        noise[:, np.arange(len(entries)), entries] = std * np.sqrt(1 - kept * kept)

    def add_links(self, links: int, entries: int) -> None:
        self.mean = np.pad(self.mean, ((0, 0), (0, entries)))
        self.rows = np.pad(self.rows, ((0, 0), (0, 0), (0, entries)))
        for name, new in _NEW_LINK.items():
            added = np.zeros((len(self.mean), links, *np.shape(new))) + new
            setattr(self, name, np.concatenate((getattr(self, name), added), axis=1))

    def forget_links(self, at: Layout, links: Index) -> None:
        for name, new in _NEW_LINK.items():
            getattr(self, name)[:, links] = new
        self.redraw(at.bias_of(links), 0.0, UNKNOWN_BIAS_STD)


_NEW_LINK = {
    "prior_mean": 0.0,
    "prior_std": UNKNOWN_BIAS_STD,
    "novelty": 0.0,
    "paths": np.eye(len(PATHS))[WALL],
    "path_odds": np.zeros(len(PATHS)),
    "suspicion": 0.0,
    "step_chance": 0.0,
    "last_innovation": 0.0,
    "upset": 0.0,
    "revised_bias": np.nan,
    "departure": 0.0,
    "ordinary": 0.0,
    "spikes": 0.0,
}
