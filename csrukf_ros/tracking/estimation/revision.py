"""Reconsiders every link, as expectation propagation does.

Between revisions each bias has a Gaussian prior, its *stand-in*. A revision divides that out, which
leaves the *cavity*. It multiplies in the site's mixture instead, and chooses the next stand-in.
"""

from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering import stacked
from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.tracking.estimation import bounds, stand_ins
from csrukf_ros.tracking.estimation.dynamics import Moment
from csrukf_ros.tracking.estimation.forecast import Forecast, forecast, place_sigma_points
from csrukf_ros.tracking.estimation.heading import revise_heading
from csrukf_ros.tracking.estimation.hypotheses import Hypotheses, for_modes
from csrukf_ros.tracking.estimation.link_judgement import Judgement, judge, learn
from csrukf_ros.tracking.estimation.parts import Parts
from csrukf_ros.tracking.estimation.roster import Group
from csrukf_ros.tracking.estimation.selection import limit_losses
from csrukf_ros.tracking.models.link import Link
from csrukf_ros.tracking.models.motion.modes import MODES
from csrukf_ros.tracking.models.paths import CLEAR, walks
from csrukf_ros.tracking.models.site import PLACE_LENGTH, SITE

SHORTEST_PLACE = 1.0  # m, over which a stand-in is wide enough for its bias's walk
MOST_PULL = 2.0  # standard deviations between a stand-in's mean and its bias


class Revision(NamedTuple):
    """Of the likeliest track."""

    sites: Array  # the chance of each kind
    radii: dict[Link, float]  # of the discs
    misjudged: float  # m by which the old slopes misjudged a range at the new estimate
    link_length: float  # m, the median
    surveyed: float  # the share of links that are as a survey has them

    @property
    def blocked(self) -> float:
        """The share of links that are, in such a site."""
        return float(self.sites.dot(SITE.blocked))


def revise(
    parts: Parts, bank: Hypotheses, moment: Moment, group: Group, best: int, old: int
) -> Revision:
    """The first `old` hypotheses are not newborn, and the likeliest of those is `best`."""
    at, mean, leaders = parts.at, bank.mean, bank.leaders()
    expected = forecast(parts, bank, mean, moment, group, 0.0)
    factors = bank.sigma_offsets[:, 1 : 1 + at.dimensions] / parts.csrukf.sigma.steps[1, 0]
    rises = moment.arms[1][group.tags]
    usual = bank.blocked_share(best)
    hints = parts.atlas.hints(
        group.links, mean[leaders, at.position], factors[leaders], rises, usual, parts.settings
    )

    was_in_doubt = bank.is_upset(best, group.index) | bank.has_wild_link(best, group.index)
    _to_cavity(bank, group, old, best)
    judged = judge(parts, bank, leaders, group, expected.distances[best], hints.table)
    judged.log_evidence[:] -= place_costs(parts, judged.estimate[:, at.position])
    top = int((bank.track_weights() + judged.log_evidence).argmax())
    radii = bounds.project(parts, judged, top, group)
    learn(parts, bank, leaders, group, judged)
    parts.atlas.learn(hints, top, judged.paths[top, :, CLEAR], judged.surveyed[top], bank.way[best])

    shift = for_modes(judged.estimate - mean[leaders])
    misjudged = _relinearize(parts, bank, moment, group, judged, expected, mean, shift)
    _from_cavity(at.position, bank, group, judged, leaders, misjudged)
    if moment.odometry or at.follows_yaw:
        moved = np.hypot.reduce(bank.mean[:, at.position] - mean[best, at.position], axis=1)
        revise_heading(parts, bank, was_in_doubt * moved)
    return Revision(
        sites=judged.sites[top],
        radii=radii,
        misjudged=float(np.abs(misjudged[leaders[top]]).max()),
        surveyed=float(judged.surveyed[top].mean()),
        link_length=float(np.median(np.abs(expected.distances[best]))),
    )


def place_costs(parts: Parts, positions: Array) -> Array:
    """In nats, for a row each."""
    return parts.atlas.place_costs(positions) + parts.side.costs(positions)


def _to_cavity(bank: Hypotheses, group: Group, old: int, best: int) -> None:
    """What the priors said of the places that have been passed stays in the filter."""
    passed = min(bank.way[best] / PLACE_LENGTH, 1.0) * (np.arange(len(bank.way)) < old)
    # A clear link's bias returns to zero by itself, and counting that twice would confirm it.
    counted = passed[:, None] * (1 - bank.paths[:, group.index, CLEAR])
    change = stand_ins.divide(bank, group, 1 - counted)
    change += passed * np.minimum(bank.correction, 0.0) - bank.correction
    bank.log_weight[:old] += change[:old] + bank.evidence[:old]
    limit_losses(bank, bank.way[best], old)
    bank.log_weight[:old] -= bank.evidence[:old]
    bank.log_weight[old:] += bank.track_weights()[best // len(MODES)]


def _relinearize(
    parts: Parts,
    cavity: Hypotheses,
    moment: Moment,
    group: Group,
    judged: Judgement,
    old: Forecast,
    mean: Array,
    shift: Array,
) -> Array:
    """Take the slopes again, at `mean` + `shift`. Returns how far the old ones misjudged that.

    The biases are redefined so that each link's predicted range keeps its mean and its spread.
    """
    revised = mean + shift
    factors = for_modes(np.linalg.cholesky(judged.position_covariance).swapaxes(1, 2))
    position, nearest = revised[:, parts.at.position], old.distances.min(axis=1)
    place_sigma_points(cavity, parts.csrukf.sigma, position, factors, nearest)
    new = forecast(parts, cavity, revised, moment, group, 0.0)
    misjudged: Array = old.ranges + (shift[:, None] @ old.slopes)[:, 0] - new.ranges
    change = old.slopes - new.slopes
    cavity.mean[:, group.biases] += misjudged + ((cavity.mean - revised)[:, None] @ change)[:, 0]
    cavity.rows[:, :, group.biases] += cavity.rows @ change
    return misjudged


def _from_cavity(
    position: slice,
    bank: Hypotheses,
    group: Group,
    judged: Judgement,
    leaders: Index,
    misjudged: Array,
) -> None:
    """Multiply in the stand-ins with which each track's mean is the mixture's estimate."""
    biases = judged.estimate[:, group.biases] + misjudged[leaders]
    ones = np.ones(len(leaders))
    walk = (judged.paths * walks(biases, SHORTEST_PLACE * ones, 0.0, ones[:, None])).sum(axis=2)
    cavity = stacked.definite(stacked.covariance(bank.rows[leaders][:, :, group.biases]))
    shifts = biases - bank.mean[leaders][:, group.biases]
    pull = np.asarray(np.linalg.solve(cavity, shifts[..., None]), dtype=float)[..., 0]
    variance = np.minimum(np.maximum(judged.prior_variance, walk), MOST_PULL**2 / (pull**2 + TINY))
    stand_ins.choose(bank, group, for_modes(biases + variance * pull), for_modes(variance))
    likelihood = stand_ins.multiply(bank, group)
    bank.correction = for_modes(judged.log_evidence - likelihood[leaders])
    bank.log_weight += likelihood + bank.correction
    bank.evidence = for_modes(judged.log_evidence)
    bank.paths[:, group.index] = for_modes(judged.paths)
    bank.revised_position = bank.mean[:, position].copy()
    bank.revised_bias[:, group.index] = bank.mean[:, group.biases]
    own = stacked.covariance(bank.rows[leaders, :, position])
    bank.spread = for_modes(stacked.positive_part(judged.position_covariance - own))
