"""The links' part of the filter: their biases wander, and their ranges update every hypothesis."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering import stacked
from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.filtering.weights import EVEN
from csrukf_ros.tracking.estimation import bias_steps
from csrukf_ros.tracking.estimation.dynamics import Moment
from csrukf_ros.tracking.estimation.forecast import Forecast, forecast
from csrukf_ros.tracking.estimation.hypotheses import Hypotheses
from csrukf_ros.tracking.estimation.parts import Parts
from csrukf_ros.tracking.estimation.roster import Group
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.models import scatter
from csrukf_ros.tracking.models.link import Link, Reading
from csrukf_ros.tracking.models.paths import PATH, STEPS_PER_METRE, walks
from csrukf_ros.tracking.models.scatter import Scatter, Surprise, Weighed
from csrukf_ros.tracking.models.site import SITE, roughness
from csrukf_ros.tracking.models.table import by_column
from csrukf_ros.tracking.motion.dead_reckoning import Sighting


class Update(NamedTuple):
    has_stepped: bool  # any link's bias
    gains: dict[Link, Array]  # by which one range's innovation moved the likeliest state
    seen: Sighting


def wander(parts: Parts, bank: Hypotheses, seconds: float) -> None:
    """Each bias walks, and returns towards its stand-in's mean so as to keep that variance."""
    at, sites = parts.at, np.exp(bank.sites)
    entries = at.bias_of(np.arange(bank.link_count))
    by_path = walks(
        bank.mean[:, entries], bank.travel, seconds, roughness(sites, parts.roster.noise)
    )
    kept = np.exp((bank.paths * by_path).sum(axis=2) / (-2 * bank.prior_std**2))
    bank.redraw(entries, bank.prior_mean, bank.prior_std, kept)
    bank.new_rows(1)[:, 0, at.offset] = parts.radios.drift[bank.radio] * sqrt(seconds)
    bank.rows = stacked.compacted(bank.rows)

    bank.crossings = STEPS_PER_METRE * sites.dot(SITE.blocked) * bank.travel / (seconds + TINY)
    bias_steps.age(bank, seconds)
    bank.way += bank.travel
    bank.travel[:] = 0.0


def update(
    parts: Parts,
    bank: Hypotheses,
    moment: Moment,
    group: Group,
    readings: list[Reading],
    learns: bool,
) -> Update:
    """With a reading of each link in the group. If it `learns`, so does each link's scatter."""
    own, best = Scatter(*parts.roster.scatter[:, group.index]), bank.best
    heard = by_column([each._replace(stamp=moment.stamp - each.stamp) for each in readings])
    ages = heard.stamp / SECOND
    expected = forecast(parts, bank, bank.mean, moment, group, ages)
    residuals = heard.range - expected.ranges + bank.mean[:, group.biases]
    x, y = expected.slopes[best, :2]
    sighting = Sighting(complex(*bank.mean[best, :2]), x + 1j * y, residuals[best])
    white = _white_variance(parts, own, heard, ages)
    rates = bank.paths[:, group.index].dot(PATH.steps_per_second) + bank.crossings[:, None]
    hazard = np.minimum(rates * heard.interval, 1 / 2)

    def weigh() -> tuple[Array, Surprise, Weighed]:
        deviations = bank.rows @ expected.slopes
        innovation = residuals - bank.mean[:, group.biases]
        surprise = Surprise(innovation, stacked.variances(deviations), white)
        weighed = scatter.weigh(surprise, own, hazard, parts.settings.stages.one_sided)
        return deviations, surprise, weighed

    deviations, surprise, weighed = weigh()
    changes = surprise.innovation[best] - bank.last_innovation[best, group.index]
    stepped = bias_steps.watch(bank, group, surprise, weighed, heard, own)
    if learns:
        seen = Weighed(*[each[best] for each in weighed])
        # Part of a change is the prediction's, though less than its variance allows for.
        share = np.sqrt(white / (white + surprise.predicted[best]))
        squares = share * heard.pooled * changes**2 / 2
        learnt = scatter.learnt(own, squares, seen, surprise.innovation[best], 1 - stepped)
        parts.roster.set_scatter(group, learnt)
        parts.roster.hear_squares(
            [
                s
                for s, k, c in zip(squares.tolist(), group.links, changes.tolist())
                if k.label <= 0 and abs(c) < 3
            ]
        )
    if has_stepped := bool(stepped.max() > EVEN):
        bias_steps.begin_anew(bank, group, stepped > EVEN)
        deviations, surprise, weighed = weigh()

    _tally(parts, bank, group, expected, residuals, weighed, heard)
    step, bank.rows, likelihood = stacked.update(
        bank.rows, deviations, weighed.innovation, weighed.std
    )
    bank.mean += step
    bank.log_weight += likelihood + weighed.excess.sum(axis=1)
    bank.log_weight -= bank.log_weight.max()

    best, rows = bank.best, bank.rows[bank.best]
    gains = (rows.dot(expected.slopes[best]) / (weighed.std[best] ** 2 * heard.pooled)).T.dot(rows)
    return Update(has_stepped, dict(zip(group.links, gains, strict=True)), sighting)


def _white_variance(parts: Parts, own: Scatter, heard: Reading, ages: Array) -> Array:
    one = np.maximum(
        own.white, np.maximum(heard.std, max(parts.roster.noise, parts.roster.burst)) ** 2
    )
    correlated = (scatter.CORRELATED * parts.settings.range_std) ** 2
    return np.asarray(one / heard.pooled + correlated + (scatter.STALING * ages) ** 2)


def _tally(
    parts: Parts,
    bank: Hypotheses,
    group: Group,
    expected: Forecast,
    residuals: Array,
    weighed: Weighed,
    heard: Reading,
) -> None:
    """Sum up what the next revision will judge the links' paths by."""
    index, position = group.index, parts.at.position
    departure = residuals - bank.revised_bias[:, index]
    # A range that has not changed shows a steady bias, wherever other links have pulled the tag.
    moved = bank.mean[:, None, position] - bank.revised_position[:, None]
    raw = departure + (moved @ expected.slopes[:, position])[:, 0]
    ordinary = weighed.ordinary * heard.pooled
    bank.ordinary[:, index] += ordinary
    bank.departure[:, index] += ordinary * np.where(np.abs(raw) < np.abs(departure), raw, departure)
    bank.spikes[:, index] += weighed.spike + heard.spikes
