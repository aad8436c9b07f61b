"""Terms that are held until the drive demands them, since free ones would imitate walls."""

from math import hypot
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.site.anchor_grades import graded, likelihood_of
from csrukf_ros.site.batch.problem import Problem, Solution
from csrukf_ros.site.batch.unknowns import HEADING, OWN_OFFSET, Priors, Z
from csrukf_ros.tracking.models.radios import RAW, SCALED

ODDS = -2.0  # nats for each suspect, beforehand
WORSE = 30.0  # nats by which a trial's cost shows that it has ended in a poorer minimum
BLURS, TRIAL_ROUNDS = (1.0, 0.3, 0.0), 3  # m, since a suspect may change the ranges by metres
OPEN_EXCESS = 0.08  # m, the most that half the links of an open site are off
MOUNT_STD, HEIGHT_STD = 0.4, 1.0  # m
LEVEL = 0.1  # m from the tag's height. There a range has no slope in height, and a fit would stay.


class Suspect(NamedTuple):
    """These `unknowns` are free by `std`. If it `imitates_walls`, only an open site shows it."""

    unknowns: Index
    std: float
    imitates_walls: bool = True


def suspects_of(problem: Problem) -> dict[str, Suspect]:
    at, heard = problem.at, problem.at.anchors[problem.is_heard]
    suspects = {
        "scale": Suspect(np.array([at.scale]), SCALED.scale),
        "offsets": Suspect(heard[:, OWN_OFFSET], RAW.anchor_offset),
        "heights": Suspect(heard[:, Z], HEIGHT_STD),
    }
    has_yaw = any(np.isfinite(poses.values[:, HEADING]).any() for poses in problem.poses)
    if has_yaw or (problem.poses and problem.knots.is_driven.any()):
        suspects = {"mount": Suspect(at.mount, MOUNT_STD, imitates_walls=False), **suspects}
    return suspects


def level_anchors(problem: Problem, values: Array, solution: Solution) -> Index:
    """The indices of the heights that are the tag's."""
    heights = problem.at.anchors[problem.is_heard, Z]
    return heights[np.abs(values[heights] - np.median(solution.excess.tags[:, Z])) < LEVEL]


def with_suspects(
    problem: Problem, solution: Solution, priors: Priors
) -> tuple[Solution, Priors, list[str]]:
    """Frees the suspect that the drive most demands, and so on. Returns their names too."""
    waiting, freed = suspects_of(problem), []
    while waiting:
        trials = {name: _trial(problem, solution, priors, each) for name, each in waiting.items()}
        best = max(trials, key=lambda name: trials[name][0])
        if trials[best][0] <= 0:
            break
        _, solution, priors = trials[best]
        solution = problem.settle(solution.values, priors, blurs=())
        freed.append(best)
        del waiting[best]
    return solution, priors, freed


def _trial(
    problem: Problem, held: Solution, priors: Priors, suspect: Suspect
) -> tuple[float, Solution, Priors]:
    """The log odds for the suspect, and the fit with it."""
    own, values, priors = suspect.unknowns, held.values.copy(), priors.copy()
    held_stds = priors.std[own]
    priors.std[own] = suspect.std
    values[np.intersect1d(own, level_anchors(problem, values, held))] += HEIGHT_STD
    for blur in BLURS:
        freed = problem.solve(values, priors, TRIAL_ROUNDS, blur)
        values = freed.values
    is_walled = np.median(np.abs(freed.excess.values)) > hypot(OPEN_EXCESS, problem.noise)
    if (suspect.imitates_walls and is_walled) or freed.cost > held.cost + WORSE:
        return -np.inf, freed, priors
    # Over all grades, since moving the anchors may explain the same ranges.
    likelihood = likelihood_of(problem, freed, priors, own)
    without = likelihood._replace(other_stds=held_stds)
    return graded(likelihood).log_evidence - graded(without).log_evidence + ODDS, freed, priors
