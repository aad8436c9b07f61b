"""RMSE on a folder of recordings, and in simulation, beside the peers.

A recording is a CSV folder with truth.csv. It is one case with ranges alone, one more if it has
labels, and one more if it has odometry. Tag heights come from cases.csv in the folder, if any.
"""

import argparse
import csv
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import fields, replace
from functools import partial
from pathlib import Path

import numpy as np
from peers import FilterPyUkf, Isam2

from csrukf_ros.evaluation.baselines import Ekf
from csrukf_ros.evaluation.metrics import is_covered, is_misleading, score
from csrukf_ros.evaluation.run import run
from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.inputs.recordings.csv_folder import read_csv_folder
from csrukf_ros.inputs.tables.places import read_anchors
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.events import SECOND, Odometry, RangeEpoch
from csrukf_ros.tracking.settings import Settings, Stages
from csrukf_ros.tracking.tracker import Tracker
from support.drives import simulated_errors

SETTLE = 5 * SECOND
STAGES = {f"no {f.name}": replace(Stages(), **{f.name: False}) for f in fields(Stages)}
PEERS = ("paper", "FilterPy UKF", "Cauchy EKF", "iSAM2")


def start_yaw(events, truth):
    """The heading at the start that lays the first stretch of odometry along the truth."""
    odometry = [event for event in events if isinstance(event, Odometry)]
    if not odometry:
        return 0.0
    own = np.array([complex(each.x, each.y) for each in odometry])
    true = truth.at(np.array([each.stamp for each in odometry]))[:, :2] @ [1, 1j]
    own, true = own[np.isfinite(true)], true[np.isfinite(true)]
    moved = np.argmax(np.abs(true - true[0]) > 0.5)
    return float(np.angle((true[moved] - true[0]) / (own[moved] - own[0])))


IN_SPACE = "drone", "ramp"  # these tables are for the plane


def cases(root):
    heights = {}
    if (root / "cases.csv").exists():
        with (root / "cases.csv").open() as file:
            heights = {row["recording"]: float(row["tag_height"]) for row in csv.DictReader(file)}
    for folder in sorted(path.parent for path in root.rglob("truth.csv")):
        name = str(folder.relative_to(root))
        events = list(read_csv_folder(folder).events(lambda _: None))
        epochs = [event for event in events if isinstance(event, RangeEpoch)]
        has = {
            "ranges": True,
            "labels": any(each.nlos for epoch in epochs for each in epoch.ranges),
            "odometry": len(epochs) < len(events),
        }
        yield from ((folder, name, kind, heights.get(name, 0.0)) for kind in has if has[kind])


def measure(variants, case):
    """The latest pose is scored at every range's time, so a withheld pose costs accuracy."""
    folder, _, kind, height = case
    anchors, recording = (
        read_anchors(folder / "anchors.csv"),
        read_csv_folder(folder, NodeSettings(use_odometry=kind == "odometry")),
    )
    events, truth = list(recording.events(lambda _: None)), recording.truth()
    if kind != "labels":
        events = [
            e._replace(ranges=[r._replace(nlos=None) for r in e.ranges])
            if isinstance(e, RangeEpoch)
            else e
            for e in events
        ]
    settings = Settings(tag_height=height)
    estimators = {
        "default": Tracker(anchors, settings),
        "paper": Tracker(anchors, replace(settings, preset="paper")),
        "FilterPy UKF": FilterPyUkf(anchors, settings),
        "Cauchy EKF": Ekf(anchors, settings, "Cauchy EKF"),
        "iSAM2": Isam2(anchors, settings, start_yaw(events, truth)),
        **{name: Tracker(anchors, replace(settings, stages=off)) for name, off in variants.items()},
    }
    stamps = np.array([event.stamp for event in events if isinstance(event, RangeEpoch)])
    stamps, row = stamps[stamps >= stamps[0] + SETTLE], {}
    for name, estimator in estimators.items():
        result = run(estimator, events)
        latest = (np.searchsorted(result.stamps, stamps, side="right") - 1).clip(0)
        summary = score(replace(result, stamps=stamps, poses=result.poses[latest]), truth).summary()
        row[name] = summary["rmse"]
        row.setdefault("coverage", summary["coverage_95"])
        row.setdefault("misleading", summary["misleading"])
    return row


def simulate(variants, case):
    name, with_odometry = case
    scenario = SCENARIOS[name] if with_odometry else replace(SCENARIOS[name], odometry=None)
    row = {}
    for variant, stages in {"default": Stages(), **variants}.items():
        errors, covariances = simulated_errors(scenario, Settings(stages=stages))
        row[variant] = float(np.sqrt(np.mean(np.sum(errors**2, axis=1))))
        row.setdefault("coverage", float(is_covered(errors, covariances).mean()))
        row.setdefault("misleading", float(is_misleading(errors, covariances).mean()))
    return row


def print_table(names, rows, columns, relative):
    def line(*cells):
        print("| " + " | ".join(cells) + " |")

    print()
    line("case", "default (m)", "in 95 % ellipse", "misleading", *columns)
    line(*["---"] * (4 + len(columns)))
    for name, row in zip(names, rows, strict=True):
        cells = [f"{row[c] / row['default']:.2f}" if relative else f"{row[c]:.3f}" for c in columns]
        own = f"{row['default']:.3f}", f"{row['coverage']:.2f}", f"{row['misleading']:.3f}"
        line(name, *own, *cells)
    means = [np.exp(np.mean([np.log(row[c] / row["default"]) for row in rows])) for c in columns]
    line("geometric mean, over the default's", "1", "", "", *(f"{mean:.2f}" for mean in means))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path, nargs="?", help="without it, simulation alone")
    parser.add_argument("--stages", action="store_true", help="also with each switched off in turn")
    options = parser.parse_args()
    root, variants = options.recordings, STAGES if options.stages else {}
    with ProcessPoolExecutor() as pool:
        if root:
            found = list(cases(root))
            if not found:
                sys.exit(f"{root} has no folder with a truth.csv")
            names, rows = (
                [f"{case[1]}, {case[2]}" for case in found],
                list(pool.map(partial(measure, variants), found)),
            )
            print_table(names, rows, PEERS, relative=False)
            if variants:
                print_table(names, rows, variants, relative=True)
        # Without odometry an off-centre tag's base cannot be placed, so that case is left out.
        planar = {name: each for name, each in SCENARIOS.items() if name not in IN_SPACE}
        found = [(n, o) for o in (True, False) for n, s in planar.items() if o or not any(s.mount)]
        names = [f"{name}, {'odometry' if odometry else 'ranges'}" for name, odometry in found]
        rows = list(pool.map(partial(simulate, variants), found))
        print_table(names, rows, variants, relative=True)


if __name__ == "__main__":
    main()
