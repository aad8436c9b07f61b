"""csrukf node."""

import argparse

from csrukf_ros.ros.node import LocalizerNode
from csrukf_ros.ros.spinning import spin


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [--ros-args ...]"


def run(options: argparse.Namespace) -> None:
    spin(LocalizerNode, options.ros_args)
