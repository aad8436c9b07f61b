"""csrukf calibrate."""

import argparse
from contextlib import ExitStack
from pathlib import Path

from csrukf_ros.cli.console import Progress, number, say, warn
from csrukf_ros.cli.drive_arguments import add_drive_arguments, drive_options
from csrukf_ros.inputs.recordings.opening import Opener
from csrukf_ros.site.calibrate import calibrate, joined
from csrukf_ros.site.files import SiteFiles


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_drive_arguments(parser, several=True)
    parser.add_argument(
        "--out", metavar="FILE", type=Path, required=True,
        help="the parameter file; the survey and the report go beside it",
    )  # fmt: skip
    parser.add_argument(
        "--anchor-height", metavar="M", type=number(float, -1e4, 1e4),
        help="find every anchor that is heard and not listed; this is their height",
    )  # fmt: skip


def run(options: argparse.Namespace) -> None:
    given = drive_options(options)
    files = SiteFiles(options.out, given)
    with ExitStack() as stack:
        opener = Opener(given, stack, say, warn)
        recordings, configurations = zip(
            *(opener.unplaced(path, options.anchor_height) for path in options.input), strict=True
        )
        result = calibrate(recordings, joined(options.input, configurations), Progress)
    for warning in (*result.warnings, *files.write(result)):
        warn(warning)
    written = [f"parameters: {files.parameters}"]
    if result.survey:
        written.append(f"survey: {files.survey}")
    written.append(f"report: {files.report}")
    print(*result.remarks, *written, sep="\n")
