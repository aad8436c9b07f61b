"""Reconsiders every link, as expectation propagation does.

Between revisions each bias has a Gaussian prior. A revision divides that out, which leaves the
*cavity*. It multiplies in the site's mixture instead, and chooses the next Gaussian prior.
"""

from statistics import median
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering import stacked
from csrukf_ros.filtering.sigma_points import SigmaPoints
from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.tracking.belief.by_track import Chosen, Hypothesis
from csrukf_ros.tracking.estimation.bounds import Bounds
from csrukf_ros.tracking.links.atlas import Atlas, Hints
from csrukf_ros.tracking.links.judgement import Judgement, judge, path_odds
from csrukf_ros.tracking.links.link import Link
from csrukf_ros.tracking.links.roster import Group
from csrukf_ros.tracking.models.paths import CLEAR, PATHS, walks
from csrukf_ros.tracking.models.radios import Radio
from csrukf_ros.tracking.models.site import PLACE_LENGTH, SITE, bias_priors
from csrukf_ros.tracking.motion.heading import revise_heading
from csrukf_ros.tracking.motion.moment import Moment
from csrukf_ros.tracking.sensors.ranges import Forecast, RangeModel
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracks import tempering
from csrukf_ros.tracking.tracks.hypotheses import Hypotheses

SHORTEST_PLACE = 1.0  # m, over which a Gaussian prior is wide enough for its bias's walk
MOST_PULL = 2.0  # standard deviations between a Gaussian prior's mean and its bias


class Revision(NamedTuple):
    """Of the likeliest track, but for the last."""

    sites: Array  # the chance of each kind
    radii: dict[Link, float]  # of the discs
    misjudged: float  # m by which the old Jacobian misjudged a range at the new estimate
    link_length: float  # m, the median
    surveyed: float  # the share of links that are as a survey has them
    spreads: Array  # by track, the part of the position's covariance that only the mixture has

    @property
    def blocked(self) -> float:
        """The share of links that are, in such a site."""
        return float(self.sites.dot(SITE.blocked))


class Reviser:
    """It has no state."""

    def __init__(
        self,
        model: RangeModel,
        sigma: SigmaPoints,
        bounds: Bounds,
        atlas: Atlas,
        radios: Radio,
        settings: Settings,
    ) -> None:
        self._model, self._layout, self._sigma = model, model.layout, sigma
        self._bounds, self._atlas, self._settings = bounds, atlas, settings
        self._site_odds = tempering.site_odds(radios)

    def revise(
        self,
        hypotheses: Hypotheses,
        old_count: int,
        best: Hypothesis,
        moment: Moment,
        group: Group,
        noise: float,
    ) -> Revision:
        """The first `old_count` tracks are not newborn, and `best` has led until now."""
        bank, scores, beliefs = hypotheses.bank, hypotheses.scores, hypotheses.beliefs
        position, leaders, before = self._layout.position, scores.leaders(), bank.mean.copy()
        distances = hypotheses.travel.since_revision
        expected = self._model.linearize(before, hypotheses.linearization, moment, group)
        lengths = np.abs(expected.distances[best])
        hints = self._hints(hypotheses, leaders, best, moment, group)
        has_jumped = hypotheses.steps.have_most_jumped(best, group)
        was_in_doubt = has_jumped or beliefs.has_wild_link(best[0], group)

        _to_cavity(hypotheses, group, old_count, distances.item(best))
        judged = self._judge(hypotheses, leaders, group, hints, lengths, noise)
        evidence = judged.log_evidence - self._bounds.place_costs(judged.estimate[:, position])
        top = int((scores.by_track() + evidence).argmax())
        discs = self._bounds.discs(judged, top, group, moment, noise)
        judged = self._bounds.project(judged, top, list(discs.values()))

        beliefs.learn(
            group, judged.sites, judged.paths, distances[leaders], self._site_odds[scores.radio]
        )
        clear = judged.paths[top, :, CLEAR]
        self._atlas.learn(hints, top, clear, judged.surveyed[top], distances.item(best))

        shift = (judged.estimate - before[leaders])[:, None]
        misjudged = self._relinearize(
            hypotheses, moment, group, judged, expected, before + shift, shift
        )
        biases = judged.estimate[:, group.biases] + misjudged[leaders]
        scores.leave_cavity(
            evidence, _from_cavity(hypotheses, group, judged, leaders, biases), leaders
        )
        hypotheses.evidence.start_window(
            group, bank.mean[..., position], bank.mean[..., group.biases]
        )
        spreads = stacked.positive_part(
            judged.position_covariance - bank.covariance(position)[leaders]
        )

        if moment.odometry or self._layout.follows_yaw:
            self._revise_heading(hypotheses, before[best][position] if was_in_doubt else None)
        return Revision(
            sites=judged.sites[top],
            radii={link: radius for link, (*_, radius) in discs.items()},
            misjudged=float(np.abs(misjudged[leaders][top]).max()),
            link_length=median(lengths.tolist()),
            surveyed=float(judged.surveyed[top].mean()),
            spreads=spreads,
        )

    def _judge(
        self,
        cavity: Hypotheses,
        leaders: Chosen,
        group: Group,
        hints: Hints,
        lengths: Array,
        noise: float,
    ) -> Judgement:
        beliefs, shown = cavity.beliefs, cavity.evidence.odds[leaders]
        odds = path_odds(shown, beliefs, group, hints.table, self._settings.stages)
        priors = bias_priors(odds, lengths, beliefs.sites, hints.table, noise)
        leading = cavity.bank.taken(leaders)
        return judge(leading, self._layout.position, group.biases, priors, beliefs.sites)

    def _revise_heading(self, hypotheses: Hypotheses, doubted: Array | None) -> None:
        """A move that the ranges demand from a `doubted` position was the robot's own."""
        layout, bank = self._layout, hypotheses.bank
        carried = np.hypot.reduce(hypotheses.travel.slid[..., layout.plane], axis=-1)
        if doubted is not None:
            carried += np.hypot.reduce(bank.mean[..., layout.position] - doubted, axis=-1)
        revise_heading(bank, layout, carried)

    def _hints(
        self,
        hypotheses: Hypotheses,
        leaders: Chosen,
        best: Hypothesis,
        moment: Moment,
        group: Group,
    ) -> Hints:
        track, _ = best
        return self._atlas.hints(
            links=group.links,
            positions=hypotheses.bank.mean[leaders][:, self._layout.position],
            factors=hypotheses.linearization.factors(self._sigma)[leaders],
            rises=moment.arms.rises[group.tags],
            usual=hypotheses.beliefs.blocked_shares.item(track),
            settings=self._settings,
        )

    def _relinearize(
        self,
        cavity: Hypotheses,
        moment: Moment,
        group: Group,
        judged: Judgement,
        old: Forecast,
        revised: Array,
        shift: Array,
    ) -> Array:
        """Take the Jacobian again at `revised`. Returns how far the old one misjudged that `shift`.

        The biases are redefined so that each link's predicted range keeps its mean and its spread.
        """
        factors = stacked.cholesky(judged.position_covariance)[:, None]
        point, nearest = revised[..., self._layout.position], old.distances.min(axis=-1)
        cavity.linearization.place(self._sigma, point, factors, nearest)
        new = self._model.linearize(revised, cavity.linearization, moment, group)
        misjudged: Array = old.ranges + stacked.times(shift, old.jacobian) - new.ranges
        cavity.bank.redefine(group.biases, old.jacobian - new.jacobian, revised)
        cavity.bank.shift(group.biases, misjudged)
        return misjudged


def _to_cavity(hypotheses: Hypotheses, group: Group, old_count: int, distance: float) -> None:
    """What the priors said of the places that have been passed stays in the filter."""
    passed = min(distance / PLACE_LENGTH, 1.0)
    # A clear link's bias returns to zero by itself, and counting that twice would confirm it.
    counted = passed * (1 - hypotheses.beliefs.paths[:, None, group.index, CLEAR])
    counted[old_count:] = 0.0
    change = hypotheses.priors.divide(hypotheses.bank, group, 1 - counted)
    hypotheses.scores.enter_cavity(change, old_count, distance, passed)


def _from_cavity(
    cavity: Hypotheses, group: Group, judged: Judgement, leaders: Chosen, biases: Array
) -> Array:
    """Multiply in the Gaussian priors with which each track has those `biases` as its mean."""
    usual = walks(biases, np.array(SHORTEST_PLACE), 0.0, np.ones(len(PATHS)))
    least_variance = (judged.paths * usual).sum(axis=-1)
    leading = cavity.bank.taken(leaders)
    covariance = stacked.definite(leading.covariance(group.biases))
    shifts = biases - leading.mean[:, group.biases]
    pull = np.asarray(np.linalg.solve(covariance, shifts[..., None]), dtype=float)[..., 0]
    variance = np.maximum(judged.prior_variance, least_variance)
    variance = np.minimum(variance, MOST_PULL**2 / (pull**2 + TINY))
    mean = biases + variance * pull
    return cavity.priors.multiply(cavity.bank, group, mean[:, None], variance[:, None])
