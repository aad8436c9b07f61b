"""csrukf serial."""

import argparse

from csrukf_ros.dependencies import refuse_old
from csrukf_ros.ros.serial_node import SerialNode
from csrukf_ros.ros.spinning import spin


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [--ros-args -p port:=DEVICE ...]"


def run(options: argparse.Namespace) -> None:
    refuse_old("pyserial")
    spin(SerialNode, options.ros_args)
