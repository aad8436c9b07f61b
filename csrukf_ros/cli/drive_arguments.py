"""The arguments that name a recorded drive, shared by replay and calibrate."""

import argparse
from pathlib import Path

from csrukf_ros.cli.site_arguments import add_site_arguments, site_options
from csrukf_ros.inputs.files.times import parse_stamp
from csrukf_ros.inputs.recordings.opening import DriveOptions


def add_drive_arguments(parser: argparse.ArgumentParser, several: bool = False) -> None:
    add = parser.add_argument
    add(
        "input",
        metavar="INPUT",
        type=Path,
        nargs="*" if several else None,
        help="a bag, a folder of CSV files, or a table or log of ranges",
    )
    add_site_arguments(parser)
    add("--truth", "--reference", metavar="TOPIC|FILE", help="a topic, or a CSV or TUM file")
    add("--truth-frames", metavar=("FRAME", "CHILD"), nargs=2,
        help="for a TF topic as the truth (default: the global and base frames)")  # fmt: skip
    add("--time-offset", metavar="S", type=_seconds, default=0, help="added to the truth's stamps")
    add("--msg", metavar="PATH", type=Path, action="append", default=[],
        help="a .msg file or a folder of them, for a bag that embeds no definitions")  # fmt: skip


def drive_options(options: argparse.Namespace) -> DriveOptions:
    return DriveOptions(
        site_options(options), options.truth, options.truth_frames, options.time_offset, options.msg
    )


def _seconds(text: str) -> int:
    try:
        return parse_stamp(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{text!r} {error}") from None
