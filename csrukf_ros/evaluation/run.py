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

BATCH, PACKED = 2000, 200  # estimates that are written at once, and that wait to be packed
YAW, HEIGHT, ROLL, PITCH = range(2, 6)  # the columns of a `Trajectory`'s poses, after x and y
LINK_ROW, LINK_ANCHOR, LINK_RESIDUAL, LINK_VERDICT = range(4)  # as in `Run.LINK_COLUMNS`
Stages = Callable[[str], Callable[[float], None]]  # from a label to that work's progress


class Estimator(Protocol):
    def process(self, event: Event) -> list[Estimate]: ...


@dataclass
class Run:
    """`poses` has the POSE_COLUMNS, `links` the LINK_COLUMNS, and in 3D `spatial` the rest.

    `ranges` has the range of each row of `links`.
    """

    stamps: NDArray[np.int64]
    poses: Array
    links: NDArray[np.float32]
    anchor_names: list[str] = field(default_factory=list)
    spatial: Array | None = None
    has_odometry: bool = False
    ranges: NDArray[np.float32] = field(default_factory=lambda: np.zeros(0, np.float32))

    POSE_COLUMNS = ("x", "y", "yaw", "var_x", "cov_xy", "var_y", "var_yaw", "state")
    SPATIAL_COLUMNS = ("z", "var_z", "roll", "pitch")
    LINK_COLUMNS = ("pose row", "anchor", "residual", "verdict")

    def column(self, name: str) -> Array:
        """One of the POSE_COLUMNS, or in 3D of the SPATIAL_COLUMNS."""
        if self.spatial is not None and name in self.SPATIAL_COLUMNS:
            return self.spatial[:, self.SPATIAL_COLUMNS.index(name)]
        return self.poses[:, self.POSE_COLUMNS.index(name)]

    def columns(self, *names: str) -> Array:
        return np.column_stack([self.column(name) for name in names])

    @property
    def ellipses(self) -> Array:
        """Rows of the position's covariance."""
        return self.columns("var_x", "cov_xy", "var_y")

    @property
    def has_covariance(self) -> bool:
        """Another system's track has none."""
        return not np.isnan(self.column("var_x")).any()

    def full_poses(self, rows: NDArray[np.int64]) -> Array:
        """As in a `Trajectory`."""
        if self.spatial is None:
            return np.column_stack([self.columns("x", "y", "yaw")[rows], np.zeros((len(rows), 3))])
        return self.columns("x", "y", "yaw", "z", "roll", "pitch")[rows]


class Recorder:
    """Packs estimates as they come, since a long drive's would fill the memory."""

    def __init__(self, dimensions: int) -> None:
        self._dimensions, self._has_odometry = dimensions, False
        self._names: dict[str, int] = {}
        self._parts: list[tuple[NDArray[np.int64], Array, NDArray[np.float32]]] = []
        self._batch: list[Estimate] = []
        self._count, self._spatial, self._ranges = 0, array("d"), array("f")

    def add(self, estimate: Estimate) -> None:
        self._batch.append(estimate)
        if estimate.odometry:
            self._has_odometry = True
        if self._dimensions == 3:
            rest = kinematics_of(estimate)
            self._spatial.extend((rest.z, rest.covariance[2, 2], rest.roll, rest.pitch))
        if len(self._batch) == PACKED:
            self._pack()

    def finish(self) -> Run:
        self._pack()
        stamps, poses, links = (np.concatenate(column) for column in zip(*self._parts, strict=True))
        table = np.reshape(self._spatial, (-1, len(Run.SPATIAL_COLUMNS)))
        spatial = table if self._dimensions == 3 else None
        ranges = np.array(self._ranges, np.float32)
        return Run(stamps, poses, links, list(self._names), spatial, self._has_odometry, ranges)

    def _pack(self) -> None:
        self._parts.append(_packed(self._batch, self._count, self._names))
        self._ranges.extend([link.range for each in self._batch for link in each.links])
        self._count, self._batch = self._count + len(self._batch), []


def run(
    estimator: Estimator,
    events: Iterable[Event],
    observe: Callable[[Estimate], None] | None = None,
    dimensions: int = 2,
) -> Run:
    recorder = Recorder(dimensions)
    for event in events:
        for estimate in estimator.process(event):
            recorder.add(estimate)
            if observe:
                observe(estimate)
    return recorder.finish()


def _packed(
    batch: list[Estimate], first_row: int, names: dict[str, int]
) -> tuple[NDArray[np.int64], Array, NDArray[np.float32]]:
    poses = [(e.x, e.y, e.yaw, e.var_x, e.cov_xy, e.var_y, e.var_yaw, int(e.state)) for e in batch]
    reports: list[LinkReport] = [report for estimate in batch for report in estimate.links]
    links = np.empty((len(reports), len(Run.LINK_COLUMNS)), dtype=np.float32)
    if reports:
        ids = [report.anchor_id for report in reports]
        for name in sorted(set(ids)):
            names.setdefault(name, len(names))
        counts = [len(estimate.links) for estimate in batch]
        links[:, LINK_ROW] = first_row + np.repeat(np.arange(len(batch)), counts)
        links[:, LINK_ANCHOR] = [names[name] for name in ids]
        links[:, LINK_RESIDUAL] = [report.residual for report in reports]
        # Through bytes, since NumPy is slow to convert enums.
        verdicts = bytes(report.verdict for report in reports)
        links[:, LINK_VERDICT] = np.frombuffer(verdicts, np.uint8)
    stamps = np.array([estimate.stamp for estimate in batch], dtype=np.int64)
    return stamps, np.array(poses).reshape(-1, len(Run.POSE_COLUMNS)), links
