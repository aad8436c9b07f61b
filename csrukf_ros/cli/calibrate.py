"""csrukf calibrate."""

import argparse
from contextlib import ExitStack
from pathlib import Path

from csrukf_ros.cli.console import Progress
from csrukf_ros.cli.drive_arguments import add_drive_arguments, open_drive
from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation.calibrate import calibrate
from csrukf_ros.evaluation.output import staged


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_drive_arguments(parser)
    parser.add_argument(
        "--out", metavar="FILE", type=Path, required=True, help="the parameter file"
    )


def run(options: argparse.Namespace) -> None:
    if options.out.is_dir():
        raise CsrukfError(f"--out names the parameter file, but {options.out} is a folder")
    with ExitStack() as stack:
        result = calibrate(*open_drive(options, stack), Progress())
    with staged(options.out.parent) as folder:
        (folder / options.out.name).write_text(result.text, encoding="utf-8")
    print(*result.remarks, f"parameters: {options.out}", sep="\n")
