"""csrukf replay."""

import argparse
import gc
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from csrukf_ros.cli.console import Progress, warn
from csrukf_ros.cli.drive_arguments import add_drive_arguments, open_drive
from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation.findings import UNIT_FINDINGS
from csrukf_ros.evaluation.replay import ReplayOptions, replay
from csrukf_ros.evaluation.report import SMOOTHED


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_drive_arguments(parser)
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="for the results")
    parser.add_argument(
        "--align", action="store_true", help="turn and shift the truth onto the track"
    )
    parser.add_argument(
        "--compare", action="store_true", help="add the paper's filter and four EKFs"
    )
    parser.add_argument(
        "--smooth", action="store_true", help="add the best track, from the whole recording at once"
    )
    parser.add_argument(
        "--no-report",
        action="store_true",
        help="leave out report.html, which takes seconds to draw",
    )


def run(options: argparse.Namespace) -> None:
    # Replay makes millions of small tuples and no cycles, so most collections find nothing.
    gc.set_threshold(200_000)
    with ExitStack() as stack:
        recording, configuration = open_drive(options.input, options, stack)
        title = "/".join(options.input.resolve().parts[-2:])
        how = ReplayOptions(title, options.align, options.compare, Progress, not options.no_report)
        if options.smooth:
            from csrukf_ros.site.smoothing import smoothed  # only then are SciPy's solvers loaded

            how = replace(how, smoother=smoothed)
        summary = replay(recording, configuration, options.out, how)
    for cause, dropped in summary["dropped"].items():
        warn(f"dropped {dropped['count']} ({cause}), such as: {dropped['example']}")
    for finding in summary["findings"].values():
        warn(finding)
    print(f"{summary['poses']} poses over {summary['duration']:.1f} s")
    for name, each in _scores(summary).items():
        print(
            f"{name}: RMSE {each['rmse']:.3f} m, median {each['median']:.3f} m, worst "
            f"{each['max']:.3f} m; {each['coverage_95']:.0%} inside the 95 % ellipse, "
            f"{each['misleading']:.1%} misleading"
        )
    if how.report:
        print(f"report: {options.out / 'report.html'}")
    if any(key in summary["findings"] for key in UNIT_FINDINGS):
        raise CsrukfError("a unit is in doubt, as warned above, so do not trust these results")


def _scores(summary: dict[str, Any]) -> dict[str, Any]:
    """By estimator. Empty without a truth."""
    scores = {}
    if summary.get("compared"):
        scores.update(summary["compared"])
    elif "rmse" in summary:
        scores[summary["preset"]] = summary
    if "rmse" in summary.get(SMOOTHED, {}):
        scores[SMOOTHED] = summary[SMOOTHED]
    return scores
