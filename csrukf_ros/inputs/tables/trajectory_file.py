"""Reference trajectories in CSV and TUM files."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.files.text import count_lines, ends_in_line_end, plain_number, read_lines
from csrukf_ros.inputs.files.times import parse_stamp
from csrukf_ros.inputs.messages.frames import angles_of
from csrukf_ros.inputs.recordings.recording import Trajectory
from csrukf_ros.inputs.tables.cells import READING
from csrukf_ros.inputs.tables.columns import (
    Column,
    describe,
    find,
    find_axes,
    measured,
    read_table,
    time_columns,
)
from csrukf_ros.inputs.tables.headings import ANGLE, LENGTH
from csrukf_ros.inputs.tables.sheet import SPACES, Sheet, cut_off
from csrukf_ros.tracking.spatial import Pose3D

_TUM_FIELDS = 8
_QUATERNION = "qw", "qx", "qy", "qz"


def read_trajectory(
    path: Path, time_unit: str = "", say: Callable[[str], None] = lambda _: None
) -> Trajectory:
    """A table with `time,x,y[,z][,yaw]`, or a TUM file: `time x y z qx qy qz qw`."""
    sheet = Sheet(path)
    is_csv = sheet.has_header and path.suffix.lower() == ".csv"
    if not _has_tum_header(sheet) and (find(sheet, "x") or is_csv):
        trajectory = read_poses(sheet, time_unit, say)
        for finding in sheet.findings.values():
            say(finding)
    else:
        trajectory = read_tum(path, say)
    if len(trajectory.stamps) < 2:
        raise CsrukfError(f"{path}: a trajectory needs at least two poses")
    return trajectory


def _has_tum_header(sheet: Sheet) -> bool:
    axes = "".join(each.name.rstrip(",;")[-1:] for each in sheet.headings[1:])
    has_units = any(each.unit for each in sheet.headings)
    return axes == "xyzxyzw" and sheet.delimiter == SPACES and not has_units


def read_poses(sheet: Sheet, time_unit: str, say: Callable[[str], None]) -> Trajectory:
    wanted = time_columns(sheet, time_unit)
    axes = dict(zip("xyz", find_axes(sheet, "x", "xyz"), strict=True))
    unit = next((each.unit for each in axes.values() if each and each.unit), "")
    wanted |= {axis: measured(sheet, each, LENGTH, unit) for axis, each in axes.items() if each}
    if missing := [role for role in ("time", "x", "y") if role not in wanted]:
        raise sheet.lacks(f"the column {', '.join(missing)}")
    angles = {role: each for role in ("yaw", "roll", "pitch") if (each := find(sheet, role))}
    quaternion = list(filter(None, find_axes(sheet, "qx", "wxyz")))
    if "yaw" not in angles and len(quaternion) == len(_QUATERNION):
        wanted |= {n: Column(h, READING) for n, h in zip(_QUATERNION, quaternion, strict=True)}
    else:
        wanted |= {role: measured(sheet, each, ANGLE) for role, each in angles.items()}
    columns = read_table(sheet, wanted).columns
    if "qw" in columns:
        turns = [angles_of(q) for q in zip(*(columns[n] for n in _QUATERNION), strict=True)]
        columns |= zip(("roll", "pitch", "yaw"), np.reshape(turns, (-1, 3)).T, strict=True)
    unknown = np.full(len(columns["x"]), np.nan)
    poses = np.column_stack([columns.get(name, unknown) for name in Pose3D._fields])
    trajectory = Trajectory.in_order(columns["time"], poses)
    say(describe(sheet, len(trajectory.stamps), "poses", wanted))
    return trajectory


def read_tum(path: Path, say: Callable[[str], None]) -> Trajectory:
    stamps: list[int] = []
    poses = []
    unfinished_line = 0 if ends_in_line_end(path) else count_lines(path)
    for line, text in enumerate(read_lines(path), 1):
        fields = _split(text.partition("#")[0].replace('"', "").strip("\x1a \t\n;,"))
        if not fields or (not stamps and not re.match(r"[-+.\d]+([eE,]|$)", fields[0])):
            continue  # blank, or a title or header above the poses
        if stamps and line == unfinished_line and len(fields) < _TUM_FIELDS:
            say(cut_off(path, line))
            break
        if len(fields) != _TUM_FIELDS:
            raise CsrukfError(
                f"{path}, line {line}: {len(fields)} fields, but a TUM pose has "
                "time x y z qx qy qz qw, and any other table needs a header"
            )
        numbers = [plain_number(field, decimal_comma=True) for field in fields]
        try:
            stamps.append(parse_stamp(numbers[0]))
        except ValueError as error:
            raise CsrukfError(f"{path}, line {line}: time {fields[0][:40]!r} {error}") from None
        try:
            x, y, z, qx, qy, qz, qw = map(float, numbers[1:])
        except ValueError as error:
            raise CsrukfError(f"{path}, line {line}: {error!s:.100}") from None
        roll, pitch, yaw = angles_of((qw, qx, qy, qz))
        poses.append(Pose3D(x, y, yaw, z, roll, pitch))
    say(f"{path}: {len(stamps)} poses as TUM's time x y z qx qy qz qw, in s and m")
    rows = np.reshape(poses, (-1, len(Pose3D._fields)))
    return Trajectory.in_order(np.array(stamps, dtype=np.int64), rows)


def _split(text: str) -> list[str]:
    fields = text.replace(";", " ").split()
    if len(fields) == _TUM_FIELDS and not fields[0].endswith(","):
        return fields
    return text.replace(",", " ").split() if "," in text else fields
