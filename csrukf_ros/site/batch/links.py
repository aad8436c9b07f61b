"""The tracker's model of a link, as three kinds of measurement.

A link's excess has a *level*, drawn anew from the site's mixture every few metres. It *changes*
little from one reading to the next, and it is much the same when the tag *revisits* a place.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.filtering.weights import EVEN, Index
from csrukf_ros.site.batch.excess import Excess
from csrukf_ros.site.batch.factor import Factor, heavy_tailed
from csrukf_ros.site.batch.readings import Readings
from csrukf_ros.tracking.models.paths import CLEAR, PATH, PATHS, WALL, WILD
from csrukf_ros.tracking.models.site import (
    PATH_OF_BIAS,
    PLACE_LENGTH,
    SITE,
    SITE_PRIOR,
    Hint,
    bias_priors,
    roughness,
)

NEAR, OTHER_PASS = 0.4, 2.0  # m between two visits to one place, and driven between them
VISIT_LENGTH = 0.2  # m of the path that are one visit
SAME_WAY = 0.7  # m, within which two passes meet the same changes of a bias
MOST_VISITS = 6  # that one visit is compared with
LARGEST_GROUP = 200  # visits to one place, which are about ten passes
REVISIT_WEIGHT = 0.5  # since each pair is found from both ends
SAME_PLACE = 0.05  # m that two visits are always taken to be apart
AT_REST = 0.12  # the share of a change that counts even if the tag has not moved
RESTING_TIME = 600.0  # s at one place, after which a level counts as a new draw
LEAST_COUNT = 1e-6  # of a draw, so that no link's readings add up to nothing
BLUR_WALK = 0.5  # per √m, the share of a blur that is added to an excess's random walk
LARGEST_BIAS = 3.0  # m, beyond which a wall's bias changes no faster
USUAL_WORTH, SHARE_ROUNDS = 2.0, 4  # draws that a kind of site's share of walls is worth
WILDEST = -12.0  # the log density that an excess of any size has at least


class Worth(NamedTuple):
    """By reading. Evidence of a place counts once, however often the place is driven.

    So it is shared among these drives' `passes`, and scaled by its `novelty` to an earlier survey.
    """

    novelty: Array
    passes: Array


class Judged(NamedTuple):
    """The chances of the kinds of site. By reading: those of the paths, and its level's count."""

    sites: Array
    paths: Array
    counts: Array

    @property
    def blocked(self) -> float:
        """The share of links that are."""
        return float(1 - np.average(self.paths[:, CLEAR], weights=self.counts))


def by_links(
    readings: Readings, excess: Excess, distance: Array, noise: float, blur: float, worth: Worth
) -> tuple[list[Factor], Judged]:
    """`distance` is how far the tag has gone by each reading. `blur` forgives a rough start."""
    follows = np.diff(readings.links, prepend=-1) == 0
    metres = np.where(follows, np.diff(distance, prepend=0.0), 0.0)
    seconds = np.where(follows, np.diff(readings.times, prepend=0.0), 0.0)
    white = noise**2 / readings.pooled
    novelty, passes = worth
    counts = _level_counts(readings, excess.tags, metres / passes, seconds)
    level, judged = _levels(readings, excess, counts, white + blur**2, noise)
    level = level._replace(weights=novelty * level.weights)

    rough = roughness(judged.sites[None], noise) * PATH.walk_per_metre
    growth = excess.values.clip(0.0, LARGEST_BIAS)[:, None] * PATH.growth_per_metre
    walk = (judged.paths * (rough**2 + growth**2)).sum(axis=1) + (BLUR_WALK * blur) ** 2

    def differences(first: Index, second: Index, apart: Array, shares: Array) -> Factor:
        variances = np.maximum(walk[first], walk[second]) * apart + white[first] + white[second]
        jacobian = excess.jacobian[first] - excess.jacobian[second]
        residuals = excess.values[first] - excess.values[second]
        return heavy_tailed(jacobian, residuals, variances, shares * novelty[first])

    later = np.flatnonzero(follows)
    shares = np.minimum(AT_REST + metres[later] / VISIT_LENGTH, 1.0) / passes[later]
    factors = [level, differences(later, later - 1, metres[later], shares)]
    if not blur:  # or the path is too rough to say what is one place
        first, second, shares = _revisits(readings.links, excess.tags, distance)
        apart = np.linalg.norm(excess.tags[first] - excess.tags[second], axis=1) + SAME_PLACE
        factors.append(differences(first, second, apart, shares))
    return factors, judged


def _level_counts(readings: Readings, tags: Array, metres: Array, seconds: Array) -> Array:
    """The share of an independent draw that each reading is. A link has at least one in all."""
    counts = np.minimum(metres / PLACE_LENGTH + seconds / RESTING_TIME, 1.0) + LEAST_COUNT
    counts /= np.minimum(np.bincount(readings.links, counts), 1.0)[readings.links]
    places = _places(readings.links, tags)  # each is one draw, however often it is visited
    return np.asarray(counts / np.maximum(np.bincount(places, counts), 1.0)[places])


def passes_by(tags: Array, distance: Array) -> Array:
    """By reading, how often the path goes by there."""
    _, firsts, visit = np.unique(distance // VISIT_LENGTH, return_index=True, return_inverse=True)
    points = tags[firsts]
    step = np.ptp(distance) / len(firsts)
    nearby = cKDTree(points).query_ball_point(points, SAME_WAY, return_length=True)
    return np.asarray(np.maximum(nearby * step / (2 * SAME_WAY), 1.0)[visit])


def _places(links: Index, tags: Array) -> Index:
    """A number for each link in each square of PLACE_LENGTH."""
    squares = np.floor((tags - tags.min(axis=0))[:, :2] / PLACE_LENGTH)
    return np.unique(squares @ (1e5, 1e10) + links, return_inverse=True)[1]


def _levels(
    readings: Readings, excess: Excess, counts: Array, white: Array, noise: float
) -> tuple[Factor, Judged]:
    """One step of expectation-maximization over the kinds of site and their mixtures."""
    odds = np.zeros((len(counts), 1, len(PATHS)))
    odds[:, 0, CLEAR] = -readings.odds
    hints = Hint(*np.reshape(Hint(), (-1, 1, 1)))
    priors = bias_priors(odds, excess.distances, SITE_PRIOR[None], hints, noise)
    log_weights, means, variances = (each[:, 0, :, :-1] for each in priors)
    variances = variances + white[:, None, None]
    residuals = excess.values[:, None, None] - means
    fits = log_weights - (residuals**2 / variances + np.log(variances)) / 2
    peaks = np.maximum(fits.max(axis=2), WILDEST)
    densities = np.exp(fits - peaks[..., None])
    factors, log_priors = _blocked_shares(densities, counts)
    densities *= factors
    totals = densities.sum(axis=2) + np.exp(WILDEST - peaks)
    by_site = counts @ (np.log(totals) + peaks) + log_priors
    site = by_site.argmax()
    shares = densities[:, site] / totals[:, site, None]
    precisions = shares / variances[:, site]
    precision = precisions.sum(axis=1) + TINY
    residual = (precisions * residuals[:, site]).sum(axis=1) / precision
    paths = shares @ np.eye(len(PATHS))[PATH_OF_BIAS]
    paths[:, WILD] += 1 - shares.sum(axis=1)
    factor = Factor(excess.jacobian, residual, counts * precision, -float(by_site[site]))
    return factor, Judged(np.eye(len(by_site))[site], paths, counts)


def _blocked_shares(densities: Array, counts: Array) -> tuple[Array, Array]:
    """An open site may have a few walls, so fit their share.

    Returns factors on its mixture, and log priors.
    """
    is_clear, is_wall = PATH_OF_BIAS == CLEAR, PATH_OF_BIAS == WALL
    usual = share = SITE.blocked
    clear = densities @ is_clear / (1 - usual)
    wall = densities @ is_wall / usual
    rest = densities @ ~(is_clear | is_wall) + TINY
    for _ in range(SHARE_ROUNDS):
        totals = (1 - share) * clear + share * wall + rest
        clears = counts @ ((1 - share) * clear / totals)
        walls = counts @ (share * wall / totals)
        share = (walls + USUAL_WORTH * usual) / (walls + clears + USUAL_WORTH)
        # Where most links are blocked, a free share would trade against the offsets.
        share = np.where(usual < EVEN, np.minimum(share, EVEN), usual)
    of_clear, of_wall = (1 - share) / (1 - usual), share / usual
    strain = USUAL_WORTH * ((1 - usual) * np.log(of_clear) + usual * np.log(of_wall))
    factors = np.select([is_clear, is_wall], [of_clear[:, None], of_wall[:, None]], 1.0)
    return factors, np.log(SITE_PRIOR) + strain


def _revisits(links: Index, tags: Array, distance: Array) -> tuple[Index, Index, Array]:
    """Pairs of readings of one link at one place, and the share that each pair counts for."""
    is_new = (np.diff(distance // VISIT_LENGTH, prepend=-1) != 0) | (
        np.diff(links, prepend=-1) != 0
    )
    visits = np.flatnonzero(is_new)
    # Where many laps pass, they are compared in groups. All at once would make the equations dense.
    places = _places(links[visits], tags[visits])
    order = np.argsort(places, kind="stable")
    earlier = order.argsort() - np.searchsorted(places[order], places)
    groups = np.column_stack([links[visits], earlier // LARGEST_GROUP])
    # Two more coordinates put other links and other groups out of the search's reach.
    points = np.column_stack([tags[visits], 2 * NEAR * groups])
    nearest = cKDTree(points).query(points, MOST_VISITS + 1, distance_upper_bound=NEAR)[1]
    own, column = np.nonzero(nearest < len(visits))
    first, second = visits[own], visits[nearest[own, column]]
    is_other = np.abs(distance[first] - distance[second]) > OTHER_PASS
    first, second = first[is_other], second[is_other]
    many = np.bincount(first, minlength=len(distance))
    return first, second, REVISIT_WEIGHT / np.maximum(many[first], many[second])
