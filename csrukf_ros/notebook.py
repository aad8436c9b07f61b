"""Replay and calibration for scripts and notebooks. docs/notebooks.md has an example.

Tables are NumPy record arrays, with columns by name. Their `time` is in seconds.
"""

import tempfile
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation import replay as replaying
from csrukf_ros.evaluation.output import Destination
from csrukf_ros.evaluation.results import write_results
from csrukf_ros.evaluation.run import Run
from csrukf_ros.inputs.configuration.anchor_parameters import Anchors, id_map
from csrukf_ros.inputs.configuration.loading import SiteOptions
from csrukf_ros.inputs.recordings.opening import DriveOptions, Opener
from csrukf_ros.inputs.recordings.recording import Trajectory
from csrukf_ros.site import calibrate as calibrating
from csrukf_ros.site.calibrated import Calibrated
from csrukf_ros.site.files import SiteFiles
from csrukf_ros.site.learning.replaying import with_learning
from csrukf_ros.site.smoothing import smoothed
from csrukf_ros.tracking.events import SECOND, Odometry, Odometry3D, RangeEpoch
from csrukf_ros.tracking.spatial import Pose3D

__all__ = ["Drive", "Result", "Site", "calibrate", "read", "replay"]
FileName = str | PathLike[str]
Table: TypeAlias = "np.recarray[Any, Any]"


@dataclass(frozen=True)
class Drive:
    """A recording as it was read. Replay reads it again, so changing a table changes nothing."""

    path: Path
    anchors: Anchors
    ranges: Table = field(repr=False)
    odometry: Table = field(repr=False)
    truth: "Table | None" = field(repr=False)
    _options: DriveOptions = field(repr=False)
    _anchor_height: float | None = field(repr=False)


@dataclass(frozen=True)
class Result:
    """`others` are the compared tracks, and `errors` each track's at its scored poses, by name."""

    metrics: dict[str, Any]
    track: Table = field(repr=False)
    others: dict[str, Table] = field(repr=False)
    errors: dict[str, Table] = field(repr=False)
    _replayed: replaying.Replayed = field(repr=False)
    _title: str = field(repr=False)
    _read: Sequence[Path] = field(repr=False)

    def save(self, folder: FileName) -> None:
        """As `csrukf replay --out` does."""
        write_results(Destination(Path(folder), self._read), self._replayed, self._title)


@dataclass(frozen=True)
class Site:
    """`expected` is the RMSE in metres on a later drive. `path` is the first drive's, as fitted."""

    anchors: Anchors
    expected: float
    remarks: list[str] = field(repr=False)
    path: Table = field(repr=False)
    _calibrated: Calibrated = field(repr=False)
    _options: DriveOptions = field(repr=False)

    def save(self, file: FileName) -> None:
        """As `csrukf calibrate --out` does."""
        for warning in SiteFiles(Path(file), self._options).write(self._calibrated):
            _warn(warning)


def read(
    path: FileName,
    *,
    params: FileName | None = None,
    anchors: FileName | None = None,
    settings: Mapping[str, Any] | None = None,
    namespace: str | None = None,
    truth: FileName | None = None,
    truth_frames: tuple[str, str] | None = None,
    time_offset: float = 0.0,
    msg: FileName | Sequence[FileName] = (),
    anchor_height: float | None = None,
) -> Drive:
    """A bag, a CSV folder or a log. The keywords are the commands' options; `settings` is --set."""
    site = SiteOptions(_path(params), _path(anchors), dict(settings or {}), namespace)
    offset, definitions = (
        round(time_offset * SECOND),
        [Path(each).absolute() for each in _each(msg)],
    )
    options = DriveOptions(
        site, _file_or_topic(truth) if truth else None, truth_frames, offset, definitions
    )
    with ExitStack() as stack:
        recording, configuration = _opener(options, stack).unplaced(Path(path), anchor_height)
        known, ranges, odometry = id_map(configuration.anchors), [], []
        for event in recording.events(lambda _: None):
            if isinstance(event, RangeEpoch):
                for each in event.ranges:
                    name = each.anchor_id
                    name = known.find(name).name if name in known else str(name)
                    tag = str(getattr(each, "tag_id", ""))
                    ranges.append((event.stamp / SECOND, name, each.range, tag))
            elif isinstance(event, Odometry | Odometry3D):
                odometry.append((event.stamp / SECOND, event.x, event.y, event.yaw))
        true = recording.truth()
    return Drive(
        path=Path(path).absolute(),
        anchors=configuration.anchors,
        ranges=_from_rows(ranges, ("time", "anchor_id", "range", "tag_id")),
        odometry=_from_rows(odometry, ("time", "x", "y", "yaw")),
        truth=_poses(true) if true else None,
        _options=options,
        _anchor_height=anchor_height,
    )


def replay(
    drive: Drive,
    *,
    site: Site | None = None,
    smooth: bool = False,
    compare: bool = False,
    versus: FileName | Sequence[FileName] = (),
    align: bool = False,
) -> Result:
    """A `site` takes the place of the drive's parameter file, its anchors and its calibration."""
    _require_drives(drive)
    options = replace(drive._options, versus=[fspath(each) for each in _each(versus)])
    files = [drive.path, *options.files]
    how = replaying.ReplayOptions(align, compare, smoother=smoothed if smooth else None)
    with ExitStack() as stack:
        if site:
            params = Path(stack.enter_context(tempfile.TemporaryDirectory()), "site.yaml")
            SiteFiles(params, site._options).write(site._calibrated, has_report=False)
            values = {
                name: value
                for name, value in options.site.values.items()
                if not name.startswith(calibrating.FITTED_PARAMETERS)
            }
            options = replace(
                options, site=SiteOptions(params, None, values, options.site.namespace)
            )
        opener = _opener(options, stack)
        recording, configuration = opener.placed(drive.path)
        if configuration.settings.learn:
            how = with_learning(how, opener, drive.path, configuration)
        replayed = replaying.replay(recording, configuration, how)
    for warning in replayed.warnings:
        _warn(warning)
    (_, ours), *others = replayed.runs.items()
    errors = {
        name: _table(replayed.runs[name].stamps[scored.rows], {"error": scored.errors})
        for name, scored in replayed.scores.items()
    }
    tracks = {name: _track(run) for name, run in others}
    return Result(replayed.summary, _track(ours), tracks, errors, replayed, drive.path.name, files)


def calibrate(*drives: Drive) -> Site:
    """From one drive, or several through one site."""
    _require_drives(*drives)
    with ExitStack() as stack:
        recordings, configurations = zip(
            *(_opener(d._options, stack).unplaced(d.path, d._anchor_height) for d in drives),
            strict=True,
        )
        given = calibrating.joined([each.path for each in drives], configurations)
        found = calibrating.calibrate(recordings, given, lambda _: lambda _: None)
    for warning in found.warnings:
        _warn(warning)
    assert found.path, "there is a drive"
    anchors, path = found.fitted.anchors, _poses(found.path)
    return Site(anchors, found.expected, found.remarks, path, found, drives[0]._options)


def _opener(options: DriveOptions, stack: ExitStack) -> Opener:
    return Opener(options, stack, say=lambda _: None, warn=_warn)


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=3)


def _path(name: FileName | None) -> Path | None:
    """It stays right if the working folder changes."""
    return Path(name).absolute() if name else None


def _file_or_topic(name: FileName) -> str:
    return fspath(Path(name).absolute() if Path(name).is_file() else name)


def _each(names: FileName | Sequence[FileName]) -> Sequence[FileName]:
    return [names] if isinstance(names, str | PathLike) else names


def _require_drives(*drives: object) -> None:
    if not drives or not all(isinstance(each, Drive) for each in drives):
        raise CsrukfError("this needs a drive: give what notebook.read returns")


def _track(run: Run) -> Table:
    names = Run.POSE_COLUMNS + (() if run.spatial is None else Run.SPATIAL_COLUMNS)
    columns = {name: run.column(name) for name in names}
    return _table(run.stamps, columns | {"state": run.column("state").astype(int)})


def _poses(trajectory: Trajectory) -> Table:
    return _table(trajectory.stamps, dict(zip(Pose3D._fields, trajectory.poses.T, strict=True)))


def _table(stamps: Any, columns: Mapping[str, Any]) -> Table:
    return _records({"time": stamps / SECOND, **columns})


def _from_rows(rows: Sequence[tuple[Any, ...]], names: Sequence[str]) -> Table:
    columns = list(zip(*rows, strict=True)) or [()] * len(names)
    return _records({name: np.array(each) for name, each in zip(names, columns, strict=True)})


def _records(columns: Mapping[str, Any]) -> Table:
    kinds = [(name, column.dtype) for name, column in columns.items()]
    return np.rec.fromarrays(list(columns.values()), dtype=kinds)
