"""A recording as a folder of CSV files."""

from collections.abc import Callable, Iterable, Iterator
from heapq import merge
from itertools import chain, repeat
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.recording import Recording
from csrukf_ros.inputs.table import FINITE, FLAG, NAME, READING, STAMP, read_table
from csrukf_ros.inputs.trajectory_file import read_trajectory
from csrukf_ros.tracking.events import (
    SECOND,
    Event,
    Imu,
    ImuMount,
    Odometry,
    Range,
    RangeEpoch,
    TagRange,
)
from csrukf_ros.tracking.poses import ORIGIN, arc, compose

EPOCHS_A_BATCH = 1000
MAX_SPEED = 1e6  # m/s or rad/s
_OPTIONAL = {"nlos": FLAG, "rx_power": READING, "fp_power": READING, "std_dev": READING}


def find_file(folder: Path, name: str) -> Path | None:
    """`name` in any letter case."""
    return min((path for path in folder.iterdir() if path.name.lower() == name), default=None)


def read_anchors(path: Path, kind: str = "anchor") -> dict[str, tuple[float, ...]]:
    """Or, with another `kind`, the tags."""
    columns, lines = read_table(
        path, {f"{kind}_id": NAME, "x": FINITE, "y": FINITE}, {"z": READING}
    )
    heights = columns.get("z", np.zeros(len(lines)))
    if np.isnan(heights).any() and not np.isnan(heights).all():
        line = lines[np.isnan(heights)][0]
        raise CsrukfError(f"{path}, line {line}: z is missing, though other {kind}s have one")
    positions = np.column_stack([columns["x"], columns["y"], np.nan_to_num(heights)]).tolist()
    anchors: dict[str, tuple[float, ...]] = {}
    for name, position, line in zip(columns[f"{kind}_id"], positions, lines, strict=True):
        if name.lower() in ("total", "sum"):
            raise CsrukfError(
                f"{path}, line {line}: {name!r} is a spreadsheet's total, not an anchor"
            )
        if anchors.setdefault(name, tuple(position)) != tuple(position):
            raise CsrukfError(f"{path}, line {line}: {kind} {name} already has another position")
    if not anchors:
        raise CsrukfError(f"{path}: there are no {kind}s below the header")
    return anchors


def read_csv_folder(
    folder: Path, use_odometry: bool = True, truth_path: Path | None = None
) -> Recording:
    path = find_file(folder, "ranges.csv") or folder / "ranges.csv"
    ranges = read_table(
        path, {"time": STAMP, "anchor_id": NAME, "range": READING}, _OPTIONAL | {"tag_id": NAME}
    )[0]
    if not len(ranges["time"]):
        raise CsrukfError(f"{path}: there are no ranges below the header")
    order = np.argsort(ranges["time"], kind="stable")
    ranges = {name: column[order] for name, column in ranges.items()}
    odometry_path = find_file(folder, "odometry.csv") if use_odometry else None
    odometry = _read_odometry(odometry_path) if odometry_path else []

    imu_path = find_file(folder, "imu.csv")
    imu = _read_imu(imu_path) if imu_path else []

    def events(progress: Callable[[float], None]) -> Iterator[Event]:
        epochs = _epochs(ranges, progress)
        streams: list[Iterable[Event]] = [odometry, imu, epochs]
        return chain([ImuMount()] * bool(imu), merge(*streams, key=attrgetter("stamp")))

    truth_path = truth_path or find_file(folder, "truth.csv")
    truth = read_trajectory(truth_path) if truth_path else None
    return Recording(events, lambda: truth)


def _epochs(columns: dict[str, Any], progress: Callable[[float], None]) -> Iterator[RangeEpoch]:
    times = columns["time"]
    edges = np.concatenate([[0], np.flatnonzero(np.diff(times)) + 1, [len(times)]])
    for first in range(0, len(edges) - 1, EPOCHS_A_BATCH):
        batch = edges[first : first + EPOCHS_A_BATCH + 1]
        rows = slice(batch[0], batch[-1])
        progress(batch[0] / len(times))
        labels: Any = repeat(None)
        if "nlos" in columns:
            labels = [None if label != label else label for label in columns["nlos"][rows].tolist()]
        extras = [
            np.nan_to_num(columns[name][rows]).tolist() if name in columns else repeat(0.0)
            for name in list(_OPTIONAL)[1:]
        ]
        fields = columns["anchor_id"][rows].tolist(), columns["range"][rows].tolist(), labels
        extras += [columns["tag_id"][rows].tolist()] if "tag_id" in columns else []
        kind: Any = TagRange if "tag_id" in columns else Range
        ranges = list(map(kind._make, zip(*fields, *extras, strict=False)))
        cuts = (batch - batch[0]).tolist()
        for stamp, begin, end in zip(times[batch[:-1]].tolist(), cuts, cuts[1:], strict=False):
            yield RangeEpoch(stamp, ranges[begin:end], stamp)


def _read_imu(path: Path) -> list[Imu]:
    kinds = {"time": STAMP} | dict.fromkeys(Imu._fields[1:7], READING)
    columns = read_table(path, kinds, {})[0]
    order = np.argsort(columns["time"], kind="stable")
    rows = zip(*(columns[name][order].tolist() for name in (*kinds, "time")), strict=True)
    return list(map(Imu._make, rows))


def _read_odometry(path: Path) -> list[Odometry]:
    kinds = {"time": STAMP, "vx": FINITE, "vy": FINITE, "yaw_rate": FINITE}
    columns, lines = read_table(path, kinds, {})
    for name in list(kinds)[1:]:
        for line in lines[np.abs(columns[name]) > MAX_SPEED][:1]:
            raise CsrukfError(f"{path}, line {line}: {name} is over the limit of {MAX_SPEED:g}")
    samples: list[Odometry] = []
    pose = ORIGIN
    for stamp, vx, vy, yaw_rate in sorted(zip(*(columns[n].tolist() for n in kinds), strict=True)):
        if samples:
            pose = compose(pose, arc(vx, vy, yaw_rate, (stamp - samples[-1].stamp) / SECOND))
        samples.append(Odometry(stamp, *pose, stamp))
    return samples
