"""csrukf simulate."""

import argparse
import sqlite3
from dataclasses import replace
from pathlib import Path

from csrukf_ros.cli.console import number
from csrukf_ros.dependencies import refuse_old
from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation.output import Destination
from csrukf_ros.inputs.configuration.parameter_file import format_parameters
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.export import parameters_of, write_csv_folder
from csrukf_ros.simulation.floor_map import map_of, write_map
from csrukf_ros.simulation.scenarios import SCENARIOS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", nargs="?", default="room", choices=SCENARIOS, help="default: room")
    add("--out", metavar="DIR", type=Path, required=True, help="a new or empty folder")
    add("--format", default="csv", choices=("csv", "mcap", "sqlite", "ros1"), help="default: csv")
    add("--duration", metavar="S", type=number(float, 1, 1e6), default=60.0, help="default: 60")
    add("--seed", type=number(int, 0, 2**32), default=0, help="default: 0")
    add("--no-odometry", action="store_true", help="record ranges alone")
    add("--no-truth", action="store_true", help="leave out the true poses")
    add("--slam", action="store_true", help="in a bag, add the true map → odom, as SLAM would")


def run(options: argparse.Namespace) -> None:
    out: Path = options.out
    if out.is_dir() and any(out.iterdir()):
        raise CsrukfError(
            f"{out} is not empty, and may hold a recording: remove it or name another"
        )
    scenario = SCENARIOS[options.scenario]
    if options.slam and (options.format == "csv" or options.no_odometry or not scenario.odometry):
        raise CsrukfError("--slam needs odometry and a bag, such as --format mcap")
    if options.no_odometry:
        scenario = replace(scenario, odometry=None)
    moments = Simulation(scenario, options.seed).run(options.duration)
    with Destination(out).staged() as folder:
        (folder / "params.yaml").write_text(format_parameters(parameters_of(scenario)))
        write_map(folder, map_of(scenario.world))
        if options.format == "csv":
            write_csv_folder(folder, scenario, moments)
            if options.no_truth:
                (folder / "truth.csv").unlink()
        else:
            refuse_old("rosbags")
            from csrukf_ros.simulation.bag_export import entries_of, write_bag

            bag = folder / ("drive.bag" if options.format == "ros1" else "drive")
            entries = entries_of(scenario, moments, options.slam)
            if options.no_truth:
                entries = (entry for entry in entries if entry[0] != "truth")
            try:
                write_bag(bag, options.format, entries)
            except sqlite3.OperationalError as error:  # as on a full disk
                raise OSError(error) from None
            if bag.is_dir():
                for file in bag.iterdir():
                    file.rename(folder / file.name)
                bag.rmdir()
    print(f"replay it with: csrukf replay {out} --params {out / 'params.yaml'} --out {out}-result")
