"""csrukf replay."""

import argparse
import gc
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from csrukf_ros.cli.console import Progress, say, warn
from csrukf_ros.cli.drive_arguments import add_drive_arguments, drive_options
from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation.findings import UNIT_FINDINGS
from csrukf_ros.evaluation.output import Destination
from csrukf_ros.evaluation.replay import ReplayOptions, replay, warnings_in
from csrukf_ros.evaluation.results import ALWAYS_WRITTEN, REPORT, write_results
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.recordings.opening import Opener
from csrukf_ros.inputs.recordings.recording import Recording
from csrukf_ros.viewer.backdrop import Backdrop, saved_picture

OF_ONE_TRACK = "truth", "align", "compare", "versus", "smooth"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_drive_arguments(parser)
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="for the results")
    parser.add_argument(
        "--align", action="store_true", help="turn and shift the truth onto each track"
    )
    parser.add_argument(
        "--compare", action="store_true", help="add the paper's filter and four EKFs"
    )
    parser.add_argument(
        "--versus", metavar="TOPIC|FILE", action="append", default=[],
        help="score and draw another system's track too; may be repeated",
    )  # fmt: skip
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
    given = replace(drive_options(options), versus=options.versus)
    destination = Destination(options.out, [options.input, *given.files])
    with ExitStack() as stack:
        opener = Opener(given, stack, say, warn)
        recording, configuration = opener.placed(options.input)
        if configuration.settings.tracks_tags:
            _replay_tags(options, opener, recording, configuration, destination)
            return
        destination.require_free(ALWAYS_WRITTEN)
        how = ReplayOptions(options.align, options.compare, Progress)
        if options.smooth:
            from csrukf_ros.site.smoothing import smoothed  # only then are SciPy's solvers loaded

            how = replace(how, smoother=smoothed)
        if configuration.settings.learn:
            from csrukf_ros.site.learning.replaying import with_learning  # likewise

            how = with_learning(how, opener, options.input, configuration)
        result = replay(recording, configuration, how)
    write_results(destination, result, _title(options), _picture(options))
    summary = result.summary
    for warning in result.warnings:
        warn(warning)
    print(f"{summary['poses']} poses over {summary['duration']:.1f} s")
    for name, scored in result.scores.items():
        print(f"{name}: {_described(scored.summary(), summary.get('inputs', {}).get(name))}")
    if not result.scores:
        for name, inputs in summary.get("inputs", {}).items():
            print(f"{name}: had {inputs}")
    if not options.no_report:
        print(f"report: {options.out / REPORT}")
    if any(key in summary["findings"] for key in UNIT_FINDINGS):
        raise CsrukfError("a unit is in doubt, as warned above, so do not trust these results")


def _replay_tags(
    options: argparse.Namespace,
    opener: Opener,
    recording: Recording,
    configuration: Configuration,
    destination: Destination,
) -> None:
    # Loaded here, with SciPy's solvers.
    from csrukf_ros.live.tag_replay import replay_tags
    from csrukf_ros.live.tag_results import FOLDER, write_tag_results
    from csrukf_ros.site.learning.replaying import opened_learner

    if given := [name for name in OF_ONE_TRACK if getattr(options, name)]:
        raise CsrukfError(
            f"--{given[0]} is for one track: choose a tag with input.tag, and leave out role"
        )
    learner = opened_learner(opener, configuration) if configuration.settings.learn else None
    result = replay_tags(recording, configuration, learner, Progress("tracking"))
    write_tag_results(destination, result, _title(options), _picture(options))
    for warning in warnings_in(result.summary):
        warn(warning)
    for tag, own in result.summary["tags"].items():
        print(f"tag {tag}: {own['poses']} poses, {own['state_shares']['tracking']:.0%} tracking")
    print(f"tracks: {options.out / FOLDER}")
    if not options.no_report:
        print(f"report: {options.out / REPORT}")


def _title(options: argparse.Namespace) -> str | None:
    return None if options.no_report else "/".join(options.input.resolve().parts[-2:])


def _picture(options: argparse.Namespace) -> Backdrop | None:
    return None if options.no_report else saved_picture(options.params, warn)


def _described(score: dict[str, float], inputs: str | None) -> str:
    parts = [
        f"RMSE {score['rmse']:.3f} m, median {score['median']:.3f} m, worst {score['max']:.3f} m"
    ]
    if "coverage_95" not in score:
        return f"{parts[0]}; {score['scored_poses']} poses"
    parts.append(
        f"{score['coverage_95']:.0%} inside the 95 % ellipse, {score['misleading']:.1%} misleading"
    )
    if inputs:
        parts.append(f"had {inputs}")
    return "; ".join(parts)
