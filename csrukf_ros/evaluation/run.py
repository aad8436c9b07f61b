"""Runs a tracker over a recording, and keeps what it said in arrays."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimate import Estimate, LinkReport
from csrukf_ros.tracking.events import Event

BATCH = 2000  # estimates


class Estimator(Protocol):
    def process(self, event: Event) -> list[Estimate]: ...


@dataclass
class Run:
    """`poses` has the POSE_COLUMNS, and `links` the LINK_COLUMNS."""

    stamps: NDArray[np.int64]
    poses: Array
    links: NDArray[np.float32]
    anchor_names: list[str] = field(default_factory=list)

    POSE_COLUMNS = ("x", "y", "yaw", "var_x", "cov_xy", "var_y", "var_yaw", "state")
    LINK_COLUMNS = ("pose row", "anchor", "residual", "verdict")


def run(
    estimator: Estimator,
    events: Iterable[Event],
    observe: Callable[[Estimate], None] | None = None,
) -> Run:
    names: dict[str, int] = {}
    parts: list[tuple[NDArray[np.int64], Array, NDArray[np.float32]]] = []
    batch: list[Estimate] = []
    for event in events:
        for estimate in estimator.process(event):
            batch.append(estimate)
            if observe:
                observe(estimate)
            if len(batch) == BATCH:
                parts.append(_pack(batch, BATCH * len(parts), names))
                batch = []
    parts.append(_pack(batch, BATCH * len(parts), names))
    stamps, poses, links = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Run(stamps, poses, links, list(names))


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
