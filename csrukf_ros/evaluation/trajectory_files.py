"""Writes poses as CSV and TUM files."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from csrukf_ros.evaluation.run import BATCH, Run
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.files.times import format_stamp
from csrukf_ros.tracking.estimate import State

_STATES = {float(state): state.name.lower() for state in State}


def write_csv(path: Path, run: Run) -> None:
    # Covariances keep their digits: a thin ellipse would lose its sign to rounding.
    row = "%s,%.6f,%.6f,%.6f,%.15g,%.15g,%.15g,%.6g,%s"
    rest = np.empty((len(run.stamps), 0)) if run.spatial is None else run.spatial
    row += ",%.6f,%.6g,%.6f,%.6f\n" if rest.shape[1] else "\n"
    with path.open("w") as file:
        file.write(f"time,{','.join(Run.POSE_COLUMNS + Run.SPATIAL_COLUMNS[: rest.shape[1]])}\n")
        for first in range(0, len(run.stamps), BATCH):
            times = map(format_stamp, run.stamps[first : first + BATCH].tolist())
            *values, states = run.poses[first : first + BATCH].T.tolist()
            more = rest[first : first + BATCH].T.tolist()
            rows = zip(times, *values, map(_STATES.get, states), *more, strict=True)
            file.writelines([row % each for each in rows])


def write_tum(path: Path, stamps: NDArray[np.int64], poses: Array) -> None:
    """`poses` are as in a `Trajectory`. What is unknown is zero."""
    poses, row = np.nan_to_num(poses), "%s %.6f %.6f %.6f %.9f %.9f %.9f %.9f\n"
    turns = Rotation.from_euler("xyz", poses[:, [4, 5, 2]]).as_quat()
    table = np.column_stack([poses[:, [0, 1, 3]], turns])
    with path.open("w") as file:
        for first in range(0, len(stamps), BATCH):
            times = map(format_stamp, stamps[first : first + BATCH].tolist())
            rows = zip(times, *table[first : first + BATCH].T.tolist(), strict=True)
            file.writelines([row % each for each in rows])
