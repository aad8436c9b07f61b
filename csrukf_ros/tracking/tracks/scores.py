"""The hypotheses' weights."""

from dataclasses import dataclass

import numpy as np

from csrukf_ros.filtering import weights
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.tracking.belief.by_track import ByTrack, Chosen, Hypothesis
from csrukf_ros.tracking.tracks import tempering


@dataclass
class Scores(ByTrack):
    """Log weights by track and mode. The rest is by track.

    Between revisions the ranges are weighed under Gaussian priors. A revision replaces the last
    one's evidence, and does not add to it, so that waiting at one place proves nothing.
    """

    log_weight: Array
    radio: Index  # its kind
    evidence: Array  # the log likelihood of the biases under their mixtures, at the last revision
    correction: Array  # that, less their log likelihood under the Gaussian priors
    settled: Array  # the track's log weight after that revision
    withheld: Array  # what it has lost since then, beyond what `tempering` allows

    @staticmethod
    def newborn(radio: Index, log_odds: Array, mode_priors: Array) -> "Scores":
        """The odds are against the likeliest of the tracks that these will join."""
        log_weight = log_odds[:, None] + np.log(mode_priors)
        return Scores(log_weight, radio, *np.zeros((4, len(radio))))

    @property
    def best(self) -> Hypothesis:
        return divmod(int(self.log_weight.argmax()), int(self.log_weight.shape[1]))

    def leaders(self) -> Chosen:
        """Each track's likeliest hypothesis."""
        return np.arange(len(self.radio)), self.log_weight.argmax(axis=1)

    def shares(self) -> Array:
        """The chance of each hypothesis."""
        weight = np.exp(self.log_weight - self.log_weight.max())
        return np.asarray(weight / weight.sum())

    def by_track(self) -> Array:
        return weights.total(self.log_weight)

    def champions(self) -> Index:
        """The likeliest track of each kind of radio."""
        order = np.argsort(-self.by_track(), kind="stable")
        return order[np.unique(self.radio[order], return_index=True)[1]]

    def switch_modes(self, chance: float, priors: Array) -> Chosen:
        """Returns the likeliest parent of each hypothesis."""
        parents, self.log_weight = weights.switch(self.log_weight, priors, chance)
        return np.arange(len(parents))[:, None], parents

    def add(self, log_likelihood: Array, distances: Array) -> None:
        """`distances` are how far each hypothesis has gone since the last revision."""
        self.log_weight += log_likelihood
        self.log_weight -= self.log_weight.max()
        self._limit_losses(distances.item(self.best), slice(None))

    def enter_cavity(self, change: Array, old: int, distance: float, passed: float) -> None:
        """The Gaussian priors have been divided out, with that `change` of log likelihood.

        The first `old` tracks are not newborn. They have gone a `distance`, and so have `passed`
        that share of a place, for which a bad correction stays counted.
        """
        leader = int(self.log_weight[:old].max(axis=1).argmax()) if old else None
        own = slice(0, old)
        # The last revision's correction is taken back, but for the part that stays counted.
        refund = self.correction[own] - passed * np.minimum(self.correction[own], 0.0)
        self.log_weight[own] += change[own] + (self.evidence[own] - refund)[:, None]
        self._limit_losses(distance, own)
        self.log_weight[own] -= self.evidence[own, None]
        if leader is not None:
            self.log_weight[old:] += self.by_track()[leader]

    def leave_cavity(self, evidence: Array, log_likelihood: Array, leaders: Chosen) -> None:
        """Each track gains its mixture's `evidence`. The new priors tell only its modes apart."""
        self.evidence, self.correction = evidence, evidence - log_likelihood[leaders]
        self.log_weight += log_likelihood + self.correction[:, None]

    def fade_radios(
        self, priors: Array, strain: Array, distance: float, link_length: float
    ) -> None:
        """See `tempering.faded_evidence`. `priors` and `strain` are by kind of radio."""
        evidence = self.by_track()[self.champions()] - np.log(priors)
        faded = tempering.faded_evidence(evidence, strain, distance, link_length)
        self.log_weight -= faded[self.radio, None]

    def settle(self) -> None:
        self.settled, self.withheld = self.by_track(), np.zeros(len(self.radio))

    def _limit_losses(self, distance: float, tracks: slice) -> None:
        """Since the last revision: allowed = max(true gain − the best one's, −largest loss)."""
        gains = (self.by_track() - self.settled)[tracks]
        owed = gains + self.withheld[tracks]
        owed -= owed.max(initial=-np.inf)
        allowed = np.maximum(owed, -tempering.largest_loss(distance))
        self.withheld[tracks] = owed - allowed
        self.log_weight[tracks] += (allowed - gains)[:, None]
