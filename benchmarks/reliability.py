"""The long versions of the seeded tests. Exits with 1 if a figure is past its limit."""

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
from support.faults import assault, fault, is_sound, rig_assault
from support.projection_oracle import check_projections
from support.rigs import outage_error

FAULT_EVERY, CALM_AFTER = 300, 50  # epochs


def projections(goals):
    for size in (2, 3):
        errors, infeasible = check_projections(10_000, seed=0, size=size)
        work = f"worst feasible {size}D projection, as a share of its tolerance"
        goals.at_most(work, f"{len(errors)} problems", errors.max(), 1)
        missed = sum(outcome is not Outcome.INFEASIBLE for outcome in infeasible)
        goals.at_most(
            f"infeasible {size}D problems not reported", f"{len(infeasible)} problems", missed, 0
        )


def assaults(goals, count):
    for preset in ("robust", "paper"):
        for kind, runs, where in ((assault, count, ""), (rig_assault, count // 3, " on the rigs")):
            worst = max(kind(preset, seed) for seed in range(runs))
            work = f"`{preset}`: worst error after random events{where} (m)"
            goals.at_most(work, f"{runs:,} sequences", worst, 0.5)


def outages(goals):
    errors = np.array([outage_error(seed) for seed in range(100)])
    measured = f"100 runs: {np.sum(errors < 0.3)} under 0.3 m, worst {errors.max():.2f} m"
    goals.at_most(
        "RMS cost of a 2 s outage at 1 m/s, with an IMU alone (m)",
        measured,
        np.sqrt(np.mean(errors**2)),
        0.3,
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
    parser.add_argument("--epochs", type=int, default=50_000, help="of the soak")
    parser.add_argument("--sequences", type=int, default=60, help="of random events")
    options, goals = parser.parse_args(), Goals()
    soak(goals, options.epochs)  # first, so that no other part has raised the peak memory
    projections(goals)
    outages(goals)
    assaults(goals, options.sequences)
    return goals.missed


if __name__ == "__main__":
    sys.exit(main())
