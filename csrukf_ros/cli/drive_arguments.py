"""The arguments that name a recorded drive, shared by replay and calibrate."""

import argparse
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from csrukf_ros.cli.console import say, warn
from csrukf_ros.cli.site_arguments import add_site_arguments, configuration_of
from csrukf_ros.dependencies import refuse_old
from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.bags.storage import bag_files
from csrukf_ros.inputs.configuration.anchor_parameters import Anchors, id_map, require_places
from csrukf_ros.inputs.configuration.loading import Configuration, anchors_in
from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.inputs.files.times import parse_stamp
from csrukf_ros.inputs.messages.intake import Intake
from csrukf_ros.inputs.recordings.csv_folder import carries_anchors, find_file, read_csv_folder
from csrukf_ros.inputs.recordings.recording import Recording, Trajectory
from csrukf_ros.inputs.recordings.unlisted import with_every_anchor
from csrukf_ros.inputs.tables.places import read_anchors
from csrukf_ros.inputs.tables.trajectory_file import read_trajectory
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.admission.mounts import checked_tags
from csrukf_ros.tracking.events import Tags


def add_drive_arguments(parser: argparse.ArgumentParser, several: bool = False) -> None:
    add = parser.add_argument
    add(
        "input",
        metavar="INPUT",
        type=Path,
        nargs="+" if several else None,
        help="a bag, a folder of CSV files, or a table or log of ranges",
    )
    add_site_arguments(parser)
    add("--truth", "--reference", metavar="TOPIC|FILE", help="a topic, or a CSV or TUM file")
    add("--truth-frames", metavar=("FRAME", "CHILD"), nargs=2,
        help="for a TF topic as the truth (default: the global and base frames)")  # fmt: skip
    add("--time-offset", metavar="S", type=_seconds, default=0, help="added to the truth's stamps")
    add("--msg", metavar="PATH", type=Path, action="append", default=[],
        help="a .msg file or a folder of them, for a bag that embeds no definitions")  # fmt: skip


def open_drive(
    path: Path, options: argparse.Namespace, stack: ExitStack, finds_anchors: bool = False
) -> tuple[Recording, Configuration]:
    """If it `finds_anchors`, they need no place, and with --anchor-height no list."""
    if not path.exists():
        raise CsrukfError(f"{path}: no such file or folder")
    is_text = find_file(path, "ranges") is not None if path.is_dir() else not bag_files(path)
    settings, anchors = _configuration(path, options, is_text)
    if not finds_anchors:
        require_places(anchors)

    def opened(anchors: Anchors, say: Callable[[str], None]) -> Recording:
        return _open(path, options, Configuration(settings, anchors), is_text, stack, say)

    if finds_anchors and options.anchor_height is not None:
        recording, anchors = with_every_anchor(opened, anchors, options.anchor_height, say)
    else:
        recording = opened(anchors, say)
    if not anchors:
        anchors = _carried(path, recording)

    def shifted_truth() -> Trajectory | None:
        truth = recording.truth()
        return truth._replace(stamps=truth.stamps + options.time_offset) if truth else None

    return recording._replace(truth=shifted_truth), Configuration(settings, anchors)


def _open(
    path: Path,
    options: argparse.Namespace,
    configuration: Configuration,
    is_text: bool,
    stack: ExitStack,
    say: Callable[[str], None],
) -> Recording:
    truth_file = Path(options.truth) if options.truth and Path(options.truth).is_file() else None
    if is_text and options.truth and not truth_file:
        raise CsrukfError(f"{options.truth}: no such file")
    settings, known = configuration.settings, id_map(configuration.anchors)
    if not is_text:
        return _open_bag(path, options, settings, known, truth_file, stack, say)
    read = read_csv_folder(path, settings, known, truth_file, say)
    without_tf = Intake(settings, known)
    return read._replace(findings=lambda: without_tf.findings | read.findings())


def _configuration(path: Path, options: argparse.Namespace, is_text: bool) -> Configuration:
    settings, anchors = configuration_of(options, may_be_unplaced=True)
    folder = None
    if path.is_dir():
        folder = path
    elif is_text:
        folder = path.parent
    if not anchors and folder and (file := find_file(folder, "anchors")):
        # A list that merely lies beside a lone log yields to the anchors that the log carries.
        if folder != path and carries_anchors(path, settings.input):
            say(f"{file} is not used, since the ranges carry anchors: to use it, give --anchors")
        else:
            anchors = anchors_in(file, settings, say)
    if not settings.tags and path.is_dir() and (tags := find_file(path, "tags")):
        places = read_anchors(tags, "tag", ids=settings.input.tag_ids, say=say)
        settings = replace(settings, tags=checked_tags(Tags(places)))
    return Configuration(settings, anchors)


def _carried(path: Path, recording: Recording) -> Anchors:
    if not recording.anchors:
        hint = f", or put anchors.csv in {path}" if path.is_dir() else ""
        raise CsrukfError(
            f"no anchors are given: use --params or --anchors{hint}; "
            "if each range comes with its anchor's place, set input.anchor_position; "
            "csrukf calibrate --anchor-height finds them from a drive"
        )
    places = (f"{name} {list(at)}" for name, at in list(recording.anchors.items())[:12])
    say(f"anchors, as the ranges carry them: {', '.join(places)}")
    return dict(recording.anchors)


def _open_bag(
    path: Path,
    options: argparse.Namespace,
    settings: NodeSettings,
    anchors: AnchorMap,
    truth_file: Path | None,
    stack: ExitStack,
    say: Callable[[str], None],
) -> Recording:
    # Loaded here, so that CSV replay works without rosbags.
    refuse_old("rosbags")
    from csrukf_ros.inputs.bags.bag import Bag
    from csrukf_ros.inputs.bags.bag_recording import read_bag
    from csrukf_ros.inputs.bags.topics import choose_topics

    if not bag_files(path):
        raise CsrukfError(
            f"{path} is neither a bag (.mcap, .db3, .bag) nor a folder with ranges.csv"
        )
    from_file = read_trajectory(truth_file, settings.input.time_unit, say) if truth_file else None
    bag = Bag(path, options.msg, stack, warn)
    truth_topic = None if truth_file else options.truth
    topics = choose_topics(
        bag, settings, anchors, options.namespace or "", truth_topic, not truth_file, warn
    )
    if topics.ranges.preset:
        say(f"the ranges fit input.preset {topics.ranges.preset}, so that is used")
    for role, chosen in (topics._asdict() | {"ranges": topics.ranges.places}).items():
        if chosen:
            listed = chosen if isinstance(chosen, str) else ", ".join(chosen)
            say(f"{role.replace('_', ' ')}: {listed}")
    frame, child = options.truth_frames or (settings.global_frame_id, settings.base_frame_id)
    recording = read_bag(bag, topics, settings, anchors, (frame, child), warn)
    return recording._replace(truth=lambda: from_file) if from_file else recording


def _seconds(text: str) -> int:
    try:
        return parse_stamp(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{text!r} {error}") from None
