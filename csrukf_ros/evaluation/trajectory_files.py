"""Writes poses as CSV and TUM files."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.evaluation.run import BATCH, Run
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.text import format_stamp
from csrukf_ros.tracking.estimate import State

_STATES = {float(state): state.name.lower() for state in State}


def write_csv(path: Path, run: Run) -> None:
    # Covariances keep their digits: a thin ellipse would lose its sign to rounding.
    row = "%s,%.6f,%.6f,%.6f,%.15g,%.15g,%.15g,%.6g,%s\n"
    with path.open("w") as file:
        file.write(f"time,{','.join(Run.POSE_COLUMNS)}\n")
        for first in range(0, len(run.stamps), BATCH):
            times = map(format_stamp, run.stamps[first : first + BATCH].tolist())
            *values, states = run.poses[first : first + BATCH].T.tolist()
            rows = zip(times, *values, map(_STATES.get, states), strict=True)
            file.writelines([row % each for each in rows])


def write_tum(path: Path, stamps: NDArray[np.int64], poses: Array) -> None:
    """In the plane: z is zero, and the rotation is the yaw."""
    half, row = np.nan_to_num(poses[:, 2]) / 2, "%s %.6f %.6f 0 0 0 %.9f %.9f\n"
    table = np.column_stack([poses[:, :2], np.sin(half), np.cos(half)])
    with path.open("w") as file:
        for first in range(0, len(stamps), BATCH):
            times = map(format_stamp, stamps[first : first + BATCH].tolist())
            rows = zip(times, *table[first : first + BATCH].T.tolist(), strict=True)
            file.writelines([row % each for each in rows])
