"""Fits the ranges from many places at once, to see which lasting mistake explains them."""

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.diagnosis.survey import LARGEST_OFFSET, Sample, spread_out
from csrukf_ros.tracking.models.ranges import sight_from

PLACES, ITERATIONS = 24, 8
FIRST_HEIGHT, LEAST_HEIGHT = 2.0, 1.0  # m
FITS = 1.0  # standard deviations
BETTER = 1.3  # times, by which a height must fit more closely than offsets do


def offsets_explain(samples: list[Sample]) -> bool:
    """Whether a constant for each anchor, such as an antenna may have, leaves only noise."""
    if not (samples := spread_out(samples, PLACES)):
        return False
    misfit, _, offsets = _fit(samples, with_height=False)
    return bool(misfit < FITS and np.ptp(offsets) < LARGEST_OFFSET)


def missing_height(samples: list[Sample]) -> float | None:
    """How far above the tag the anchors seem to be, though they are given level with it."""
    if not (samples := spread_out(samples, PLACES)):
        return None
    misfit, height, _ = _fit(samples, with_height=True)
    if height < LEAST_HEIGHT or misfit > FITS:
        return None
    return height if _fit(samples, with_height=False)[0] > BETTER * misfit else None


def _fit(samples: list[Sample], with_height: bool) -> tuple[float, float, Array]:
    """The misfit in standard deviations, the height and the offsets, with every place free.

    The mistake is a height and an offset that the anchors share, or else an offset for each.
    """
    anchors, ranges, stds = (np.concatenate([s.snapshot[k] for s in samples]) for k in range(3))
    places = np.eye(len(samples)).repeat([len(sample.names) for sample in samples], axis=0)
    names = np.array([name for sample in samples for name in sample.names])
    owners = np.ones((len(names), 1)) if with_height else names[:, None] == np.unique(names)
    positions: Array = np.array([sample.position for sample in samples])
    offsets, square = np.zeros(owners.shape[1]), FIRST_HEIGHT**2 * with_height
    for _ in range(ITERATIONS):
        if with_height:
            anchors[:, 2] = np.sqrt(square)
        distances, directions = sight_from(places.dot(positions), anchors[:, None])
        ux, uy, distances = directions[..., 0], directions[..., 1], distances + 1e-9
        misses = (ranges - distances[:, 0] - owners.dot(offsets)) / stds
        slopes = np.hstack([places * ux, places * uy, owners, with_height / (2 * distances)])
        slopes /= stds[:, None]
        normal = slopes.T.dot(slopes) + 1e-2 * np.eye(slopes.shape[1])  # for what they leave open
        step = np.linalg.solve(normal, slopes.T.dot(misses))
        positions += step[: positions.size].reshape(2, -1).T
        offsets += step[positions.size : -1]
        square = max(square + step[-1], 0.0)
    spare = max(len(misses) - positions.size - len(offsets) - with_height, 1)
    return float(np.sqrt(misses.dot(misses) / spare)), float(np.sqrt(square)), offsets
