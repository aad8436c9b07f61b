"""What the checks of a site work on: recent ranges, and what the user has given."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.admission.anchors import Anchor
from csrukf_ros.tracking.estimate import Estimate, LinkReport, kinematics_of
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.models.rig import Place
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracks.fix import FEWEST_ANCHORS

MOST_ANCHORS, MOST_PLACES, FEWEST_SAMPLES = 10, 30, 12
NOISIEST = 10.0  # times `range_std`; a larger learnt noise is itself the effect of a mistake
NEIGHBOURS = 2  # samples to each side, whose median takes out wild ranges
APART = 0.25  # m by which two ranges must differ, for the tag to be at another place
TYPICAL_SPEED = 0.5  # m/s, by which an older range is blurred


class Heard(NamedTuple):
    stamp: int
    tag: str
    report: LinkReport


class Sample(NamedTuple):
    """An estimate, and each link's latest range then."""

    estimate: Estimate
    heard: list[Heard]


class Evidence(NamedTuple):
    """A copy, which another thread may read. `offsets` are the given `range_offsets`."""

    samples: list[Sample]
    anchors: Mapping[str, Anchor]
    tags: Mapping[str, Place]
    offsets: Mapping[str, float]
    settings: Settings
    range_noise: float


class Places(NamedTuple):
    """Ranges from distinct places: a row for a place, and a column for an anchor.

    An error that lasts is the same at one place however long the tag stays, so each counts once.
    """

    names: list[str]
    anchors: Array  # rows of x, y and z
    ranges: Array  # NaN if not heard
    blur: Array  # m, from a range's age
    tracked: Array  # rows of x, y and the tag's z
    std: float


def distinct_places(evidence: Evidence) -> Places | None:
    samples = evidence.samples
    heard = Counter(each.report.anchor_id for sample in samples for each in sample.heard)
    names = sorted(name for name, _ in heard.most_common(MOST_ANCHORS))
    if len(samples) < FEWEST_SAMPLES or len(names) < FEWEST_ANCHORS:
        return None
    by_tag = [_rows_of(tag, z, samples, names) for tag, (_, _, z) in evidence.tags.items()]
    ranges, blur, tracked = map(np.concatenate, zip(*by_tag, strict=True))
    if not (kept := _distinct(ranges)):
        return None
    anchors = np.array([evidence.anchors[name].position for name in names])
    given = evidence.settings.range_std
    std = min(max(given, evidence.range_noise), NOISIEST * given)
    return Places(names, anchors, ranges[kept], blur[kept], tracked[kept], std)


def _rows_of(
    tag: str, height: float, samples: list[Sample], names: list[str]
) -> tuple[Array, Array, Array]:
    columns = {name: column for column, name in enumerate(names)}
    ranges, blur = np.full((len(samples), len(names)), np.nan), np.zeros((len(samples), len(names)))
    for row, (estimate, heard) in enumerate(samples):
        for stamp, own_tag, report in heard:
            if own_tag == tag and report.anchor_id in columns:
                cell = row, columns[report.anchor_id]
                ranges[cell] = report.range
                blur[cell] = TYPICAL_SPEED * abs(estimate.stamp - stamp) / SECOND
    estimates = (sample.estimate for sample in samples)
    tracked = np.array([(each.x, each.y, kinematics_of(each).z + height) for each in estimates])
    inner = slice(NEIGHBOURS, -NEIGHBOURS)
    return _running_median(ranges), blur[inner], tracked[inner]


def _running_median(ranges: Array) -> Array:
    """NaN where a neighbour is, since a median of the rest would be off-centre in time."""
    windows = np.lib.stride_tricks.sliding_window_view(ranges, 2 * NEIGHBOURS + 1, axis=0)
    medians: Array = np.median(windows, axis=2)
    return medians


def _distinct(ranges: Array) -> list[int]:
    """The newest row of each place. One link that wanders is no new place."""
    kept: list[int] = []
    for row in np.flatnonzero(np.isfinite(ranges).sum(axis=1) >= FEWEST_ANCHORS)[::-1].tolist():
        changed = (np.abs(ranges[kept] - ranges[row]) > APART).sum(axis=1)
        if (changed >= 2).all():
            kept.append(row)
    picks = np.linspace(0, len(kept) - 1, min(len(kept), MOST_PLACES)).astype(int)
    return [kept[pick] for pick in picks]
