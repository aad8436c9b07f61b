"""A position from one set of ranges, with no prior and no trust in any single range."""

from collections.abc import Callable, Mapping
from heapq import nsmallest
from math import hypot
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import EVEN
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.links.link import Link
from csrukf_ros.tracking.models.ranges import gross_error_density, normal_density, sight_from
from csrukf_ros.tracking.models.rig import Rig
from csrukf_ros.tracking.tracks.crossings import LEAST_GAP, crossings

MAX_LINKS = 8
REFINEMENTS = 4
BIAS_SCALE = 8.0  # a typical NLOS bias, in standard deviations of a LOS range
WILD_DENSITY = 1e-4  # per standard deviation
RIVAL_MARGIN, RIVAL_DISTANCE = 2.5, 5.0  # nats, and standard deviations
FIRST_TOLERANCE = 3.0  # times the noise, since a crossing carries that of its ranges
EDGE_STEEPNESS = 0.85  # with which a tanh is close to a Gaussian's distribution function
FEWEST_ANCHORS = 3  # for a fix
BLOCKED_PRIOR = 0.2
BLOCKED_IF_LABELLED, BLOCKED_IF_CLEARED = 0.98, 0.05
SURE_LABEL, DOUBTFUL_LABEL = 0.5, 0.1  # a link's mean label
UNKNOWN_SPEED = 0.3  # m/s by which an older range may have gone stale


class Snapshot(NamedTuple):
    """One range an anchor. Anchors' rows are x, y and z, which in the plane is above the tag."""

    anchors: Array
    ranges: Array
    stds: Array
    blocked: Array  # each link's prior probability of NLOS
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


def snapshot(
    ranges: Mapping[Link, float],
    stamp: int,
    rig: Rig,
    dimensions: int,
    std: float,
    usual: float = BLOCKED_PRIOR,
) -> Snapshot:
    """The best few links' ranges, as if taken at `stamp`. `usual` is the share of blocked links."""
    # One for each anchor: another tag's is nearly the same measurement.
    newest = {link.anchor.name: link for link in sorted(ranges, key=lambda link: link.stamp)}
    links = [link for link in ranges if newest[link.anchor.name] is link]
    if len(links) > MAX_LINKS:
        links = nsmallest(
            MAX_LINKS, links, key=lambda link: (link.reported.label > DOUBTFUL_LABEL, link.range)
        )
    return Snapshot(
        anchors=np.array([rig.level_with(k.anchor.position, k.tag, dimensions) for k in links]),
        ranges=np.array([ranges[link] for link in links]),
        stds=np.array([hypot(std, UNKNOWN_SPEED * (stamp - k.stamp) / SECOND) for k in links]),
        blocked=np.array([_blocked_chance(link.reported.label, usual) for link in links]),
        dimensions=dimensions,
    )


def _blocked_chance(label: float, usual: float) -> float:
    said = BLOCKED_IF_LABELLED if label > 0 else BLOCKED_IF_CLEARED
    return usual + min(abs(label) / SURE_LABEL, 1.0) * (said - usual)


def link_costs(residuals: Array, stds: Array, blocked: Array) -> tuple[Array, Array]:
    """-log likelihood of each residual as LOS, NLOS or wild, and its probability of LOS."""
    z = residuals / stds
    los = (1 - blocked) * normal_density(z, 1.0)
    longer = (1 + np.tanh(EDGE_STEEPNESS * z)) / 2
    total = los + blocked * longer * gross_error_density(np.abs(z), BIAS_SCALE)
    total += WILD_DENSITY * BIAS_SCALE / (BIAS_SCALE + np.abs(z))
    return -np.log(total), los / total


def candidates(snapshot: Snapshot) -> Candidates | None:
    """Every crossing of the ranges' circles or spheres, refined. None if they have none."""
    anchors, ranges, stds = snapshot.anchors, snapshot.ranges, snapshot.stds
    dimensions = snapshot.dimensions
    radii = _radii(snapshot)
    if len(ranges) < dimensions or np.ptp(anchors[:, :2], axis=0).max() < LEAST_GAP:
        return None
    positions = crossings(anchors[:, :dimensions], radii)
    for refinement in range(REFINEMENTS + 1):
        distances, directions = sight_from(positions, anchors)
        residuals = ranges - distances
        tolerances = stds if refinement else FIRST_TOLERANCE * stds
        costs, los = link_costs(residuals, tolerances, snapshot.blocked)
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
    distinct = ((offsets @ information[best]) * offsets).sum(1) > RIVAL_DISTANCE**2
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
