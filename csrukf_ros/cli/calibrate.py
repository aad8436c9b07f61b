"""csrukf calibrate."""

import argparse
from contextlib import ExitStack
from math import radians
from pathlib import Path

from csrukf_ros.cli.console import Progress, number, say, warn
from csrukf_ros.cli.drive_arguments import add_drive_arguments, drive_options
from csrukf_ros.inputs.distances import read_distances
from csrukf_ros.inputs.recordings.opening import Opener
from csrukf_ros.inputs.survey_file import read_site
from csrukf_ros.site.calibrate import Additions, calibrate, joined
from csrukf_ros.site.files import SiteFiles
from csrukf_ros.site.rigid import Rigid
from csrukf_ros.site.taping import with_their_anchors


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_drive_arguments(parser, several=True)
    add = parser.add_argument
    add("--out", metavar="FILE", type=Path, required=True,
        help="the parameter file; the survey and the report go beside it")  # fmt: skip
    add("--anchor-height", metavar="M", type=number(float, -1e4, 1e4),
        help="find every anchor that is heard and not listed; this is their height")  # fmt: skip
    add("--distances", metavar="FILE", type=Path,
        help="between anchors, as anchor_id,other_id,range or a TREK1000's log")  # fmt: skip
    add("--survey", metavar="FILE", type=Path, action="append", default=[],
        help="add an earlier survey, or another robot's; may be repeated")  # fmt: skip
    add("--turn", metavar="DEGREES", type=number(float, -360, 360), default=0.0,
        help="turn the result to the left, about 0, 0")  # fmt: skip
    add("--mirror", action="store_true", help="change the sign of y, before any turn")


def run(options: argparse.Namespace) -> None:
    given = drive_options(options)
    files = SiteFiles(options.out, given, [options.distances] if options.distances else [])
    configuration = given.site.load(lambda _: None, lambda _: None, may_be_unplaced=True)
    own = Path(configuration.settings.survey_file).expanduser().resolve()
    paths = dict.fromkeys(path.resolve() for path in options.survey)  # each counts once
    surveys = {str(path): read_site(path) for path in paths if path != own}
    with ExitStack() as stack:
        opener = Opener(given, stack, say, warn, known=list(surveys.values()))
        opened = [opener.unplaced(path, options.anchor_height) for path in options.input]
        if opened:
            configuration = joined(options.input, [each for _, each in opened])
        settings, anchors = configuration
        distances = []
        if options.distances:
            distances = read_distances(options.distances, settings.input.anchor_ids, say)
            height = settings.anchor_height if settings.has_anchor_height else None
            height = height if options.anchor_height is None else options.anchor_height
            anchors = with_their_anchors(anchors, distances, height)
        is_moved = options.turn or options.mirror
        additions = Additions(
            surveys=surveys,
            replaced=files.replaced_site(),
            distances=distances,
            turn=Rigid(radians(options.turn), 0j, options.mirror) if is_moved else None,
        )
        recordings = [recording for recording, _ in opened]
        result = calibrate(recordings, configuration._replace(anchors=anchors), Progress, additions)
    for warning in (*result.warnings, *files.write(result)):
        warn(warning)
    written = [f"parameters: {files.parameters}"]
    if result.has_survey:
        written.append(f"survey: {files.survey}")
    written.append(f"report: {files.report}")
    print(*result.remarks, *written, sep="\n")
