"""csrukf study."""

import argparse
from pathlib import Path

from csrukf_ros.cli.console import Progress, number
from csrukf_ros.evaluation.output import Destination
from csrukf_ros.evaluation.study import run_study, table, write_study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", metavar="DIR", type=Path, required=True, help="for the table and the figures")
    add("--trials", type=number(int, 1, 1e5), default=500, help="default: 500, as in the paper")
    add("--steps", type=number(int, 2, 1e5), default=1000, help="default: 1000, as in the paper")
    add("--seed", type=number(int, 0, 2**32), default=0, help="default: 0")
    add("--jobs", type=number(int, 1, 1024), help="processes; default: one a core")


def run(options: argparse.Namespace) -> None:
    destination = Destination(options.out)
    destination.require_free(["study.md", "study.json", "rmse.png", "cdf.png"])
    progress = Progress("running the trials")
    with destination.staged() as folder:
        study = run_study(options.trials, options.steps, options.seed, options.jobs, progress)
        write_study(folder, study)
    print("RMSE in m over each trial's second half (share inside the 95 % ellipse)\n")
    print(table(study))
    print(f"figures: {options.out / 'rmse.png'}, {options.out / 'cdf.png'}")
