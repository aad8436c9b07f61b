"""Runs a tracker over a recording, and keeps what it said in arrays."""

from array import array
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimate import Estimate, LinkReport, kinematics_of
from csrukf_ros.tracking.events import Event

BATCH = 2000  # estimates
Stages = Callable[[str], Callable[[float], None]]  # from a label to that work's progress


class Estimator(Protocol):
    def process(self, event: Event) -> list[Estimate]: ...


@dataclass
class Run:
    """`poses` has the POSE_COLUMNS, `links` the LINK_COLUMNS, and in 3D `spatial` the rest."""

    stamps: NDArray[np.int64]
    poses: Array
    links: NDArray[np.float32]
    anchor_names: list[str] = field(default_factory=list)
    spatial: Array | None = None

    POSE_COLUMNS = ("x", "y", "yaw", "var_x", "cov_xy", "var_y", "var_yaw", "state")
    SPATIAL_COLUMNS = ("z", "var_z", "roll", "pitch")
    LINK_COLUMNS = ("pose row", "anchor", "residual", "verdict")

    def column(self, name: str) -> Array:
        """One of the POSE_COLUMNS."""
        return self.poses[:, self.POSE_COLUMNS.index(name)]

    def full_poses(self, rows: NDArray[np.int64]) -> Array:
        """As in a `Trajectory`."""
        rest = (
            np.zeros((len(rows), 3)) if self.spatial is None else self.spatial[rows][:, [0, 2, 3]]
        )
        return np.column_stack([self.poses[rows, :3], rest])


def run(
    estimator: Estimator,
    events: Iterable[Event],
    observe: Callable[[Estimate], None] | None = None,
    dimensions: int = 2,
) -> Run:
    names: dict[str, int] = {}
    parts: list[tuple[NDArray[np.int64], Array, NDArray[np.float32]]] = []
    batch: list[Estimate] = []
    spatial = array("d")
    for event in events:
        for estimate in estimator.process(event):
            batch.append(estimate)
            if dimensions == 3:
                rest = kinematics_of(estimate)
                spatial.extend((rest.z, rest.covariance[2, 2], rest.roll, rest.pitch))
            if observe:
                observe(estimate)
            if len(batch) == BATCH:
                parts.append(_pack(batch, BATCH * len(parts), names))
                batch = []
    parts.append(_pack(batch, BATCH * len(parts), names))
    stamps, poses, links = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Run(
        stamps, poses, links, list(names), np.reshape(spatial, (-1, 4)) if dimensions == 3 else None
    )


def _pack(
    batch: list[Estimate], first_row: int, names: dict[str, int]
) -> tuple[NDArray[np.int64], Array, NDArray[np.float32]]:
    poses = [(e.x, e.y, e.yaw, e.var_x, e.cov_xy, e.var_y, e.var_yaw, int(e.state)) for e in batch]
    reports: list[LinkReport] = [report for estimate in batch for report in estimate.links]
    links = np.empty((len(reports), len(Run.LINK_COLUMNS)), dtype=np.float32)
    if reports:
        ids, _, residuals, _, verdicts, _ = zip(*reports, strict=True)
        for name in sorted(set(ids)):
            names.setdefault(name, len(names))
        links[:, 0] = first_row + np.repeat(np.arange(len(batch)), [len(e.links) for e in batch])
        links[:, 1], links[:, 2] = list(map(names.get, ids)), residuals
        links[:, 3] = np.frombuffer(bytes(verdicts), np.uint8)
    stamps = np.array([estimate.stamp for estimate in batch], dtype=np.int64)
    return stamps, np.array(poses).reshape(-1, len(Run.POSE_COLUMNS)), links
