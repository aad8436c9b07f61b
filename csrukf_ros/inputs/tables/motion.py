"""Tables of odometry, of an IMU's samples and of heights."""

from collections.abc import Callable, Mapping
from math import isfinite

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.inputs.tables.cells import FINITE, READING, Kind
from csrukf_ros.inputs.tables.columns import (
    Table,
    describe,
    find,
    find_axes,
    measured,
    read_table,
    time_columns,
)
from csrukf_ros.inputs.tables.headings import ACCELERATION, LENGTH, SPEED, TURN_RATE, Heading
from csrukf_ros.inputs.tables.sheet import Sheet
from csrukf_ros.inputs.tables.trajectory_file import read_poses, read_tum
from csrukf_ros.tracking.events import SECOND, Height, Imu, Odometry
from csrukf_ros.tracking.poses import ORIGIN, arc, compose

MAX_SPEED = 1e6  # m/s or rad/s
ALIGNED = 0.8  # of `_alignment`, above which the yaws fit the path


def read_imu(sheet: Sheet, time_unit: str, say: Callable[[str], None]) -> list[Imu]:
    """A file with no accelerations is a gyro's, and needs only its z rate."""
    forces, rates = (find_axes(sheet, role, "xyz") for role in ("ax", "gx"))
    found = {f"a{axis}": (each, ACCELERATION) for axis, each in zip("xyz", forces, strict=True)}
    found |= {f"g{axis}": (each, TURN_RATE) for axis, each in zip("xyz", rates, strict=True)}
    if not any(forces):
        _, _, about_z = rates
        found = {"gz": (about_z or find(sheet, "gz"), TURN_RATE)}
    columns = _read(sheet, found, READING, time_unit, say).columns
    order, zeros = np.argsort(columns["time"], kind="stable"), np.zeros(len(columns["time"]))
    names = "time", "ax", "ay", "az", "gx", "gy", "gz", "time"
    rows = zip(*(columns.get(name, zeros)[order].tolist() for name in names), strict=True)
    return list(map(Imu._make, rows))


def read_heights(sheet: Sheet, time_unit: str, say: Callable[[str], None]) -> list[Height]:
    """A row with no finite z is a reading that failed, as a rangefinder's does out of its range."""
    columns = _read(sheet, {"z": (find(sheet, "height"), LENGTH)}, READING, time_unit, say).columns
    rows = zip(columns["time"].tolist(), columns["z"].tolist(), strict=True)
    heights = sorted(Height(stamp, z) for stamp, z in rows if isfinite(z))
    if not heights:
        raise sheet.error("there are no heights below the header")
    return heights


def read_odometry(sheet: Sheet, time_unit: str, say: Callable[[str], None]) -> list[Odometry]:
    """Speeds if it has them, or else poses in the odometry's own frame."""
    if not sheet.has_header:
        stamps, poses = read_tum(sheet.path, say)
    elif find(sheet, "vx") or not find(sheet, "x"):
        return _from_speeds(sheet, time_unit, say)
    else:
        stamps, poses = read_poses(sheet, time_unit, say)
        _check_yaw(sheet, poses)
    rows = zip(stamps.tolist(), poses[:, :3].tolist(), strict=True)
    return [Odometry(stamp, x, y, yaw, stamp) for stamp, (x, y, yaw) in rows]


def _check_yaw(sheet: Sheet, poses: NDArray[np.float64]) -> None:
    column, (x, y, yaw) = find(sheet, "yaw"), poses[:, :3].T
    if not np.isfinite(yaw).any():
        if column or not len(poses):
            raise sheet.error("there are no poses with a yaw below the header")
        raise sheet.lacks("the column yaw", "odometry needs a yaw or a quaternion beside x and y")
    if column and not column.unit and np.nanmax(np.abs(yaw)) > 2 * np.pi:
        steps = np.diff(x + 1j * y)
        if _alignment(steps, np.radians(yaw[1:])) > ALIGNED > _alignment(steps, yaw[1:]):
            advice = f"name the column {column.text} (deg), or {column.text} (rad) if it is not"
            raise sheet.error(f"the path shows that {column.text} is in degrees: {advice}")


def _alignment(steps: NDArray[np.complex128], yaws: NDArray[np.float64]) -> float:
    """1 if the robot drove only along one axis of its own, forwards or backwards."""
    lengths, angles = np.abs(steps), np.angle(steps) - yaws
    return float(abs(np.nansum(lengths * np.exp(2j * angles))) / (np.nansum(lengths) or 1.0))


def _from_speeds(sheet: Sheet, time_unit: str, say: Callable[[str], None]) -> list[Odometry]:
    forward, left = find_axes(sheet, "vx", "xy")
    found = {
        "vx": (forward, SPEED),
        "vy": (left, SPEED),
        "yaw_rate": (find(sheet, "yaw_rate"), TURN_RATE),
    }
    columns, lines = _read(sheet, found, FINITE, time_unit, say)
    for name in found:
        too_fast = lines[np.abs(columns[name]) > MAX_SPEED]
        if len(too_fast):
            raise sheet.error(f"{name} is over the limit of {MAX_SPEED:g}", too_fast[0])
    samples: list[Odometry] = []
    pose = ORIGIN
    rows = zip(*(columns[name].tolist() for name in ("time", *found)), strict=True)
    for stamp, vx, vy, yaw_rate in sorted(rows):
        if samples:
            pose = compose(pose, arc(vx, vy, yaw_rate, (stamp - samples[-1].stamp) / SECOND))
        samples.append(Odometry(stamp, *pose, stamp))
    return samples


def _read(
    sheet: Sheet,
    found: Mapping[str, tuple[Heading | None, Mapping[str, float]]],
    kind: Kind,
    time_unit: str,
    say: Callable[[str], None],
) -> Table:
    wanted = time_columns(sheet, time_unit)
    wanted |= {
        role: measured(sheet, at, units, "", kind) for role, (at, units) in found.items() if at
    }
    if missing := [role for role in ("time", *found) if role not in wanted]:
        raise sheet.lacks(f"the column {', '.join(missing)}")
    table = read_table(sheet, wanted)
    say(describe(sheet, len(table.lines), "samples", wanted))
    return table
