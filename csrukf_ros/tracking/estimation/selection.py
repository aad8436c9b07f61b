"""Which tracks go on."""

from math import exp

import numpy as np

from csrukf_ros.filtering import stacked
from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.tracking.estimation.hypotheses import Hypotheses, for_modes
from csrukf_ros.tracking.estimation.parts import Parts

MOST_RIVALS, LEAST_RIVAL_ODDS = 2, -14.0  # beside each kind of radio's best track; and nats
# Link lengths of travel over which the evidence between kinds of radio fades. Real errors go with
# a link's direction, so laps of a small room repeat them, and would add up to a false certainty.
RADIO_MEMORY = 3.0
SAME, SAME_BLUR = 2.5, 0.1  # standard deviations, and m or rad, within which two tracks are one
LOSS_PER_METRE, LOSS_AT_REST = 15.0, 0.3  # nats that a track may lose between revisions


def limit_losses(bank: Hypotheses, way: float, old: int) -> None:
    """Only new places tell tracks apart, so one falls behind no faster than the tag moves.

    This holds for the first `old` hypotheses. The evidence of a revision is not limited.
    """
    own = slice(0, old)
    gains = for_modes(bank.track_weights())[own] - bank.settled[own]
    owed = gains + bank.withheld[own]
    owed -= owed.max(initial=-np.inf)
    allowed = np.maximum(owed, -LOSS_PER_METRE * way - LOSS_AT_REST)
    bank.withheld[own] = owed - allowed
    bank.log_weight[own] += allowed - gains


def best_of_each_radio(bank: Hypotheses) -> Index:
    order = np.argsort(-bank.track_weights(), kind="stable")
    radios = bank.radio[bank.leaders()[order]]
    return order[np.unique(radios, return_index=True)[1]]


def select(parts: Parts, bank: Hypotheses, link_length: float) -> Index:
    """Each kind of radio's best track, and a few rivals. The likeliest comes first."""
    champions, leaders = best_of_each_radio(bank), bank.leaders()
    evidence = bank.track_weights()[champions] - np.log(parts.radios.weight)
    evidence += _strain(parts, bank, leaders[champions])
    faded = 1 - exp(-bank.way[bank.best] / (RADIO_MEMORY * link_length + TINY))
    bank.log_weight -= faded * (evidence - evidence.max())[bank.radio]

    totals, radios = bank.track_weights(), bank.radio[leaders]
    order = np.argsort(-totals, kind="stable")
    is_champion = np.isin(order, champions)
    is_rival = ~is_champion & (totals[order] > totals.max() + LEAST_RIVAL_ODDS)
    if is_rival.any():
        is_same = _is_same(parts, bank, leaders[order]) & (radios[order] == radios[order, None])
        is_rival &= ~np.tril(is_same, -1).any(axis=1)
    return np.asarray(order[is_champion | (is_rival & (is_rival.cumsum() <= MOST_RIVALS))])


def _strain(parts: Parts, bank: Hypotheses, chosen: Index) -> Array:
    """In nats, how far each kind of radio's terms are from its priors. This does not fade."""
    at, radios = parts.at, parts.radios
    terms = bank.mean[chosen][:, [at.delay, at.offset, at.scale]]
    stds = np.column_stack((radios.delay, radios.offset, radios.scale))
    return np.asarray((terms**2 / (stds**2 + TINY)).sum(axis=1) / 2)


def _is_same(parts: Parts, bank: Hypotheses, chosen: Index) -> np.ndarray:
    """For each pair of some hypotheses, by their positions and headings."""
    pose = np.r_[parts.at.position, parts.at.heading]
    means, covariances = (
        bank.mean[chosen][:, pose],
        stacked.covariance(bank.rows[chosen][:, :, pose]),
    )
    offsets = (means[:, None] - means)[..., None]
    blurred = covariances + SAME_BLUR**2 * np.eye(len(pose))
    is_inside = (offsets * np.linalg.solve(blurred, offsets)).sum(axis=(2, -1)) < SAME**2
    return np.asarray(is_inside & is_inside.T)  # or a vague track would swallow a sharp one
