"""Terms that are held until the drive demands them, since free ones would imitate walls."""

from math import hypot
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.site.anchor_grades import graded, likelihood_of
from csrukf_ros.site.batch.problem import Problem, Solution
from csrukf_ros.site.batch.unknowns import HEADING, OWN_OFFSET, Priors, Z
from csrukf_ros.tracking.models.radios import CALIBRATED, RAW, SCALED

ODDS = -2.0  # nats for each suspect, beforehand
PROVEN = 6.0  # nats
WORSE = 30.0  # nats by which a trial's cost shows that it has ended in a poorer minimum
BLURS = 1.0, 0.3, 0.0  # m, since a suspect may change the ranges by metres
TRIAL_ROUNDS = 3  # with each blur
OPEN_EXCESS = 0.08  # m, the most that half the links of an open site are off
MOUNT_STD, HEIGHT_STD = 0.4, 1.0  # m
RAISED = 1.0  # m above the tag, from which a height that is open is tried
LEVEL = 0.1  # m from the tag's height. There a range has no slope in height, and a fit would stay.


class Suspect(NamedTuple):
    """These `unknowns` are free by `std`. If it `imitates_walls`, only an open site shows it."""

    unknowns: Index
    std: float
    imitates_walls: bool = True


class _Trial(NamedTuple):
    """The log `odds` for a suspect, and the fit with it."""

    odds: float
    solution: Solution
    priors: Priors


def suspects_of(problem: Problem) -> dict[str, Suspect]:
    layout = problem.layout
    heard = layout.anchors[problem.is_heard]
    suspects = {
        "scale": Suspect(np.array([layout.scale]), SCALED.scale),
        "offsets": Suspect(heard[:, OWN_OFFSET], RAW.anchor_offset),
        "heights": Suspect(heard[:, Z], HEIGHT_STD),
    }
    has_yaw = any(np.isfinite(poses.values[:, HEADING]).any() for poses in problem.poses)
    if has_yaw or (problem.poses and problem.knots.is_driven.any()):
        suspects = {"mount": Suspect(layout.mount, MOUNT_STD, imitates_walls=False), **suspects}
    return suspects


def _above_the_tag(
    problem: Problem, held: Solution, priors: Priors, own: Index
) -> tuple[Array, Priors]:
    """Ranges cannot tell up from down. Heights that are the tag's, or all zero, are tried above."""
    values, priors = held.values.copy(), priors.copy()
    heights = problem.layout.anchors[problem.is_heard, Z]
    tag_height = np.median(held.excess.tags[:, Z])
    if values[heights].any():
        heights = heights[np.abs(values[heights] - tag_height) < LEVEL]
    raised = np.intersect1d(own, heights)
    priors.mean[raised] = tag_height + np.abs(priors.mean[raised] - tag_height)
    values[raised] = np.maximum(priors.mean[raised], tag_height + RAISED)
    return values, priors


def with_suspects(
    problem: Problem, solution: Solution, priors: Priors
) -> tuple[Solution, Priors, list[str]]:
    """Frees the suspect that the drive most demands, and so on. Returns their names too."""
    waiting = suspects_of(problem)
    freed = []
    while waiting:
        trials = {name: _trial(problem, solution, priors, each) for name, each in waiting.items()}
        best = max(trials, key=lambda name: trials[name].odds)
        trial = trials[best]
        if trial.odds <= 0:
            break
        priors = trial.priors
        solution = problem.settle(trial.solution.values, priors, blurs=())
        freed.append(best)
        del waiting[best]
    return solution, priors, freed


def with_proven_delay(
    problem: Problem, solution: Solution, priors: Priors
) -> tuple[Solution, Priors]:
    """Or else the given one. At a steady speed, a delay only shifts the whole path."""
    delay = problem.layout.delay
    if priors.std[delay] <= CALIBRATED.delay:
        return solution, priors
    prompt, values = priors.copy(), solution.values.copy()
    prompt.std[delay], values[delay] = CALIBRATED.delay, priors.mean[delay]
    change = solution.values[delay] - priors.mean[delay]
    if not problem.poses:  # the path moves in time, so that the ranges fit as before
        path, times = problem.layout.path, problem.knots.times
        values[path] = np.column_stack(
            [np.interp(times - change, times, axis) for axis in solution.values[path].T]
        )
    held = problem.settle(values, prompt)
    return (solution, priors) if solution.cost + PROVEN < held.cost else (held, prompt)


def _trial(problem: Problem, held: Solution, priors: Priors, suspect: Suspect) -> _Trial:
    own = suspect.unknowns
    values, priors = _above_the_tag(problem, held, priors, own)
    held_stds = priors.std[own]
    priors.std[own] = suspect.std
    for blur in BLURS:
        freed = problem.solve(values, priors, TRIAL_ROUNDS, blur)
        values = freed.values
    is_walled = np.median(np.abs(freed.excess.values)) > hypot(OPEN_EXCESS, problem.noise)
    if (suspect.imitates_walls and is_walled) or freed.cost > held.cost + WORSE:
        return _Trial(-np.inf, freed, priors)
    # Over all grades, since moving the anchors may explain the same ranges.
    likelihood = likelihood_of(problem, freed, priors, own)
    without = likelihood._replace(other_stds=held_stds)
    odds = graded(likelihood).log_evidence - graded(without).log_evidence + ODDS
    return _Trial(odds, freed, priors)
