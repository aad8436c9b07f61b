"""The noise of single ranges, as it is learnt: each link's scatter, and what all have in common."""

from math import hypot, sqrt
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.tracking.links.link import Reading
from csrukf_ros.tracking.links.roster import Group
from csrukf_ros.tracking.links.scatter import WILD_SHARE, Scatter

SPIKE_SHARE, SPIKE_SIZE = 0.03, 8.0  # before any is seen; the size is in range_std
FIRST_RANGES, MEMORY = 6.0, 100.0  # ranges that the first guess is worth, and that are recalled
# Shares of range_std. Real errors are correlated from range to range, so some never average out.
LEAST_NOISE, CORRELATED, LASTING = 0.1, 0.24, 0.5
STALING = 0.15  # m/s by which a range that is older than its step may be off
LARGEST_SAMPLE = 6.0  # times the white variance, which one range counts for at most
# A burst is noise that rises on all links at once, far faster than their scatter is learnt. It
# shows in the lower quartile of the latest samples, which spikes and steps leave alone.
BURST_SAMPLES, BURST_SAMPLES_A_LINK = 12, 3
BURST_FACTOR = 3.0  # times the usual error
BURST_AFTER = 50.0  # ranges of one link, since the first guess of the noise may be far too small
WILD_CHANGE = 3.0  # m from range to range
LOWER_QUARTILE = 0.1015  # of a squared standard Gaussian


class Samples(NamedTuple):
    """One reading of each link, as the likeliest hypothesis saw it."""

    square: Array  # a sample of the white variance
    change: Array  # of the innovation, since the last reading
    innovation: Array
    ordinary: Array  # the chance that it is
    spike: Array  # likewise
    used: Array  # the chance that the bias did not step


class RangeNoise:
    """`usual` is a clear link's standard deviation, and `present` that or a burst's."""

    def __init__(self, range_std: float) -> None:
        self._range_std = self.usual = range_std
        self._scatter = np.zeros((len(Scatter._fields), 0))  # a column for each link
        self._samples: list[float] = []
        self._burst = 0.0

    @property
    def present(self) -> float:
        return max(self.usual, self._burst)

    @property
    def of_one_range(self) -> float:
        """With the part that does not average out."""
        return hypot(self.usual, CORRELATED * self._range_std)

    @property
    def of_a_fix(self) -> float:
        """For ranges whose lasting errors are in no state."""
        return hypot(self.present, LASTING * self._range_std)

    def retune(self, range_std: float) -> None:
        self._range_std = range_std

    def scatter(self, group: Group) -> Scatter:
        return Scatter(*self._scatter[:, group.index])

    def begin_links(self, numbers: Index, label: float) -> None:
        """A link that is labelled NLOS may be all spikes."""
        missing = max(numbers[-1] + 1 - self._scatter.shape[1], 0)
        self._scatter = np.pad(self._scatter, ((0, 0), (0, missing)))
        share, size = max(SPIKE_SHARE, label / 2), SPIKE_SIZE * self._range_std
        first = self.usual**2, share, size, FIRST_RANGES, 0.0  # the fields of a Scatter
        self._scatter[:, numbers] = np.array(first)[:, None]

    def white_variance(self, own: Scatter, heard: Reading) -> Array:
        """Of each pooled reading."""
        one = np.maximum(own.white, np.maximum(heard.std, self.present) ** 2)
        correlated = (CORRELATED * self._range_std) ** 2
        return np.asarray(one / heard.pooled + correlated + (STALING * heard.age) ** 2)

    def learn(self, group: Group, samples: Samples) -> None:
        if not self._burst:
            learnt = _running_means(self.scatter(group), samples)
            white = np.maximum(learnt.white, (LEAST_NOISE * self._range_std) ** 2)
            self._scatter[:, group.index] = learnt._replace(white=white)
        squares, changes = samples.square.tolist(), samples.change.tolist()
        for link, square, change in zip(group.links, squares, changes, strict=True):
            if link.reported.label <= 0 and abs(change) < WILD_CHANGE:
                self._samples.append(square)
        self._watch_for_a_burst()

    def revise(self, group: Group) -> None:
        """From the quieter links, since the others may be blocked."""
        whites = np.sort(self.scatter(group).white)
        self.usual = sqrt(whites[: len(whites) // 2 + 1].mean())

    def _watch_for_a_burst(self) -> None:
        del self._samples[: -max(BURST_SAMPLES, BURST_SAMPLES_A_LINK * self._scatter.shape[1])]
        self._burst = 0.0
        if len(self._samples) < BURST_SAMPLES:
            return
        std = sqrt(sorted(self._samples)[len(self._samples) // 4] / LOWER_QUARTILE)
        is_loud = std > BURST_FACTOR * hypot(self.usual, LASTING * self._range_std)
        if is_loud and Scatter(*self._scatter).ranges.max() >= BURST_AFTER:
            self._burst = std


def _running_means(own: Scatter, samples: Samples) -> Scatter:
    square, _, innovation, ordinary, spike, used = samples
    ranges = np.minimum(own.ranges + used, MEMORY)
    rate = used / ranges
    square = np.minimum(square, LARGEST_SAMPLE * own.white)
    white = own.white + 2 * rate * ordinary * own.last_ordinary * (square - own.white)
    spike_share = own.spike_share + rate * (spike - own.spike_share)
    size_rate = spike * used / (ranges * spike_share + 1)
    size = np.maximum(innovation, 2 * np.sqrt(white))
    spike_size = own.spike_size + size_rate * (size - own.spike_size)
    spike_share = np.minimum(np.maximum(spike_share, WILD_SHARE), 1 - WILD_SHARE)
    return Scatter(white, spike_share, spike_size, ranges, ordinary)
