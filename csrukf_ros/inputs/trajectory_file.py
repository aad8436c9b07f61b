"""Reference trajectories in CSV and TUM files."""

import re
from pathlib import Path

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.frames import angles_of
from csrukf_ros.inputs.recording import Trajectory
from csrukf_ros.inputs.table import HEADER_WITHIN, READING, STAMP, read_table
from csrukf_ros.inputs.text import open_text, parse_stamp, plain_number
from csrukf_ros.tracking.spatial import Pose3D

_TUM_FIELDS = 8
_QUATERNION = "qw", "qx", "qy", "qz"
_OPTIONAL = dict.fromkeys(("yaw", "z", "roll", "pitch", *_QUATERNION), READING)


def read_trajectory(path: Path) -> Trajectory:
    """A CSV file with `time,x,y[,z][,yaw]`, or a TUM file: `time x y z qx qy qz qw`."""
    with open_text(path) as file:
        head = "".join(line for line, _ in zip(file, range(HEADER_WITHIN), strict=False)).lower()
    has_columns = re.search(r"\btime\b.*[,;\t]|[,;\t].*\btime\b", head) and re.search(
        r"\bx\b", head
    )
    is_csv = has_columns or (path.suffix.lower() == ".csv" and "qw" not in head)
    trajectory = _read_csv(path) if is_csv else _read_tum(path)
    if len(trajectory.stamps) < 2:
        raise CsrukfError(f"{path}: a trajectory needs at least two poses")
    return trajectory


def _read_csv(path: Path) -> Trajectory:
    columns = read_table(path, {"time": STAMP, "x": READING, "y": READING}, _OPTIONAL)[0]
    if "yaw" not in columns and all(name in columns for name in _QUATERNION):
        angles = [angles_of(q) for q in zip(*(columns[n] for n in _QUATERNION), strict=True)]
        columns |= zip(("roll", "pitch", "yaw"), np.reshape(angles, (-1, 3)).T, strict=True)
    unknown = np.full(len(columns["x"]), np.nan)
    poses = np.column_stack([columns.get(name, unknown) for name in Pose3D._fields])
    return Trajectory.in_order(columns["time"], poses)


def _read_tum(path: Path) -> Trajectory:
    stamps: list[int] = []
    poses = []
    with open_text(path) as file:
        for line, text in enumerate(file, 1):
            fields = _split(text.partition("#")[0].replace('"', "").strip("\x1a \t\n;,"))
            if not fields or (not stamps and not re.match(r"[-+.\d]+([eE,]|$)", fields[0])):
                continue  # blank, or a title or header above the poses
            if len(fields) != _TUM_FIELDS:
                raise CsrukfError(
                    f"{path}, line {line}: {len(fields)} fields, but a TUM pose has "
                    "time x y z qx qy qz qw"
                )
            numbers = [plain_number(field, decimal_comma=True) for field in fields]
            try:
                stamps.append(parse_stamp(numbers[0]))
            except ValueError as error:
                raise CsrukfError(f"{path}, line {line}: time {fields[0]!r} {error}") from None
            try:
                x, y, z, qx, qy, qz, qw = map(float, numbers[1:])
            except ValueError as error:
                raise CsrukfError(f"{path}, line {line}: {error}") from None
            roll, pitch, yaw = angles_of((qw, qx, qy, qz))
            poses.append((x, y, yaw, z, roll, pitch))
    return Trajectory.in_order(np.array(stamps, dtype=np.int64), np.reshape(poses, (-1, 6)))


def _split(text: str) -> list[str]:
    fields = text.replace(";", " ").split()
    if len(fields) == _TUM_FIELDS and not fields[0].endswith(","):
        return fields
    return text.replace(",", " ").split() if "," in text else fields
