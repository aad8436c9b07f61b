"""One step's ranges correct every hypothesis."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.filtering import stacked
from csrukf_ros.filtering.sigma_points import SigmaPoints
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import EVEN
from csrukf_ros.tracking.belief.bank import Bank
from csrukf_ros.tracking.belief.by_track import Hypothesis
from csrukf_ros.tracking.estimate import X, Y
from csrukf_ros.tracking.links import scatter
from csrukf_ros.tracking.links.link import Reading
from csrukf_ros.tracking.links.noise import RangeNoise, Samples
from csrukf_ros.tracking.links.roster import Group
from csrukf_ros.tracking.links.scatter import Surprise, Weighed
from csrukf_ros.tracking.models.paths import PATH
from csrukf_ros.tracking.models.table import by_column
from csrukf_ros.tracking.motion.dead_reckoning import Sighting
from csrukf_ros.tracking.motion.moment import Moment
from csrukf_ros.tracking.sensors.ranges import RangeModel
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracks.hypotheses import Hypotheses

LARGEST_HAZARD = 0.5  # the chance that a bias steps between two readings


class Updated(NamedTuple):
    """Arrays are by track and mode."""

    log_likelihood: Array
    has_stepped: bool  # any link's bias
    sighting: Sighting  # by the hypothesis that was likeliest before
    jacobian: Array
    variances: Array  # that one range of each link counted with

    def gains(self, bank: Bank, hypothesis: Hypothesis) -> Array:
        """A row for each link, by which one more range's innovation would move that state."""
        root = bank.sqrt_covariance[hypothesis]
        deviations = root.dot(self.jacobian[hypothesis])
        return np.asarray((deviations / self.variances[hypothesis]).T.dot(root))


class RangeUpdate:
    """It has no state."""

    def __init__(
        self, model: RangeModel, noise: RangeNoise, sigma: SigmaPoints, settings: Settings
    ) -> None:
        self._model, self._noise, self._sigma, self._settings = model, noise, sigma, settings

    def update(
        self,
        hypotheses: Hypotheses,
        moment: Moment,
        group: Group,
        readings: list[Reading],
        learns_noise: bool,
    ) -> Updated:
        """With a reading of each link in the group. It leaves the scores to the caller."""
        bank, steps, position = hypotheses.bank, hypotheses.steps, self._model.layout.position
        best, heard, own = hypotheses.scores.best, by_column(readings), self._noise.scatter(group)
        expected = self._model.linearize(
            bank.mean, hypotheses.linearization, moment, group, heard.age
        )
        residuals = heard.range - expected.ranges + bank.mean[..., group.biases]
        directions = expected.jacobian[:, :, position]
        x, y = bank.mean[best][X], bank.mean[best][Y]
        sighting = Sighting(
            complex(x, y), directions[best][X] + 1j * directions[best][Y], residuals[best]
        )
        white = self._noise.white_variance(own, heard)
        rates = hypotheses.beliefs.paths[:, None, group.index] @ PATH.steps_per_second
        hazard = np.minimum((rates + steps.edge_rate[..., None]) * heard.interval, LARGEST_HAZARD)

        def weigh(bank: Bank) -> tuple[Array, Surprise, Weighed]:
            deviations = bank.sqrt_covariance @ expected.jacobian
            innovation = residuals - bank.mean[..., group.biases]
            surprise = Surprise(innovation, stacked.variances(deviations), white)
            one_sided = self._settings.stages.one_sided
            return deviations, surprise, scatter.weigh(surprise, own, hazard, one_sided)

        deviations, surprise, weighed = weigh(bank)
        changes = surprise.innovation[best] - steps.last_innovation[best][group.index]
        # The hypotheses decide on a step together. Otherwise one erratic link would weigh them.
        by_each = steps.watch(group, surprise, weighed, heard, own)
        stepped = hypotheses.scores.shares().ravel().dot(by_each.reshape(-1, len(readings)))
        if learns_noise:
            self._learn_noise(group, heard, surprise, weighed, best, changes, 1 - stepped)
        log_likelihood: Array | float = 0.0
        has_stepped = bool(stepped.max() > EVEN)
        if has_stepped:
            log_likelihood = _begin_anew(hypotheses, group, stepped > EVEN)
            deviations, surprise, weighed = weigh(bank)  # which has just changed

        hypotheses.evidence.count(
            group, bank.mean[..., position], directions, residuals, weighed, heard
        )
        log_likelihood += bank.update(deviations, weighed.innovation, weighed.std)
        return Updated(
            log_likelihood=log_likelihood + weighed.excess.sum(axis=-1),
            has_stepped=has_stepped,
            sighting=sighting,
            jacobian=expected.jacobian,
            variances=weighed.std**2 * heard.pooled,
        )

    def first_update(self, born: Hypotheses, moment: Moment, group: Group) -> None:
        """Newborns take each link's latest credible range, with a bias that may be anything."""
        layout, bank = self._model.layout, born.bank
        born.forget_links(layout, np.arange(born.beliefs.link_count))
        readings = [link.credible(moment.stamp) for link in group.links]
        ranges = np.array([each.range for each in readings])
        factor = self._settings.range_std * np.eye(layout.dimensions)
        born.linearization.place(self._sigma, bank.mean[..., layout.position], factor, ranges.min())
        misses = ranges - self._model.linearize(bank.mean, born.linearization, moment, group).ranges
        born.priors.centre(bank, group, misses.clip(-scatter.LARGEST_STEP, scatter.LARGEST_STEP))
        self.update(born, moment, group, readings, learns_noise=False)

    def _learn_noise(
        self,
        group: Group,
        heard: Reading,
        surprise: Surprise,
        weighed: Weighed,
        best: Hypothesis,
        changes: Array,
        used: Array,
    ) -> None:
        # Part of a change is the prediction's, though less than its variance allows for.
        share = np.sqrt(surprise.white / (surprise.white + surprise.predicted[best]))
        squares = share * heard.pooled * changes**2 / 2
        ordinary, spike = weighed.ordinary[best], weighed.spike[best]
        self._noise.learn(
            group, Samples(squares, changes, surprise.innovation[best], ordinary, spike, used)
        )


def _begin_anew(hypotheses: Hypotheses, group: Group, has_stepped: NDArray[np.bool_]) -> Array:
    """Forget the biases that have stepped. Returns what that adds to the log weights."""
    links = group.numbers[has_stepped]
    hypotheses.evidence.count_steps(links, hypotheses.steps.edge_rate)
    hypotheses.beliefs.begin_anew(links)
    hypotheses.steps.begin_anew(links)
    return hypotheses.priors.begin_anew(hypotheses.bank, group, has_stepped)
