"""A position from one set of ranges, with no prior and no trust in any single range."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import EVEN
from csrukf_ros.tracking.estimation.crossings import LEAST_GAP, crossings
from csrukf_ros.tracking.models.ranges import sight_from

MAX_LINKS = 8
REFINEMENTS = 4
BIAS_SCALE = 8.0  # a typical NLOS bias, in standard deviations of a LOS range
WILD_DENSITY = 1e-4  # per standard deviation
RIVAL_MARGIN = 2.5  # nats


class Snapshot(NamedTuple):
    """One range an anchor. Anchors' rows are x, y and z, which in the plane is above the tag."""

    anchors: Array
    ranges: Array
    stds: Array
    blocked: Array  # each link's prior probability of NLOS
    bias: float = BIAS_SCALE
    dimensions: int = 2
    place_costs: Callable[[Array], Array] = lambda positions: np.zeros(len(positions))


class Fix(NamedTuple):
    """`covariance` is that of the best position alone; `scatter` adds its rivals'."""

    position: Array
    covariance: Array
    scatter: Array
    cost: float
    agreeing: int
    ambiguous: bool


class Candidates(NamedTuple):
    """Places where the tag may be, along the first axis."""

    positions: Array
    costs: Array
    information: Array
    los: Array
    residuals: Array


def link_costs(
    residuals: Array, stds: Array, blocked: Array, bias: float = BIAS_SCALE
) -> tuple[Array, Array]:
    """-log likelihood of each residual as LOS, NLOS or wild, and its probability of LOS."""
    z = residuals / stds
    los = (1 - blocked) * 0.3989 * np.exp(-z * z / 2)
    longer = (1 + np.tanh(0.85 * z)) / 2
    total = los + blocked * longer * bias / (bias + np.abs(z)) ** 2
    total += WILD_DENSITY * BIAS_SCALE / (BIAS_SCALE + np.abs(z))
    return -np.log(total), los / total


def candidates(snapshot: Snapshot) -> Candidates | None:
    """Every crossing of the ranges' circles or spheres, refined. None if they have none."""
    anchors, ranges, stds, blocked, bias, dimensions = snapshot[:6]
    radii = _radii(snapshot)
    if len(ranges) < dimensions or np.ptp(anchors[:, :2], axis=0).max() < LEAST_GAP:
        return None
    positions = crossings(anchors[:, :dimensions], radii)
    for refinement in range(REFINEMENTS + 1):
        distances, directions = sight_from(positions, anchors)
        residuals = ranges - distances
        # The first pass is tolerant, since a crossing carries the noise of its ranges.
        costs, los = link_costs(residuals, stds if refinement else 3 * stds, blocked, bias)
        weighted = directions.swapaxes(1, 2) * (los / stds**2)[:, None]
        information = weighted @ directions
        # Where the ranges say nothing, the tag is still within reach.
        ridge = 1 / radii.min() ** 2 + 1e-12 * (stds**-2.0).sum()
        information += ridge * np.eye(dimensions)
        if refinement < REFINEMENTS:
            positions = (
                positions + np.linalg.solve(information, weighted @ residuals[..., None])[..., 0]
            )
    totals = costs.sum(1) + snapshot.place_costs(positions)
    return Candidates(positions, totals, information, los, residuals)


def solve(snapshot: Snapshot) -> Fix:
    """The likeliest of the candidates."""
    found, stds, identity = candidates(snapshot), snapshot.stds, np.eye(snapshot.dimensions)
    if found is None:
        ring = identity * _radii(snapshot).max() ** 2 / 2
        return Fix(snapshot.anchors[0, : snapshot.dimensions], ring, ring, np.inf, 0, True)
    positions, totals, information, los, residuals = found
    best = totals.argmin()
    offsets = positions - positions[best]
    distinct = ((offsets @ information[best]) * offsets).sum(1) > 25
    rivals = offsets[distinct & (totals < totals[best] + RIVAL_MARGIN)]
    covariance = (
        np.linalg.pinv(information[best], hermitian=True) + identity * (stds.min() / 10) ** 2
    )
    agreeing = int((los[best] > EVEN).sum())
    if agreeing < snapshot.dimensions:  # bounds alone: the tag may be anywhere in their overlap
        covariance += identity * np.median(np.abs(residuals[best])) ** 2
    scatter = covariance + rivals.T @ rivals / (len(rivals) + 1)
    return Fix(positions[best], covariance, scatter, float(totals[best]), agreeing, len(rivals) > 0)


def _radii(snapshot: Snapshot) -> Array:
    rises = snapshot.anchors[:, 2] if snapshot.dimensions == 2 else 0.0
    return np.sqrt(np.maximum(snapshot.ranges**2 - rises**2, snapshot.stds**2))
