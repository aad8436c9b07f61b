"""The Gaussian sum: a few tracks, each with a hypothesis for every mode of motion."""

from typing import Any, NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.tracking.belief.bank import Bank
from csrukf_ros.tracking.belief.by_track import Chosen
from csrukf_ros.tracking.belief.layout import Layout
from csrukf_ros.tracking.links.beliefs import LinkBeliefs
from csrukf_ros.tracking.links.bias_steps import BiasSteps
from csrukf_ros.tracking.links.gaussian_priors import UNKNOWN_BIAS_STD, GaussianPriors
from csrukf_ros.tracking.links.path_evidence import PathEvidence
from csrukf_ros.tracking.motion.modes import MODES
from csrukf_ros.tracking.motion.travel import Travel
from csrukf_ros.tracking.sensors.linearization import Linearization
from csrukf_ros.tracking.tracks.scores import Scores


class Hypotheses(NamedTuple):
    """The owners of all that differs from track to track, kept in one order of tracks.

    Each is changed only by its own methods. All but the first two differ by mode too.
    """

    scores: Scores
    beliefs: LinkBeliefs
    bank: Bank
    linearization: Linearization
    travel: Travel
    priors: GaussianPriors
    evidence: PathEvidence
    steps: BiasSteps

    @staticmethod
    def blank(layout: Layout, scores: Scores) -> "Hypotheses":
        """With no position, radio terms or links yet."""
        shape = len(scores.radio), len(MODES)
        return Hypotheses(
            scores=scores,
            beliefs=LinkBeliefs.empty(len(scores.radio)),
            bank=Bank.at_zero(*shape, layout.stds),
            linearization=Linearization.nowhere(*shape, layout.dimensions),
            travel=Travel.none(*shape, layout.dimensions),
            priors=GaussianPriors.empty(*shape),
            evidence=PathEvidence.empty(*shape, layout.dimensions),
            steps=BiasSteps.empty(*shape),
        )

    @property
    def track_count(self) -> int:
        return len(self.scores.radio)

    def of_tracks(self, tracks: Index) -> "Hypotheses":
        return Hypotheses._make(owner.taken(tracks) for owner in self)

    def joined(self, other: "Hypotheses") -> "Hypotheses":
        pairs: Any = zip(self, other, strict=True)
        return Hypotheses._make(own.joined(others) for own, others in pairs)

    def switched(self, chance: float, priors: Array) -> "Hypotheses":
        """A copy in which each mode goes on from its likeliest parent. It shares the beliefs."""
        scores = self.scores.taken(np.arange(self.track_count))
        return self._descended(scores, self.beliefs, scores.switch_modes(chance, priors))

    def offspring(self, tracks: Index, scores: Scores) -> "Hypotheses":
        """Copies of some tracks, each with its likeliest hypothesis in every mode."""
        _, modes = self.scores.leaders()
        parents = tracks[:, None], modes[tracks, None].repeat(len(MODES), axis=1)
        return self._descended(scores, self.beliefs.taken(tracks), parents)

    def add_anchor(self, layout: Layout) -> None:
        self.bank.append_entries(len(layout.tags) + 1)
        for owner in (self.beliefs, self.priors, self.evidence, self.steps):
            owner.add_links(len(layout.tags))

    def forget_links(self, layout: Layout, links: Index) -> None:
        self.bank.redraw(layout.bias_of(links), 0.0, UNKNOWN_BIAS_STD)
        for owner in (self.beliefs, self.priors, self.evidence, self.steps):
            owner.forget_links(links)

    def _descended(self, scores: Scores, beliefs: LinkBeliefs, parents: Chosen) -> "Hypotheses":
        return Hypotheses(
            scores=scores,
            beliefs=beliefs,
            bank=self.bank.taken(parents),
            linearization=self.linearization.taken(parents),
            travel=self.travel.taken(parents),
            priors=self.priors.taken(parents),
            evidence=self.evidence.taken(parents),
            steps=self.steps.taken(parents),
        )
