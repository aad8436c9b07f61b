"""A bias steps at a wall's edge, or as a person passes. The next range confirms it.

The hypotheses decide this together. If each did for itself, one erratic link would weigh them.
"""

from math import exp

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.filtering import weights
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimation import stand_ins
from csrukf_ros.tracking.estimation.hypotheses import UNKNOWN_BIAS_STD, Hypotheses
from csrukf_ros.tracking.estimation.roster import Group
from csrukf_ros.tracking.models import scatter
from csrukf_ros.tracking.models.link import Reading
from csrukf_ros.tracking.models.paths import CLEAR, PATH, PATHS, WALL
from csrukf_ros.tracking.models.scatter import Scatter, Surprise, Weighed

STEP_WEIGHT = 0.6  # of a step as evidence for a path, since some steps are false alarms
NOVEL_AFTER = 1.0  # m, from which a bias that steps has been a draw of its own from the prior
UPSET_MEMORY = 2.0  # s


def age(bank: Hypotheses, seconds: float) -> None:
    bank.novelty = np.minimum(bank.novelty + bank.travel[:, None] / NOVEL_AFTER, 1.0)
    bank.upset *= exp(-seconds / UPSET_MEMORY)


def watch(
    bank: Hypotheses,
    group: Group,
    surprise: Surprise,
    weighed: Weighed,
    heard: Reading,
    own: Scatter,
) -> Array:
    """The chance that each link's bias has stepped. A value that is only repeated shows nothing."""
    index, innovation = group.index, surprise.innovation
    last, chance = bank.last_innovation[:, index], bank.step_chance[:, index]
    stepped = heard.is_new * scatter.step_chance(surprise, weighed, last, chance, heard.interval)
    is_repeated = heard.is_new * (2 * np.abs(innovation - last) < np.abs(innovation))
    is_upset = is_repeated * (1 - weighed.ordinary) * (1 - own.spike_share) ** 2
    bank.upset[:, index] = np.maximum(bank.upset[:, index], is_upset)
    bank.step_chance[:, index] = np.minimum(stepped + weighed.step, 1 - scatter.WILD_SHARE)
    bank.last_innovation[:, index] = innovation
    return np.asarray(weights.shares(bank.log_weight).dot(stepped))


def begin_anew(bank: Hypotheses, group: Group, has_stepped: NDArray[np.bool_]) -> None:
    """Forget those biases. What was novel of their priors stays counted."""
    links, power = group.numbers[has_stepped], has_stepped * (1 - bank.novelty[:, group.index])
    bank.log_weight += stand_ins.divide(bank, group, power)
    bank.redraw(group.biases, 0.0, UNKNOWN_BIAS_STD, np.where(has_stepped, 0.0, 1.0))
    # After a step, a link may have any rougher path than before, or be clear again.
    odds = np.maximum.accumulate(bank.path_odds[:, links], axis=2)
    odds[..., CLEAR] = odds[..., -1]
    rates = PATH.steps_per_second + bank.crossings[:, None, None]
    bank.path_odds[:, links] = odds + STEP_WEIGHT * np.log(rates)
    bank.paths[:, links] = np.eye(len(PATHS))[WALL]
    bank.prior_std[:, links] = UNKNOWN_BIAS_STD
    bank.revised_bias[:, links] = np.nan
    for each in (bank.prior_mean, bank.novelty, bank.step_chance, bank.last_innovation):
        each[:, links] = 0.0
