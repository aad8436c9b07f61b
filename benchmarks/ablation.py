"""What each corrective mechanism of the default tracker is worth: it is switched off, alone.

The cases are simulated drives, and the rows of any CASES files. Those have the columns recording,
group, inputs and tag_height. `recording` is a CSV folder with a truth, relative to the file, and
`inputs` may name labels and odometry. Every case runs three times, with 1 mm of noise added.
"""

import argparse
import csv
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from dataclasses import fields, replace
from functools import cache
from itertools import product
from math import inf
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from csrukf_ros.evaluation.metrics import score
from csrukf_ros.evaluation.run import run
from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.inputs.recordings.csv_folder import read_csv_folder
from csrukf_ros.inputs.recordings.recording import Trajectory
from csrukf_ros.inputs.tables.places import read_anchors
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.events import SECOND, RangeEpoch, Tags
from csrukf_ros.tracking.settings import Settings, Stages
from csrukf_ros.tracking.tracker import Tracker

SEEDS, JITTER, SETTLE = (1, 2, 3), 0.001, 5 * SECOND
SIMULATED, SECONDS = ("people", "faulty", "powers", "uncalibrated", "two_tags"), 40
# Each is switched off by giving one name of the package another value.
MECHANISMS = {
    "limit on a track's losses": ("tracking.tracks.tempering.LOSS_AT_REST", inf),
    "fading of the radios' evidence": ("tracking.tracks.tempering.RADIO_MEMORY", inf),
    "strain of a radio's terms": ("tracking.tracks.tempering.radio_strain", lambda *_: 0.0),
    "rare radios held among walls": ("tracking.tracks.tempering.EVEN", inf),
    "inflation of the covariance": ("tracking.tracks.tempering.inflation", lambda *_: 1.0),
    "estimate of least log error": ("filtering.weights.REWEIGHTINGS", 0),
    "suspicion of a wild link": ("tracking.links.beliefs.SUSPICION_LENGTH", inf),
    "a bias's change as evidence": ("tracking.links.path_evidence.CHANGE_WEIGHT", 0.0),
    "bias steps": ("tracking.estimation.range_update.LARGEST_HAZARD", 0.0),
    "a stepped bias's prior stays": ("tracking.links.gaussian_priors.NOVEL_AFTER", inf),
    "limit on a prior's pull": ("tracking.estimation.revision.MOST_PULL", 1e6),
    "more steps among walls": ("tracking.estimation.schedule.WALL_HASTE", 0.0),
    "revision after a large move": ("tracking.estimation.gaussian_sum.LINEAR", inf),
    "sigma points drawn in": ("tracking.sensors.linearization.WIDEST_ARC", inf),
    "a wide heading is an arc": ("tracking.motion.heading.WIDE_ARC", inf),
    "correction between steps": ("tracking.estimation.robust.GATE", 0.0),
    "larger biases of a coarse radio": ("tracking.models.site.NOISIEST_UWB", inf),
    "bursts of noise": ("tracking.links.noise.BURST_FACTOR", inf),
    "slack in the wheels' velocity": ("tracking.motion.model._with_slack", lambda new, _: new),
    "the heading's length is held": ("tracking.motion.heading._hold_length", lambda *_: None),
    "an unchanged range is a steady bias": (
        "tracking.links.path_evidence._smaller",
        lambda departure, _: departure,
    ),
    "a jump of most links is the tag's": ("tracking.links.bias_steps.FEWEST_JUMPS", inf),
    # The noise that is added leaves no value repeated, so `frozen` would have nothing to do.
    **{f"`stages.{each.name}`": each.name for each in fields(Stages) if each.name != "frozen"},
}


class Case(NamedTuple):
    group: str
    source: Path | str  # a folder, or a scenario's name
    inputs: str = ""
    tag_height: float = 0.0


def read_cases(path):
    with path.open() as file:
        for row in csv.DictReader(file):
            folder = path.parent / row["recording"]
            yield Case(row["group"], folder, row["inputs"], float(row["tag_height"]))


@cache
def drive_of(case):
    """Its anchors, events and truth."""
    if isinstance(case.source, Path):
        settings = NodeSettings(use_odometry="odometry" in case.inputs)
        recording = read_csv_folder(case.source, settings)
        events = list(recording.events(lambda _: None))
        return read_anchors(case.source / "anchors.csv"), events, recording.truth()
    scenario = SCENARIOS[case.source]
    moments = list(Simulation(scenario).run(SECONDS))
    events = [Tags(scenario.tags), *(event for moment in moments for event in moment.events)]
    stamps, poses = [each.stamp for each in moments], [each.truth for each in moments]
    return scenario.world.anchors, events, Trajectory.in_order(np.array(stamps), np.array(poses))


def jittered(events, seed, keeps_labels):
    random = np.random.default_rng(seed)

    def changed(each):
        label = each.nlos if keeps_labels else None
        return each._replace(range=each.range + random.normal(0, JITTER), nlos=label)

    for event in events:
        if isinstance(event, RangeEpoch):
            event = event._replace(ranges=[changed(each) for each in event.ranges])
        yield event


def measure(job):
    """The RMSE, the share inside the ellipse and the share that misleads."""
    name, case, seed = job
    switch = MECHANISMS.get(name)
    anchors, events, truth = drive_of(case)
    settings = Settings(tag_height=case.tag_height)
    if isinstance(switch, str):
        settings = replace(settings, stages=Stages(**{switch: False}))
    is_patch = isinstance(switch, tuple)
    with patch(f"csrukf_ros.{switch[0]}", switch[1]) if is_patch else nullcontext():
        result = run(Tracker(anchors, settings), jittered(events, seed, "labels" in case.inputs))
    settled = result.stamps >= result.stamps[0] + SETTLE
    result = replace(result, stamps=result.stamps[settled], poses=result.poses[settled])
    summary = score(result, truth).summary()
    return summary["rmse"], summary["coverage_95"], summary["misleading"]


def print_row(name, figures, default, groups):
    rmse, coverage, misleading = figures.T
    ratios = np.log(rmse / default[:, 0])
    by_group = {group: np.exp(ratios[groups == group].mean()) for group in set(groups)}
    worst = max(by_group, key=by_group.get)
    cells = (
        name,
        f"{np.exp(ratios.mean()):.2f}",
        f"{by_group[worst]:.2f}, {worst}" if ratios.any() else "",
        f"{coverage.mean():.1%}",
        f"{misleading.mean():.2%}",
    )
    print("| " + " | ".join(cells) + " |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", metavar="CASES", type=Path, nargs="*")
    parser.add_argument("--only", nargs="+", default=[""], help="words of the mechanisms' names")
    options = parser.parse_args()
    cases = [Case("simulator", name) for name in SIMULATED]
    cases += [case for path in options.cases for case in read_cases(path)]
    runs = list(product(cases, SEEDS))
    groups = np.array([case.group for case, _ in runs])
    names = [name for name in MECHANISMS if any(word in name for word in options.only)]
    print("| switched off | error | in the worst group | in 95 % ellipse | misleading |")
    print("| --- | --- | --- | --- | --- |")
    with ProcessPoolExecutor() as pool:

        def figures(name):
            return np.array(list(pool.map(measure, [(name, *each) for each in runs])))

        default = figures("nothing")
        print_row("nothing", default, default, groups)
        for name in names:
            print_row(name, figures(name), default, groups)


if __name__ == "__main__":
    main()
