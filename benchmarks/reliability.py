"""The long versions of the seeded tests. Exits with 1 if a goal is missed."""

import argparse
import resource
import sys
from random import Random

import numpy as np
from goals import Goals

from csrukf_ros.filtering.projection import Outcome
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.diagnosis.monitor import Monitor
from csrukf_ros.tracking.tracker import Tracker
from support.faults import assault, fault, is_sound
from support.projection_oracle import check_projections

FAULT_EVERY, CALM_AFTER = 300, 50  # epochs


def projections(goals):
    errors, infeasible = check_projections(10_000, seed=0)
    measured = f"{len(errors)} problems"
    goals.at_most(
        "worst feasible projection, as a share of its tolerance", measured, errors.max(), 1
    )
    missed = sum(outcome is not Outcome.INFEASIBLE for outcome in infeasible)
    goals.at_most("infeasible problems not reported", f"{len(infeasible)} problems", missed, 0)


def assaults(goals, count):
    for preset in ("robust", "paper"):
        worst = max(assault(preset, seed) for seed in range(count))
        goals.at_most(
            f"`{preset}`: worst error after random events (m)", f"{count:,} sequences", worst, 0.5
        )


def soak(goals, epochs):
    """A faulty radio throughout, and every 30 s a burst of hostile events."""
    scenario, random = SCENARIOS["faulty"], Random(0)
    tracker, names = Tracker(scenario.world.anchors), list(scenario.world.anchors)
    monitor, unsound, peaks = Monitor(tracker), 0, []
    squares, counts = np.zeros(10), np.zeros(10)
    for index, moment in enumerate(Simulation(scenario).run(epochs / scenario.rate)):
        events, tenth = moment.events, 10 * index // epochs
        if index % FAULT_EVERY < 5 and moment.epoch:
            events += [fault(random, moment, names) for _ in range(2)]
        for estimate in (each for event in events for each in tracker.process(event)):
            monitor.observe(estimate)
            unsound += not is_sound(estimate)
        if index % FAULT_EVERY >= CALM_AFTER:
            latest = tracker.latest
            squares[tenth] += (latest.x - moment.truth.x) ** 2 + (latest.y - moment.truth.y) ** 2
            counts[tenth] += 1
        if (index + 1) % (epochs // 10) == 0:
            peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6)
    measured, rmse = f"{epochs:,} epochs", np.sqrt(squares / counts)
    goals.at_most("soak: estimates not finite or not positive definite", measured, unsound, 0)
    goals.at_most(
        "soak: RMSE between bursts, worst tenth (m)",
        f"first {rmse[0]:.3f}, last {rmse[-1]:.3f}",
        rmse.max(),
        0.25,
    )
    goals.at_most(
        "soak: memory growth after the first tenth (MB)",
        f"from {peaks[0]:.0f} MB",
        peaks[-1] - peaks[0],
        2,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--epochs", type=int, default=1_000_000, help="of the soak")
    parser.add_argument("--sequences", type=int, default=1000, help="of random events")
    options, goals = parser.parse_args(), Goals()
    soak(goals, options.epochs)  # first, so that no other part has raised the peak memory
    projections(goals)
    assaults(goals, options.sequences)
    return goals.missed


if __name__ == "__main__":
    sys.exit(main())
