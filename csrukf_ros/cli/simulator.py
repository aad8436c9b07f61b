"""csrukf simulator."""

import argparse

from csrukf_ros.ros.simulator import SimulatorNode
from csrukf_ros.ros.spinning import spin


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [--ros-args ...]"


def run(options: argparse.Namespace) -> None:
    spin(SimulatorNode, options.ros_args)
