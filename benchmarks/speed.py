"""Speed, side by side with the peers. Exits with 1 if a figure is past its limit."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from accuracy import start_yaw
from goals import Goals
from peers import ClarabelProjector, Isam2, filterpy_ukf

from csrukf_ros.filtering.csrukf import Belief, Csrukf
from csrukf_ros.filtering.projection import DiscProjector, Outcome
from csrukf_ros.inputs.recordings.csv_folder import read_csv_folder
from csrukf_ros.inputs.tables.places import read_anchors
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.export import write_csv_folder
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.events import RangeEpoch
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracker import Tracker
from support.projection_oracle import random_problem
from support.sites import BUILDING, MAP, surveyed

OPEN = replace(SCENARIOS["open"], odometry=None)
ROUNDS, SECONDS = 5, 120


def side_by_side(count, *works):
    """Seconds an item for each work: the fastest of rounds taken in turn, as noise only adds."""
    times = []
    for _ in range(ROUNDS):
        for work in works:
            began = time.perf_counter()
            work()
            times.append((time.perf_counter() - began) / count)
    return np.reshape(times, (ROUNDS, -1)).min(axis=0)


def site_knowledge(goals):
    events = [event for moment in Simulation(BUILDING).run(120) for event in moment.events]
    works = [tracking(BUILDING.world.anchors, site + events) for site in ([MAP, surveyed(0)], [])]
    goals.ratio(
        "`building` with a map and a survey, against neither", *side_by_side(1200, *works), 1.5
    )


def tracking(anchors, events):
    def work():
        tracker = Tracker(anchors)
        for event in events:
            tracker.process(event)

    return work


def filter_steps(goals):
    epochs = [moment.epoch for moment in Simulation(OPEN).run(SECONDS)]
    anchors, settings = np.array(list(OPEN.world.anchors.values())), Settings()
    ranges = np.array([[each.range for each in sorted(epoch.ranges)] for epoch in epochs])
    start = np.array([*OPEN.world.route[0], 0.0, 0.0])

    def filterpy():
        ukf = filterpy_ukf(anchors, 0.1, settings)
        ukf.x = start.copy()
        for measured in ranges:
            ukf.predict()
            ukf.update(measured)

    def paper():
        csrukf, belief = Csrukf(settings.eta_alpha), Belief(start, np.eye(4))
        for measured in ranges:
            belief = csrukf.step(belief, 0.1, 1.0, anchors, measured, 0.1, [])

    building = SCENARIOS["building"]
    walled = [event for moment in Simulation(building).run(SECONDS) for event in moment.events]
    peer, ours, default, among_walls = side_by_side(
        len(epochs),
        filterpy,
        paper,
        tracking(OPEN.world.anchors, epochs),
        tracking(building.world.anchors, walled),
    )
    goals.ratio("`paper` step, six LOS ranges, against FilterPy's UKF", ours, peer, 0.3)
    goals.ratio("default tracker, same epoch", default, peer, 5.0)
    goals.ratio("default tracker, eight ranges and odometry in `building`", among_walls, peer, 11)
    return peer


def projection(goals):
    rng, ours, peer = np.random.default_rng(0), DiscProjector(), ClarabelProjector(4)
    problems = [random_problem(rng, 10, 4) for _ in range(1500)]
    problems = [
        (p, f, d)
        for p, f, d in problems
        if ours.project(p.tolist(), f, d.tolist())[0] is Outcome.PROJECTED
    ]
    gaps = [
        np.abs(peer.project(p, f, d) - ours.project(p.tolist(), f, d.tolist())[1]).max()
        for p, f, d in problems
    ]
    assert np.median(gaps) < 1e-3, "the peer must be solving the same problem"
    times = side_by_side(
        len(problems),
        lambda: [ours.project(p.tolist(), f, d.tolist()) for p, f, d in problems],
        lambda: [peer.project(*problem) for problem in problems],
    )
    goals.ratio("projecting one epoch, four discs, against Clarabel", *times, 1.5)


def anchors_configured(goals):
    few = {**OPEN.world.anchors, "A6": (0.0, 4.0, 2.0), "A7": (12.0, 4.0, 2.0)}
    many = few | {f"far{i}": (100.0 + i % 30, i // 30, 2.0) for i in range(992)}
    scenario = replace(OPEN, world=replace(OPEN.world, anchors=few))
    epochs = [moment.epoch for moment in Simulation(scenario).run(SECONDS)]
    times = side_by_side(len(epochs), tracking(many, epochs), tracking(few, epochs))
    goals.ratio("eight ranges, 1,000 anchors configured against 8", *times, 1.25)


def replay_time(preset, minutes):
    """Seconds an epoch for the whole command, from starting Python to writing the report."""
    with tempfile.TemporaryDirectory() as scratch:
        write_csv_folder(Path(scratch), OPEN, Simulation(OPEN).run(60 * minutes))
        options = ["--set", f"preset={preset}", "--out", f"{scratch}/out"]
        began = time.perf_counter()
        subprocess.run(["csrukf", "replay", scratch, *options], check=True, capture_output=True)
        return (time.perf_counter() - began) / (60 * minutes * OPEN.rate)


def replay(goals, peer):
    replay_time("robust", 1)  # fills the caches of Python and Matplotlib
    short, long = replay_time("robust", 5), replay_time("robust", 30)
    goals.ratio("whole replay of 30 minutes, per epoch, against FilterPy's step", long, peer, 8)
    goals.ratio("the same with `preset: paper`", replay_time("paper", 30), peer, 3)
    goals.ratio("replay per epoch, 30 minutes against 5", long, short, 1.15)


def smoothing(goals, folder):
    anchors, recording = read_anchors(folder / "anchors.csv"), read_csv_folder(folder)
    events = list(recording.events(lambda _: None))
    count = sum(len(event.ranges) for event in events if isinstance(event, RangeEpoch))
    isam, began = (
        Isam2(anchors, Settings(), start_yaw(events, recording.truth())),
        time.perf_counter(),
    )
    for event in events:
        isam.process(event)
    peer = (time.perf_counter() - began) / count
    ours = side_by_side(count, tracking(anchors, events))[0]
    goals.ratio("`labyrinth` with odometry, per range, against iSAM2", ours, peer, 0.3)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--labyrinth", type=Path, help="that recording's CSV folder")
    parser.add_argument("--only", nargs="+", choices=("filter", "replay", "node"), default=())
    options, goals = parser.parse_args(), Goals()
    parts = options.only or ("filter", "replay", "node")
    if "filter" in parts or "replay" in parts:
        peer = filter_steps(goals)
    if "replay" in parts:
        replay(goals, peer)
    if "filter" in parts:
        site_knowledge(goals)
        projection(goals)
        anchors_configured(goals)
        if options.labyrinth:
            smoothing(goals, options.labyrinth)
    if "node" in parts and os.environ.get("CSRUKF_ROS") != "none":
        from node_speed import node_speed

        node_speed(goals)
    return goals.missed


if __name__ == "__main__":
    sys.exit(main())
