"""A recording as a folder of CSV files, or as a lone file of ranges."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from heapq import merge
from itertools import chain
from operator import attrgetter
from pathlib import Path

from csrukf_ros.inputs.configuration.settings import InputSettings, NodeSettings
from csrukf_ros.inputs.lines.formats import FORMATS
from csrukf_ros.inputs.lines.log import Log, format_of
from csrukf_ros.inputs.messages.layouts import may_carry_anchors
from csrukf_ros.inputs.messages.selection import mixed_tags
from csrukf_ros.inputs.recordings.recording import Recording, Trajectory, kit_track
from csrukf_ros.inputs.tables.motion import read_heights, read_imu, read_odometry
from csrukf_ros.inputs.tables.ranges import RangeTable
from csrukf_ros.inputs.tables.sheet import Sheet
from csrukf_ros.inputs.tables.trajectory_file import read_trajectory
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.events import Event, ImuMount

_SUFFIXES = ".csv", ".tsv", ".txt", ".log"


def find_file(folder: Path, stem: str) -> Path | None:
    """In any letter case."""
    by_name = {path.name.lower(): path for path in sorted(folder.iterdir(), reverse=True)}
    return next((by_name[stem + end] for end in _SUFFIXES if stem + end in by_name), None)


def carries_anchors(path: Path, given: InputSettings) -> bool:
    lines = format_of(path, given)
    return may_carry_anchors(
        replace(given, preset=lines.name if lines and lines.name in FORMATS else "")
    )


def read_csv_folder(
    path: Path,
    settings: NodeSettings | None = None,
    anchors: AnchorMap | None = None,
    truth_path: Path | None = None,
    say: Callable[[str], None] = lambda _: None,
) -> Recording:
    """`say` is told how each file was read. With no `anchors`, the ranges may carry theirs."""
    settings, anchors = settings or NodeSettings(), anchors or AnchorMap(None)
    given, is_folder = settings.input, path.is_dir()

    def beside(stem: str) -> Path | None:
        return find_file(path, stem) if is_folder else None

    file = (beside("ranges") or path / "ranges.csv") if is_folder else path
    lines = format_of(file, given)
    ranges = (
        Log(file, lines, given, anchors, say) if lines else RangeTable(file, given, anchors, say)
    )
    sensors = ("odometry", "imu", "height") if settings.use_odometry else ("imu", "height")
    sheets = {name: Sheet(found) for name in sensors if (found := beside(name))}
    odometry = (
        read_odometry(sheets["odometry"], given.time_unit, say) if "odometry" in sheets else []
    )
    imu = read_imu(sheets["imu"], given.time_unit, say) if "imu" in sheets else []
    heights = read_heights(sheets["height"], given.time_unit, say) if "height" in sheets else []

    def events(progress: Callable[[float], None]) -> Iterator[Event]:
        streams: list[Iterable[Event]] = [odometry, imu, heights, ranges.epochs(progress)]
        mounts = [ImuMount()] if imu else []
        return chain(mounts, merge(*streams, key=attrgetter("stamp")))

    def findings() -> dict[str, str]:
        of_sensors = {key: text for each in sheets.values() for key, text in each.findings.items()}
        of_tags = {} if settings.tags or settings.tracks_tags else mixed_tags(ranges.tag_ids)
        return ranges.findings | of_sensors | of_tags

    def others() -> dict[str, Trajectory]:
        if isinstance(ranges, Log) and lines is FORMATS["dwm1001_shell"]:
            return kit_track(ranges.rounds())
        return {}

    truth_path = truth_path or beside("truth")
    truth = read_trajectory(truth_path, given.time_unit, say) if truth_path else None
    return Recording(events, lambda: truth, findings, lambda: ranges.drops, ranges.anchors, others)
