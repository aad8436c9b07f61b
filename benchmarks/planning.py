"""Whether `csrukf plan` foretells the tracker's errors."""

import sys
from dataclasses import replace
from multiprocessing import Pool

import numpy as np
from goals import Goals
from scipy.stats import spearmanr

from csrukf_ros.site.planning import Planner, Radios
from csrukf_ros.tracking.models.floor_plan import FloorPlan
from support.drives import Drive, distances, rms
from support.sites import BUILDING, MAP

PLANNER = Planner(FloorPlan(MAP), Radios(0.0, 30.0))
FLOORS, SEEDS, RANDOM_PAIRS = 6, 10, 4
LAP, SETTLE, STRETCH = 130, 100, 50  # s, epochs and epochs


def at_random(rng, count):
    places = rng.choice(PLANNER.places, count)
    return np.column_stack([places.real, places.imag, np.full(count, 2.4)])


def lap(anchors, seed):
    world = replace(BUILDING.world, anchors={f"A{k}": tuple(at) for k, at in enumerate(anchors)})
    return Drive(replace(BUILDING, world=world), seed=seed).run(LAP)[SETTLE - 10 * LAP :]


def floor(number):
    """The rank correlation over stretches of a lap, and the RMSE with each kind of addition."""
    rng = np.random.default_rng(number)
    anchors = rng.permutation(list(BUILDING.world.anchors.values()))[:5]
    laps = [lap(anchors, seed) for seed in range(SEEDS)]
    foretold = PLANNER.errors(np.array([complex(*truth[:2]) for _, truth in laps[0]]), anchors)
    squares = np.mean([distances(each) ** 2 for each in laps], axis=0)
    by_stretch = [each.reshape(-1, STRETCH).mean(axis=1) for each in (foretold, squares)]
    planned = np.vstack([anchors, PLANNER.suggest(anchors, 2, 2.4)])
    layouts = (
        [planned] * RANDOM_PAIRS,
        [np.vstack([anchors, at_random(rng, 2)]) for _ in range(RANDOM_PAIRS)],
    )
    errors = [
        rms([distances(lap(each, seed)) for seed, each in enumerate(kind)]) for kind in layouts
    ]
    return spearmanr(*by_stretch)[0], *errors, np.sqrt(squares.mean()), rms(foretold)


def main():
    with Pool(2) as pool:
        ranks, planned, random, given, foretold = np.transpose(pool.map(floor, range(FLOORS), 1))
    goals = Goals()
    spread = f"Spearman's ρ {ranks.mean():.2f}, from {ranks.min():.2f} to {ranks.max():.2f}"
    goals.at_most(
        "places ranked by `plan` and by the tracker's error: 1 − ρ", spread, 1 - ranks.mean(), 0.6
    )
    means = f"{planned.mean():.3f} m against {random.mean():.3f} m, from {given.mean():.3f} m"
    ratio = np.exp(np.log(planned / random).mean())
    goals.at_most("RMSE with two planned anchors against two random ones", means, ratio, 1.0)
    means = f"{foretold.mean():.3f} m against {given.mean():.3f} m"
    goals.at_most(
        "the foretold RMSE against the tracker's", means, foretold.mean() / given.mean(), 1.3
    )
    return goals.missed


if __name__ == "__main__":
    sys.exit(main())
