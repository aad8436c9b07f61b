"""csrukf view."""

import argparse
from contextlib import closing
from pathlib import Path

from csrukf_ros.cli.console import say, warn
from csrukf_ros.cli.page import add_page_arguments, serve
from csrukf_ros.ros.spinning import spin
from csrukf_ros.ros.view_node import ViewNode
from csrukf_ros.viewer.backdrop import saved_picture
from csrukf_ros.viewer.board import Board


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--params", metavar="FILE", type=Path, help="show the floor picture saved with this site"
    )
    add_page_arguments(parser)


def run(options: argparse.Namespace) -> None:
    board, picture = Board(), saved_picture(options.params, warn)
    with closing(serve(options, board, None, say)):
        spin(lambda: ViewNode(board, picture), options.ros_args)
