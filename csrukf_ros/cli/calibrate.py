"""csrukf calibrate."""

import argparse
from contextlib import ExitStack
from pathlib import Path

from csrukf_ros.cli.console import Progress
from csrukf_ros.cli.drive_arguments import add_drive_arguments, open_drive
from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation.calibration.calibrate import calibrate
from csrukf_ros.evaluation.calibration.report import write_report
from csrukf_ros.evaluation.output import staged
from csrukf_ros.inputs.survey_file import format_survey


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_drive_arguments(parser, several=True)
    parser.add_argument(
        "--out", metavar="FILE", type=Path, required=True,
        help="the parameter file; the survey and the report go beside it",
    )  # fmt: skip


def run(options: argparse.Namespace) -> None:
    out: Path = options.out
    if out.is_dir():
        raise CsrukfError(f"--out names the parameter file, but {out} is a folder")
    survey, report = (out.with_name(f"{out.stem}.{end}") for end in ("survey.json", "report.html"))
    with ExitStack() as stack:
        recordings, configurations = zip(
            *(open_drive(path, options, stack) for path in options.input), strict=True
        )
        for path, configuration in zip(options.input, configurations, strict=True):
            if configuration.anchors != configurations[0].anchors:
                raise CsrukfError(
                    f"{path} has other anchors than {options.input[0]}: choose with --anchors"
                )
        result = calibrate(recordings, configurations[0], survey.name, Progress())
    with staged(out.parent) as folder:
        (folder / out.name).write_text(result.text, encoding="utf-8")
        if result.survey:
            (folder / survey.name).write_text(format_survey(result.survey), encoding="utf-8")
        write_report(folder / report.name, f"Calibration of {out.name}", result)
    written = [
        f"parameters: {out}",
        *[f"survey: {survey}"] * bool(result.survey),
        f"report: {report}",
    ]
    print(*result.remarks, *written, sep="\n")
