"""csrukf calibrate."""

import argparse
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from csrukf_ros.cli.console import Progress, number, warn
from csrukf_ros.cli.drive_arguments import add_drive_arguments, open_drive
from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation.output import staged
from csrukf_ros.inputs.configuration.anchor_parameters import Anchors, is_placed
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.survey_file import format_survey
from csrukf_ros.site.calibrate import calibrate
from csrukf_ros.site.report import write_report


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
    out: Path = options.out
    if out.is_dir():
        raise CsrukfError(f"--out names the parameter file, but {out} is a folder")
    survey, report = (out.with_name(f"{out.stem}.{end}") for end in ("survey.json", "report.html"))
    with ExitStack() as stack:
        recordings, configurations = zip(
            *(open_drive(path, options, stack, finds_anchors=True) for path in options.input),
            strict=True,
        )
        anchors = _anchors_of_all(options.input, configurations)
        given = configurations[0]._replace(anchors=anchors)
        result = calibrate(recordings, given, survey.name, Progress)
    with staged(out.parent) as folder:
        (folder / out.name).write_text(result.text, encoding="utf-8")
        if result.survey:
            (folder / survey.name).write_text(format_survey(result.survey), encoding="utf-8")
        write_report(folder / report.name, f"Calibration of {out.name}", result)
    for warning in result.warnings:
        warn(warning)
    written = [f"parameters: {out}"]
    if result.survey:
        written.append(f"survey: {survey}")
    written.append(f"report: {report}")
    print(*result.remarks, *written, sep="\n")


def _anchors_of_all(paths: Sequence[Path], configurations: Sequence[Configuration]) -> Anchors:
    """The drives must agree on those that have places. Each may add others."""
    placed = [
        {name: at for name, at in each.anchors.items() if is_placed(at)} for each in configurations
    ]
    for path, own in zip(paths, placed, strict=True):
        if own != placed[0]:
            raise CsrukfError(f"{path} has other anchors than {paths[0]}: choose with --anchors")
    return {name: at for each in configurations for name, at in each.anchors.items()}
