"""How far the map and the survey have been borne out by the ranges."""

from math import exp
from typing import Any

import numpy as np

from csrukf_ros.filtering.square_root import Array

EVIDENCE_LENGTH = 2.0  # m of travel that are one look at the map or the survey
MOST_EVIDENCE = 6.0  # nats that the past can hold, so that a change is noticed
# What a map may be worth: its prior weight, and the log odds of NLOS that it adds where it shows
# a wall and where it shows none.
MAP_GRADES = np.array([
    (0.25, 0.0, 0.0),  # of another place
    (0.15, 0.5, -2.5),  # of furniture, which the anchors see over
    (0.20, 2.0, -2.0),  # rough
    (0.40, 4.0, -4.5),  # of the walls that block
])  # fmt: skip
SURVEY_ODDS, LINK_ODDS = 1.0, 2.0  # nats that a new survey holds; and one link's part of it
CONTAGION = 2.0  # the power of the share of sound links, by which each is believed
LEAST_CHANCE = 1e-3
SURVEY_HOLDS = 0.95  # share of the places where a sound survey is right


def logit(chance: Any) -> Any:
    """Of one, or an array. A beam search cannot tell a chance under LEAST_CHANCE from none."""
    return np.log((chance + LEAST_CHANCE) / (1 - chance + LEAST_CHANCE))


def chance_of(odds: float) -> float:
    return 1 / (1 + exp(-odds))


class Evidence:
    """Log odds for something: those of places passed, and of this one, which may yet change."""

    def __init__(self, odds: float) -> None:
        self.past = self._odds = odds

    @property
    def chance(self) -> float:
        return chance_of(self._odds)

    def weigh(self, here: float, travel: float) -> None:
        here = max(-MOST_EVIDENCE, min(MOST_EVIDENCE, here))
        past = self.past + here * min(travel / EVIDENCE_LENGTH, 1.0)
        self.past = max(-MOST_EVIDENCE, min(MOST_EVIDENCE, past))
        self._odds = self.past + here


class MapTrust:
    """The weights of the `MAP_GRADES`."""

    def __init__(self) -> None:
        self.weights: Array = MAP_GRADES[:, 0]
        self._past = np.log(self.weights)

    @property
    def chance(self) -> float:
        """That the map is of this place at all."""
        return float(1 - self.weights[0])

    @property
    def worth(self) -> float:
        """The evidence that it gives, as a share of what the best of maps does."""
        contrasts = MAP_GRADES[:, 1] - MAP_GRADES[:, 2]
        return float(self.weights.dot(contrasts) / contrasts.max())

    def chances(self, walled: Array, clear: Array, usual: float) -> Array:
        """Of NLOS, by link and grade. `walled` and `clear` are shares of its lines of sight."""
        if_wall, if_none = 1 / (1 + np.exp(-logit(usual) - MAP_GRADES[:, 1:].T))
        chances: Array = (
            usual + np.outer(walled, if_wall - usual) + np.outer(clear, if_none - usual)
        )
        return chances

    def weigh(self, chances: Array, ratios: Array, travel: float) -> None:
        """`ratios` are how much better each link's ranges fit NLOS than LOS, the map aside."""
        here = np.log(chances * ratios[:, None] + 1 - chances).sum(axis=0)
        here = np.maximum(here - here.max(), -MOST_EVIDENCE)
        past = self._past + here * min(travel / EVIDENCE_LENGTH, 1.0)
        self._past = np.maximum(past - past.max(), -MOST_EVIDENCE)
        self.weights = np.exp(self._past + here)
        self.weights /= self.weights.sum()
