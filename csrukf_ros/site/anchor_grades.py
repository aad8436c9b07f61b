"""How well the anchors were measured, which nobody says. The drive decides it.

A fit with loose priors gives the drive's own Gaussian likelihood of the anchors' places. Each
grade's evidence then follows without another fit.
"""

from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering import weights
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.site.anchor_search import bearings_of
from csrukf_ros.site.batch.problem import INFLATION, Problem, Solution
from csrukf_ros.site.batch.unknowns import Priors, Z, planar

# The deviation of x and y in metres, and the share of lists that have it.
GRADES = {0.02: 0.35, 0.1: 0.2, 0.3: 0.35, 1.0: 0.1}
EXACT, LOOSE = min(GRADES), max(GRADES)
BLUNDER_ODDS = -4.0  # nats that one anchor of a good list is LOOSE
IMITATED_MOVE, MANY_BEARINGS = 2.5, 7  # m where all links are blocked; an anchor in a corner has 7
DOUBTED = 0.15  # the chance of being exact, under which the user's anchors are moved


class Posterior(NamedTuple):
    """By anchor, in x and y: the `moves` from the priors' means, and their `variances`."""

    log_evidence: float
    moves: Array
    variances: Array


class Likelihood(NamedTuple):
    """In information form: of the heard anchors' x and y, and then of some other terms.

    Each is less its prior's mean. `anchor_stds` and `other_stds` are the priors' deviations.
    """

    matrix: Array
    vector: Array
    anchor_stds: Array
    other_stds: Array

    def posterior(self, anchor_stds: Array) -> Posterior:
        """With other deviations of the anchors."""
        stds = np.append(anchor_stds.repeat(2), self.other_stds)
        places = slice(2 * len(anchor_stds))
        scaled = np.eye(len(stds)) + self.matrix * np.outer(stds, stds)
        covariance = np.linalg.inv(scaled) * np.outer(stds, stds)
        mean = covariance @ self.vector
        evidence = (mean @ self.vector - np.linalg.slogdet(scaled)[1]) / 2
        return Posterior(
            log_evidence=float(evidence),
            moves=mean[places].reshape(-1, 2),
            variances=covariance.diagonal()[places].reshape(-1, 2),
        )


def likelihood_of(
    problem: Problem, solution: Solution, priors: Priors, others: Index | None = None
) -> Likelihood:
    places = problem.layout.anchors[problem.is_heard, :Z]
    unknowns = places.ravel() if others is None else np.append(places, others)
    information = np.linalg.inv(solution.covariance(unknowns))
    stds = priors.std[unknowns]
    values, axes = np.linalg.eigh(information - np.diag(stds**-2.0))
    matrix = (axes * np.maximum(values, 0.0)) @ axes.T / INFLATION
    vector = information @ (solution.values - priors.mean)[unknowns] / INFLATION
    imitated = np.zeros(len(unknowns))
    imitated[: places.size] = _imitated_moves(problem, solution).repeat(2)
    blurring = np.eye(len(unknowns)) + matrix * imitated**2
    return Likelihood(
        matrix=np.linalg.solve(blurring, matrix),
        vector=np.linalg.solve(blurring, vector),
        anchor_stds=priors.std[places[:, 0]],
        other_stds=stds[places.size :],
    )


def _imitated_moves(problem: Problem, solution: Solution) -> Array:
    """By heard anchor, in m. Seen from few bearings, a wall's bias looks like a move."""
    anchors, tags = problem.readings.anchors, planar(solution.excess.tags)
    places = planar(solution.values[problem.layout.anchors])
    heard = np.flatnonzero(problem.is_heard)
    bearings = np.array([bearings_of(places[each], tags[anchors == each]) for each in heard])
    narrowness = np.maximum(1 - bearings / MANY_BEARINGS, 0.0)
    return np.asarray(IMITATED_MOVE * solution.judged.blocked * narrowness)


class Graded(NamedTuple):
    """The chosen grade's deviation of each anchor. The rest is over all grades."""

    stds: Array
    log_evidence: float
    moves: Array
    variances: Array


def graded(likelihood: Likelihood) -> Graded:
    """An anchor whose deviation was over LOOSE has not been measured, and keeps that."""
    stds, odds = zip(*[_with_blunders(likelihood, grade) for grade in GRADES], strict=True)
    posteriors = [likelihood.posterior(each) for each in stds]
    means = np.array([each.moves for each in posteriors])
    variances = np.array([each.variances for each in posteriors])
    log_weights = np.log(list(GRADES.values())) + odds
    shares = weights.shares(log_weights)
    mean = np.average(means, 0, shares)
    variance = np.average(variances + (means - mean) ** 2, 0, shares)
    grade = 0 if shares[0] > DOUBTED else shares.argmax()
    return Graded(stds[grade], float(weights.total(log_weights)), mean, variance)


def _with_blunders(likelihood: Likelihood, grade: float) -> tuple[Array, float]:
    """Loosens one anchor after another while that pays. Returns the deviations and their odds."""
    loose_stds = likelihood.anchor_stds
    stds = np.where(loose_stds > LOOSE, loose_stds, grade)
    odds = likelihood.posterior(stds).log_evidence
    blunders = 0
    loose_moves = likelihood.posterior(loose_stds).moves
    for anchor in np.argsort(-np.hypot(*loose_moves.T)):
        trial = np.where(np.arange(len(stds)) == anchor, loose_stds, stds)
        trial_odds = likelihood.posterior(trial).log_evidence + (blunders + 1) * BLUNDER_ODDS
        if trial_odds > odds:
            stds, odds = trial, trial_odds
            blunders += 1
    return stds, odds
