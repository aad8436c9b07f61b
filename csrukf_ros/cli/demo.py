"""csrukf demo."""

import argparse
from pathlib import Path

from csrukf_ros.cli.console import number
from csrukf_ros.evaluation import figures, metrics
from csrukf_ros.evaluation.output import Destination
from csrukf_ros.evaluation.own_files import PICTURE_MARK
from csrukf_ros.ros.demo import SITE, record_demo
from csrukf_ros.simulation.scenarios import SCENARIOS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--duration", metavar="S", type=number(float, 2, 3600), default=20.0, help="default: 20")
    add("--out", metavar="DIR", type=Path, default=Path("out"), help="default: out")


def run(options: argparse.Namespace) -> None:
    destination = Destination(options.out)
    destination.require_free(["demo.png"])
    print(f"Driving a simulated robot for {options.duration:g} s…", flush=True)
    poses, truth = record_demo(options.duration)
    summary = metrics.score(poses, truth).summary()
    site = SCENARIOS[SITE].world
    figure = figures.track_figure(site.anchors, {"estimate": poses.poses}, truth.poses, site.walls)
    with destination.staged() as folder:
        figure.savefig(folder / "demo.png", metadata=PICTURE_MARK)
    print(
        f"{len(poses.stamps)} poses over DDS: RMSE {summary['rmse']:.3f} m against the truth, "
        f"{summary['coverage_95']:.0%} inside the 95 % ellipse\nplot: {options.out / 'demo.png'}"
    )
