"""Writes poses as CSV and TUM files."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from csrukf_ros.evaluation.run import HEIGHT, PITCH, ROLL, YAW, Run
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.files.times import format_stamp
from csrukf_ros.tracking.estimate import State

BATCH = 2000  # rows that are formatted at once, which bounds the memory
_STATES = {float(state): state.name.lower() for state in State}


def write_csv(path: Path, run: Run) -> None:
    # Covariances keep their digits: a thin ellipse would lose its sign to rounding.
    row = "%s,%.6f,%.6f,%.6f,%.15g,%.15g,%.15g,%.6g,%s"
    names: tuple[str, ...] = Run.POSE_COLUMNS
    rest = np.empty((len(run.stamps), 0))
    if run.spatial is not None:
        row += ",%.6f,%.6g,%.6f,%.6f"
        names += Run.SPATIAL_COLUMNS
        rest = run.spatial
    row += "\n"
    with path.open("w") as file:
        file.write(f"time,{','.join(names)}\n")
        for first in range(0, len(run.stamps), BATCH):
            times = map(format_stamp, run.stamps[first : first + BATCH].tolist())
            *values, states = run.poses[first : first + BATCH].T.tolist()
            more = rest[first : first + BATCH].T.tolist()
            rows = zip(times, *values, map(_STATES.get, states), *more, strict=True)
            file.writelines([row % each for each in rows])


def write_tum(path: Path, stamps: NDArray[np.int64], poses: Array) -> None:
    """`poses` are as in a `Trajectory`. What is unknown is zero."""
    poses = np.nan_to_num(poses)
    row = "%s %.6f %.6f %.6f %.9f %.9f %.9f %.9f\n"
    turns = Rotation.from_euler("xyz", poses[:, [ROLL, PITCH, YAW]]).as_quat()
    table = np.column_stack([poses[:, :2], poses[:, HEIGHT], turns])
    with path.open("w") as file:
        for first in range(0, len(stamps), BATCH):
            times = map(format_stamp, stamps[first : first + BATCH].tolist())
            rows = zip(times, *table[first : first + BATCH].T.tolist(), strict=True)
            file.writelines([row % each for each in rows])
