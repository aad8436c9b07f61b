"""Tells ranges that no place can satisfy."""

from math import isnan

import numpy as np

from csrukf_ros.filtering.discs import bound
from csrukf_ros.filtering.projection import DiscProjector, Outcome
from csrukf_ros.tracking.diagnosis.evidence import Places

NOISE_MARGIN = 2.5  # standard deviations by which each of several ranges may be short at once
OFFSET_MARGIN = 0.5  # m by which an uncalibrated anchor may read short
OFTEN, TRIED = 0.2, 15  # of the places, and how many


def often_cannot_meet(places: Places, dimensions: int) -> bool:
    """Whether no place is within all the ranges. Walls cannot do that, nor antennas by so much."""
    projector, outcomes = DiscProjector(dimensions), []
    reaches = places.ranges + NOISE_MARGIN * np.hypot(places.std, places.blur) + OFFSET_MARGIN
    for row in range(0, len(reaches), len(reaches) // TRIED + 1):
        x, y, z = places.tracked[row].tolist()
        balls = [
            bound((ax, ay, az - z), reach, dimensions)
            for (ax, ay, az), reach in zip(
                places.anchors.tolist(), reaches[row].tolist(), strict=True
            )
            if not isnan(reach)
        ]
        start = (x, y) if dimensions == 2 else (x, y, 0.0)
        outcome, _ = projector.project([start], np.eye(dimensions), balls)
        outcomes.append(outcome)
    return outcomes.count(Outcome.INFEASIBLE) >= OFTEN * len(outcomes)
