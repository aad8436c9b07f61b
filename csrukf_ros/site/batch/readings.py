"""Pools each link's ranges into one reading between two knots."""

from collections import defaultdict
from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter, uniform_filter1d

from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.site.batch.knots import Knots
from csrukf_ros.site.drive import Ranges
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.links.renewal import Renewal
from csrukf_ros.tracking.links.reported import LABEL_ODDS
from csrukf_ros.tracking.models.paths import CLEAR, PATH, WALL
from csrukf_ros.tracking.models.ranges import MEDIAN_ABS

BEND = sqrt(1.5)  # the deviation of a range from its neighbours' mean, over its noise
LEAST_NOISE = 0.01  # m
NEIGHBOURS = 5  # ranges, whose median shows a spike
SPIKE, SPIKE_MARGIN = 3.0, 0.05  # times the noise, and m
SPIKE_REACH = 9  # readings, of which one spike is evidence
MOST_ODDS = 4.0


class Readings(NamedTuple):
    """In order of link and time. `pooled` counts their ranges, and `odds` are of NLOS, in nats."""

    times: Array
    anchors: Index
    tags: Index
    links: Index
    ranges: Array
    pooled: Array
    odds: Array

    def where(self, rows: NDArray[np.bool_] | Index) -> "Readings":
        return Readings._make(column[rows] for column in self)


def pooled(ranges: Ranges, knots: Knots) -> tuple[Readings, float]:
    """And the white noise of one range."""
    ranges = ranges.where(np.lexsort((ranges.times, ranges.links)))
    ranges = ranges.where(_are_measurements(ranges))
    noise = white_noise(ranges)
    excess = ranges.ranges - median_filter(ranges.ranges, NEIGHBOURS, mode="nearest")
    is_ordinary = np.abs(excess) < SPIKE * noise + SPIKE_MARGIN

    knot = knots.between(ranges.times).knot
    is_first = (np.diff(knot, prepend=-1) != 0) | (np.diff(ranges.links, prepend=-1) != 0)
    firsts, weights = np.flatnonzero(is_first), is_ordinary + TINY

    def mean(values: Array) -> Array:
        return np.add.reduceat(weights * values, firsts) / np.add.reduceat(weights, firsts)

    counts = np.diff(firsts, append=len(knot))
    is_spike = ~is_ordinary & (excess > 0)
    spikes = np.add.reduceat(is_spike.astype(float), firsts) - PATH.spikes[CLEAR] * counts
    spikes = SPIKE_REACH * uniform_filter1d(spikes, SPIKE_REACH)
    odds = np.clip(spikes * np.log(PATH.spikes[WALL] / PATH.spikes[CLEAR]), 0.0, MOST_ODDS)
    return Readings(
        times=mean(ranges.times),
        anchors=ranges.anchors[firsts],
        tags=ranges.tags[firsts],
        links=ranges.links[firsts],
        ranges=mean(ranges.ranges),
        pooled=np.maximum(np.add.reduceat(weights, firsts), 1.0),
        odds=odds + LABEL_ODDS * mean(ranges.labels),
    ), noise


def _are_measurements(ranges: Ranges) -> NDArray[np.bool_]:
    """And not old values that a logger wrote again. They are in order of link and time."""
    is_repeat = np.diff(ranges.ranges, prepend=np.nan) == 0
    noise = white_noise(ranges.where(~is_repeat))
    renewals: dict[int, Renewal] = defaultdict(Renewal)
    kept = []
    columns = ranges.links.tolist(), ranges.times.tolist(), ranges.ranges.tolist()
    for link, time, length in zip(*columns, strict=True):
        renewals[link].hear(round(time * SECOND), length, noise)
        kept.append(renewals[link].is_measurement)
    return np.array(kept, dtype=bool)


def white_noise(ranges: Ranges) -> float:
    """From how far each lies off the line through its neighbours. They are in order of link."""
    times, lengths = ranges.times, ranges.ranges
    share = ((times[1:-1] - times[:-2]) / (times[2:] - times[:-2] + TINY)).clip(0, 1)
    bends = lengths[1:-1] - (1 - share) * lengths[:-2] - share * lengths[2:]
    spread = np.median(np.abs(bends)) if len(bends) else 0.0
    return max(float(spread) / MEDIAN_ABS / BEND, LEAST_NOISE)
